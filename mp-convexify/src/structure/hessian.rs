//! A proof that a Hessian is positive semidefinite on a domain, by subdivision.
//!
//! On a piece the Hessian is a mean of its Bernstein coefficients, which are matrices, so it is
//! semidefinite if they are. Where that costs too much, intervals enclose it instead.

use mp_core::{Expr, Symbol, Tape};
use nalgebra::DMatrix;

use super::{Along, Domain};
use crate::Interval;
use crate::internal::{SimplexModels, TapeBox};

/// An eigenvalue this far below zero, with the diagonal scaled to one, is rounding.
const ROUNDING: f64 = 1e-13;
/// So much of a row's radii is the allowance that the enclosures make for their own rounding.
const ALLOWANCE: f64 = 1e-11;
/// The subdivision gives up after this many boxes.
const MOST_BOXES: usize = 3000;
/// Bernstein coefficients are used on the hull of at most this many points.
const MOST_CORNERS: usize = 16;

struct Hessian {
    order: usize,
    /// The lower triangle row by row, and then the function.
    tape: Tape,
    /// The inputs that the triangle depends on.
    inputs: Vec<usize>,
}

pub(super) fn is_semidefinite(expr: &Expr, domain: &Domain, along: Along) -> bool {
    let Some(hessian) = Hessian::new(expr, domain, along) else { return false };
    let whole = [&domain.variables[..], &domain.parameters[..]].concat();
    let mut enclosure = TapeBox::new(&hessian.tape);
    let mut by_intervals = |sides: &[Interval]| {
        let (variables, parameters) = sides.split_at(domain.variables.len());
        enclosure.set(variables, parameters);
        hessian.holds_on_box(&enclosure)
    };
    match by_intervals(&whole) {
        // Across a pole or a gap in its domain, curvature says nothing of a function.
        None => return false,
        Some(true) => return true,
        Some(false) => {}
    }
    if hessian.inputs.iter().all(|&input| input >= domain.variables.len())
        && (1..=MOST_CORNERS).contains(&domain.vertices.len())
    {
        let mut models = SimplexModels::new(&hessian.tape, domain.vertices.len());
        let coordinate = |place: usize, vertex: usize| {
            domain.vertices[vertex][hessian.inputs[place] - domain.variables.len()]
        };
        if hessian.holds_on_hull(&mut models, domain.vertices.len(), coordinate) {
            return true;
        }
    }
    if !hessian.inputs.iter().all(|&input| whole[input].is_bounded()) {
        return false;
    }
    let corners = 2usize.saturating_pow(hessian.inputs.len() as u32);
    let mut models = (corners <= MOST_CORNERS).then(|| SimplexModels::new(&hessian.tape, corners));
    let mut pending = vec![whole.clone()];
    for _ in 0..MOST_BOXES {
        let Some(mut sides) = pending.pop() else { return true };
        let centre: Vec<Interval> = sides.iter().map(|side| side.midpoint().into()).collect();
        if by_intervals(&centre) != Some(true) {
            return false;
        }
        let corner = |place: usize, corner: usize| {
            let side = sides[hessian.inputs[place]];
            if corner >> place & 1 == 1 { side.upper() } else { side.lower() }
        };
        if by_intervals(&sides) == Some(true)
            || models.as_mut().is_some_and(|models| hessian.holds_on_hull(models, corners, corner))
        {
            continue;
        }
        let share = |input: &&usize| (1e9 * sides[**input].width() / whole[**input].width()) as u64;
        let Some(&widest) = hessian.inputs.iter().max_by_key(share) else { return false };
        let side = sides[widest];
        sides[widest] = Interval::new(side.lower(), side.midpoint());
        pending.push(sides.clone());
        sides[widest] = Interval::new(side.midpoint(), side.upper());
        pending.push(sides);
    }
    false
}

