//! The parameter values at which the linear constraints can hold, cut into simplices.
//!
//! They form a polytope. At a vertex outside it, the multipliers of the program that minimises the
//! violation give a half-space that holds the polytope and not the vertex.

use mp_core::{Error, LinearProgram, LpSolver, PointResult, Problem, Result, Tolerances};
use mp_polytope::Polytope;

/// A vertex whose rows of unit length can hold this well, beside their terms, is feasible.
const VIOLATION: f64 = 0.01 * Tolerances::DEFAULT.feasibility;
/// A solver may miss a row by this share of its terms.
const ROUNDING: f64 = 1e-7;
/// Cutting gives up after this many rounds.
const MOST_ROUNDS: usize = 200;

/// The constraint a·(x, θ, 1) ≤ 0, or = 0.
pub(crate) struct LinearRow {
    pub(crate) coefficients: Vec<f64>,
    pub(crate) is_equality: bool,
}

impl LinearRow {
    /// Whether it holds up to a solver's rounding, for variables whose sizes are ordinary.
    pub(crate) fn holds(&self, x: &[f64], parameters: &[f64]) -> bool {
        let inputs = x.iter().chain(parameters).chain([&1.0]);
        let terms = self.coefficients.iter().zip(inputs).map(|(a, input)| a * input);
        let (value, size) =
            terms.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
        let floor: f64 = self.coefficients[..x.len()].iter().map(|a| a.abs()).sum();
        (if self.is_equality { value.abs() } else { value }) <= ROUNDING * (size + floor)
    }
}

#[derive(Default)]
pub(crate) struct Space {
    pub(crate) vertices: Vec<Vec<f64>>,
    pub(crate) simplices: Vec<Vec<usize>>,
    /// The parameters that determine the others.
    pub(crate) axes: Vec<usize>,
    /// The polytope's rows if it is flat, since a simplex's own then do not confine it.
    pub(crate) flat_rows: Vec<f64>,
    /// Whether it has a lower dimension than the parameter set.
    pub(crate) is_thin: bool,
}

pub(crate) fn vertices_of(polytope: &Polytope) -> Vec<Vec<f64>> {
    polytope.generators().vertices().map(<[f64]>::to_vec).collect()
}

impl Space {
    pub(crate) fn new(
        problem: &Problem,
        set: &Polytope,
        vertices: Vec<Vec<f64>>,
        rows: &[LinearRow],
        solver: &dyn LpSolver,
    ) -> Result<Self> {
        let polytope = feasible_part(problem, set, vertices, rows, solver)?;
        let triangulation = polytope.triangulate()?;
        let mut space = Self {
            vertices: triangulation.vertices().map(<[f64]>::to_vec).collect(),
            simplices: triangulation.simplices().map(<[usize]>::to_vec).collect(),
            axes: (0..set.dimension()).collect(),
            ..Self::default()
        };
        if let Some(corners) =
            space.simplices.first().map(Vec::len).filter(|&c| c <= set.dimension())
        {
            space.axes = space.spanning_axes(corners - 1);
            space.flat_rows = polytope.as_flat().to_vec();
            space.is_thin = polytope.as_flat() != set.as_flat()
                && set.affine_hull()?.is_some_and(|hull| hull.dimension() >= corners);
        }
        Ok(space)
    }

    /// The pivots of an elimination on the first simplex's edges.
    fn spanning_axes(&self, dimension: usize) -> Vec<usize> {
        let corners: Vec<_> = self.simplices[0].iter().map(|&v| &self.vertices[v]).collect();
        let edge =
            |to: &&Vec<f64>| to.iter().zip(corners[0]).map(|(a, b)| a - b).collect::<Vec<_>>();
        let mut edges: Vec<_> = corners[1..].iter().map(edge).collect();
        let mut axes = Vec::with_capacity(dimension);
        while let Some(pivot) = edges.pop() {
            let larger = |a: &usize, b: &usize| pivot[*a].abs().total_cmp(&pivot[*b].abs());
            let axis = (0..pivot.len()).max_by(larger).unwrap_or(0);
            for edge in &mut edges {
                let factor = edge[axis] / pivot[axis];
                edge.iter_mut().zip(&pivot).for_each(|(entry, p)| *entry -= factor * p);
            }
            axes.push(axis);
        }
        axes
    }
}

