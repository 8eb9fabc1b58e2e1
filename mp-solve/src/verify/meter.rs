//! The cost and the violations of a point, each with the error that rounding may cause in it.

use mp_core::{Level, Respect, Solution, Tape, TapePoint};

/// The error allowed for rounding and for the pointwise solver, relative to a function's terms.
pub(super) const ROUNDING: f64 = 1e-6;

/// A function's value, and the size of its terms.
#[derive(Clone, Copy, Default)]
pub(super) struct Reading {
    pub(super) value: f64,
    /// The sum of the value and of each input times its slope.
    pub(super) terms: f64,
    /// The same sum if each input were as large as its kind typically is.
    pub(super) typical: f64,
    /// The error allowed, which also covers an input that should be zero and is not quite.
    pub(super) rounding: f64,
}

pub(super) struct Meter<'a> {
    /// The cost, then the residual of each constraint of each level.
    functions: Tape,
    equalities: Vec<bool>,
    scales: &'a [f64],
}

impl<'a> Meter<'a> {
    pub(super) fn new(solution: &'a Solution) -> Self {
        let problem = solution.problem();
        let constraints = || problem.levels().iter().flat_map(Level::constraints);
        let outputs: Vec<_> =
            std::iter::once(problem.cost()).chain(constraints().map(|c| c.residual())).collect();
        Self {
            functions: Tape::new(&outputs, problem.variables().len(), problem.parameters().len()),
            equalities: constraints().map(|constraint| constraint.is_equality()).collect(),
            scales: solution.scales(),
        }
    }

    /// The cost, and the violation of each constraint that is violated or undefined, with its
    /// number. Entries of `x` beyond the problem's variables are ignored. `errors` are those that
    /// `x` is known to have, if any.
    pub(super) fn read(
        &self,
        x: &[f64],
        errors: &[f64],
        point: &[f64],
    ) -> (Reading, Vec<(usize, Reading)>) {
        let mut functions = self.functions.point();
        functions.set(&x[..self.functions.variable_count()], point);
        let mut violated = Vec::new();
        for (output, &is_equality) in (1..).zip(&self.equalities) {
            let value =
                if is_equality { functions.value(output).abs() } else { functions.value(output) };
            if value > 0.0 || value.is_nan() {
                violated.push((
                    output,
                    Reading { value, ..self.reading(&mut functions, output, errors, point) },
                ));
            }
        }
        (self.reading(&mut functions, 0, errors, point), violated)
    }

    fn reading(
        &self,
        functions: &mut TapePoint<'_>,
        output: usize,
        errors: &[f64],
        point: &[f64],
    ) -> Reading {
        let (x, value) = (functions.variables().to_vec(), functions.value(output));
        let largest = x.iter().fold(1.0, |largest: f64, x| largest.max(x.abs()));
        let inputs = x
            .iter()
            .map(|&x| (x, largest))
            .chain(point.iter().copied().zip(self.scales.iter().copied()));
        let gradient = functions.gradient(output, Respect::Both);
        let slopes = gradient.iter().zip(inputs).filter(|(slope, _)| slope.is_finite());
        let passed_on = gradient.iter().zip(errors).map(|(slope, error)| (slope * error).abs());
        let passed_on: f64 = passed_on.filter(|error| error.is_finite()).sum();
        let (terms, typical) =
            slopes.fold((value.abs(), 0.0), |(terms, typical), (slope, (input, scale))| {
                (terms + (slope * input).abs(), typical + slope.abs() * scale)
            });
        Reading { value, terms, typical, rounding: ROUNDING * (terms + 0.01 * typical) + passed_on }
    }
}
