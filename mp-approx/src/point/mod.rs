//! The solves at one vertex.
//!
//! Let ψ(θ) be the least violation of the constraints that are not linear. Where the feasible set
//! has a curved edge, vertices are put on a rim just beyond it, where ψ is about half the feasibility
//! tolerance. There the loosened program still has an answer and the true one provably has none, so
//! a simplex on either side can be certified.

mod ascent;
mod loosened;

pub(crate) use loosened::Rows;
use loosened::{Loosened, Slack};
use mp_convexify::Interval;
use mp_core::{Error, NonlinearProgram, Optimum, PointResult, Result};
use mp_global::Corner;

use crate::rules::Rule;
use crate::setup::Setup;

/// The range of ψ on the rim, and how far the constraints are loosened up to it, as shares of the
/// feasibility tolerance.
const RIM: [f64; 2] = [0.25, 0.4];
const LOOSENING: f64 = 0.6;
/// Loosening is worth its loss of feasibility once it would gain this many tolerances at a vertex.
const WORTHWHILE: f64 = 30.0;
/// Where the feasible set has no interior, the multipliers have no bound and a solver may fail. These
/// loosenings are tried in turn; they stay within rounding of the constraints.
pub(crate) const HAIRS: [f64; 2] = [1e-9, 1e-7];
/// The first is also used where it would gain this share of the tolerance, since cells must be tiny
/// beside a multiplier that only the solver's accuracy has kept finite.
const BLOWN_UP: f64 = 0.01;
/// Multipliers this many times a neighbour's would mislead a solver as its start.
const MISLEADING: f64 = 100.0;
/// The search for the rim along an edge takes at most this many steps.
const MOST_STEPS: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Inside,
    Rim,
    Outside,
    /// The backend failed.
    Unknown,
}

pub(crate) struct Vertex {
    pub(crate) parameters: Vec<f64>,
    pub(crate) side: Side,
    /// The optimum, inside and on the rim.
    pub(crate) best: Option<Optimum>,
    /// The point of least violation, if that is more than rounding. Its objective is ψ.
    pub(crate) closest: Option<Optimum>,
    /// How far the curved constraints were loosened for the optimum.
    pub(crate) slack: f64,
    /// Whether interpolating the vertices that it was put between was accurate already.
    pub(crate) was_foreseen: bool,
}

impl Vertex {
    pub(crate) fn unknown(parameters: Vec<f64>) -> Self {
        Self {
            parameters,
            side: Side::Unknown,
            best: None,
            closest: None,
            slack: 0.0,
            was_foreseen: false,
        }
    }

    pub(crate) fn corner<'a>(&'a self, of: &'a Optimum) -> Corner<'a> {
        Corner::new(&self.parameters, &of.x, &of.multipliers, &of.bound_multipliers)
    }
}

/// The weighted mean of vectors. Equal entries stay exact, so that a face stays flat.
pub(crate) fn mean<'a>(parts: impl IntoIterator<Item = (&'a [f64], f64)>) -> Vec<f64> {
    let (mut mean, mut total): (Vec<f64>, f64) = (Vec::new(), 0.0);
    for (values, weight) in parts {
        if total == 0.0 {
            mean = values.to_vec();
        }
        total += weight;
        mean.iter_mut().zip(values).for_each(|(mean, v)| *mean += weight / total * (v - *mean));
    }
    mean
}

/// A start for a solve, from the vertices around it.
struct Guess {
    x: Vec<f64>,
    multipliers: Option<Vec<f64>>,
}

