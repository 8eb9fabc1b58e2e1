//! From the finished simplices to a solution.

use mp_core::{
    AffineLaw, Cell, Guarantee, Optimum, Outcome, Problem, Region, Restriction, Result, Solution,
    Status, Tolerances,
};
use nalgebra::DMatrix;

use crate::mesh::{Mesh, in_batches};
use crate::point::Vertex;
use crate::rules::{Finding, Rule};
use crate::setup::Setup;

/// The ratio of length to thickness from which a simplex is also confined to its bounding box.
const SLIVER: f64 = 1e3;
/// The least height of a simplex that gets a region, in the widths of the parameters' ranges.
const THINNEST: f64 = 0.1 * Tolerances::DEFAULT.thin;

pub(crate) fn solution(
    name: &str,
    problem: &Problem,
    setup: &Setup<'_>,
    mesh: &Mesh,
) -> Result<Solution> {
    let regions = in_batches(&mesh.leaves, |batch| {
        batch
            .iter()
            .filter_map(|(simplex, finding)| {
                region(setup, problem, &mesh.corners(simplex), *finding)
            })
            .collect()
    });
    let (mut errors, mut unproven) = (Vec::new(), 0);
    for (_, finding) in &mesh.leaves {
        if let Finding::Law { error, is_proven } = *finding {
            errors.push(error);
            unproven += usize::from(!is_proven);
        }
    }
    let guarantee = if unproven == 0 { Guarantee::Certified } else { Guarantee::Estimated };
    let mut solution = Solution::builder(problem, name, guarantee)
        .regions(regions)
        .elsewhere(Status::Infeasible)
        .tolerances(setup.tolerance(), setup.feasibility())
        .stop(mesh.stop)
        .statistic("vertices", mesh.vertices.len() as f64)
        .statistic("largest error", errors.iter().copied().fold(0.0, f64::max))
        .statistic("mean error", (0.0 + errors.iter().sum::<f64>()) / errors.len().max(1) as f64);
    if unproven > 0 {
        let basis = match setup.rule {
            Rule::Certificate | Rule::Ascent => {
                "samples, since nothing bounds how far away the optimum lies; give the variables bounds"
            }
            Rule::LongestEdge(_) => {
                "the Hessian bound and on an optimal value without kinks, and the constraints may be violated"
            }
            Rule::Underestimate | Rule::Overestimate => {
                "local solves, and the constraints may be violated"
            }
        };
        solution = solution.note(format!(
            "in {unproven} of {} simplices the error rests on {basis}",
            errors.len()
        ));
    }
    if mesh.stop.is_none() && errors.len() < mesh.leaves.len() {
        solution = solution.note(if mesh.has_failures() {
            "some simplices are unresolved because the backend failed at a vertex"
        } else {
            "some simplices are unresolved because no split brought their bounds within the tolerances"
        });
    }
    solution.build()
}

/// The barycentric coordinates of a simplex, as affine functions of the parameters.
struct Coordinates<'a> {
    axes: &'a [usize],
    origin: &'a [f64],
    /// Row i holds the slopes of the coordinate of corner i + 1 along the axes.
    slopes: DMatrix<f64>,
}

impl<'a> Coordinates<'a> {
    /// Gives `None` for a simplex that rounding has flattened, which its neighbours cover.
    fn new(axes: &'a [usize], vertices: &[&'a Vertex]) -> Option<Self> {
        let origin = &vertices[0].parameters;
        let edge = |k: usize, i: usize| vertices[i + 1].parameters[axes[k]] - origin[axes[k]];
        let edges = DMatrix::from_fn(axes.len(), axes.len(), edge);
        let slopes = if axes.is_empty() { edges } else { edges.lu().try_inverse()? };
        slopes.iter().all(|slope| slope.is_finite()).then_some(Self { axes, origin, slopes })
    }

    /// Whether its sides are so nearly parallel that the band around them reaches far past its tips.
    fn is_sliver(&self, vertices: &[&Vertex]) -> bool {
        let extent = |axis: usize| {
            vertices
                .iter()
                .map(|v| (v.parameters[axis] - self.origin[axis]).abs())
                .fold(0.0, f64::max)
        };
        self.axes
            .iter()
            .zip(self.slopes.column_iter())
            .any(|(&axis, slopes)| slopes.amax() * extent(axis) > SLIVER)
    }

    /// Appends the slopes and the constant of the function with these values at the corners.
    fn interpolate(&self, value: impl Fn(usize) -> f64, rows: &mut Vec<f64>) {
        let (start, base) = (rows.len(), value(0));
        rows.resize(start + self.origin.len(), 0.0);
        let mut constant = base;
        for (&axis, slopes) in self.axes.iter().zip(self.slopes.column_iter()) {
            let slope: f64 =
                slopes.iter().enumerate().map(|(i, s)| s * (value(i + 1) - base)).sum();
            rows[start + axis] = slope;
            constant -= slope * self.origin[axis];
        }
        rows.push(constant);
    }
}

