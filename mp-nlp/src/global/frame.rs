//! The polytope of parameters on which the linear constraints can hold, in coordinates in which it
//! has an interior.
//!
//! Its sides come from Farkas's lemma, so the map ends exactly where linear feasibility does.

use mp_convexify::Interval;
use mp_convexify::internal::Factorable;
use mp_core::internal::lift_absolute_values;
use mp_core::{
    AffineLaw, Backend, Error, Expr, Law, Outcome, Polynomial, Problem, Region, Restriction,
    Result, Symbol,
};
use mp_polytope::Polytope;
use mp_polytope::internal::kernel::{Program, Status, Workspace};

use super::NAME;

/// A vertex is cut off only if it misses a combination of rows by this share of its terms.
const MISSED: f64 = 1e-10;
const MOST_CUTS: usize = 10_000;
/// Every cell is visited at its vertices, of which a box has 2ᵖ.
const MOST_PARAMETERS: usize = 10;
/// A parameter that is this many widths from zero is measured from its lower end. Otherwise a law's
/// terms would be far larger than its values, and so would what counts as their rounding.
const FAR: f64 = 20.0;
/// A width below this share of a size is none.
const FLAT: f64 = 1e-9;

pub(super) struct Frame {
    /// The problem in the free parameters.
    problem: Problem,
    polytope: Polytope,
    /// Which of the original parameters are free.
    axes: Vec<usize>,
    /// The value from which each free parameter is measured.
    origins: Vec<f64>,
    /// The polytope in the original parameters.
    original: Polytope,
    scales: Vec<f64>,
    /// Whether it has a lower dimension than the parameter set.
    is_thin: bool,
}

impl Frame {
    /// Gives `None` if no parameter value is feasible.
    pub(super) fn new(problem: &Problem, backend: &dyn Backend) -> Result<Option<Self>> {
        if problem.parameters().is_empty() {
            let (problem, polytope) = (problem.clone(), Polytope::whole(0));
            let (original, (axes, origins, scales, is_thin)) =
                (polytope.clone(), Default::default());
            return Ok(Some(Self { problem, polytope, axes, origins, original, scales, is_thin }));
        }
        let Some(set) = enclosing_polytope(problem)? else { return Ok(None) };
        let Some(full) = set.affine_hull()? else { return Ok(None) };
        if full.dimension() > MOST_PARAMETERS {
            return Err(Error::Unsupported(format!(
                "`{NAME}` takes at most {MOST_PARAMETERS} free parameters, and this problem has {}",
                full.dimension()
            )));
        }
        let (floors, ceilings) = set.bounding_box()?.unwrap_or_default();
        let original = linearly_feasible(&with_linear_kinks(problem, backend)?, set)?;
        let (Some(hull), Some((lower, upper))) =
            (original.affine_hull()?, original.bounding_box()?)
        else {
            return Ok(None);
        };
        let (original, axes) = (original.reduced()?, hull.axes().to_vec());
        let extents: Vec<(f64, f64)> = lower.into_iter().zip(upper).collect();
        let origin = |&axis: &usize| match extents[axis] {
            (low, high) if low.abs() > FAR * (high - low) => low,
            _ => 0.0,
        };
        let origins: Vec<f64> = axes.iter().map(origin).collect();
        let mut polytope = original.clone();
        let mut replacements: Vec<Expr> = (0..axes.len()).map(Expr::parameter).collect();
        if axes.len() < extents.len() {
            // The hull measures the free parameters from its own origin.
            let shift: Vec<f64> =
                axes.iter().zip(&origins).map(|(&axis, own)| hull.origin()[axis] - own).collect();
            polytope = moved(hull.polytope(), &shift);
            let replacement = |(k, origin): (usize, &f64)| {
                let slopes: Vec<f64> = hull.basis().map(|direction| direction[k]).collect();
                Expr::dot(slopes.clone(), &replacements) + (origin - dot(&slopes, &shift))
            };
            replacements = hull.origin().iter().enumerate().map(replacement).collect();
        } else if origins.iter().any(|&origin| origin != 0.0) {
            polytope = moved(&original, &origins.iter().map(|origin| -origin).collect::<Vec<_>>());
            replacements.iter_mut().zip(&origins).for_each(|(t, &origin)| *t = &*t + origin);
        }
        let problem = in_free_parameters(problem, (&axes, &origins), &extents, &replacements)?;
        let is_thin = hull.dimension() < full.dimension();
        // A parameter that has only one feasible value is measured against all that it could have.
        let scale = |(k, &(low, high)): (usize, &(f64, f64))| {
            let whole = ceilings[k] - floors[k];
            let whole = if whole > FLAT * high.abs() { whole } else { high.abs() };
            let size =
                if axes.contains(&k) || high - low > FLAT * whole { high - low } else { whole };
            if size > 0.0 { size } else { 1.0 }
        };
        let scales = extents.iter().enumerate().map(scale).collect();
        Ok(Some(Self { problem, polytope, axes, origins, original, scales, is_thin }))
    }

