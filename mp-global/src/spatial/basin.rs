//! A second-order bound on how much better than a law x̂(θ) a feasible point near it can be.
//!
//! Linear relaxations need ever smaller boxes around a minimiser. With d = x − x̂ and multipliers
//! λ(θ), Taylor's theorem for the Lagrangian L gives, at every feasible x,
//!
//! f(x) − f(x̂) = ∇L(x̂)·d + ½ dᵀ∇²L d + λ·g(x̂) − λ·g(x),
//!
//! in which all that x and x̂ share has cancelled. A slack e ≤ E that costs λe also costs λe²/E,
//! which makes up for negative curvature across the active constraints and bounds. If the matrix
//! that results is positive definite, one factorisation settles the whole box.

use mp_convexify::Interval;
use mp_convexify::internal::TapeBox;
use mp_core::{AffineLaw, Respect, Restriction};
use nalgebra::{DMatrix, DVector};

use super::FACTORISATION_ERROR;
use super::model::Model;
use super::taylor::matrix_below;

/// The share of the allowance that is spent on a multiple of the identity, for flat directions.
const REGULARISATION: f64 = 0.15;
/// The share of it that a variable may lose by being counted as on its bound.
const NEAR_BOUND: f64 = 0.05;
/// The curvature given to the normal of a linear equality, against that of the Lagrangian.
const EQUALITY_STIFFNESS: f64 = 1e3;
/// The most that is given to the normal of a curved constraint, which is known only roughly.
const CURVED_STIFFNESS: f64 = 4.0;
/// Enclosures along the law are kept until a parameter's range shrinks below this share.
const REUSED: f64 = 0.75;

/// A constraint with a multiplier.
struct Priced {
    constraint: usize,
    /// The row of the multiplier, which for an inequality is not negative on the cell.
    row: Vec<f64>,
    /// The multiplier's range on the cell, and that of the constraint along the law if it is linear.
    range: Interval,
    residual: Interval,
}

/// Enclosures along the law on a box of parameters.
#[derive(Default)]
struct Along {
    parameters: Vec<Interval>,
    x: Vec<Interval>,
    /// The weights of the cost and the constraints in the Lagrangian.
    weights: Vec<Interval>,
    /// ∇L(x̂), or nothing if it could not be enclosed.
    gradient: Vec<Interval>,
    /// An upper bound on −λ·g(x̂) over the nonlinear constraints.
    loss: f64,
    /// The range of each constraint that has a multiplier.
    residuals: Vec<Interval>,
}

pub(super) struct Basin<'a> {
    model: &'a Model,
    law: &'a [f64],
    /// The range of the law on the cell.
    reach: Vec<Interval>,
    priced: Vec<Priced>,
    along: Along,
    enclosure: TapeBox<'a>,
    hessian: Vec<Interval>,
}

/// The values of the row `[a, c]` on a box.
pub(super) fn affine(row: &[f64], parameters: &[Interval]) -> Interval {
    let terms = parameters.iter().zip(row).map(|(&range, &slope)| range * slope);
    terms.fold(Interval::point(row[parameters.len()]), |sum, term| sum + term)
}

impl<'a> Basin<'a> {
    /// Prepares for `law` on the cell with these `vertices`.
    pub(super) fn new(model: &'a Model, law: &'a AffineLaw, vertices: &[Vec<f64>]) -> Self {
        let width = model.parameters + 1;
        let corners: Vec<Vec<Interval>> =
            vertices.iter().map(|vertex| vertex.iter().map(|&t| t.into()).collect()).collect();
        let over_cell = |value: &dyn Fn(&[Interval]) -> Interval| {
            corners.iter().fold(Interval::EMPTY, |range, corner| range.hull(value(corner)))
        };
        let rows = || law.rows().chunks_exact(width);
        let mut priced = Vec::new();
        for (restriction, row) in law.active().iter().zip(law.multipliers().chunks_exact(width)) {
            let &Restriction::Constraint(constraint) = restriction else { continue };
            let mut row = row.to_vec();
            if !model.is_equality(constraint) {
                row[width - 1] -= over_cell(&|t| affine(&row, t)).lower().min(0.0);
            }
            let residual = model.linear[constraint].as_ref().map_or(Interval::WHOLE, |linear| {
                over_cell(&|t| {
                    let x = rows().zip(linear).map(|(row, &weight)| affine(row, t) * weight);
                    x.sum::<Interval>() + affine(&linear[model.variables..], t)
                })
            });
            priced.push(Priced {
                constraint,
                range: over_cell(&|t| affine(&row, t)),
                row,
                residual,
            });
        }
        Self {
            model,
            law: law.rows(),
            reach: rows().map(|row| over_cell(&|t| affine(row, t))).collect(),
            priced,
            along: Along::default(),
            enclosure: TapeBox::new(&model.tape),
            hessian: Vec::new(),
        }
    }

