//! A local optimum along a curve of parameter values (Mine, Fukushima and Ryang, 1980).
//!
//! A branch is followed for as long as its active set holds and its reduced Hessian is positive
//! definite. Where it breaks off, the steps close in on that place, and the backend solves just
//! beyond it. If descent from there leads back to the old point, the optimum is continuous and only
//! the active set has changed. Otherwise the branch has ended in a fold.

mod branch;
mod curve;
mod result;
mod roots;

use mp_core::internal::lift_absolute_values;
use mp_core::{CompiledProblem, Context, Error, Optimum, PointResult, Problem, Result, Stop};

use crate::kkt::Kkt;
use branch::{Rejection, Station};
use curve::{Curve, End, Place};
pub use result::{Path, PathEnd, PathEvent, PathPoint};

/// Breaks are located to this share of the step, or of the curve's span if that is shorter.
const RESOLUTION: f64 = 1e-7;
/// The first solve beyond a break is this many resolutions away.
const FIRST_LEAP: f64 = 1e3;
/// Variables that move by less than this share of their sizes have not jumped.
const SMALLEST_JUMP: f64 = 1e-4;
/// The starts from which a branch is sought when none is at hand.
const STARTS: usize = 8;
/// The most steps, which ends a curve that never leaves an unbounded set.
const MOST_STEPS: usize = 2_000_000;

/// Follows a local optimum of `problem` along the curve that the equalities of its parameter set
/// define, from the parameter value `from`, until the curve leaves the set or closes.
///
/// Consecutive points are at most `step` apart in arc length, and there is one at every
/// [event](PathEvent). The first is the best of several local solves; none is proven global. If
/// both directions lead into the set, it takes the one in which the first moving parameter rises.
pub fn trace(problem: &Problem, from: &[f64], step: f64, context: &Context<'_>) -> Result<Path> {
    let _span = tracing::info_span!("trace").entered();
    problem.require_continuous("trace")?;
    let count = problem.parameters().len();
    if count == 0 {
        return Err(Error::Unsupported("`trace` needs a model with parameters".into()));
    }
    if from.len() != count || from.iter().any(|value| !value.is_finite()) {
        return Err(Error::Setting(format!(
            "the start needs a finite value for each of {count} parameters"
        )));
    }
    if !(step > 0.0 && step.is_finite()) {
        return Err(Error::Setting(format!(
            "the step must be a positive, finite number, not {step}"
        )));
    }
    let curve = Curve::new(problem, from)?;
    let smooth =
        lift_absolute_values(problem, context.backend()).unwrap_or_else(|| problem.clone());
    let residuals = smooth.constraints().iter().map(|constraint| constraint.residual());
    if residuals.chain([smooth.cost()]).any(|function| function.has_kinks()) {
        let reason = "`trace` needs smooth functions, and takes `abs` only where its use is convex";
        return Err(Error::Unsupported(reason.into()));
    }
    let compiled = CompiledProblem::new(&smooth);
    let mut tracer = Tracer {
        problem,
        compiled: &compiled,
        context,
        kkt: Kkt::new(&compiled),
        curve: &curve,
        step,
        points: Vec::new(),
    };
    let end = tracer.run();
    Ok(Path { points: tracer.points, end })
}

struct Tracer<'a> {
    problem: &'a Problem,
    compiled: &'a CompiledProblem,
    context: &'a Context<'a>,
    kkt: Kkt<'a>,
    curve: &'a Curve,
    step: f64,
    points: Vec<PathPoint>,
}

/// A place on the curve with its optimum.
struct Position {
    place: Place,
    station: Station,
}

