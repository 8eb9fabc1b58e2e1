//! Nonlinear programs by Ipopt, through its C interface.
//!
//! Ipopt's Lagrangian is f + λᵀg − z_Lᵀ(x − lower) − z_Uᵀ(upper − x), so λ has our sign and
//! ν = z_U − z_L. The Jacobian and the lower half of the Hessian are passed as dense.

#![allow(unsafe_code)]

use std::any::Any;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, PoisonError};

use mp_core::{NonlinearProgram, Optimum, PointResult};

use crate::{failed, nlp};

/// The linear solver, MUMPS, has global state.
static LOCK: Mutex<()> = Mutex::new(());

const WORDS: [(&CStr, &CStr); 3] = [
    // No banner, and no options from a file `ipopt.opt` that happens to be in the working folder.
    (c"sb", c"yes"),
    (c"option_file_name", c""),
    (c"mu_strategy", c"adaptive"),
];
const COUNTS: [(&CStr, c_int); 2] = [(c"print_level", 0), (c"max_iter", 500)];
const NUMBERS: [(&CStr, f64); 10] = [
    (c"tol", 1e-10),
    (c"constr_viol_tol", 1e-9),
    // These two apply before Ipopt's scaling, which a steep start can make extreme.
    (c"dual_inf_tol", 1e-6),
    (c"compl_inf_tol", 1e-9),
    (c"acceptable_dual_inf_tol", 1e-4),
    (c"acceptable_tol", 1e-7),
    (c"acceptable_constr_viol_tol", 1e-8),
    (c"acceptable_compl_inf_tol", 1e-7),
    // By default the bounds are widened, and the functions may be undefined beyond them.
    (c"bound_relax_factor", 0.0),
    (c"diverging_iterates_tol", 1e15),
];
/// Ipopt refuses more equalities than variables, but takes them as bands of this half-width.
const BAND: f64 = 1e-10;

const SOLVED: c_int = 0;
const ACCEPTABLE: c_int = 1;
const INFEASIBLE: c_int = 2;
const DIVERGING: c_int = 4;

/// Ipopt's `Bool` is `int` up to 3.13 and `bool` from 3.14. The low byte of one that it hands us
/// means the same in both, and so does an `int` of 0 or 1 that we hand back.
type Flag = u8;
type Data = *mut c_void;

type Vector = unsafe extern "C" fn(c_int, *const f64, Flag, *mut f64, Data) -> c_int;
type Constraints = unsafe extern "C" fn(c_int, *const f64, Flag, c_int, *mut f64, Data) -> c_int;
#[rustfmt::skip]
type Jacobian = unsafe extern "C" fn(
    c_int, *const f64, Flag, c_int, c_int, *mut c_int, *mut c_int, *mut f64, Data,
) -> c_int;
#[rustfmt::skip]
type Hessian = unsafe extern "C" fn(
    c_int, *const f64, Flag, f64, c_int, *const f64, Flag, c_int, *mut c_int, *mut c_int, *mut f64, Data,
) -> c_int;

#[rustfmt::skip]
unsafe extern "C" {
    fn CreateIpoptProblem(
        n: c_int, lower: *const f64, upper: *const f64,
        m: c_int, floors: *const f64, ceilings: *const f64,
        jacobian_entries: c_int, hessian_entries: c_int, first_index: c_int,
        objective: Vector, constraints: Constraints, gradient: Vector, jacobian: Jacobian, hessian: Hessian,
    ) -> *mut c_void;
    fn FreeIpoptProblem(problem: *mut c_void);
    fn AddIpoptStrOption(problem: *mut c_void, name: *const c_char, value: *const c_char) -> Flag;
    fn AddIpoptNumOption(problem: *mut c_void, name: *const c_char, value: f64) -> Flag;
    fn AddIpoptIntOption(problem: *mut c_void, name: *const c_char, value: c_int) -> Flag;
    fn IpoptSolve(
        problem: *mut c_void, x: *mut f64, constraints: *mut f64, objective: *mut f64,
        multipliers: *mut f64, at_lower: *mut f64, at_upper: *mut f64, data: Data,
    ) -> c_int;
}

