//! The polytope of parameters on which the linear constraints can hold, in coordinates in which it
//! has an interior.
//!
//! Its sides come from Farkas's lemma, so the map ends exactly where linear feasibility does.

use mp_convexify::{Factorable, Interval};
use mp_core::{
    AffineLaw, Error, Expr, Law, Outcome, Polynomial, Problem, Region, Restriction, Result, Symbol,
};
use mp_polytope::Polytope;
use mp_polytope::kernel::{Program, Status, Workspace};

use super::NAME;

/// A vertex is cut off only if it misses a combination of rows by this share of its terms.
const MISSED: f64 = 1e-10;
const MOST_CUTS: usize = 10_000;
/// Every cell is visited at its vertices, of which a box has 2ᵖ.
const MOST_PARAMETERS: usize = 10;

pub(super) struct Frame {
    /// The problem in the free parameters.
    problem: Problem,
    polytope: Polytope,
    /// Which of the original parameters are free.
    axes: Vec<usize>,
    /// The polytope in the original parameters, and its extent in each.
    original: Polytope,
    extents: Vec<(f64, f64)>,
    /// Whether it has a lower dimension than the parameter set.
    is_thin: bool,
}

impl Frame {
    /// Gives `None` if no parameter value is feasible.
    pub(super) fn new(problem: &Problem) -> Result<Option<Self>> {
        if problem.parameters().is_empty() {
            let (problem, polytope) = (problem.clone(), Polytope::whole(0));
            let (axes, original, extents) = (vec![], polytope.clone(), vec![]);
            return Ok(Some(Self { problem, polytope, axes, original, extents, is_thin: false }));
        }
        let Some(set) = enclosing_polytope(problem)? else { return Ok(None) };
        let Some(full) = set.affine_hull()? else { return Ok(None) };
        if full.dimension() > MOST_PARAMETERS {
            return Err(Error::Unsupported(format!(
                "`{NAME}` takes at most {MOST_PARAMETERS} free parameters, and this problem has {}",
                full.dimension()
            )));
        }
        let original = linearly_feasible(problem, set)?;
        let (Some(hull), Some((lower, upper))) =
            (original.affine_hull()?, original.bounding_box()?)
        else {
            return Ok(None);
        };
        let (original, axes) = (original.reduced()?, hull.axes().to_vec());
        let extents: Vec<(f64, f64)> = lower.into_iter().zip(upper).collect();
        let (mut polytope, mut replacements) = (original.clone(), Vec::new());
        if axes.len() < extents.len() {
            let shift: Vec<f64> = axes.iter().map(|&axis| hull.origin()[axis]).collect();
            polytope = Polytope::whole(axes.len());
            for row in hull.polytope().rows().filter(|_| !axes.is_empty()) {
                polytope.push(&row[..axes.len()], row[axes.len()] + dot(row, &shift));
            }
            let free: Vec<Expr> = (0..axes.len()).map(Expr::parameter).collect();
            for (k, origin) in hull.origin().iter().enumerate() {
                let slopes: Vec<f64> = hull.basis().map(|direction| direction[k]).collect();
                replacements
                    .push(Expr::dot(slopes.clone(), &free) + (origin - dot(&slopes, &shift)));
            }
        }
        let problem = in_free_parameters(problem, &axes, &extents, &replacements)?;
        let is_thin = hull.dimension() < full.dimension();
        Ok(Some(Self { problem, polytope, axes, original, extents, is_thin }))
    }

    pub(super) fn problem(&self) -> &Problem {
        &self.problem
    }

    pub(super) fn polytope(&self) -> &Polytope {
        &self.polytope
    }

    /// A typical size of each original parameter.
    pub(super) fn scales(&self) -> Vec<f64> {
        let scale = |(k, &(low, high)): (usize, &(f64, f64))| match high - low {
            width if self.axes.contains(&k) || width > 1e-9 * high.abs().max(1.0) => width,
            _ => high.abs().max(1.0),
        };
        self.extents.iter().enumerate().map(scale).collect()
    }

    /// The region, in the original parameters and variables, of a cell in the free ones.
    pub(super) fn region(&self, cell: &Polytope, outcome: Outcome) -> Region {
        let (free, all) = (self.axes.len(), self.extents.len());
        let widen = |rows: &[f64]| -> Vec<f64> {
            let widened = rows.chunks_exact(free + 1).flat_map(|row| {
                let mut wide = vec![0.0; all];
                self.axes.iter().zip(row).for_each(|(&axis, &entry)| wide[axis] = entry);
                wide.into_iter().chain([row[free]])
            });
            widened.collect()
        };
        let mut rows = widen(cell.as_flat());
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
                let law = AffineLaw::new(widen(&law.rows()[..variables * (free + 1)]));
                Outcome::Optimal(law.with_multipliers(active, widen(&multipliers.concat())).into())
            }
            other => other,
        };
        Region::new(mp_core::Cell::new(rows), outcome).with_thin(self.is_thin)
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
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

/// `problem` with only the parameters `axes`. The others get their `replacements`, if there are any.
fn in_free_parameters(
    problem: &Problem,
    axes: &[usize],
    extents: &[(f64, f64)],
    replacements: &[Expr],
) -> Result<Problem> {
    let replaced = |expr: &Expr| match replacements {
        [] => expr.clone(),
        _ => expr.substitute(|symbol| match symbol {
            Symbol::Parameter(k) => replacements[k].clone(),
            variable => variable.into(),
        }),
    };
    let mut builder = Problem::builder();
    for variable in problem.variables() {
        builder.variable(variable.name(), variable.min()..=variable.max());
    }
    let declared = problem.parameter_ranges();
    for &axis in axes {
        let [low, high] =
            <[f64; 2]>::from(extents[axis]).map(|t| t.max(declared[axis].0).min(declared[axis].1));
        builder.parameter(problem.parameters()[axis].name(), low..=high);
    }
    for constraint in problem.constraints() {
        builder.subject_to(constraint.map(replaced));
    }
    // A linear equality is spent on the replacements, and rounding must not leave it half true.
    let curved = problem.parameter_rows().1;
    for constraint in problem.parameter_set() {
        if replacements.is_empty() || curved.contains(&constraint) {
            builder.parameter_set(constraint.map(replaced));
        }
    }
    builder.minimize(replaced(&problem.cost())).build()
}