impl Tracer<'_> {
    fn run(&mut self) -> PathEnd {
        let place = self.curve.start.clone();
        let mut here = match self.search(&place) {
            Ok(optimum) => self.settle(place, &optimum),
            Err(reason) => return PathEnd::Lost(format!("at the start, {reason}")),
        };
        self.record(&here, None);
        let end = self.walk(&mut here);
        self.record(&here, None);
        end
    }

    fn walk(&mut self, here: &mut Position) -> PathEnd {
        let (mut stride, mut leap) = (self.step, 0.0);
        for _ in 0..MOST_STEPS {
            match (here.place.end, self.context.checkpoint(self.points.len(), 1)) {
                (Some(End::Boundary), _) => return PathEnd::Boundary,
                (Some(End::Closed), _) => return PathEnd::Closed,
                (None, Some(stop)) => return PathEnd::Stopped(stop),
                (None, None) => {}
            }
            if self.room(here) < 1e-3 * self.step {
                self.record(here, None);
            }
            let resolution = RESOLUTION * self.step.min(self.curve.span(&here.place));
            if stride < resolution || !here.station.is_regular() {
                // While the optimum stays degenerate, the leaps grow to whole steps.
                leap = f64::max(FIRST_LEAP * resolution, 8.0 * leap).min(self.step);
                if let Err(reason) = self.cross(here, leap) {
                    return PathEnd::Lost(reason);
                }
                stride = self.step;
                continue;
            }
            let arc = stride.min(self.room(here));
            stride = match self.follow(here, arc) {
                Ok(next) => {
                    leap *= f64::from(arc < leap);
                    *here = next;
                    stride.max(2.0 * arc)
                }
                Err((arc, Rejection::Corrector)) => 0.25 * arc,
                Err((arc, Rejection::Crossing(share))) => share.min(1.0 - 1e-9) * arc,
            };
        }
        PathEnd::Stopped(Stop::SizeLimit)
    }

    /// The arc length left until the next point is due.
    fn room(&self, here: &Position) -> f64 {
        self.points.last().map_or(0.0, |point| point.arc_length) - here.place.arc + self.step
    }

    /// One step along the branch, or else the arc that was tried and why it failed.
    fn follow(&mut self, here: &Position, arc: f64) -> Result<Position, (f64, Rejection)> {
        let place = self.curve.advance(&here.place, arc).ok_or((arc, Rejection::Corrector))?;
        match here.station.follow(&mut self.kkt, &here.place.parameters, &place.parameters) {
            Ok(station) => Ok(Position { place, station }),
            Err(rejection) => Err((arc.min(place.arc - here.place.arc), rejection)),
        }
    }

    /// Moves past a break of the branch, by a solve at most `leap` further on.
    fn cross(&mut self, here: &mut Position, leap: f64) -> Result<(), String> {
        let longest = leap.min(self.room(here));
        let place = (0..12)
            .find_map(|halvings| {
                self.curve.advance(&here.place, longest / f64::from(1 << halvings))
            })
            .ok_or("the curve has a cusp or ends")?;
        let multipliers =
            here.station.multipliers(&self.kkt, self.compiled.tape().outputs().len() - 1);
        let optimum = match self.solve(&place, &here.station.x, Some(&multipliers)) {
            PointResult::Optimal(optimum) => optimum,
            _ => {
                self.search(&place).map_err(|reason| format!("beyond the last point, {reason}"))?
            }
        };
        let next = self.settle(place, &optimum);
        let distance =
            |x: &[f64]| self.kkt.length(x.iter().zip(&here.station.x).map(|(a, b)| a - b));
        let back = || self.solve(&here.place, &optimum.x, Some(&optimum.multipliers)).optimum();
        let moved = distance(&optimum.x);
        if moved > SMALLEST_JUMP && back().is_none_or(|back| distance(&back.x) > 0.5 * moved) {
            self.record(here, Some(PathEvent::Fold));
            self.record(&next, Some(PathEvent::Jump));
        } else if next.station.active.rows != here.station.active.rows && here.place.arc > 0.0 {
            self.record(here, Some(PathEvent::ActiveSetChange));
        }
        *here = next;
        Ok(())
    }

    fn settle(&mut self, place: Place, optimum: &Optimum) -> Position {
        Position {
            station: Station::at(&mut self.kkt, place.parameters.as_slice(), optimum),
            place,
        }
    }

    fn solve(&self, place: &Place, start: &[f64], multipliers: Option<&[f64]>) -> PointResult {
        let mut program = self.compiled.at(place.parameters.as_slice());
        self.context.backend().solve_nlp(&mut program, start, multipliers)
    }

    /// The best local optimum from starts spread over the bounds, or why there is none.
    fn search(&self, place: &Place) -> Result<Optimum, String> {
        let (mut best, mut reason) = (None::<Optimum>, None);
        for index in 0..STARTS {
            let spread = |(j, (&lower, &upper)): (usize, (&f64, &f64))| {
                let share = (0.5 + index as f64 * (4.0 * j as f64 + 3.0).sqrt()).fract();
                let (centre, reach) = (0.0f64.clamp(lower, upper), 1.0 + index as f64);
                let is_narrow = upper - lower < 1e3 * (1.0 + centre.abs());
                let (low, high) = if is_narrow {
                    (lower, upper)
                } else {
                    (lower.max(centre - reach), upper.min(centre + reach))
                };
                low + share * (high - low)
            };
            let start: Vec<f64> =
                self.kkt.lower.iter().zip(&self.kkt.upper).enumerate().map(spread).collect();
            match self.solve(place, &start, None) {
                PointResult::Optimal(found) => {
                    let is_better = |best: &Optimum| {
                        found.objective < best.objective - 1e-9 * best.objective.abs()
                    };
                    if best.as_ref().is_none_or(is_better) {
                        best = Some(found);
                    }
                }
                PointResult::Unbounded => {
                    reason = Some("the objective seems to have no bound".into())
                }
                PointResult::Infeasible => {
                    reason = reason.or(Some("no feasible point was found".into()))
                }
                PointResult::Failed(why) => {
                    reason = reason.or(Some(format!("the solver failed: {why}")))
                }
            }
        }
        best.ok_or(reason.unwrap_or_default())
    }

    /// Adds a point, or gives the last one its event if that is at the same place.
    fn record(&mut self, position: &Position, event: Option<PathEvent>) {
        let Position { place, station } = position;
        if let Some(last) = self
            .points
            .last_mut()
            .filter(|last| last.arc_length >= place.arc && event != Some(PathEvent::Jump))
        {
            last.event = event.or(last.event);
            return;
        }
        let (x, parameters) =
            (&station.x[..self.problem.variables().len()], place.parameters.as_slice());
        self.points.push(PathPoint {
            parameters: parameters.to_vec(),
            x: x.to_vec(),
            objective: self.problem.sense().sign() * station.cost + 0.0,
            arc_length: place.arc,
            event,
        });
    }
}
