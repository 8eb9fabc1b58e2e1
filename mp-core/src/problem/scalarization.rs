//! The description of how several objectives become one.

use std::ops::RangeBounds;

/// Which named objectives are weighted into the cost, and which weighted sums are limited.
#[derive(Clone, Debug, PartialEq)]
pub struct Scalarization {
    minimized: Vec<String>,
    limits: Vec<ObjectiveLimit>,
}

/// The constraint that a weighted sum of objectives is at most a parameter ε.
#[derive(Clone, Debug, PartialEq)]
pub struct ObjectiveLimit {
    objectives: Vec<String>,
    min: f64,
    max: f64,
}

impl Scalarization {
    /// Minimises a weighted sum of these objectives.
    pub fn minimize<S: Into<String>>(objectives: impl IntoIterator<Item = S>) -> Self {
        Self { minimized: objectives.into_iter().map(Into::into).collect(), limits: Vec::new() }
    }

    /// Limits a weighted sum of `objectives` by an ε in `range`. An open or infinite end comes from
    /// the payoff table.
    pub fn limit<S: Into<String>>(
        mut self,
        objectives: impl IntoIterator<Item = S>,
        range: impl RangeBounds<f64>,
    ) -> Self {
        let (min, max) = super::parts::ends(&range);
        let objectives = objectives.into_iter().map(Into::into).collect();
        self.limits.push(ObjectiveLimit { objectives, min, max });
        self
    }

    /// The objectives whose weighted sum is minimised.
    pub fn minimized(&self) -> &[String] {
        &self.minimized
    }

    /// The limits.
    pub fn limits(&self) -> &[ObjectiveLimit] {
        &self.limits
    }
}

impl ObjectiveLimit {
    /// The objectives whose weighted sum is limited.
    pub fn objectives(&self) -> &[String] {
        &self.objectives
    }

    /// The smallest ε, if given.
    pub fn min(&self) -> Option<f64> {
        Some(self.min).filter(|min| *min != f64::NEG_INFINITY)
    }

    /// The largest ε, if given.
    pub fn max(&self) -> Option<f64> {
        Some(self.max).filter(|max| *max != f64::INFINITY)
    }
}