    /// Whether no feasible point of the box `inputs` beats the law by more than `allowance`.
    pub(super) fn settles(&mut self, inputs: &[Interval], allowance: f64) -> bool {
        let (x, parameters) = inputs.split_at(self.model.variables);
        let is_far = |(x, law): (&Interval, &Interval)| {
            !x.is_bounded() || x.hull(*law).width() > 2.0 * (x.width() + law.width()) + 1e-9
        };
        if x.iter().zip(&self.reach).any(is_far) {
            return false;
        }
        let fits = |(kept, new): (&Interval, &Interval)| {
            kept.hull(*new) == *kept && new.width() >= REUSED * kept.width()
        };
        if self.along.x.is_empty() || !self.along.parameters.iter().zip(parameters).all(fits) {
            self.follow_law(parameters);
        }
        !self.along.gradient.is_empty()
            && self.greatest_gain(x, parameters, allowance).is_some_and(|gain| gain <= allowance)
    }

    fn is_defined(&self) -> bool {
        let outputs = self.priced.iter().map(|priced| priced.constraint + 1);
        outputs.chain([0]).all(|output| self.enclosure.is_defined(output))
    }

    /// Moves the enclosure onto the law over a box, and gives the weights there.
    fn visit(&mut self, parameters: &[Interval]) -> (Vec<Interval>, Vec<Interval>) {
        let rows = self.law.chunks_exact(parameters.len() + 1);
        let x: Vec<_> = rows.map(|row| affine(row, parameters)).collect();
        self.enclosure.set(&x, parameters);
        let mut weights = vec![Interval::ZERO; self.model.linear.len() + 1];
        weights[0] = Interval::ONE;
        self.priced.iter().for_each(|p| weights[p.constraint + 1] += affine(&p.row, parameters));
        (x, weights)
    }

    /// Encloses ∇L and g along the law by their mean-value forms.
    fn follow_law(&mut self, parameters: &[Interval]) {
        let (n, p) = (self.model.variables, parameters.len());
        let centre: Vec<Interval> = parameters.iter().map(|t| t.midpoint().into()).collect();
        let (_, weights) = self.visit(&centre);
        let mut gradient = vec![Interval::ZERO; n];
        for (output, &weight) in weights.iter().enumerate().filter(|w| *w.1 != Interval::ZERO) {
            let slopes = self.enclosure.gradient(output, Respect::Variables);
            gradient.iter_mut().zip(slopes).for_each(|(sum, &slope)| *sum += weight * slope);
        }
        let values: Vec<_> =
            self.priced.iter().map(|priced| self.enclosure.value(priced.constraint + 1)).collect();

        let (x, weights) = self.visit(parameters);
        self.hessian.resize((n + p) * (n + p), Interval::ZERO);
        self.enclosure.hessian(weights.iter().copied(), Respect::Both, &mut self.hessian);
        let law = self.law;
        let total = |partials: &[Interval], k: usize| {
            (0..n).fold(partials[n + k], |sum, j| sum + partials[j] * law[j * (p + 1) + k])
        };
        let mut slopes: Vec<Interval> =
            (0..n * p).map(|at| total(&self.hessian[at / p * (n + p)..], at % p)).collect();
        let steps: Vec<Interval> = parameters.iter().zip(&centre).map(|(&t, &c)| t - c).collect();
        let (mut loss, mut residuals) = (Interval::ZERO, Vec::new());
        for (priced, value) in self.priced.iter().zip(values) {
            let partials = self.enclosure.gradient(priced.constraint + 1, Respect::Both);
            (0..n * p).for_each(|at| slopes[at] += partials[at / p] * priced.row[at % p]);
            let value = (0..p).fold(value, |sum, k| sum + total(partials, k) * steps[k]);
            residuals.push(value);
            if self.model.linear[priced.constraint].is_none() {
                loss = loss - affine(&priced.row, parameters).intersection(priced.range) * value;
            }
        }
        (0..n * p).for_each(|at| gradient[at / p] += slopes[at] * steps[at % p]);
        let is_known = |range: &Interval| range.is_bounded();
        if !self.is_defined() || !gradient.iter().chain([&loss]).all(is_known) {
            gradient.clear();
        }
        let x = x.iter().zip(&self.reach).map(|(x, reach)| x.intersection(*reach)).collect();
        let (parameters, loss) = (parameters.to_vec(), loss.upper());
        self.along = Along { parameters, x, weights, gradient, loss, residuals };
    }

