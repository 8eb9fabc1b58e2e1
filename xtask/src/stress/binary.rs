//! Problems with binaries: small integers, so ties and flat feasible sets; repeated and dependent
//! rows; products with binaries; big-M rows; parameters in the matrix; convex nonlinear terms; and
//! units over twelve decades. The reference solves every assignment by itself.

use mp_core::internal::lift_absolute_values;
use mp_core::{
    Backend, CompiledProblem, Expr, LinearProgram, PointResult, Problem, Settings, Status, Symbol,
};
use rand::Rng;
use rand::seq::IndexedRandom;

use super::disguise::{Disguise, allowed, at_most, form, violation};
use super::{Case, SAMPLES};
use crate::Result;
use crate::families::{Random, seeded};

const ALL: f64 = f64::INFINITY;
const VARIABLE_RANGES: [(f64, f64); 5] =
    [(0.0, 3.0), (-2.0, 2.0), (0.0, 1.0), (0.0, ALL), (-ALL, ALL)];
const PARAMETER_RANGES: [(f64, f64); 4] = [(-2.0, 2.0), (0.0, 1.0), (-0.3, 1.7), (0.0, ALL)];
/// A reference point that violates a constraint by more than this shows nothing.
const WITNESS_ERROR: f64 = 1e-7;

pub(super) fn case(random: &mut Random) -> Result<Case> {
    let (is_nonlinear, is_moving) = (random.random_bool(0.15), random.random_bool(0.15));
    let plain = draw(is_nonlinear, is_moving, random)?;
    let (disguise, problem) = Disguise::draw(plain, !is_nonlinear, random)?;
    let backend = mp_backends::by_names("clarabel")?;
    let case = Case::new(problem, Settings::default().with_tolerance(0.01)?);
    Ok(case.checked_by(move |solution, seed| {
        let (plain, (tolerance, feasibility)) = (&disguise.plain, allowed(solution));
        disguise.check(solution, SAMPLES / 2, &mut seeded(seed), |point, status, x| {
            let (least, is_sure) = optimum(plain, point, &*backend);
            match status {
                Status::Optimal if least > -ALL => {
                    at_most(
                        "a violation",
                        violation(&plain.levels()[0], x, point),
                        feasibility,
                        x,
                    )?;
                    at_most("the cost", plain.cost().eval(x, point), least + tolerance, x)
                }
                Status::Infeasible if least == ALL => Ok(()),
                Status::Unbounded if least == -ALL || !is_sure => Ok(()),
                _ => Err(format!("the solution says {status}, but the optimum is {least}")),
            }
        })
    }))
}

fn draw(is_nonlinear: bool, is_moving: bool, random: &mut Random) -> Result<Problem> {
    let mut model = Problem::builder();
    let parameters = random.random_range(1..=if is_nonlinear || is_moving { 2 } else { 3 });
    let (variables, binaries) = (random.random_range(1..=3), random.random_range(1..=4));
    // Nonlinear problems get the bounded ranges, which come first.
    let mut range = |ranges: &[(f64, f64)]| {
        let ranges = if is_nonlinear { &ranges[..3] } else { ranges };
        ranges.choose(random).map_or(0.0..=1.0, |range| range.0..=range.1)
    };
    let t: Vec<_> = (1..=parameters)
        .map(|j| model.parameter(format!("t{j}"), range(&PARAMETER_RANGES)))
        .collect();
    let x: Vec<_> =
        (1..=variables).map(|i| model.variable(format!("x{i}"), range(&VARIABLE_RANGES))).collect();
    let y: Vec<_> = (1..=binaries).map(|i| model.binary(format!("y{i}"))).collect();
    if random.random_bool(0.2) {
        model.parameter_set(t.iter().cloned().sum::<Expr>().at_most(1));
    }
    let (z, last) = ([&x[..], &y].concat(), &y[binaries - 1]);
    let big = [1e3, 1e4, 1e6][random.random_range(0..3)];

    let form = |random: &mut Random, terms: &[Expr]| form(random, 3, terms);
    let mut cost = form(random, &z);
    let mut rows = Vec::new();
    for _ in 0..random.random_range(1..=4) {
        rows.push(form(random, &z) + form(random, &t) - random.random_range(0..=3));
    }
    for feature in 0..11 {
        match feature {
            _ if !random.random_bool(0.22) => {}
            0 => cost += form(random, &t) * &x[0] + form(random, &t) * &y[0],
            1 => cost += (form(random, &z) + form(random, &t)).pow(2) + x[0].pow(2),
            2 => cost += &y[0] * form(random, &z),
            3 => cost += (&x[0] - &t[0]).abs(),
            4 => rows[0] += last * form(random, &t),
            5 => rows[0] += (1 - last) * form(random, &x),
            6 => rows.extend([&x[0] - big * &y[0], -&x[0] - big * &y[0]]),
            7 => rows.extend([&x[0] - &t[0] - big * last, &t[0] + 1 - &x[0] - big * (1 - last)]),
            8 => rows.push(2 * &rows[0]),
            9 => rows.push(&rows[0] + &rows[rows.len() - 1]),
            _ => rows.push(y.iter().cloned().sum::<Expr>() - 1),
        }
    }
    if is_moving {
        rows[0] += &t[0] * &x[0];
    }
    if is_nonlinear {
        cost += (0.2 * (form(random, &x) + form(random, &t))).exp();
        rows.push((&x[0] - last).pow(2) - 2 - &t[0]);
    }
    for row in rows {
        let is_equality = !is_nonlinear && random.random_bool(0.08);
        model.subject_to(if is_equality { row.equal_to(0) } else { row.at_most(0) });
    }
    Ok(model.minimize(cost).build()?)
}