impl Hessian {
    fn new(expr: &Expr, domain: &Domain, along: Along) -> Option<Self> {
        let (variables, parameters) = (domain.variables.len(), domain.parameters.len());
        let mut symbols = expr.symbols();
        symbols.retain(|&symbol| along.moves(&symbol.into()));
        let mut entries = Vec::new();
        for (i, &row) in symbols.iter().enumerate() {
            let slope = expr.derivative(row);
            entries.extend(symbols[..=i].iter().map(|&column| slope.derivative(column)));
        }
        let input = |symbol| match symbol {
            Symbol::Variable(j) => (j < variables).then_some(j),
            Symbol::Parameter(k) => (k < parameters).then_some(variables + k),
        };
        let mut inputs: Vec<_> =
            entries.iter().flat_map(Expr::symbols).map(input).collect::<Option<_>>()?;
        inputs.sort_unstable();
        inputs.dedup();
        entries.push(expr.clone());
        Some(Self {
            order: symbols.len(),
            tape: Tape::new(&entries, variables, parameters),
            inputs,
        })
    }

    fn entries(&self) -> std::ops::Range<usize> {
        0..self.order * (self.order + 1) / 2
    }

    /// Gives `None` if the function or its Hessian may be undefined.
    fn holds_on_box(&self, enclosure: &TapeBox<'_>) -> Option<bool> {
        (0..=self.entries().end).all(|output| enclosure.is_defined(output)).then_some(())?;
        let mut entries: Vec<_> = self.entries().map(|entry| enclosure.value(entry)).collect();
        // Only the lower end of the diagonal matters, and the upper one is often infinite.
        let mut scales = Vec::new();
        for diagonal in (0..self.order).map(|i| place(i, i)) {
            entries[diagonal] = entries[diagonal].lower().max(f64::MIN).into();
            scales.push(entries[diagonal].magnitude());
        }
        Some(is_positive(&scales, |entry| {
            (entries[entry].midpoint(), 0.5 * entries[entry].width())
        }))
    }

    fn holds_on_hull(
        &self,
        models: &mut SimplexModels,
        points: usize,
        coordinate: impl Fn(usize, usize) -> f64,
    ) -> bool {
        for (place, &input) in self.inputs.iter().enumerate() {
            let values: Vec<f64> = (0..points).map(|point| coordinate(place, point)).collect();
            models.set_input(input, &values, 0.0);
        }
        models.run();
        let degree = self.entries().map(|entry| models.output(entry).degree()).max().unwrap_or(0);
        let mut controls = Vec::new();
        self.entries().for_each(|entry| models.output(entry).push_controls(degree, &mut controls));
        let count = controls.len() / self.entries().end.max(1);
        let scales: Vec<f64> =
            (0..self.order).map(|i| models.output(place(i, i)).range().magnitude()).collect();
        (0..count).all(|k| {
            is_positive(&scales, |entry| {
                (controls[entry * count + k], models.output(entry).radius())
            })
        })
    }
}

fn place(i: usize, j: usize) -> usize {
    i.max(j) * (i.max(j) + 1) / 2 + i.min(j)
}

/// Whether every symmetric matrix is semidefinite whose entries lie within a radius of a centre.
/// `scales` are the sizes of the diagonal.
fn is_positive(scales: &[f64], entry: impl Fn(usize) -> (f64, f64)) -> bool {
    let order = scales.len();
    let mut matrix = DMatrix::from_diagonal_element(order, order, ROUNDING);
    for i in 0..order {
        let mut radii = 0.0;
        for j in 0..order {
            let (centre, radius) = entry(place(i, j));
            if centre != 0.0 || radius != 0.0 {
                let scale = scales[i].sqrt() * scales[j].sqrt();
                matrix[(i, j)] += centre / scale;
                radii += radius / scale;
            }
        }
        matrix[(i, i)] -= if radii <= ALLOWANCE { 0.0 } else { radii - ALLOWANCE };
    }
    matrix.iter().all(|entry| entry.is_finite()) && matrix.cholesky().is_some()
}
