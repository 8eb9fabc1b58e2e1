//! From the finished simplices to a solution.

use std::sync::atomic::{AtomicBool, Ordering};

use mp_convexify::Interval;
use mp_core::{Guarantee, Problem, Result, Solution, Status};

use crate::interpolate::region;
use crate::mesh::{Mesh, in_batches};
use crate::point::{HAIRS, Vertex};
use crate::rules::{Finding, Rule};
use crate::setup::Setup;

/// The parameters' scales are at least this share of their sizes.
const NARROWEST: f64 = 1e-10;
/// So many unresolved simplices that are too thin for a region fit into their neighbours' border band.
const MOST_BRIDGED: usize = 16;

/// The solution, and whether the rounding of a proven law left its simplex unresolved.
pub(crate) fn solution(
    name: &str,
    problem: &Problem,
    setup: &Setup<'_>,
    mesh: &Mesh,
) -> Result<(Solution, bool)> {
    let mut sizes = vec![0.0f64; problem.variables().len()];
    for best in mesh.vertices.iter().flat_map(|vertex| &vertex.best) {
        sizes.iter_mut().zip(&best.x).for_each(|(size, x)| *size = size.max(x.abs()));
    }
    let has_lost_a_law = AtomicBool::new(false);
    let regions = in_batches(&mesh.leaves, |batch| {
        let regions = batch.iter().filter_map(|leaf| {
            let region = region(
                setup,
                &mesh.corners(&leaf.corners),
                leaf.finding,
                &sizes,
                problem.constraints().len(),
            )?;
            if region.law().is_none() && leaf.finding != Finding::Unresolved {
                has_lost_a_law.store(true, Ordering::Relaxed);
            }
            Some(region)
        });
        regions.collect()
    });
    let kept = regions.iter().filter(|region| region.law().is_none()).count();
    let unresolved = mesh.leaves.iter().filter(|leaf| leaf.finding == Finding::Unresolved).count();
    let has_gap = unresolved > kept + MOST_BRIDGED;
    let has_unresolved = kept > 0 || has_gap;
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
        .scales(scales(setup))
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
    Ok((solution.build()?, has_lost_a_law.into_inner()))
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