fn feasible_part(
    problem: &Problem,
    set: &Polytope,
    mut vertices: Vec<Vec<f64>>,
    rows: &[LinearRow],
    solver: &dyn LpSolver,
) -> Result<Polytope> {
    let mut polytope = set.clone();
    if rows.is_empty() {
        return Ok(polytope);
    }
    let mut violation = Violation::new(problem, rows);
    for _ in 0..MOST_ROUNDS {
        let mut cuts = Polytope::whole(set.dimension());
        for vertex in &vertices {
            if cuts.contains(vertex, 0.0)
                && let Some((normal, offset)) = violation.cut(vertex, solver)?
            {
                cuts.push(&normal, offset);
            }
        }
        if cuts.rows().len() == 0 {
            return Ok(polytope);
        }
        polytope = polytope.intersection(&cuts);
        let known = std::mem::replace(&mut vertices, vertices_of(&polytope));
        // A vertex that its own cut leaves in place is outside by rounding alone.
        vertices.retain(|vertex| !known.contains(vertex));
    }
    Err(Error::Numerical("the set where the linear constraints can hold was not found".into()))
}

/// Minimise t ≥ 0 subject to each row being at most t.
struct Violation {
    program: LinearProgram,
    /// Each row's coefficients of (θ, 1).
    moving: Vec<Vec<f64>>,
}

impl Violation {
    fn new(problem: &Problem, rows: &[LinearRow]) -> Self {
        let count = problem.variables().len();
        let mut program = LinearProgram::new((0..=count).map(|j| f64::from(j == count)).collect());
        program.lower = problem.variables().iter().map(|x| x.min()).chain([0.0]).collect();
        program.upper =
            problem.variables().iter().map(|x| x.max()).chain([f64::INFINITY]).collect();
        let mut moving = Vec::new();
        for row in rows {
            let length = |part: &[f64]| {
                Some(part.iter().fold(0.0, |l: f64, a| l.hypot(*a))).filter(|l| *l > 0.0)
            };
            let length =
                length(&row.coefficients[..count]).or(length(&row.coefficients)).unwrap_or(1.0);
            for sign in [1.0, -1.0].into_iter().take(1 + usize::from(row.is_equality)) {
                let mut scaled: Vec<f64> =
                    row.coefficients.iter().map(|a| sign * a / length).collect();
                moving.push(scaled.split_off(count));
                scaled.push(-1.0);
                program.at_most(&scaled, 0.0);
            }
        }
        Self { program, moving }
    }

    /// A half-space that holds every feasible parameter value, if it leaves out `point`.
    fn cut(&mut self, point: &[f64], solver: &dyn LpSolver) -> Result<Option<(Vec<f64>, f64)>> {
        let terms = |row: &[f64]| -> Vec<f64> {
            row.iter().zip(point.iter().chain([&1.0])).map(|(a, t)| a * t).collect()
        };
        self.program.limits =
            self.moving.iter().map(|row| -terms(row).iter().sum::<f64>()).collect();
        let PointResult::Optimal(least) = solver.solve_lp(&self.program) else {
            return Err(Error::Numerical("the backend failed on the linear constraints".into()));
        };
        let (mut normal, mut size) = (vec![0.0; point.len()], 0.0);
        let mut magnitudes = normal.clone();
        for (row, weight) in self.moving.iter().zip(&least.multipliers) {
            size += weight.abs() * terms(row).iter().map(|term| term.abs()).sum::<f64>();
            for ((entry, magnitude), a) in normal.iter_mut().zip(&mut magnitudes).zip(row) {
                *entry += weight * a;
                *magnitude += (weight * a).abs();
            }
        }
        for (entry, magnitude) in normal.iter_mut().zip(magnitudes) {
            *entry = if entry.abs() <= Tolerances::DEFAULT.rank * magnitude { 0.0 } else { *entry };
        }
        let offset = normal.iter().zip(point).map(|(a, t)| a * t).sum::<f64>() - least.objective;
        let reach = least.x.iter().fold(0.0, |reach: f64, x| reach.max(x.abs()));
        Ok((least.objective > VIOLATION * size.max(1e-3 * reach).max(1e-3))
            .then_some((normal, offset)))
    }
}
