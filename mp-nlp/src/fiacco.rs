//! The derivatives of a local optimum and its multipliers in the parameters (Fiacco, 1976).

use mp_core::{AffineLaw, CompiledProblem, Optimum, Restriction};
use mp_polytope::Polytope;

use crate::kkt::{Active, Kkt, Linearisation};

/// A point is stationary if Newton's method would move it by less than this share of its size, and
/// feasible if no restriction is further away.
const STATIONARY: f64 = 1e-5;
/// A sum this small against its terms is a zero that rounding has blurred.
const CANCELLED: f64 = 1e-10;

/// The assumption of Fiacco's theorem that does not hold at a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FailedAssumption {
    /// The point, its multipliers or the parameters have the wrong length for the problem.
    #[error("the point, its multipliers or the parameters have the wrong length")]
    Dimensions,
    /// A function or one of its first two derivatives is not finite.
    #[error("the functions are not twice differentiable at the point")]
    Differentiability,
    /// The point violates this restriction.
    #[error("the point violates {}", describe(.0))]
    Feasibility(Restriction),
    /// No multipliers of the right signs balance the objective's gradient.
    #[error("the point is not stationary")]
    Stationarity,
    /// The gradient of this active restriction is a combination of the others'.
    #[error("the gradient of {} depends on those of the other active restrictions", describe(.0))]
    LinearIndependence(Restriction),
    /// This inequality is active with a multiplier of zero, so the optimum may have a kink.
    #[error("{} is active, but its multiplier is zero", describe(.0))]
    StrictComplementarity(Restriction),
    /// The Lagrangian does not curve up in every direction that the active restrictions leave open.
    #[error("the Hessian of the Lagrangian is not positive definite along the active restrictions")]
    SecondOrderSufficiency,
}

fn describe(restriction: &Restriction) -> String {
    match restriction {
        Restriction::Constraint(i) => format!("constraint {}", i + 1),
        Restriction::Lower(j) => format!("the lower bound of variable {}", j + 1),
        Restriction::Upper(j) => format!("the upper bound of variable {}", j + 1),
    }
}

/// How a local optimum moves with the parameters. Matrices have one column per parameter, and are
/// stored row by row.
#[derive(Clone, Debug, PartialEq)]
pub struct Sensitivities {
    variables: Vec<f64>,
    multipliers: Vec<f64>,
    multiplier_values: Vec<f64>,
    objective: Vec<f64>,
    law: AffineLaw,
    critical_region: Polytope,
}

impl Sensitivities {
    /// The restrictions that have a multiplier, equalities first.
    pub fn active(&self) -> &[Restriction] {
        self.law.active()
    }

    /// dx/dθ, with a row for each variable.
    pub fn variables(&self) -> &[f64] {
        &self.variables
    }

    /// dλ/dθ, with a row for each [active](Self::active) restriction.
    pub fn multipliers(&self) -> &[f64] {
        &self.multipliers
    }

    /// λ itself, for each active restriction.
    pub fn multiplier_values(&self) -> &[f64] {
        &self.multiplier_values
    }

    /// The gradient of the optimal cost, which is the objective negated if that is maximised.
    pub fn objective(&self) -> &[f64] {
        &self.objective
    }

    /// The variables and multipliers to first order. For a quadratic program with constant
    /// matrices this is exact.
    pub fn law(&self) -> AffineLaw {
        self.law.clone()
    }

    /// Where, to first order, the other inequalities hold and the multipliers keep their signs.
    /// The parameter set is not part of it.
    pub fn critical_region(&self) -> Polytope {
        self.critical_region.clone()
    }
}

/// The sensitivities of `optimum`, a local optimum of `problem` at `parameters`, or the assumption
/// that fails there. See the [crate's front page](crate) for an example.
pub fn sensitivities(
    problem: &CompiledProblem,
    parameters: &[f64],
    optimum: &Optimum,
) -> Result<Sensitivities, FailedAssumption> {
    let (mut kkt, active) = examine(problem, parameters, optimum)?;
    let is_weak = |row: &usize| kkt.is_tight(*row) && !active.rows.contains(row);
    let weak: Vec<usize> = (0..kkt.values.len()).filter(is_weak).collect();
    let tight = [&active.rows[..], &weak].concat();
    if let Err((k, _)) = kkt.factor(&tight) {
        return Err(FailedAssumption::LinearIndependence(kkt.restrictions[tight[k]]));
    }
    let found = differentiate(&mut kkt, &active, parameters, &optimum.x);
    match weak.first() {
        Some(&row) if found != Err(FailedAssumption::Stationarity) => {
            Err(FailedAssumption::StrictComplementarity(kkt.restrictions[row]))
        }
        _ => found,
    }
}

