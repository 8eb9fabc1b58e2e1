//! A lower bound on a box from Taylor's expansion of the Lagrangian around its middle.
//!
//! A linear relaxation pays for the curvature of every term, also where the terms cancel. Here only
//! the net curvature counts. With δ in the unit box, and M below every Hessian of L on it,
//!
//! f ≥ L ≥ L(0) + ∇L(0)·δ + ½ δᵀ(M + D)δ − ½ trace D
//!
//! at every feasible point, where the diagonal D makes the quadratic convex (as in αBB). So the
//! error falls with the cube of the box's size where L is convex. A QP suggests the multipliers and
//! the point at which the quadratic gets its tangent, and any others would do as well.

use mp_convexify::Interval;
use mp_convexify::internal::TapeBox;
use mp_core::{Respect, Tape};
use mp_polytope::internal::kernel::{Program, Status, Workspace};
use nalgebra::{DMatrix, DVector};

use super::{FACTORISATION_ERROR, cut_by_slope};

/// The functions of a search: its cost, and then its constraints with the equalities first.
pub(super) struct Functions {
    pub(super) tape: Tape,
    pub(super) equalities: usize,
    pub(super) is_linear: Vec<bool>,
}

/// A bound on the cost, and how much of its error is due to the width of each input.
pub(super) struct Estimate {
    pub(super) least: f64,
    pub(super) blame: Vec<f64>,
}

/// M + D, and what the bound loses by D.
struct Convexified {
    matrix: DMatrix<f64>,
    loss: f64,
    blame: Vec<f64>,
}

pub(super) struct Taylor<'a> {
    functions: &'a Functions,
    enclosure: TapeBox<'a>,
    radii: Vec<f64>,
    /// For each function, its slopes in δ and then its value, at the middle.
    tangents: Vec<Interval>,
    hessian: Vec<Interval>,
    workspace: Workspace,
}

impl<'a> Taylor<'a> {
    pub(super) fn new(functions: &'a Functions) -> Self {
        let (radii, tangents, hessian, workspace) = Default::default();
        let enclosure = TapeBox::new(&functions.tape);
        Self { functions, enclosure, radii, tangents, hessian, workspace }
    }

    /// Bounds the cost on the box `inputs`, and shrinks that to where the bound is at most `cutoff`.
    /// `guess` starts with a multiplier for each constraint.
    pub(super) fn bound(
        &mut self,
        inputs: &mut [Interval],
        guess: &[f64],
        cutoff: f64,
    ) -> Option<Estimate> {
        inputs.iter().all(|range| range.is_bounded()).then_some(())?;
        let (n, variables) = (inputs.len(), self.functions.tape.variable_count());
        let middle: Vec<Interval> = inputs.iter().map(|range| range.midpoint().into()).collect();
        self.radii = inputs.iter().zip(&middle).map(|(&r, &m)| (r - m).magnitude()).collect();
        self.enclosure.set(&middle[..variables], &middle[variables..]);
        self.tangents.clear();
        for output in 0..=self.functions.is_linear.len() {
            let slopes = self.enclosure.gradient(output, Respect::Both).iter().zip(&self.radii);
            self.tangents.extend(slopes.map(|(&slope, &radius)| slope * radius));
            self.tangents.push(self.enclosure.value(output));
        }
        self.enclosure.set(&inputs[..variables], &inputs[variables..]);

        let guess = self.weights(guess);
        let mut convex = self.convexify(&guess)?;
        self.solve_model(&convex.matrix)?;
        let weights = self.weights(self.workspace.multipliers());
        let is_stale =
            |(i, is_linear): (usize, &bool)| !is_linear && weights[i + 1] != guess[i + 1];
        if self.functions.is_linear.iter().enumerate().any(is_stale) {
            convex = self.convexify(&weights)?;
        }

        // The tangent of ½ δᵀMδ at s is Ms·δ − ½ sᵀMs. The matrix has room for their rounding.
        let step = DVector::from_iterator(n, self.workspace.x().iter().map(|s| s.clamp(-1.0, 1.0)));
        let pull = &convex.matrix * &step;
        let constant = -0.5 * pull.dot(&step) - convex.loss;
        let mut plane: Vec<Interval> = pull.iter().chain([&constant]).map(|&v| v.into()).collect();
        let tangents = self.tangents.chunks_exact(n + 1).zip(weights);
        for (tangent, weight) in tangents.filter(|(_, weight)| *weight != 0.0) {
            plane.iter_mut().zip(tangent).for_each(|(sum, &entry)| *sum += entry * weight);
        }
        plane.iter().all(|entry| entry.is_bounded()).then_some(())?;
        let least =
            plane[..n].iter().fold(plane[n], |sum, slope| sum - Interval::point(slope.magnitude()));
        for j in (0..n).filter(|&j| !plane[j].contains(0.0)) {
            let size = (plane[j].abs() / Interval::point(self.radii[j])).lower();
            let slope = size.copysign(plane[j].lower());
            inputs[j] = cut_by_slope(inputs[j], slope, cutoff - least.lower());
        }
        Some(Estimate { least: least.lower(), blame: convex.blame })
    }

