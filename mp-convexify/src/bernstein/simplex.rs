//! Polynomial models of every step of a tape whose inputs are affine on a simplex.
//!
//! Sums and products are exact up to a cap on the degree. Any other function is replaced by its
//! Taylor polynomial of degree two, and the remainder goes into the radius.

use std::ops::Range;
use std::sync::Arc;

use mp_core::{Function, Tape};

use super::forms::{Forms, HIGHEST_DEGREE};
use super::layout::{Layout, Step, Term};
use super::{Mixture, Model};
use crate::Interval;
use crate::interval::Unary;

/// A model has at most about this many coefficients, and at most this degree.
const MOST_MONOMIALS: usize = 130;
const MOST_DEGREE: usize = 8;
/// Makes up for the rounding in the few operations that give a radius or a size.
const INFLATION: f64 = 1.0 + 8.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, Default)]
struct Header {
    degree: usize,
    radius: f64,
    size: f64,
}

/// A [`Tape`] evaluated over a simplex on which its inputs are affine.
///
/// The vertices need not be independent: the bounds hold on their convex hull. Clones share tables.
#[derive(Clone, Debug)]
pub struct SimplexModels {
    layout: Arc<Layout>,
    headers: Vec<Header>,
    coefficients: Vec<f64>,
    spare: [Vec<f64>; 2],
}

impl SimplexModels {
    /// The memory for evaluating `tape` on simplices with this many vertices, at least one.
    pub fn new(tape: &Tape, vertices: usize) -> Self {
        Self::with_switches(tape, vertices, 0..0)
    }

    /// As [`new`](Self::new), but while one of the inputs `switches` is zero, so is its product with
    /// anything, defined or not. A multiplier of zero thus takes its constraint out of a Lagrangian.
    pub fn with_switches(tape: &Tape, vertices: usize, switches: Range<usize>) -> Self {
        let forms = Forms::new(vertices.max(1));
        let cap = forms.degree_within(MOST_MONOMIALS, MOST_DEGREE);
        Self::with_layout(Layout::new(tape, forms.into(), cap, switches))
    }

    /// As [`new`](Self::new), but exact up to `degree` where the memory allows.
    pub(super) fn exact_to(tape: &Tape, vertices: usize, degree: usize) -> Self {
        let forms = Forms::new(vertices.max(1));
        let cap = forms.degree_within(50 * MOST_MONOMIALS, degree.min(HIGHEST_DEGREE));
        Self::with_layout(Layout::new(tape, forms.into(), cap, 0..0))
    }

    /// The memory for another tape, with the same tables and switches.
    pub fn for_tape(&self, tape: &Tape) -> Self {
        let Layout { forms, cap, switches, .. } = &*self.layout;
        Self::with_layout(Layout::new(tape, Arc::clone(forms), *cap, switches.clone()))
    }

    /// A mixture of zero, with the same tables.
    pub fn mixture(&self) -> Mixture {
        Mixture::new(Arc::clone(&self.layout.forms))
    }

    fn with_layout(layout: Layout) -> Self {
        let mut headers = vec![Header::default(); layout.steps.len()];
        let mut coefficients = vec![0.0; layout.length];
        (coefficients[layout.places[layout.one].0], headers[layout.one].size) = (1.0, 1.0);
        Self { layout: Arc::new(layout), headers, coefficients, spare: Default::default() }
    }

    /// Makes an input (a variable, or else a parameter) lie within `radius` of the affine function
    /// with these values at the vertices. Panics unless there is one value per vertex.
    #[inline]
    pub fn set_input(&mut self, input: usize, values: &[f64], radius: f64) {
        let place = self.layout.places[input].0;
        self.coefficients[place..][..self.layout.forms.vertices].copy_from_slice(values);
        let degree = usize::from(values.iter().any(|value| *value != values[0]));
        let size = values.iter().fold(0.0, |size: f64, value| size.max(value.abs()));
        let radius = if values.iter().all(|v| v.is_finite()) { radius } else { f64::INFINITY };
        self.headers[input] = Header { degree, radius, size };
    }

    /// Makes an input a constant.
    #[inline]
    pub fn set_constant(&mut self, input: usize, value: f64) {
        self.coefficients[self.layout.places[input].0] = value;
        let radius = if value.is_finite() { 0.0 } else { f64::INFINITY };
        self.headers[input] = Header { degree: 0, radius, size: value.abs() };
    }