/// The least cost that some assignment is shown to reach, and whether no solve failed.
fn optimum(problem: &Problem, point: &[f64], backend: &dyn Backend) -> (f64, bool) {
    let count = problem.variables().len() - problem.binaries().len();
    let (mut least, mut is_sure) = (ALL, true);
    for bits in 0..1u32 << problem.binaries().len() {
        let y: Vec<_> = (0..problem.binaries().len()).map(|k| f64::from(bits >> k & 1)).collect();
        match solve_assignment(problem, &y, point, backend) {
            Ok(PointResult::Optimal(optimum)) => {
                let x = [&optimum.x[..count], &y].concat();
                if violation(&problem.levels()[0], &x, point) <= WITNESS_ERROR {
                    least = least.min(problem.cost().eval(&x, point));
                }
            }
            Ok(PointResult::Unbounded) => least = -ALL,
            Ok(PointResult::Infeasible) => {}
            _ => is_sure = false,
        }
    }
    (least, is_sure)
}

/// The convex program that is left when the last variables are `y`.
fn solve_assignment(
    problem: &Problem,
    y: &[f64],
    point: &[f64],
    backend: &dyn Backend,
) -> Result<PointResult> {
    let (count, mut model) = (problem.variables().len() - y.len(), Problem::builder());
    for variable in &problem.variables()[..count] {
        model.variable(variable.name(), variable.min()..=variable.max());
    }
    let fixed = |expr: &Expr| {
        expr.substitute(|symbol| match symbol {
            Symbol::Parameter(j) => point[j].into(),
            Symbol::Variable(i) => i.checked_sub(count).map_or(symbol.into(), |k| y[k].into()),
        })
    };
    for constraint in problem.constraints() {
        model.subject_to(constraint.map(fixed));
    }
    let convex = model.minimize(fixed(&problem.cost())).build()?;
    let smooth = lift_absolute_values(&convex, backend).unwrap_or(convex);
    let Ok((matrices, _)) = smooth.to_matrices() else {
        let start = vec![0.5; smooth.variables().len()];
        return Ok(backend.solve_nlp(&mut CompiledProblem::new(&smooth).at(&[]), &start, None));
    };
    let mut program = LinearProgram::new(matrices.cost.as_slice().to_vec());
    for (k, row) in matrices.rows.row_iter().enumerate() {
        let is_equality = matrices.equalities.contains(&k);
        let add = if is_equality { LinearProgram::equal_to } else { LinearProgram::at_most };
        add(&mut program, &Vec::from_iter(row.iter().copied()), matrices.limits[k]);
    }
    Ok(match &matrices.hessian {
        Some(hessian) => backend.solve_qp(hessian.as_slice(), &program),
        None => backend.solve_lp(&program),
    })
}