    /// An upper bound on f(x̂) − f(x), in the units in which each |dⱼ| is at most one.
    fn greatest_gain(
        &mut self,
        x: &[Interval],
        parameters: &[Interval],
        allowance: f64,
    ) -> Option<f64> {
        let (n, along) = (x.len(), &self.along);
        let steps: Vec<Interval> = x.iter().zip(&along.x).map(|(&x, &law)| x - law).collect();
        let units = DVector::from_iterator(n, steps.iter().map(|step| step.magnitude()));
        let hull: Vec<Interval> = x.iter().zip(&along.x).map(|(x, law)| x.hull(*law)).collect();
        self.enclosure.set(&hull, parameters);
        self.hessian.resize(n * n, Interval::ZERO);
        self.enclosure.hessian(
            along.weights.iter().copied(),
            Respect::Variables,
            &mut self.hessian,
        );
        if !self.is_defined() || steps.iter().any(|range| range.is_empty()) {
            return None;
        }
        let (mut matrix, _) = matrix_below(&self.hessian, units.as_slice())?;
        let (size, mut loss) = (matrix.norm(), along.loss);

        for (priced, &residual) in self.priced.iter().zip(&along.residuals) {
            let multiplier = affine(&priced.row, parameters).intersection(priced.range);
            let Some(row) = &self.model.linear[priced.constraint] else {
                let slopes = self.enclosure.gradient(priced.constraint + 1, Respect::Variables);
                let price = Some(multiplier).filter(|_| !self.model.is_equality(priced.constraint));
                loss += stiffen(&mut matrix, size, slopes, &steps, residual, price);
                continue;
            };
            let normal = DVector::from_column_slice(&row[..n]).component_mul(&units);
            let (stiffness, slack) = if self.model.is_equality(priced.constraint) {
                let stiffness = EQUALITY_STIFFNESS * (size + allowance) / normal.norm_squared();
                (stiffness, priced.residual.magnitude())
            } else {
                let least = (0..n).map(|j| x[j] * row[j]).sum::<Interval>();
                let widest = priced.residual - least - affine(&row[n..], parameters);
                let stiffness = multiplier.lower() / widest.upper().max(1e-3 * normal.norm());
                (stiffness, (-priced.residual.lower()).max(0.0))
            };
            let stiffness = if stiffness.is_finite() { stiffness.max(0.0) } else { 0.0 };
            matrix.ger(2.0 * stiffness, &normal, &normal, 1.0);
            loss += (multiplier.magnitude() + stiffness * slack) * slack;
        }
        let mut gradient: Vec<Interval> = (0..n).map(|j| along.gradient[j] * units[j]).collect();
        for j in (0..n).filter(|&j| units[j] > 0.0) {
            let sign = if gradient[j].midpoint() > 0.0 { 1.0 } else { -1.0 };
            let (slope, slack) =
                (gradient[j] * sign, (-(steps[j] * sign).lower()).max(0.0) / units[j]);
            let lost = (slope.upper() + slope.lower().abs()) * slack;
            if lost <= NEAR_BOUND * allowance {
                matrix[(j, j)] += 2.0 * slope.lower().max(0.0);
                gradient[j] = Interval::point(sign * slope.lower().min(0.0));
                loss += lost;
            }
        }

        let regularisation = REGULARISATION * (allowance - loss).max(0.0);
        for j in 0..n {
            let error = FACTORISATION_ERROR * n as f64 * (matrix[(j, j)].abs() + size);
            matrix[(j, j)] += 2.0 * regularisation / n as f64 - error;
        }
        // The least value of r·d + ½ dᵀMd is −½‖L⁻¹r‖².
        let inverse =
            matrix.cholesky()?.unpack().solve_lower_triangular(&DMatrix::identity(n, n))?;
        let entry = |i: usize| (0..=i).map(|j| gradient[j] * inverse[(i, j)]).sum::<Interval>();
        let squares: f64 = (0..n).map(|i| entry(i).magnitude().powi(2)).sum();
        inverse.iter().all(|v| v.is_finite()).then_some(loss + regularisation + 0.501 * squares)
    }
}

/// Adds curvature across a curved constraint g to `matrix`, and gives what the bound loses by it.
///
/// The change w = g(x̂) − g(x) is −`slopes`·d. For an equality it is the `residual` g(x̂). For an
/// inequality it lies between that and some W, where λw − kw² is least at the former if
/// k(W + g(x̂)) ≤ λ. So kw² may be added at a loss of k·g(x̂)². With slopes m ± r, w² is at least
/// ½(m·d)² − (r·|d|)².
fn stiffen(
    matrix: &mut DMatrix<f64>,
    size: f64,
    slopes: &[Interval],
    steps: &[Interval],
    residual: Interval,
    multiplier: Option<Interval>,
) -> f64 {
    let scaled: Vec<Interval> = slopes.iter().zip(steps).map(|(&s, d)| s * d.magnitude()).collect();
    let normal = DVector::from_iterator(scaled.len(), scaled.iter().map(|s| s.midpoint()));
    let spread: f64 = scaled.iter().map(|slope| 0.5 * slope.width()).sum();
    let mut stiffness = CURVED_STIFFNESS * size / normal.norm_squared();
    if let Some(multiplier) = multiplier {
        let widest = residual - slopes.iter().zip(steps).map(|(&s, &d)| s * d).sum::<Interval>();
        stiffness = stiffness.min(multiplier.lower() / widest.upper().max(f64::MIN_POSITIVE));
    }
    let loss = stiffness * residual.magnitude().powi(2);
    if !(stiffness > 0.0 && loss.is_finite() && spread < 0.25 * normal.norm()) {
        return 0.0;
    }
    matrix.ger(stiffness, &normal, &normal, 1.0);
    (0..scaled.len()).for_each(|j| matrix[(j, j)] -= stiffness * spread * scaled[j].width());
    loss
}