    /// Computes every output from the inputs.
    pub fn run(&mut self) {
        let layout = &*self.layout;
        for (index, (&step, &(place, _))) in layout.steps.iter().zip(&layout.places).enumerate() {
            let (earlier, result) = self.coefficients.split_at_mut(place);
            let model = |operand: usize| view(layout, &self.headers, earlier, operand);
            self.headers[index] = match step {
                Step::Input | Step::One => continue,
                Step::Sum(from, to) => {
                    sum(layout, &layout.terms[from..to], &self.headers, earlier, result)
                }
                Step::Switched(a, _) if model(a).size == 0.0 && model(a).radius == 0.0 => {
                    result[0] = 0.0;
                    Header::default()
                }
                Step::Product(a, b) | Step::Switched(a, b) => {
                    product(layout, model(a), model(b), &mut self.spare, result)
                }
                Step::Apply(function, a) => {
                    apply(layout, function, model(a), &mut self.spare, result)
                }
            };
        }
    }

    /// The model of an output, as of the last [`run`](Self::run).
    #[inline]
    pub fn output(&self, output: usize) -> Model<'_> {
        view(&self.layout, &self.headers, &self.coefficients, self.layout.outputs[output])
    }
}

#[inline(always)]
fn view<'a>(layout: &'a Layout, headers: &[Header], all: &'a [f64], step: usize) -> Model<'a> {
    let Header { degree, radius, size } = headers[step];
    let coefficients = &all[layout.places[step].0..][..layout.counts[degree]];
    Model { forms: &layout.forms, coefficients, degree, radius, size }
}

/// The header of a result each of whose coefficients is a sum of at most `terms` products.
#[inline(always)]
fn header(degree: usize, radius: f64, size: f64, terms: usize) -> Header {
    let radius = radius * INFLATION + (terms + 2) as f64 * f64::EPSILON * size;
    Header { degree, radius, size: size * INFLATION }
}

#[inline(always)]
fn sum(
    layout: &Layout,
    terms: &[Term],
    headers: &[Header],
    earlier: &[f64],
    result: &mut [f64],
) -> Header {
    let (mut degree, mut constant, mut radius, mut size) = (0, 0.0, 0.0, 0.0);
    for &(step, factor) in terms {
        let term = headers[step];
        degree = term.degree.max(degree);
        radius += factor.abs() * term.radius;
        size += factor.abs() * term.size;
        if term.degree == 0 {
            constant += factor * earlier[layout.places[step].0];
        }
    }
    let result = &mut result[..layout.counts[degree]];
    let weights = &layout.forms.basis(degree).weights;
    result.iter_mut().zip(weights).for_each(|(sum, weight)| *sum = constant * weight);
    let mut products = terms.len();
    for &(step, factor) in terms.iter().filter(|term| headers[term.0].degree > 0) {
        let term = view(layout, headers, earlier, step);
        if term.degree == degree {
            result.iter_mut().zip(term.coefficients).for_each(|(sum, c)| *sum += factor * c);
        } else {
            layout.forms.add_raised(result, degree, factor, term.form());
            products += term.coefficients.len();
        }
    }
    let inflation = 1.0 + terms.len() as f64 * f64::EPSILON;
    header(degree, radius * inflation, size * inflation, products)
}

/// An affine model of the same function.
fn flattened<'a>(model: Model<'a>, memory: &'a mut Vec<f64>) -> Model<'a> {
    let bend = model.bend();
    memory.clear();
    memory.extend((0..model.forms.vertices).map(|v| model.at_vertex(v) + bend.midpoint()));
    let size = model.size + bend.midpoint().abs();
    let radius = 0.5 * bend.width() + 2.0 * f64::EPSILON * size;
    Model { coefficients: memory, degree: 1, radius, size, ..model }
}

