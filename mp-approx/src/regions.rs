//! From the finished simplices to a solution.

use mp_convexify::Interval;
use mp_core::{Guarantee, Problem, Region, Result, Solution, Status, Tolerances};

use crate::interpolate::region;
use crate::mesh::{Corners, Mesh, in_batches};
use crate::point::{HAIRS, Vertex};
use crate::rules::{Finding, Rule};
use crate::setup::Setup;

/// The parameters' scales are at least this share of their sizes.
const NARROWEST: f64 = 1e-10;
/// So many unresolved simplices that are too thin for a region fit into their neighbours' border band.
const MOST_BRIDGED: usize = 16;
/// So do proven simplices of this width in all, whose laws are too steep to store.
const BRIDGED_WIDTH: f64 = 0.25 * Tolerances::DEFAULT.border;

/// The solution, and the simplices that the rounding of a proven law left unresolved.
pub(crate) fn solution(
    name: &str,
    problem: &Problem,
    setup: &Setup<'_>,
    mesh: &Mesh,
) -> Result<(Solution, Vec<Corners>)> {
    let mut sizes = vec![0.0f64; problem.variables().len()];
    for best in mesh.vertices.iter().flat_map(|vertex| &vertex.best) {
        sizes.iter_mut().zip(&best.x).for_each(|(size, x)| *size = size.max(x.abs()));
    }
    let found = in_batches(&mesh.leaves, |batch| {
        let regions = batch.iter().filter_map(|leaf| {
            let (corners, rows) = (mesh.corners(&leaf.corners), problem.constraints().len());
            let region = region(setup, &corners, leaf.finding, &sizes, rows)?;
            let has_lost_its_law = region.law().is_none() && leaf.finding != Finding::Unresolved;
            Some((region, has_lost_its_law.then(|| leaf.corners.clone())))
        });
        regions.collect()
    });
    let (scales, lost) = (scales(setup), found.iter().filter(|(_, lost)| lost.is_some()));
    // Slivers that together are far thinner than the border band are answered by their neighbours.
    let width: f64 = lost.clone().map(|(region, _)| thickness(region, &scales)).sum();
    let is_bridged = width <= BRIDGED_WIDTH && lost.clone().count() < found.len();
    let lost: Vec<_> = lost.filter_map(|(_, lost)| lost.clone()).filter(|_| !is_bridged).collect();
    let kept = found.into_iter().filter(|(_, lost)| !is_bridged || lost.is_none());
    let regions: Vec<_> = kept.map(|(region, _)| region).collect();
    let lawless = regions.iter().filter(|region| region.law().is_none()).count();
    let unresolved = mesh.leaves.iter().filter(|leaf| leaf.finding == Finding::Unresolved).count();
    let has_gap = unresolved - (lawless - lost.len()) > MOST_BRIDGED;
    let has_unresolved = lawless > 0 || has_gap;
    let (mut errors, mut unproven) = (Vec::new(), 0);
    for leaf in &mesh.leaves {
        if let Finding::Law { error, is_proven } = leaf.finding {
            errors.push(error);
            unproven += usize::from(!is_proven);
        }
    }
    let guarantee = if unproven == 0 { Guarantee::Certified } else { Guarantee::Estimated };
    let mut solution = Solution::builder(problem, name, guarantee)
        .regions(regions)
        .elsewhere(if has_gap { Status::Unresolved } else { Status::Infeasible })
        .scales(scales)
        .tolerances(setup.context.settings().tolerance(), setup.feasibility())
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
    if mesh.stop.is_none() && has_unresolved {
        solution = solution.note(if mesh.has_failures() {
            "some simplices are unresolved because the backend failed at a vertex"
        } else {
            "some simplices are unresolved because no split brought their bounds within the tolerances"
        });
    }
    let is_infeasible = |vertex: &Vertex| vertex.closest.is_some() && setup.is_in_set(vertex);
    if mesh.vertices.iter().any(|vertex| vertex.slack > HAIRS[1])
        && !mesh.vertices.iter().any(is_infeasible)
        && setup.is_feasibility_convex()
    {
        solution = solution.note(
            "the constraints are jointly convex, but hold only within feas-tol: they leave too little \
             room near the border of the parameter set",
        );
    }
    Ok((solution.build()?, lost))
}

/// The least height of a simplex, in scales. Its first rows are its barycentric coordinates.
fn thickness(region: &Region, scales: &[f64]) -> f64 {
    let slope =
        |row: &[f64]| row.iter().zip(scales).map(|(a, s)| (a * s).abs()).fold(0.0, f64::max);
    let rows = region.cell().rows().chunks_exact(scales.len() + 1);
    let steepest = rows.take(scales.len() + 1).map(slope).fold(0.0, f64::max);
    if region.is_thin() { f64::INFINITY } else { steepest.recip() }
}

/// The widths of the part that has regions. The border band, into which a law is extrapolated, must
/// be small beside those, however wide the parameters' ranges are.
fn scales(setup: &Setup<'_>) -> Vec<f64> {
    let scale = |(k, side): (usize, &Interval)| {
        let ends = setup.space.vertices.iter().map(|vertex| Interval::point(vertex[k]));
        let part = ends.fold(Interval::EMPTY, Interval::hull);
        let is_width = |width: &f64| width.is_normal() && *width > NARROWEST * part.magnitude();
        [part.width(), side.width(), side.magnitude()].into_iter().find(is_width).unwrap_or(1.0)
    };
    setup.domain.parameters().iter().enumerate().map(scale).collect()
}
