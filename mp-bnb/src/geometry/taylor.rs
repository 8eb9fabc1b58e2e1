//! A sum of polynomials around the centre of a box: its terms up to order two, and a bound on the rest.

use mp_core::Polynomial;

use super::dot;

pub(crate) struct Taylor<'a> {
    centre: &'a [f64],
    radii: &'a [f64],
    value: f64,
    /// The slopes, and then the coefficient of each ordered pair of unknowns.
    coefficients: Vec<f64>,
    remainder: f64,
    /// The sum of the sizes that its terms reach, which scales its rounding error.
    pub(crate) size: f64,
}

impl<'a> Taylor<'a> {
    /// Zero, on the box with this `centre` and these `radii`.
    pub(crate) fn new(centre: &'a [f64], radii: &'a [f64]) -> Self {
        let coefficients = vec![0.0; centre.len() * (centre.len() + 1)];
        Self { centre, radii, value: 0.0, coefficients, remainder: 0.0, size: 0.0 }
    }

    /// Adds `weight` times `polynomial`.
    pub(crate) fn plus(mut self, weight: f64, polynomial: &Polynomial) -> Self {
        let (centre, count) = (self.centre, self.centre.len());
        for (coefficient, factors) in polynomial.terms() {
            let without = |first: usize, second: usize| {
                let others = (0..).zip(factors).filter(|(k, _)| *k != first && *k != second);
                others.fold(weight * coefficient, |term, (_, &j)| term * centre[j as usize])
            };
            self.value += without(usize::MAX, usize::MAX);
            // The sizes of the term's parts of order 0, 1, 2 and higher in the step from the centre.
            let mut parts = [(weight * coefficient).abs(), 0.0, 0.0, 0.0];
            for (k, &j) in factors.iter().enumerate() {
                let (j, c, r) = (j as usize, centre[j as usize].abs(), self.radii[j as usize]);
                let [zeroth, first, second, higher] = parts;
                parts = [
                    zeroth * c,
                    first * c + zeroth * r,
                    second * c + first * r,
                    higher * (c + r) + second * r,
                ];
                self.coefficients[j] += without(k, k);
                for (earlier, &i) in factors[..k].iter().enumerate() {
                    self.coefficients[count * (1 + i as usize) + j] += without(earlier, k);
                }
            }
            self.remainder += parts[3];
            self.size += parts.iter().sum::<f64>();
        }
        self
    }

    fn slopes(&self) -> &[f64] {
        &self.coefficients[..self.centre.len()]
    }

    /// The least and the largest value of the tangent plane at the centre plus the rest, at the
    /// centre itself.
    fn offsets(&self) -> [f64; 2] {
        let (count, mut ends) = (self.centre.len(), [-self.remainder, self.remainder]);
        for (place, a) in self.coefficients[count..].iter().enumerate().filter(|(_, a)| **a != 0.0)
        {
            let (i, j) = (place / count, place % count);
            let term = a * self.radii[i] * self.radii[j];
            // A square keeps its sign.
            ends[0] += if i == j { term.min(0.0) } else { -term.abs() };
            ends[1] += if i == j { term.max(0.0) } else { term.abs() };
        }
        ends.map(|end| self.value + end)
    }

    /// Bounds on its values in the box.
    pub(crate) fn range(&self) -> [f64; 2] {
        let swing: f64 = self.slopes().iter().zip(self.radii).map(|(a, r)| a.abs() * r).sum();
        let [low, high] = self.offsets();
        [low - swing, high + swing]
    }

    /// The row `[a, b]` for which a·u − b lies below it in the box.
    pub(crate) fn underestimate(&self) -> Vec<f64> {
        [self.slopes(), &[dot(self.slopes(), self.centre) - self.offsets()[0]]].concat()
    }
}