/// Takes no old multipliers, since an interior-point method gains little from them.
pub(crate) fn solve(program: &mut dyn NonlinearProgram, start: &[f64]) -> PointResult {
    let (lower, upper) = (program.lower().to_vec(), program.upper().to_vec());
    let (n, m) = (start.len(), program.equalities().len());
    let free = lower.iter().zip(&upper).filter(|(l, u)| l < u).count();
    if free == 0 {
        // There is only a point to evaluate, which Ipopt refuses.
        return nlp::solve(program, start, None);
    }
    if c_int::try_from(n * n.max(m)).is_err() {
        return failed("the program is too large for Ipopt");
    }
    let equalities = program.equalities();
    let band = if equalities.iter().filter(|&&is| is).count() > free { BAND } else { 0.0 };
    let floors: Vec<f64> =
        equalities.iter().map(|&is| if is { -band } else { f64::NEG_INFINITY }).collect();
    let ceilings: Vec<f64> = equalities.iter().map(|&is| if is { band } else { 0.0 }).collect();
    let mut session = Session {
        program,
        values: vec![0.0; m],
        gradient: vec![0.0; n],
        jacobian: vec![0.0; m * n],
        hessian: vec![0.0; n * n],
        panic: None,
    };
    let (mut x, mut multipliers) = (start.to_vec(), vec![0.0; m]);
    let (mut at_lower, mut at_upper) = (vec![0.0; n], vec![0.0; n]);

    let guard = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    // SAFETY: each array has the length passed with it, and outlives the problem. `session` is
    // touched only by the callbacks until `IpoptSolve` returns.
    #[rustfmt::skip]
    let status = unsafe {
        let problem = CreateIpoptProblem(
            n as c_int, lower.as_ptr(), upper.as_ptr(), m as c_int, floors.as_ptr(), ceilings.as_ptr(),
            (m * n) as c_int, (n * (n + 1) / 2) as c_int, 0,
            objective, constraints, gradient, jacobian, hessian,
        );
        if problem.is_null() {
            return failed("Ipopt refused the program");
        }
        let is_set = COUNTS.iter().all(|(name, value)| AddIpoptIntOption(problem, name.as_ptr(), *value) != 0)
            && WORDS.iter().all(|(name, value)| AddIpoptStrOption(problem, name.as_ptr(), value.as_ptr()) != 0)
            && NUMBERS.iter().all(|(name, value)| AddIpoptNumOption(problem, name.as_ptr(), *value) != 0);
        let status = is_set.then(|| IpoptSolve(
            problem, x.as_mut_ptr(), std::ptr::null_mut(), std::ptr::null_mut(),
            multipliers.as_mut_ptr(), at_lower.as_mut_ptr(), at_upper.as_mut_ptr(), (&raw mut session).cast(),
        ));
        FreeIpoptProblem(problem);
        status
    };
    drop(guard);
    if let Some(panic) = session.panic.take() {
        resume_unwind(panic);
    }
    match status {
        Some(SOLVED | ACCEPTABLE) => {
            at_upper.iter_mut().zip(at_lower).for_each(|(z, lower)| *z -= lower);
            session.optimum(x, multipliers, at_upper)
        }
        Some(INFEASIBLE) if session.is_feasible(start) => failed("Ipopt lost its feasible start"),
        Some(INFEASIBLE) => PointResult::Infeasible,
        // Ipopt tests only the size of its iterate, which need not be feasible.
        Some(DIVERGING) if session.is_feasible(&x) => PointResult::Unbounded,
        Some(code) => failed(format!("Ipopt ended with status {code}")),
        None => failed("Ipopt could not take its options"),
    }
}

struct Session<'a> {
    program: &'a mut dyn NonlinearProgram,
    values: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
    hessian: Vec<f64>,
    /// A panic of the program's, which must not unwind through C.
    panic: Option<Box<dyn Any + Send>>,
}

impl Session<'_> {
    fn is_feasible(&mut self, x: &[f64]) -> bool {
        self.program.values(x, &mut self.values);
        let mut rows = self.values.iter().zip(self.program.equalities());
        rows.all(|(&g, &is_equality)| g <= BAND && (g >= -BAND || !is_equality))
    }

    fn optimum(
        &mut self,
        mut x: Vec<f64>,
        mut multipliers: Vec<f64>,
        mut bound_multipliers: Vec<f64>,
    ) -> PointResult {
        let (n, program) = (x.len(), &mut *self.program);
        for (j, x) in x.iter_mut().enumerate() {
            *x = x.clamp(program.lower()[j], program.upper()[j]);
        }
        for (multiplier, _) in
            multipliers.iter_mut().zip(program.equalities()).filter(|(_, is)| !**is)
        {
            *multiplier = multiplier.max(0.0);
        }
        let objective = program.values(&x, &mut self.values);
        program.gradients(&x, &mut self.gradient, &mut self.jacobian);
        // Ipopt removes a fixed variable, and before 3.14 leaves its multiplier at zero.
        for j in (0..n).filter(|&j| program.lower()[j] == program.upper()[j]) {
            let pulls = self.jacobian.chunks_exact(n).zip(&multipliers).map(|(row, l)| row[j] * l);
            bound_multipliers[j] = -self.gradient[j] - pulls.sum::<f64>();
        }
        PointResult::Optimal(
            Optimum::new(x, objective).with_multipliers(multipliers, bound_multipliers),
        )
    }
}