#[inline(always)]
fn product<'a>(
    layout: &Layout,
    a: Model<'a>,
    b: Model<'a>,
    [first, second]: &'a mut [Vec<f64>; 2],
    result: &mut [f64],
) -> Header {
    let (mut low, mut high) = if a.degree <= b.degree { (a, b) } else { (b, a) };
    if low.degree == 0 {
        let (factor, size) = (low.coefficients[0], low.size * high.size);
        result.iter_mut().zip(high.coefficients).for_each(|(product, c)| *product = factor * c);
        let radius = low.radius * (high.size + high.radius) + high.radius * factor.abs();
        return header(if size == 0.0 { 0 } else { high.degree }, radius, size, 0);
    }
    if low.degree + high.degree > layout.cap {
        low = flattened(low, first);
    }
    if low.degree + high.degree > layout.cap {
        high = flattened(high, second);
    }
    let degree = low.degree + high.degree;
    let result = &mut result[..layout.counts[degree]];
    result.fill(0.0);
    layout.forms.add_product(result, 1.0, low.form(), high.form());
    // A size ignores cancellation, which matters once a radius is more than rounding.
    let spread = |of: &Model<'_>, by: &Model<'_>| {
        of.radius
            * if of.radius > 1e-9 * of.size { by.range().magnitude() } else { by.size + by.radius }
    };
    let radius = spread(&low, &high) + spread(&high, &low) + low.radius * high.radius;
    header(degree, radius, low.size * high.size, low.coefficients.len())
}

fn apply<'a>(
    layout: &Layout,
    function: Unary,
    mut u: Model<'a>,
    [first, centred]: &'a mut [Vec<f64>; 2],
    result: &mut [f64],
) -> Header {
    let mut range = u.range();
    // A root of what rounding alone has made negative is still defined.
    let clipped = range.intersection(Interval::NONNEGATIVE);
    if !function.is_defined(range) && range.lower() >= -8.0 * u.rounding() && !clipped.is_empty() {
        range = clipped;
    }
    let values = function.derivative(range, 0);
    if !(function.is_defined(range) && values.is_bounded() && u.radius() < f64::INFINITY) {
        result[0] = 0.0;
        return Header { degree: 0, radius: f64::INFINITY, size: 1.0 };
    }
    if function == Unary::Call(Function::Abs) {
        return absolute(layout, u, range, result);
    }
    // With v = u − c: φ(u) = φ(c) + φ′(c) v + ½ φ″(c) v² + φ‴(ξ) v³/6.
    let centre = range.midpoint();
    let reach = (range - centre).magnitude();
    let remainder = function.derivative(range, 3).magnitude() * reach.powi(3) / 6.0;
    if u.degree == 0 || remainder.is_nan() || remainder >= 0.5 * values.width() {
        result[0] = values.midpoint();
        return header(0, 0.5 * values.width(), values.magnitude(), 0);
    }
    if 2 * u.degree > layout.cap {
        u = flattened(u, first);
    }
    centred.clear();
    centred.extend_from_slice(u.coefficients);
    layout.forms.add_raised(centred, u.degree, -centre, (&[1.0], 0));
    let slip = u.radius() + 4.0 * f64::EPSILON * centre.abs();
    let extent = (u.range() - centre).magnitude() + slip;

    let [value, slope, curvature] =
        [0, 1, 2].map(|order| function.derivative(centre.into(), order));
    let (degree, v) = (2 * u.degree, (&centred[..], u.degree));
    let result = &mut result[..layout.counts[degree]];
    result.fill(0.0);
    layout.forms.add_raised(result, degree, value.midpoint(), (&[1.0], 0));
    layout.forms.add_raised(result, degree, slope.midpoint(), v);
    layout.forms.add_product(result, 0.5 * curvature.midpoint(), v, v);
    let radius = remainder
        + (value.width() + reach * (slope.width() + reach * curvature.width()))
        + slip * (slope.magnitude() + extent * curvature.magnitude());
    let size = value.magnitude() + extent * (slope.magnitude() + extent * curvature.magnitude());
    header(degree, radius, size, 2 * centred.len() + 2)
}

/// The model of |u|, which lies between its secant over `range` and the parallel through zero.
fn absolute(layout: &Layout, u: Model<'_>, range: Interval, result: &mut [f64]) -> Header {
    let (below, above) = (range.lower().min(0.0), range.upper().max(0.0));
    let slope = if above > below { (above + below) / (above - below) } else { 0.0 };
    let half_gap = 0.5 * (above * (1.0 - slope)).max(-below * (1.0 + slope));
    let result = &mut result[..u.coefficients.len()];
    result.iter_mut().zip(u.coefficients).for_each(|(result, c)| *result = slope * c);
    layout.forms.add_raised(result, u.degree, half_gap, (&[1.0], 0));
    header(u.degree, u.radius + half_gap, u.size + half_gap, 2)
}
