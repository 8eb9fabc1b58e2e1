//! What the user asks of a solve, and the numerical tolerances behind it.

use std::time::Duration;

use crate::{Error, Result};

/// The rounding tolerances. They apply to scaled data (rows of unit length, parameters of unit
/// range), so a model's units change nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tolerances {
    /// A row violated by less than this holds.
    pub feasibility: f64,
    /// A pivot or singular value smaller than this, relative to the largest, is zero.
    pub rank: f64,
    /// A region whose largest inscribed ball has a smaller radius is flat.
    pub thin: f64,
    /// A parameter value this close to a region's edge is on its border.
    pub border: f64,
    /// A parameter value this far beyond the parameter set is still inside it. It is below
    /// `border`, so that such a value finds a region.
    pub domain: f64,
    /// The share of a parameter's magnitude that widens `border` and `domain` far from the origin.
    pub magnitude: f64,
}

impl Tolerances {
    /// The tolerances in use.
    pub const DEFAULT: Self = Self {
        feasibility: 1e-9,
        rank: 1e-11,
        thin: 1e-10,
        border: 1e-9,
        domain: 1e-11,
        magnitude: 1e-4,
    };
}

/// The accuracy and the limits of a solve. Each setter checks its range.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    tolerance: f64,
    feasibility_tolerance: Option<f64>,
    time_limit: Option<Duration>,
    max_regions: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { tolerance: 1e-3, feasibility_tolerance: None, time_limit: None, max_regions: None }
    }
}

fn positive(what: &str, value: f64) -> Result<f64> {
    if value > 0.0 && value.is_finite() {
        return Ok(value);
    }
    Err(Error::Setting(format!("the {what} must be a positive, finite number, not {value}")))
}

impl Settings {
    /// Sets how much worse than the optimum an approximate answer's objective may be.
    pub fn with_tolerance(mut self, tolerance: f64) -> Result<Self> {
        self.tolerance = positive("tolerance", tolerance)?;
        Ok(self)
    }

    /// Sets how far an approximate answer may violate a constraint.
    pub fn with_feasibility_tolerance(mut self, tolerance: f64) -> Result<Self> {
        self.feasibility_tolerance = Some(positive("feasibility tolerance", tolerance)?);
        Ok(self)
    }

    /// Stops the solve after this long, with a partial solution.
    pub fn with_time_limit(mut self, limit: Duration) -> Self {
        self.time_limit = Some(limit);
        self
    }

    /// Stops the solve at this many regions, with a partial solution.
    pub fn with_max_regions(mut self, regions: usize) -> Result<Self> {
        if regions == 0 {
            return Err(Error::Setting("the region limit must be at least 1".into()));
        }
        self.max_regions = Some(regions);
        Ok(self)
    }

    /// The tolerance on the objective: 10⁻³ unless set.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    /// The tolerance on the constraints: that on the objective unless set.
    pub fn feasibility_tolerance(&self) -> f64 {
        self.feasibility_tolerance.unwrap_or(self.tolerance)
    }

    /// The time limit.
    pub fn time_limit(&self) -> Option<Duration> {
        self.time_limit
    }

    /// The region limit.
    pub fn max_regions(&self) -> Option<usize> {
        self.max_regions
    }
}