/// As [`sensitivities`], also where active restrictions are dependent or lack a multiplier.
///
/// It keeps an independent set of those that have one. The derivatives then hold only for moves
/// into the [critical region](Sensitivities::critical_region), which has `parameters` on its border
/// and may be flat.
pub fn one_sided_sensitivities(
    problem: &CompiledProblem,
    parameters: &[f64],
    optimum: &Optimum,
) -> Result<Sensitivities, FailedAssumption> {
    let (mut kkt, mut active) = examine(problem, parameters, optimum)?;
    kkt.make_independent(&mut active);
    differentiate(&mut kkt, &active, parameters, &optimum.x)
}

fn examine<'a>(
    problem: &'a CompiledProblem,
    parameters: &[f64],
    optimum: &Optimum,
) -> Result<(Kkt<'a>, Active), FailedAssumption> {
    let tape = problem.tape();
    if parameters.len() != tape.parameter_count()
        || optimum.x.len() != tape.variable_count()
        || optimum.bound_multipliers.len() != tape.variable_count()
        || optimum.multipliers.len() != tape.outputs().len() - 1
    {
        return Err(FailedAssumption::Dimensions);
    }
    let mut kkt = Kkt::new(problem);
    kkt.move_to(&optimum.x, parameters);
    if !kkt.values.iter().chain(&kkt.slope).chain(&kkt.normals).all(|v| v.is_finite()) {
        return Err(FailedAssumption::Differentiability);
    }
    if let Some(row) = (0..kkt.values.len()).find(|&row| kkt.slack(row) < -STATIONARY) {
        return Err(FailedAssumption::Feasibility(kkt.restrictions[row]));
    }
    let active = kkt.binding(optimum);
    Ok((kkt, active))
}

fn differentiate(
    kkt: &mut Kkt,
    active: &Active,
    parameters: &[f64],
    x: &[f64],
) -> Result<Sensitivities, FailedAssumption> {
    let Linearisation { variables, multipliers } = kkt.linearise(active)?;
    let (n, p) = (x.len(), parameters.len());
    let pulls_inwards = |(k, &row): (usize, &usize)| {
        !kkt.is_equality[row] && multipliers[(k, 0)] * kkt.row_size(row) < -STATIONARY * kkt.force()
    };
    if kkt.length(variables.column(0).iter().copied()) > STATIONARY
        || active.rows.iter().enumerate().any(pulls_inwards)
    {
        return Err(FailedAssumption::Stationarity);
    }
    let (slopes, multiplier_slopes) = (variables.columns(1, p), multipliers.columns(1, p));
    // The derivative along the optimum of a function with this gradient in (x, θ).
    let total = |gradient: &[f64]| -> Vec<f64> {
        let entry = |c: usize| {
            let terms = (0..n).map(|j| gradient[j] * slopes[(j, c)]).chain([gradient[n + c]]);
            let (sum, size) =
                terms.fold((0.0, 0.0), |(sum, size), t: f64| (sum + t, size + t.abs()));
            if sum.abs() <= CANCELLED * size { 0.0 } else { sum }
        };
        (0..p).map(entry).collect()
    };
    let intercept = |value: f64, slope: &[f64]| {
        value - slope.iter().zip(parameters).map(|(a, t)| a * t).sum::<f64>()
    };
    let tangents = |values: &[f64], slopes: &[f64]| -> Vec<f64> {
        let row = |(i, &value): (usize, &f64)| {
            [&slopes[i * p..][..p], &[intercept(value, &slopes[i * p..][..p])]].concat()
        };
        values.iter().enumerate().flat_map(row).collect()
    };

    let mut critical_region = Polytope::whole(p);
    for row in 0..kkt.values.len() {
        let (value, slope) = match active.rows.iter().position(|&other| other == row) {
            Some(_) if kkt.is_equality[row] => continue,
            Some(k) => {
                (-multipliers[(k, 0)], multiplier_slopes.row(k).iter().map(|d| -d).collect())
            }
            None => (kkt.values[row], total(kkt.normals.row(row).transpose().as_slice())),
        };
        if slope.iter().any(|&a| a != 0.0) {
            let offset = -intercept(value.min(0.0), &slope);
            critical_region.push(&slope, offset);
            if kkt.is_equality[row] {
                critical_region.push(&slope.iter().map(|a| -a).collect::<Vec<_>>(), -offset);
            }
        }
    }
    let multiplier_values: Vec<f64> = multipliers.column(0).iter().copied().collect();
    let (by_variable, by_multiplier) = (slopes.transpose(), multiplier_slopes.transpose());
    let law = AffineLaw::new(tangents(x, by_variable.as_slice())).with_multipliers(
        active.rows.iter().map(|&row| kkt.restrictions[row]).collect(),
        tangents(&multiplier_values, by_multiplier.as_slice()),
    );
    Ok(Sensitivities {
        variables: by_variable.as_slice().to_vec(),
        multipliers: by_multiplier.as_slice().to_vec(),
        multiplier_values,
        objective: total(kkt.slope.as_slice()),
        law,
        critical_region,
    })
}
