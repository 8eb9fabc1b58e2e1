//! Means of models whose weights are the barycentric coordinates.

use std::sync::Arc;

use super::forms::Forms;
use super::model::Model;

/// The function Σ βᵥ mᵥ on a simplex, where each mᵥ is a sum of models.
#[derive(Clone, Debug)]
pub struct Mixture {
    forms: Arc<Forms>,
    coefficients: Vec<f64>,
    degree: usize,
    /// The radius and the size of each vertex's sum.
    shares: Vec<[f64; 2]>,
    /// At least the number of products that any coefficient is made of.
    terms: usize,
    spare: Vec<f64>,
}

impl Mixture {
    pub(super) fn new(forms: Arc<Forms>) -> Self {
        let shares = vec![[0.0; 2]; forms.vertices];
        Self { forms, coefficients: vec![0.0], degree: 0, shares, terms: 0, spare: Vec::new() }
    }

    /// Makes it zero.
    pub fn clear(&mut self) {
        self.coefficients.clear();
        self.coefficients.push(0.0);
        self.shares.fill([0.0; 2]);
        (self.degree, self.terms) = (0, 0);
    }

    /// Adds `sign` times a model to the sum of one vertex, or else of all.
    pub fn add(&mut self, vertex: Option<usize>, sign: f64, model: Model<'_>) {
        let degree = model.degree + usize::from(vertex.is_some());
        if degree > self.degree {
            self.make_room(degree);
            self.forms.add_raised(&mut self.spare, degree, 1.0, (&self.coefficients, self.degree));
            std::mem::swap(&mut self.spare, &mut self.coefficients);
            self.degree = degree;
        }
        if let Some(vertex) = vertex {
            self.make_room(degree);
            self.forms.add_times_coordinate(&mut self.spare, vertex, model.form());
        }
        let form = if vertex.is_some() { (&self.spare[..], degree) } else { model.form() };
        self.forms.add_raised(&mut self.coefficients, self.degree, sign, form);
        self.terms += 2 * self.coefficients.len();
        for [radius, size] in &mut self.shares[vertex.map_or(0..self.forms.vertices, |v| v..v + 1)]
        {
            (*radius, *size) = (*radius + model.radius(), *size + model.size);
        }
    }

    fn make_room(&mut self, degree: usize) {
        self.spare.clear();
        self.spare.resize(self.forms.basis(degree).weights.len(), 0.0);
    }

    /// The model of the whole.
    pub fn model(&self) -> Model<'_> {
        let [radius, size] =
            [0, 1].map(|k| self.shares.iter().map(|share| share[k]).fold(0.0, f64::max));
        let radius = radius + self.terms as f64 * f64::EPSILON * (size + radius);
        let (forms, coefficients) = (&*self.forms, &self.coefficients[..]);
        Model { forms, coefficients, degree: self.degree, radius, size }
    }
}