/// Writes what `compute` gives at `x` to `out`, and tells Ipopt whether all of it is finite.
///
/// # Safety
///
/// `data` is the session of the running solve, `x` has `n` entries, and `out` has room for the result.
unsafe fn answer(
    data: Data,
    n: c_int,
    x: *const f64,
    out: *mut f64,
    compute: impl FnOnce(&mut Session, &[f64]) -> Vec<f64>,
) -> c_int {
    // SAFETY: as the caller promises.
    let (session, x) =
        unsafe { (&mut *data.cast::<Session>(), std::slice::from_raw_parts(x, n as usize)) };
    if session.panic.is_some() {
        return 0;
    }
    // Ipopt moves a bound by a few units of rounding when a slack becomes too small.
    let bounds = session.program.lower().iter().zip(session.program.upper());
    let x: Vec<f64> =
        x.iter().zip(bounds).map(|(x, (&lower, &upper))| x.clamp(lower, upper)).collect();
    match catch_unwind(AssertUnwindSafe(|| compute(session, &x))) {
        Ok(values) => {
            // SAFETY: as the caller promises.
            values.iter().enumerate().for_each(|(k, &value)| unsafe { out.add(k).write(value) });
            c_int::from(values.iter().all(|value| value.is_finite()))
        }
        Err(panic) => {
            session.panic = Some(panic);
            0
        }
    }
}

/// Writes the positions of a matrix's entries.
///
/// # Safety
///
/// `rows` and `columns` have room for all of them.
unsafe fn pattern(
    rows: *mut c_int,
    columns: *mut c_int,
    entries: impl Iterator<Item = (c_int, c_int)>,
) -> c_int {
    for (k, (row, column)) in entries.enumerate() {
        // SAFETY: as the caller promises.
        unsafe {
            rows.add(k).write(row);
            columns.add(k).write(column);
        }
    }
    1
}

// SAFETY, in each callback: Ipopt passes our session, and arrays of the lengths that we declared.

unsafe extern "C" fn objective(
    n: c_int,
    x: *const f64,
    _: Flag,
    out: *mut f64,
    data: Data,
) -> c_int {
    unsafe { answer(data, n, x, out, |s, x| vec![s.program.values(x, &mut s.values)]) }
}

unsafe extern "C" fn constraints(
    n: c_int,
    x: *const f64,
    _: Flag,
    _: c_int,
    out: *mut f64,
    data: Data,
) -> c_int {
    let compute = |s: &mut Session, x: &[f64]| {
        s.program.values(x, &mut s.values);
        s.values.clone()
    };
    unsafe { answer(data, n, x, out, compute) }
}

unsafe extern "C" fn gradient(
    n: c_int,
    x: *const f64,
    _: Flag,
    out: *mut f64,
    data: Data,
) -> c_int {
    let compute = |s: &mut Session, x: &[f64]| {
        s.program.gradients(x, &mut s.gradient, &mut s.jacobian);
        s.gradient.clone()
    };
    unsafe { answer(data, n, x, out, compute) }
}

#[rustfmt::skip]
unsafe extern "C" fn jacobian(
    n: c_int, x: *const f64, _: Flag, m: c_int, _: c_int,
    rows: *mut c_int, columns: *mut c_int, out: *mut f64, data: Data,
) -> c_int {
    if out.is_null() {
        return unsafe { pattern(rows, columns, (0..m * n).map(|k| (k / n, k % n))) };
    }
    let compute = |s: &mut Session, x: &[f64]| {
        s.program.gradients(x, &mut s.gradient, &mut s.jacobian);
        s.jacobian.clone()
    };
    unsafe { answer(data, n, x, out, compute) }
}

#[rustfmt::skip]
unsafe extern "C" fn hessian(
    n: c_int, x: *const f64, _: Flag, weight: f64, m: c_int, multipliers: *const f64, _: Flag, _: c_int,
    rows: *mut c_int, columns: *mut c_int, out: *mut f64, data: Data,
) -> c_int {
    let lower_half = (0..n).flat_map(|row| (0..=row).map(move |column| (row, column)));
    if out.is_null() {
        return unsafe { pattern(rows, columns, lower_half) };
    }
    let multipliers: Vec<f64> = (0..m as usize).map(|i| unsafe { multipliers.add(i).read() }).collect();
    let compute = |s: &mut Session, x: &[f64]| {
        s.program.hessian(x, weight, &multipliers, &mut s.hessian);
        lower_half.map(|(row, column)| s.hessian[(row * n + column) as usize]).collect()
    };
    unsafe { answer(data, n, x, out, compute) }
}
