//! Bounds on one function over a simplex, read from its polynomial model.

use super::forms::Forms;
use crate::Interval;

/// A sharpened bound uses about this many Bernstein coefficients.
const SHARP_MONOMIALS: usize = 300;

/// A function on a simplex: a polynomial in the barycentric coordinates, and a radius that its
/// distance from the polynomial never exceeds, rounding included.
#[derive(Clone, Copy, Debug)]
pub struct Model<'a> {
    pub(super) forms: &'a Forms,
    pub(super) coefficients: &'a [f64],
    pub(super) degree: usize,
    pub(super) radius: f64,
    /// At least the magnitude of every Bernstein coefficient, and of the terms that made it.
    pub(super) size: f64,
}

impl Model<'_> {
    #[inline]
    pub(super) fn form(&self) -> (&[f64], usize) {
        (self.coefficients, self.degree)
    }

    /// The rounding error of a Bernstein coefficient made of sums of this polynomial's.
    #[inline]
    pub(super) fn rounding(&self) -> f64 {
        (self.coefficients.len() + 4) as f64 * f64::EPSILON * self.size
    }

    /// The number of the simplex's vertices.
    pub fn vertices(&self) -> usize {
        self.forms.vertices
    }

    /// The polynomial's degree.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// How far the function may be from the polynomial: infinite if it may be undefined.
    #[inline]
    pub fn radius(&self) -> f64 {
        (self.radius + self.rounding()).min(f64::INFINITY)
    }

    /// The polynomial at a vertex.
    #[inline]
    pub fn at_vertex(&self, vertex: usize) -> f64 {
        self.coefficients[self.forms.basis(self.degree).corners[vertex]]
    }

    /// The polynomial at `share` of the way from one vertex to another.
    pub fn on_edge(&self, from: usize, to: usize, share: f64) -> f64 {
        let (a, b, share) = if to > from { (to, from, share) } else { (from, to, 1.0 - share) };
        let (mut value, mut power) = (0.0, 1.0);
        for &place in self.forms.edge(self.degree, a, b) {
            value = value * (1.0 - share) + self.coefficients[place] * power;
            power *= share;
        }
        value
    }

    fn hull(&self, coefficients: &[f64], degree: usize) -> Interval {
        let (mut lower, mut upper) = (f64::INFINITY, f64::NEG_INFINITY);
        for (c, inverse) in coefficients.iter().zip(&self.forms.basis(degree).inverse_weights) {
            let control = c * inverse;
            lower = if control < lower { control } else { lower };
            upper = if control > upper { control } else { upper };
        }
        match self.radius() {
            f64::INFINITY => Interval::WHOLE,
            radius => Interval::new(lower - radius, upper + radius),
        }
    }

    /// Encloses the function's values.
    pub fn range(&self) -> Interval {
        self.hull(self.coefficients, self.degree)
    }

    /// A tighter [`range`](Self::range) that takes longer, by raising the degree.
    pub fn sharp_range(&self) -> Interval {
        let degree = self.forms.degree_within(SHARP_MONOMIALS, 16).max(self.degree);
        let mut raised = vec![0.0; self.forms.count(degree)];
        self.forms.add_raised(&mut raised, degree, 1.0, self.form());
        self.hull(&raised, degree)
    }

    /// Appends the Bernstein coefficients of `degree`, which is at least the polynomial's own and at
    /// most 24. At each point the polynomials of all models are the same mean of these.
    pub fn push_controls(&self, degree: usize, controls: &mut Vec<f64>) {
        let (start, basis) = (controls.len(), self.forms.basis(degree));
        controls.resize(start + basis.weights.len(), 0.0);
        self.forms.add_raised(&mut controls[start..], degree, 1.0, self.form());
        controls[start..].iter_mut().zip(&basis.inverse_weights).for_each(|(c, w)| *c *= w);
    }

    /// Encloses the function minus the affine one that agrees with the polynomial at the vertices.
    pub fn bend(&self) -> Interval {
        if self.degree <= 1 {
            return Interval::new(-self.radius(), self.radius());
        }
        let basis = self.forms.basis(self.degree);
        let (mut lower, mut upper) = (0.0f64, 0.0f64);
        let monomials = basis.monomials(self.degree).zip(&basis.inverse_weights);
        for (c, (factors, inverse)) in self.coefficients.iter().zip(monomials) {
            let chord: f64 = factors.iter().map(|&v| self.coefficients[basis.corners[v]]).sum();
            let excess = c * inverse - chord / self.degree as f64;
            (lower, upper) = (lower.min(excess), upper.max(excess));
        }
        let radius = self.radius() + self.rounding();
        Interval::new(lower - radius, upper + radius)
    }
}
