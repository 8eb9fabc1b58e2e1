//! The method of multipliers (Hestenes, 1969; Powell, 1969): minimise f + Σ (λᵢ + ρᵢgᵢ)₊² / 2ρᵢ
//! within the bounds, and update λ. It is slow, but needs no linearisation to be solvable, and so
//! converges where constraint gradients vanish or depend on each other.

use mp_core::{NonlinearProgram, Optimum, PointResult};

use super::minimise;
use super::sqp::{ACCEPTABLE, Sqp};

const UPDATES: usize = 60;
/// A violation this small, relative to the constraint's size at the start, counts as none even
/// where the gradient has vanished.
const VANISHED: f64 = 1e-13;

pub(super) fn solve(
    sqp: &mut Sqp,
    program: &mut dyn NonlinearProgram,
    start: &[f64],
) -> Option<PointResult> {
    sqp.point.move_to(program, start).then_some(())?;
    let (point, positive) = (&sqp.point, |size: f64| if size > 1e-100 { size } else { 1.0 });
    let sizes = point.row_sizes.iter().zip(&point.constraints);
    let sizes: Vec<f64> = sizes.map(|(size, g)| positive(size.max(g.abs()))).collect();
    let slope = positive(point.size_of(&point.gradient));
    let mut lagrangian = Augmented {
        multipliers: vec![0.0; sizes.len()],
        penalties: sizes.iter().map(|size| 10.0 * slope / (size * size)).collect(),
        shifted: vec![0.0; sizes.len()],
        gradient: vec![0.0; start.len()],
        jacobian: point.jacobian.clone(),
        inner: program,
    };
    let (mut x, mut previous) = (start.to_vec(), f64::INFINITY);
    for _ in 0..UPDATES {
        let mut worst = f64::INFINITY;
        match minimise(sqp, &mut lagrangian, &x, None) {
            PointResult::Optimal(inner) => {
                lagrangian.values(&inner.x, &mut []);
                // How far each constraint is from holding, with equality if it has a multiplier.
                let changes = lagrangian
                    .shifted
                    .iter()
                    .zip(&lagrangian.multipliers)
                    .zip(&lagrangian.penalties);
                let errors: Vec<f64> =
                    changes.map(|((new, old), rho)| (new - old).abs() / rho).collect();
                lagrangian.multipliers.clone_from(&lagrangian.shifted);
                x = inner.x;
                sqp.point.move_to(lagrangian.inner, &x);
                let is_met = |i: usize| {
                    errors[i] <= (ACCEPTABLE * sqp.point.row_sizes[i]).max(VANISHED * sizes[i])
                };
                if (0..sizes.len()).all(is_met)
                    && sqp.point.is_feasible(lagrangian.inner.equalities(), 1e-5)
                {
                    let optimum = Optimum::new(x, sqp.point.objective);
                    return Some(PointResult::Optimal(
                        optimum.with_multipliers(lagrangian.multipliers, inner.bound_multipliers),
                    ));
                }
                worst =
                    errors.iter().zip(&sizes).map(|(error, size)| error / size).fold(0.0, f64::max);
            }
            // The penalty may be too weak to hold a concave objective.
            PointResult::Unbounded if !sizes.is_empty() => {}
            _ => return None,
        }
        if worst >= 0.25 * previous {
            lagrangian.penalties.iter_mut().for_each(|penalty| *penalty *= 10.0);
        }
        previous = worst;
    }
    None
}

struct Augmented<'a> {
    inner: &'a mut dyn NonlinearProgram,
    multipliers: Vec<f64>,
    penalties: Vec<f64>,
    /// λ + ρg at the last point, cut off at zero for inequalities.
    shifted: Vec<f64>,
    gradient: Vec<f64>,
    jacobian: Vec<f64>,
}

impl NonlinearProgram for Augmented<'_> {
    fn lower(&self) -> &[f64] {
        self.inner.lower()
    }

    fn upper(&self) -> &[f64] {
        self.inner.upper()
    }

    fn equalities(&self) -> &[bool] {
        &[]
    }

    fn values(&mut self, x: &[f64], _: &mut [f64]) -> f64 {
        let mut value = self.inner.values(x, &mut self.shifted);
        for (i, entry) in self.shifted.iter_mut().enumerate() {
            let (multiplier, penalty) = (self.multipliers[i], self.penalties[i]);
            let is_slack = !self.inner.equalities()[i] && *entry < -multiplier / penalty;
            let residual = if is_slack { -multiplier / penalty } else { *entry };
            value += residual * (multiplier + 0.5 * penalty * residual);
            *entry = if is_slack { 0.0 } else { multiplier + penalty * residual };
        }
        value
    }

    fn gradients(&mut self, x: &[f64], objective: &mut [f64], _: &mut [f64]) {
        self.values(x, &mut []);
        self.inner.gradients(x, &mut self.gradient, &mut self.jacobian);
        objective.copy_from_slice(&self.gradient);
        for (row, weight) in self.jacobian.chunks_exact(x.len().max(1)).zip(&self.shifted) {
            objective.iter_mut().zip(row).for_each(|(slope, a)| *slope += weight * a);
        }
    }

    fn hessian(&mut self, x: &[f64], _: f64, _: &[f64], hessian: &mut [f64]) {
        self.values(x, &mut []);
        self.inner.gradients(x, &mut self.gradient, &mut self.jacobian);
        self.inner.hessian(x, 1.0, &self.shifted, hessian);
        for (i, row) in self.jacobian.chunks_exact(x.len().max(1)).enumerate() {
            if self.inner.equalities()[i] || self.shifted[i] > 0.0 {
                for (sums, a) in hessian.chunks_exact_mut(x.len()).zip(row) {
                    sums.iter_mut().zip(row).for_each(|(sum, b)| *sum += self.penalties[i] * a * b);
                }
            }
        }
    }
}
