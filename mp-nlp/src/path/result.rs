//! What a trace returns.

use std::fmt;

use mp_core::Stop;

/// Local optima along a curve of parameter values.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    pub(super) points: Vec<PathPoint>,
    pub(super) end: PathEnd,
}

impl Path {
    /// The points, in the order of travel.
    pub fn points(&self) -> &[PathPoint] {
        &self.points
    }

    /// Why the path ends at its last point.
    pub fn end(&self) -> PathEnd {
        self.end.clone()
    }
}

/// A parameter value and a local optimum there.
#[derive(Clone, Debug, PartialEq)]
pub struct PathPoint {
    pub(super) parameters: Vec<f64>,
    pub(super) x: Vec<f64>,
    pub(super) objective: f64,
    pub(super) arc_length: f64,
    pub(super) event: Option<PathEvent>,
}

impl PathPoint {
    /// The parameters.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The variables.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The objective as the model writes it.
    pub fn objective(&self) -> f64 {
        self.objective
    }

    /// The length of the curve from the start to here.
    pub fn arc_length(&self) -> f64 {
        self.arc_length
    }

    /// What happens here, if anything.
    pub fn event(&self) -> Option<PathEvent> {
        self.event
    }
}

/// A point at which the optimum does not go on smoothly.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PathEvent {
    /// A constraint or a bound becomes active, or ceases to be. The optimum stays continuous.
    ActiveSetChange,
    /// The last point of a branch: just beyond it, no local optimum is near.
    Fold,
    /// The first point of the branch that descent leads to after a fold.
    Jump,
}

impl fmt::Display for PathEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ActiveSetChange => "active-set",
            Self::Fold => "fold",
            Self::Jump => "jump",
        })
    }
}

/// Why a path ends.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PathEnd {
    /// The curve leaves the parameter set.
    Boundary,
    /// The curve is back at its start.
    Closed,
    /// A limit or an interrupt came first.
    Stopped(Stop),
    /// The curve or the optimum could not be followed further, for this reason.
    Lost(String),
}

impl fmt::Display for PathEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Boundary => f.write_str("the curve leaves the parameter set"),
            Self::Closed => f.write_str("the curve closes"),
            Self::Stopped(stop) => write!(f, "stopped by {stop}"),
            Self::Lost(reason) => f.write_str(reason),
        }
    }
}
