//! Fences: facets of the set of parameter values at which the constraints can be met.
//!
//! With constraints Ax ≤ b + Fθ that set is convex, and holds every region of an exact solution. A
//! linear program in (x, t) follows a ray from inside it towards a sample that has no region. Its
//! multipliers y ≥ 0 have yᵀA = 0, so −yᵀFθ ≤ yᵀb wherever any x is feasible (Farkas's lemma). Rays
//! meet the large facets first, and a few dozen of those stop nearly every infeasible look-up.

use mp_core::{Guarantee, Matrices, Solution, Status};
use mp_polytope::internal::kernel::{self, Program, Workspace};

use super::atlas::Atlas;
use super::grow::Sample;
use super::piece::{Piece, Row, dot};

/// A fence stands this far out in scaled parameters: a thousand border bands, so that it meets no
/// region, while one look-up in a million or so falls in between.
const CLEARANCE: f64 = 1e-6;

/// How nearly each entry of yᵀA must vanish, relative to its terms.
const CANCELLATION: f64 = 1e-11;

/// A ray costs about as much as the solve of one to ten regions.
const REGIONS_PER_RAY: usize = 12;
const FEWEST_RAYS: usize = 4;
const MOST_RAYS: usize = 1024;

/// The constraints in scaled parameters, each as a·x + row(u) ≤ 0, with the equalities first.
struct Constraints<const P: usize> {
    /// The rows a, each with a last entry for the ray's own variable.
    matrix: Vec<f64>,
    rows: Vec<Row<P>>,
    equalities: usize,
    /// The cost −t.
    cost: Vec<f64>,
}

impl<const P: usize> Constraints<P> {
    fn new(matrices: &Matrices, atlas: &Atlas<P>) -> Self {
        let mut order: Vec<_> = (0..matrices.limits.len()).collect();
        order.sort_by_cached_key(|i| !matrices.equalities.contains(i));
        let row = |&i: &usize| {
            let gain = matrices.limit_gain.row(i);
            Row {
                normal: std::array::from_fn(|j| atlas.scales.get(j).map_or(0.0, |s| -gain[j] * s)),
                offset: gain
                    .iter()
                    .zip(&atlas.centre)
                    .fold(matrices.limits[i], |b, (f, c)| b + f * c),
            }
        };
        let rows: Vec<_> = order.iter().map(row).collect();
        // Each variable is measured against the parameters' effect on the rows that hold both.
        let size = |row: &Row<P>| row.normal.iter().fold(row.offset.abs(), |m, a| m.max(a.abs()));
        let unit = |j: usize| {
            let sizes =
                order.iter().zip(&rows).map(|(&i, row)| matrices.rows[(i, j)].abs() / size(row));
            sizes.filter(|size| size.is_normal()).reduce(f64::max).map_or(1.0, f64::recip)
        };
        let units: Vec<_> = (0..matrices.cost.len()).map(unit).collect();
        let mut matrix = Vec::new();
        for &i in &order {
            matrix.extend(matrices.rows.row(i).iter().zip(&units).map(|(a, unit)| a * unit));
            matrix.push(0.0);
        }
        let mut cost = vec![0.0; units.len()];
        cost.push(-1.0);
        Self { matrix, rows, equalities: matrices.equalities.len(), cost }
    }

    /// The facet through which the ray from `inside` through `target` leaves the feasible set.
    fn exit(
        &mut self,
        inside: &[f64; P],
        target: &[f64; P],
        workspace: &mut Workspace,
    ) -> Option<Row<P>> {
        let (width, direction) = (self.cost.len(), std::array::from_fn(|j| target[j] - inside[j]));
        for (entries, row) in self.matrix.chunks_exact_mut(width).zip(&self.rows) {
            entries[width - 1] = dot(&row.normal, &direction);
        }
        let limits: Vec<_> = self.rows.iter().map(|row| -row.excess(inside)).collect();
        let program = Program::linear(&self.cost).rows(&self.matrix, &limits);
        (workspace.solve(&program.equalities(self.equalities)) == kernel::Status::Optimal)
            .then(|| self.combine(workspace.multipliers(), workspace.x()))?
    }