    pub(super) fn origins(&self) -> &[f64] {
        &self.origins
    }

    pub(super) fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(super) fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    /// A typical size of each original parameter.
    pub(super) fn scales(&self) -> Vec<f64> {
        self.scales.clone()
    }

    /// The region, in the original parameters and variables, of a cell in the free ones.
    pub(super) fn region(&self, cell: &Polytope, outcome: Outcome) -> Region {
        let (free, all) = (self.axes.len(), self.scales.len());
        // The last entry of a side is a limit, and that of a law a constant.
        let widen = |rows: &[f64], sign: f64| -> Vec<f64> {
            let widened = rows.chunks_exact(free + 1).flat_map(|row| {
                let mut wide = vec![0.0; all];
                self.axes.iter().zip(row).for_each(|(&axis, &entry)| wide[axis] = entry);
                wide.into_iter().chain([row[free] + sign * dot(row, &self.origins)])
            });
            widened.collect()
        };
        let mut rows = widen(cell.as_flat(), 1.0);
        if free < all {
            rows.extend_from_slice(self.original.as_flat());
        }
        let outcome = match outcome {
            Outcome::Optimal(Law::Affine(law)) => {
                let variables = self.problem.variables().len();
                let is_own = |restriction: &Restriction| match *restriction {
                    Restriction::Constraint(i) => i < self.problem.constraints().len(),
                    Restriction::Lower(j) | Restriction::Upper(j) => j < variables,
                };
                let priced = law.active().iter().zip(law.multipliers().chunks_exact(free + 1));
                let (active, multipliers): (Vec<Restriction>, Vec<&[f64]>) =
                    priced.filter(|(restriction, _)| is_own(restriction)).unzip();
                let law = AffineLaw::new(widen(&law.rows()[..variables * (free + 1)], -1.0));
                Outcome::Optimal(
                    law.with_multipliers(active, widen(&multipliers.concat(), -1.0)).into(),
                )
            }
            other => other,
        };
        Region::new(mp_core::Cell::new(rows), outcome).with_thin(self.is_thin)
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `polytope`, moved by `shift`.
fn moved(polytope: &Polytope, shift: &[f64]) -> Polytope {
    let (p, mut moved) = (shift.len(), Polytope::whole(shift.len()));
    for row in polytope.rows().filter(|_| p > 0) {
        moved.push(&row[..p], row[p] + dot(row, shift));
    }
    moved
}

/// A bounded polytope around the parameter set, unless that is proven empty.
fn enclosing_polytope(problem: &Problem) -> Result<Option<Polytope>> {
    let (count, (rows, curved)) = (problem.parameters().len(), problem.parameter_rows());
    let mut set = Polytope::from_rows(count, rows)?;
    let Some((lower, upper)) = set.bounding_box()? else { return Ok(None) };
    let mut ranges: Vec<_> =
        lower.iter().zip(&upper).map(|(&l, &u)| Interval::new(l, u.max(l))).collect();
    if !curved.is_empty() {
        let program = Factorable::new(&Expr::from(0), problem.parameter_set(), 0, count);
        ranges = program.ranges(&ranges);
        if !program.tighten(&mut ranges, f64::INFINITY) {
            return Ok(None);
        }
        let ends =
            |end: fn(Interval) -> f64| ranges[..count].iter().map(|&r| end(r)).collect::<Vec<_>>();
        set = set
            .intersection(&Polytope::from_bounds(&ends(Interval::lower), &ends(Interval::upper))?);
    }
    match problem.parameters().iter().zip(&ranges).find(|(_, range)| !range.is_bounded()) {
        Some((parameter, _)) => Err(Error::Unsupported(format!(
            "`{NAME}` needs bounded parameters, and `{}` has no bound",
            parameter.name()
        ))),
        None => Ok(Some(set)),
    }
}

/// `problem` with a variable for each convex `abs`, whose linear rows a law must keep as well.
fn with_linear_kinks(problem: &Problem, backend: &dyn Backend) -> Result<Problem> {
    let Some(lifted) = lift_absolute_values(problem, backend) else { return Ok(problem.clone()) };
    let mut builder = lifted.to_builder();
    for added in problem.variables().len()..lifted.variables().len() {
        builder.set_variable_range(added, 0.0..);
    }
    builder.build()
}

/// Cuts `set` until the bounds and the linear constraints can hold at each of its vertices.
fn linearly_feasible(problem: &Problem, mut set: Polytope) -> Result<Polytope> {
    let (n, p) = (problem.variables().len(), set.dimension());
    let mut rows: Vec<(bool, Vec<f64>)> = Vec::new();
    for constraint in problem.constraints() {
        let row =
            Polynomial::from_expr(&constraint.residual(), n, 1).and_then(|f| f.as_affine(n + p));
        rows.extend(row.map(|row| (constraint.is_equality(), row)));
    }
    rows.sort_by_key(|(is_equality, _)| !is_equality);
    let equalities = rows.iter().filter(|row| row.0).count();
    let unit =
        |v: &mp_core::Variable| Some(v.max() - v.min()).filter(|w| w.is_normal() && *w < 1.0);
    let units: Vec<f64> = problem.variables().iter().map(|v| unit(v).unwrap_or(1.0)).collect();
    let bounds = problem.variables().iter().zip(&units);
    let (lower, upper): (Vec<f64>, Vec<f64>) =
        bounds.map(|(v, u)| (v.min() / u, v.max() / u)).unzip();
    let matrix: Vec<f64> =
        rows.iter().flat_map(|(_, row)| row.iter().zip(&units).map(|(a, u)| a * u)).collect();
    let (origin, mut workspace) = (vec![0.0; n], Workspace::new());
    let mut farkas_row = |vertex: &[f64]| {
        let limits: Vec<f64> = rows.iter().map(|(_, r)| -r[n + p] - dot(&r[n..], vertex)).collect();
        let program = Program::nearest(&origin).rows(&matrix, &limits).equalities(equalities);
        (workspace.solve(&program.bounds(&lower, &upper)) == Status::Infeasible).then_some(())?;
        // Σ λᵢ (aᵢ·x + bᵢ·θ + cᵢ) ≤ 0 at every feasible point, and the bounds limit the part in x.
        let (mut sum, mut sizes) = (vec![0.0; n + p + 1], vec![0.0; n + p + 1]);
        for ((is_equality, row), &weight) in rows.iter().zip(workspace.multipliers()) {
            for (j, entry) in row.iter().enumerate().filter(|_| *is_equality || weight > 0.0) {
                sum[j] += weight * entry;
                sizes[j] += (weight * entry).abs();
            }
        }
        sum.iter_mut()
            .zip(&sizes)
            .filter(|(s, size)| s.abs() <= 1e-12 * **size)
            .for_each(|s| *s.0 = 0.0);
        for (j, variable) in problem
            .variables()
            .iter()
            .enumerate()
            .filter(|(j, _)| sum[*j] != 0.0)
            .collect::<Vec<_>>()
        {
            let least = sum[j] * if sum[j] > 0.0 { variable.min() } else { variable.max() };
            (sum[n + p], sizes[n + p]) = (sum[n + p] + least, sizes[n + p] + least.abs());
        }
        let size = sizes[n..].iter().zip(vertex).fold(sizes[n + p], |s, (a, t)| s + (a * t).abs());
        (dot(&sum[n..], vertex) + sum[n + p] > MISSED * size).then(|| sum.split_off(n))
    };
    for _ in (0..MOST_CUTS).take_while(|_| !rows.is_empty()) {
        let Some(row) = set.generators().vertices().find_map(&mut farkas_row) else { break };
        set.push(&row[..p], -row[p]);
    }
    Ok(set)
}

/// `problem` with only the parameters `axes`, measured from their `origins`. Each original
/// parameter gets its entry of `replacements`.
fn in_free_parameters(
    problem: &Problem,
    (axes, origins): (&[usize], &[f64]),
    extents: &[(f64, f64)],
    replacements: &[Expr],
) -> Result<Problem> {
    let replaced = |expr: &Expr| {
        expr.substitute(|symbol| match symbol {
            Symbol::Parameter(k) => replacements[k].clone(),
            variable => variable.into(),
        })
    };
    let mut builder = Problem::builder();
    for variable in problem.variables() {
        builder.variable(variable.name(), variable.min()..=variable.max());
    }
    let declared = problem.parameter_ranges();
    for (&axis, origin) in axes.iter().zip(origins) {
        let [low, high] =
            <[f64; 2]>::from(extents[axis]).map(|t| t.max(declared[axis].0).min(declared[axis].1));
        builder.parameter(problem.parameters()[axis].name(), low - origin..=high - origin);
    }
    for constraint in problem.constraints() {
        builder.subject_to(constraint.map(replaced));
    }
    // A linear equality is spent on the replacements, and rounding must not leave it half true.
    let curved = problem.parameter_rows().1;
    for constraint in problem.parameter_set() {
        if axes.len() == extents.len() || curved.contains(&constraint) {
            builder.parameter_set(constraint.map(replaced));
        }
    }
    builder.minimize(replaced(&problem.cost())).build()
}