impl Guess {
    fn new<'a>(
        setup: &Setup<'_>,
        around: &[(&'a Vertex, f64)],
        answer: impl Fn(&'a Vertex) -> Option<&'a Optimum>,
    ) -> Self {
        let known =
            || around.iter().filter_map(|&(vertex, weight)| Some((answer(vertex)?, weight)));
        let any = around
            .iter()
            .filter_map(|(v, weight)| Some((v.best.as_ref().or(v.closest.as_ref())?, *weight)));
        let mut x = mean(known().map(|(optimum, weight)| (&optimum.x[..], weight)));
        if x.is_empty() {
            x = mean(any.map(|(optimum, weight)| (&optimum.x[..], weight)));
        }
        if x.is_empty() {
            // On a bound a root has no slope, and a solver may take that for an optimum.
            let inside = |side: &Interval| match side.midpoint() {
                x if side.is_bounded() => x,
                x => x + f64::from(x == side.lower()) - f64::from(x == side.upper()),
            };
            x = setup.domain.variables().iter().map(inside).collect();
        }
        let price = |optimum: &Optimum| setup.rows.price_of_slack(&optimum.multipliers);
        let least = known().map(|(optimum, _)| price(optimum)).fold(f64::INFINITY, f64::min);
        let tame = known().filter(|(optimum, _)| price(optimum) <= MISLEADING * (1.0 + least));
        let multipliers = Some(mean(tame.map(|(o, weight)| (&o.multipliers[..], weight))))
            .filter(|all| !all.is_empty());
        Self { x, multipliers }
    }
}

impl Setup<'_> {
    /// The vertex at `parameters`, which lies among the weighted vertices `around`.
    pub(crate) fn vertex(&self, parameters: Vec<f64>, around: &[(&Vertex, f64)]) -> Result<Vertex> {
        let mut vertex = Vertex::unknown(parameters);
        let guess = Guess::new(self, around, |vertex| vertex.best.as_ref());
        // Where some vertices are infeasible, the violation is the cheaper question to ask first.
        let is_doubtful =
            self.is_loosened || around.iter().any(|(vertex, _)| vertex.closest.is_some());
        if !is_doubtful {
            self.solve(&mut vertex, 0.0, &guess)?;
            let gain = |best: &Optimum| HAIRS[0] * self.rows.price_of_slack(&best.multipliers);
            if vertex.best.as_ref().is_some_and(|best| gain(best) > BLOWN_UP * self.tolerance()) {
                self.solve(&mut vertex, HAIRS[0].min(LOOSENING * self.feasibility()), &guess)?;
            }
        }
        if vertex.best.is_none() {
            let closest = self.closest(&vertex.parameters, around);
            self.settle(&mut vertex, closest, is_doubtful, &guess)?;
        }
        Ok(vertex)
    }

    /// Whether the feasible set ends at this vertex. The optimum then moves like a square root of the
    /// distance to the edge, which loosened constraints smooth out. A problem that is feasible
    /// everywhere and whose constraints are jointly convex keeps them exact all the same.
    pub(crate) fn calls_for_loosening(&self, vertex: &Vertex) -> bool {
        let gain =
            |best: &Optimum| self.rows.price_of_slack(&best.multipliers) * self.feasibility();
        let is_steep =
            vertex.best.as_ref().is_some_and(|best| gain(best) > WORTHWHILE * self.tolerance());
        let may_choose = matches!(self.rule, Rule::Certificate | Rule::Ascent);
        let may_stay_exact = || !self.is_in_set(vertex) && self.is_feasibility_convex();
        !self.is_loosened
            && ((vertex.closest.is_some() && !may_stay_exact())
                || (is_steep && may_choose && !self.is_feasibility_convex()))
    }

    /// Whether the curved constraints of the parameter set hold at a vertex.
    pub(crate) fn is_in_set(&self, vertex: &Vertex) -> bool {
        self.curves.iter().all(|curve| curve.eval(&[], &vertex.parameters) <= 0.0)
    }

    /// Completes a vertex whose least violation is known.
    fn settle(
        &self,
        vertex: &mut Vertex,
        closest: Option<Optimum>,
        is_untried: bool,
        guess: &Guess,
    ) -> Result<()> {
        let feasibility = self.feasibility();
        let violation = closest.as_ref().map_or(0.0, |closest| closest.objective);
        let fresh = Guess {
            x: closest.as_ref().unwrap_or(&Optimum::default()).x.clone(),
            multipliers: None,
        };
        vertex.closest = closest.filter(|_| violation > (3.0 * HAIRS[0]).min(0.1 * feasibility));
        if violation > RIM[1] * feasibility {
            vertex.side = Side::Outside;
            return Ok(());
        }
        let loosenings = is_untried.then_some(0.0).into_iter().chain(HAIRS);
        let loosenings = loosenings.filter(|&by| {
            by < LOOSENING * feasibility && vertex.closest.is_none() && !self.is_loosened
        });
        for by in loosenings.chain([LOOSENING * feasibility]).collect::<Vec<_>>() {
            for start in [guess, &fresh].into_iter().filter(|start| !start.x.is_empty()) {
                self.solve(vertex, by, start)?;
                if vertex.best.is_some() {
                    if violation >= RIM[0] * feasibility {
                        vertex.side = Side::Rim;
                    }
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    /// Solves the program with its curved constraints loosened `by` so much.
    fn solve(&self, vertex: &mut Vertex, by: f64, guess: &Guess) -> Result<()> {
        let slack = if by > 0.0 { Slack::Fixed(by) } else { Slack::None };
        let mut program = Loosened::new(self, &vertex.parameters, slack);
        let multipliers = guess.multipliers.as_ref().map(|all| program.spread(all));
        let foreseen = program.values(&guess.x, &mut []);
        let (backend, multipliers) = (self.context.backend(), multipliers.as_deref());
        let result = match self.rule {
            Rule::Ascent => ascent::solve(&mut program, &guess.x, multipliers, backend),
            _ => backend.solve_nlp(&mut program, &guess.x, multipliers),
        };
        match result {
            // The certificate holds the linear rows only to the tolerance, and more is promised.
            PointResult::Optimal(optimum)
                if self.linear.iter().all(|row| row.holds(&optimum.x, &vertex.parameters)) =>
            {
                vertex.slack = by;
                vertex.was_foreseen =
                    (foreseen - optimum.objective).abs() <= 0.25 * self.tolerance();
                (vertex.best, vertex.side) = (Some(program.gathered(optimum)), Side::Inside);
            }
            PointResult::Unbounded => return Err(self.unbounded(&vertex.parameters)),
            _ => {}
        }
        Ok(())
    }

    fn unbounded(&self, point: &[f64]) -> Error {
        let named = self.program.parameters().iter().zip(point);
        let values: Vec<_> =
            named.map(|(t, value)| format!("{} = {}", t.name(), *value as f32)).collect();
        let place =
            if values.is_empty() { String::new() } else { format!(" at {}", values.join(", ")) };
        Error::Unsupported(format!(
            "interpolation needs an optimum wherever the problem is feasible, and the objective seems \
             unbounded{place}: give the variables bounds"
        ))
    }

    fn closest(&self, parameters: &[f64], around: &[(&Vertex, f64)]) -> Option<Optimum> {
        let mut guess = Guess::new(self, around, |vertex| vertex.closest.as_ref());
        let mut program = Loosened::new(self, parameters, Slack::Least);
        let multipliers = guess.multipliers.as_ref().map(|all| program.spread(all));
        guess.x.push(program.violation(&guess.x));
        let result =
            self.context.backend().solve_nlp(&mut program, &guess.x, multipliers.as_deref());
        result.optimum().map(|optimum| program.gathered(optimum))
    }

    /// The vertex on the rim between two on either side of it, by Newton's method within a bracket.
    pub(crate) fn crossing(&self, inside: &Vertex, outside: &Vertex) -> Result<Vertex> {
        let [low, high] = RIM.map(|share| share * self.feasibility());
        let at = |share: f64| {
            mean([(&inside.parameters[..], 1.0 - share), (&outside.parameters[..], share)])
        };
        let (mut bracket, mut share) = ([0.0, 1.0], 1.0);
        let mut probe = Vertex {
            parameters: at(1.0),
            best: None,
            closest: outside.closest.clone(),
            ..*outside
        };
        for _ in 0..MOST_STEPS {
            let violation = probe.closest.as_ref().map_or(0.0, |closest| closest.objective);
            if (low..=high).contains(&violation) {
                break;
            }
            bracket[usize::from(violation > high)] = share;
            // By the envelope theorem, ψ moves as the Lagrangian does at the same point.
            let step = 1e-6 * (bracket[0] - share + bracket[1] - share);
            let slope = probe.closest.as_ref().map_or(0.0, |closest| {
                let weighted =
                    |share| Loosened::new(self, &at(share), Slack::None).weighted_rows(closest);
                (weighted(share + step) - weighted(share)) / step
            });
            let newton = share - (violation - low.midpoint(high)) / slope;
            let is_safe = slope > 0.0 && bracket[0] < newton && newton < bracket[1];
            share = if is_safe { newton } else { bracket[0].midpoint(bracket[1]) };
            probe.closest =
                self.closest(&at(share), &[(if violation > 0.0 { &probe } else { outside }, 1.0)]);
        }
        let (closest, guess) =
            (probe.closest.take(), Guess::new(self, &[(inside, 1.0)], |v| v.best.as_ref()));
        (probe.parameters, probe.side) = (at(share), Side::Unknown);
        self.settle(&mut probe, closest, true, &guess)?;
        Ok(probe)
    }
}