    /// The weight of each function in the Lagrangian: `multipliers`, where they may be used.
    fn weights(&self, multipliers: &[f64]) -> Vec<f64> {
        let weight = |i: usize| match multipliers.get(i) {
            Some(&m) if m.is_finite() && (m > 0.0 || i < self.functions.equalities) => m,
            _ => 0.0,
        };
        [1.0].into_iter().chain((0..self.functions.is_linear.len()).map(weight)).collect()
    }

    fn convexify(&mut self, weights: &[f64]) -> Option<Convexified> {
        let n = self.radii.len();
        (0..weights.len())
            .all(|k| weights[k] == 0.0 || self.enclosure.is_defined(k))
            .then_some(())?;
        self.hessian.resize(n * n, Interval::ZERO);
        self.enclosure.hessian(weights.iter().copied(), Respect::Both, &mut self.hessian);
        let (mut matrix, mut blame) = matrix_below(&self.hessian, &self.radii)?;
        let mut shifts = convexifying_diagonal(matrix.clone());
        let size = matrix.norm() + shifts.iter().sum::<f64>() + blame.iter().sum::<f64>();
        let rounding = FACTORISATION_ERROR * n as f64 * size;
        for j in 0..n {
            blame[j] += shifts[j];
            shifts[j] += rounding;
            matrix[(j, j)] += shifts[j];
        }
        Some(Convexified { matrix, loss: 0.5 * shifts.iter().sum::<f64>() + rounding, blame })
    }

    /// Minimises the convex model under the tangents of the constraints.
    fn solve_model(&mut self, matrix: &DMatrix<f64>) -> Option<()> {
        let n = self.radii.len();
        let (mut rows, mut limits) = (Vec::new(), Vec::new());
        for (output, tangent) in self.tangents.chunks_exact(n + 1).enumerate() {
            let is_known =
                self.enclosure.is_defined(output) && tangent.iter().all(|t| t.is_bounded());
            let entry = |j: usize| if is_known { tangent[j].midpoint() } else { 0.0 };
            rows.extend((0..n).map(entry));
            limits.push(-entry(n));
        }
        let (lower, upper) = (vec![-1.0; n], vec![1.0; n]);
        let program = Program::quadratic(matrix.as_slice(), &rows[..n])
            .rows(&rows[n..], &limits[1..])
            .equalities(self.functions.equalities)
            .bounds(&lower, &upper);
        (self.workspace.solve(&program) == Status::Optimal).then_some(())
    }
}

/// A matrix that lies below every symmetric one within `hessian`, in these `units` of the unknowns,
/// and what was taken off its diagonal for that, as in Gershgorin's theorem.
pub(super) fn matrix_below(
    hessian: &[Interval],
    units: &[f64],
) -> Option<(DMatrix<f64>, Vec<f64>)> {
    let n = units.len();
    let (mut matrix, mut radii) = (DMatrix::zeros(n, n), vec![0.0; n]);
    for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let entry = hessian[i * n + j].hull(hessian[j * n + i]) * units[i] * units[j];
        entry.is_bounded().then_some(())?;
        (matrix[(i, j)], matrix[(j, i)]) = (entry.midpoint(), entry.midpoint());
        radii[i] += 0.5 * entry.width();
        radii[j] += if i == j { 0.0 } else { 0.5 * entry.width() };
    }
    (0..n).for_each(|j| matrix[(j, j)] -= radii[j]);
    matrix.norm().is_finite().then_some((matrix, radii))
}

/// A diagonal that makes `rest` positive semidefinite, and is zero if it is already: symmetric
/// elimination with the largest pivot first, which is raised to the largest entry of its column.
fn convexifying_diagonal(mut rest: DMatrix<f64>) -> Vec<f64> {
    let mut shifts = vec![0.0; rest.nrows()];
    let mut left: Vec<usize> = (0..shifts.len()).collect();
    loop {
        left.sort_by(|&a, &b| rest[(a, a)].total_cmp(&rest[(b, b)]));
        let Some(k) = left.pop() else { return shifts };
        let pivot = left.iter().fold(rest[(k, k)].max(0.0), |p, &i| p.max(rest[(i, k)].abs()));
        shifts[k] = pivot - rest[(k, k)];
        for &i in left.iter().filter(|_| pivot > 0.0) {
            let factor = rest[(i, k)] / pivot;
            left.iter().for_each(|&j| rest[(i, j)] -= factor * rest[(j, k)]);
        }
    }
}