    /// The sum of the rows with these weights, if the variables cancel in it. It is moved out by the
    /// clearance, and by far more than what is left of them amounts to at a point like `x`.
    fn combine(&self, weights: &[f64], x: &[f64]) -> Option<Row<P>> {
        let width = self.cost.len();
        let (mut fence, mut terms) = (Row { normal: [0.0; P], offset: 0.0 }, 0.0);
        let mut columns = vec![(0.0, 0.0); width - 1];
        let rows = self.matrix.chunks_exact(width).zip(&self.rows).zip(weights).enumerate();
        for (i, ((entries, row), &weight)) in rows {
            // The weights make the last column sum to 1, so any this small is noise.
            let is_noise = entries.iter().all(|a| (weight * a).abs() < 1e-13);
            if is_noise || (weight < 0.0 && i >= self.equalities) {
                continue;
            }
            (0..P).for_each(|j| fence.normal[j] += weight * row.normal[j]);
            fence.offset += weight * row.offset;
            terms +=
                row.normal.iter().fold(row.offset.abs(), |sum, a| sum + a.abs()) * weight.abs();
            for ((sum, size), a) in columns.iter_mut().zip(entries) {
                (*sum, *size) = (*sum + weight * a, *size + (weight * a).abs());
            }
        }
        terms += columns.iter().zip(x).map(|((_, size), x)| size * x.abs()).sum::<f64>();
        let slope = fence.normal.iter().fold(0.0, |most: f64, a| most.max(a.abs()));
        let offset = (fence.offset + 1e3 * CANCELLATION * terms) / slope + CLEARANCE;
        let cancels = columns.iter().all(|(sum, size)| sum.abs() <= CANCELLATION * size);
        (cancels && slope.is_normal() && offset.is_finite())
            .then(|| Row { normal: fence.normal.map(|a| a / slope), offset })
    }
}

/// Fences in the order of their use, and drops the samples beyond them. Gives `None` if some
/// samples have no region, and fences cannot account for them.
pub(super) fn find<const P: usize>(
    solution: &Solution,
    atlas: &Atlas<P>,
    pieces: &[Piece<P>],
    samples: &mut Vec<Sample<P>>,
) -> Option<Vec<Row<P>>> {
    if samples.iter().all(|sample| sample.home.is_some()) {
        return Some(Vec::new());
    }
    let is_feasible = |status| matches!(status, Status::Optimal | Status::Unbounded);
    // The union of a mixed-binary solution's regions is not convex, so the tree must fence it.
    let applies = solution.guarantee() == Guarantee::Exact
        && solution.elsewhere() == Status::Infeasible
        && solution.problem().binaries().is_empty()
        && solution.problem().levels().len() == 1
        && solution.regions().iter().all(|region| is_feasible(region.status()));
    let (matrices, _) = applies.then(|| solution.problem().to_matrices().ok())??;
    let (mut constraints, mut workspace) = (Constraints::new(&matrices, atlas), Workspace::new());
    let mean = |j| pieces.iter().map(|piece| piece.point[j]).sum::<f64>() / pieces.len() as f64;
    let inside = std::array::from_fn(mean);

    let mut rays = (FEWEST_RAYS + pieces.len() / REGIONS_PER_RAY).min(MOST_RAYS);
    let mut fences: Vec<(Row<P>, usize)> = Vec::new();
    samples.retain(|sample| {
        if sample.home.is_some() {
            return true;
        }
        let stops = |fence: &Row<P>| fence.excess(&sample.point) > 0.0;
        if let Some((_, uses)) = fences.iter_mut().find(|(fence, _)| stops(fence)) {
            *uses += 1;
            return false;
        }
        let Some(left) = rays.checked_sub(1) else { return true };
        rays = left;
        let fence = constraints.exit(&inside, &sample.point, &mut workspace).filter(stops);
        fences.extend(fence.map(|fence| (fence, 1)));
        fence.is_none()
    });
    fences.sort_by_key(|(_, uses)| std::cmp::Reverse(*uses));
    Some(fences.into_iter().map(|(fence, _)| fence).collect())
}
