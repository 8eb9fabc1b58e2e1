//! The `active-set` method, for linear and convex quadratic programs with constant matrices.
//!
//! [`presolve`] leaves a regular program. [`seed`] finds a first region, and [`search`] walks from
//! it to all others: [`kkt`] gives an active set's laws, [`region`] its facets and neighbours, and
//! [`cover`] closes the facets where degeneracy or rounding hides those, with the regions in the
//! [`atlas`] where it can. [`unbounded`] then tells
//! the unbounded parts from the infeasible rest.

mod atlas;
mod cover;
mod geometry;
mod kkt;
mod lanes;
mod path;
mod presolve;
mod reduced;
mod region;
mod search;
mod seed;
mod table;
mod unbounded;

use mp_core::internal::lift_absolute_values;
use mp_core::{
    Cell, Context, Guarantee, ParametricSolver, Problem, Region, Result, Solution, Status,
};
use rayon::prelude::*;

use self::atlas::Found;
use self::geometry::push_half_space;
use self::path::Cut;
use self::presolve::{Presolved, Recovery, presolve};
use self::reduced::Reduced;
use self::region::Scratch;
use self::search::{Map, Search};
use self::seed::{Seed, Slice};

/// Fewer regions than this are not worth sharing among threads for the change of units.
const REGIONS_PER_TASK: usize = 1024;

/// The exact method for linear and convex quadratic programs with parameters in the linear cost
/// and in the right-hand sides. Convex uses of `abs` are allowed too.
///
/// Each region is a polyhedron with an affine law for the variables and for the multipliers.
/// Regions do not overlap: where the optimum is not unique, one fixed rule picks among the optima.
///
/// Two inequalities that together make an equality are treated as that equality. Its multiplier
/// is given to the one that binds in the middle of the region, and where it turns negative the
/// other one binds.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ActiveSet;

impl ActiveSet {
    /// The method, which has no settings of its own.
    pub const fn new() -> Self {
        Self
    }
}

impl ParametricSolver for ActiveSet {
    fn name(&self) -> &str {
        "active-set"
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let _span = tracing::debug_span!("active-set").entered();
        problem.require_continuous(self.name())?;
        let lifted = lift_absolute_values(problem, context.backend());
        let linear = lifted.as_ref().unwrap_or(problem);
        let (matrices, origins) = linear.to_matrices()?;
        let presolved = presolve(&matrices, &origins, &linear.parameter_ranges())?;
        let Presolved { program, cuts, recovery } = &presolved;

        let mut scratch = Scratch::default();
        let mut optimal = explore(program.clone(), cuts, Some(recovery), &mut scratch, context);
        let mut regions = optimal.take_regions(recovery);
        if optimal.is_complete() && optimal.map.cuts.iter().any(|cut| cut.unbounded) {
            regions.extend(unbounded::parts(&presolved, &mut optimal, &mut scratch, context));
        }

        let map = &optimal.map;
        tracing::debug!(regions = regions.len(), map.candidates, map.covered_facets, map.failed);
        let mut solution = Solution::builder(linear, self.name(), Guarantee::Exact)
            .regions(regions)
            .scales(recovery.scales())
            .elsewhere(if optimal.is_complete() { Status::Infeasible } else { Status::Unresolved })
            .stop(map.stop)
            .statistic("candidates", map.candidates as f64)
            .statistic("degenerate facets", map.covered_facets as f64);
        if map.failed && map.stop.is_none() {
            solution = solution.note(
                "rounding errors hid what lies beyond some regions, so all else is unresolved",
            );
        }
        if lifted.is_some() { solution.restrict_to(problem) } else { solution }.build()
    }
}

/// The regions of one program, on the subspace where it has optima.
struct Exploration {
    slice: Slice,
    /// Whether that subspace has fewer dimensions than the parameter set.
    thin: bool,
    map: Map,
}

/// Explores `program` within `cuts`. Without a `recovery`, only the cuts around it are wanted.
fn explore(
    mut program: Reduced,
    cuts: &[Cut],
    recovery: Option<&Recovery>,
    scratch: &mut Scratch,
    context: &Context<'_>,
) -> Exploration {
    let mut parameter_set = program.domain.clone();
    let (whole, mut cuts) = (program.clone(), cuts.to_vec());
    let possible = cuts.iter().all(|cut| push_half_space(&mut program.domain, &cut.row, 0.0));
    let mut slice = Slice::new(program);
    let seed = if possible { slice.seed(&mut cuts, scratch, context) } else { Some(Seed::Nowhere) };
    let mut map = match seed {
        Some(Seed::Region(set, inside)) => {
            Search::new(&slice, recovery, context).run(set, inside, scratch)
        }
        Some(Seed::Nowhere) => Map::default(),
        None => Map { stop: context.interrupted(), failed: true, ..Map::default() },
    };
    map.cuts.splice(0..0, cuts);
    let thin = slice.planes.height() > 0 && {
        let mut hull = Slice::new(whole);
        hull.fit(&mut parameter_set, scratch);
        hull.axes.len() > slice.axes.len()
    };
    Exploration { slice, thin, map }
}

impl Exploration {
    fn is_complete(&self) -> bool {
        !self.map.failed && self.map.stop.is_none()
    }

    fn take_regions(&mut self, recovery: &Recovery) -> Vec<Region> {
        let all: Vec<usize> = (0..self.slice.planes.width() - 1).collect();
        let planes = recovery.half_spaces(self.slice.planes.clone(), &all);
        let mut found = std::mem::take(&mut self.map.regions);
        let restore = |found: &mut Found| {
            let mut facets = std::mem::take(&mut found.shape.facets);
            found.guards.rows().for_each(|guard| facets.push_row(guard));
            let mut rows = recovery.half_spaces(facets, &self.slice.axes);
            rows.extend_from_slice(&planes);
            rows
        };
        let cells: Vec<_> = match found.len() {
            ..REGIONS_PER_TASK => found.iter_mut().map(restore).collect(),
            _ => found.par_iter_mut().with_min_len(REGIONS_PER_TASK).map(restore).collect(),
        };
        // Threads that free one another's memory mostly wait for the allocator, so one does it all.
        let region = |(found, rows): (Found, _)| {
            Some(Region::optimal(Cell::new(rows), found.law?).with_thin(self.thin))
        };
        found.into_iter().zip(cells).filter_map(region).collect()
    }
}