fn region(
    setup: &Setup<'_>,
    problem: &Problem,
    vertices: &[&Vertex],
    finding: Finding,
) -> Option<Region> {
    let coordinates = Coordinates::new(&setup.space.axes, vertices)?;
    // Rounding swamps the law of a simplex this thin, and its neighbours' border bands cover it.
    let widths = setup.space.axes.iter().map(|&axis| setup.domain.parameters()[axis].width());
    if coordinates
        .slopes
        .column_iter()
        .zip(widths)
        .any(|(slopes, width)| slopes.amax() * width * THINNEST > 1.0)
    {
        return None;
    }
    let width = problem.parameters().len() + 1;
    let mut rows = Vec::with_capacity(vertices.len() * width + setup.space.flat_rows.len());
    for corner in (0..vertices.len()).filter(|_| vertices.len() > 1) {
        // β = a·θ + b ≥ 0 is the row −a·θ ≤ b.
        coordinates.interpolate(|other| f64::from(other == corner), &mut rows);
        rows.iter_mut().rev().take(width).skip(1).for_each(|slope| *slope = 0.0 - *slope);
    }
    if coordinates.is_sliver(vertices) {
        push_box(&setup.space.axes, vertices, &mut rows);
    }
    rows.extend_from_slice(&setup.space.flat_rows);
    let optima: Option<Vec<_>> = vertices.iter().map(|vertex| vertex.best.as_ref()).collect();
    let outcome = match (finding, optima) {
        (Finding::Law { .. }, Some(optima)) => {
            Outcome::Optimal(law(problem, &coordinates, &optima).into())
        }
        _ => Outcome::Unresolved,
    };
    Some(Region::new(Cell::new(rows), outcome).with_thin(setup.space.is_thin))
}

fn push_box(axes: &[usize], vertices: &[&Vertex], rows: &mut Vec<f64>) {
    for (&axis, sign) in axes.iter().flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
        rows.extend((0..vertices[0].parameters.len()).map(|k| if k == axis { sign } else { 0.0 }));
        rows.push(
            vertices.iter().map(|v| sign * v.parameters[axis] + 0.0).fold(f64::MIN, f64::max),
        );
    }
}

fn law(problem: &Problem, coordinates: &Coordinates<'_>, optima: &[&Optimum]) -> AffineLaw {
    let variables = problem.variables().len();
    let mut rows = Vec::with_capacity(variables * (problem.parameters().len() + 1));
    (0..variables).for_each(|j| coordinates.interpolate(|corner| optima[corner].x[j], &mut rows));
    let constraints = (0..problem.constraints().len()).map(Restriction::Constraint);
    let bounds = (0..variables).flat_map(|j| [Restriction::Lower(j), Restriction::Upper(j)]);
    let multiplier = |restriction, corner: usize| match restriction {
        Restriction::Constraint(i) => optima[corner].multipliers[i],
        Restriction::Lower(j) => (-optima[corner].bound_multipliers[j]).max(0.0),
        Restriction::Upper(j) => optima[corner].bound_multipliers[j].max(0.0),
    };
    let is_active = |r: &Restriction| (0..optima.len()).any(|corner| multiplier(*r, corner) != 0.0);
    let active: Vec<_> = constraints.chain(bounds).filter(is_active).collect();
    let mut multipliers = Vec::new();
    active.iter().for_each(|&r| coordinates.interpolate(|c| multiplier(r, c), &mut multipliers));
    AffineLaw::new(rows).with_multipliers(active, multipliers)
}
