//! The region of one simplex: its sides, and a law that is proven as it is stored.

use mp_core::{AffineLaw, Cell, Optimum, Outcome, Region, Restriction};
use mp_global::Corner;
use nalgebra::{DMatrix, DVectorViewMut, Dyn, LU};

use crate::point::Vertex;
use crate::rules::Finding;
use crate::setup::Setup;

/// The ratio of length to thickness from which a simplex is also confined to its bounding box.
const SLIVER: f64 = 1e3;
/// The error of an affine function, beside its terms. It covers the solve for the slopes, their use,
/// and a point that rounding puts just outside the simplex.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// A law whose rounding exceeds this share of a variable's size is certified again, with that error.
const STEEP: f64 = 1e-9;
/// A levelled law has no slope across directions in which the simplex is this thin, beside its length.
const LEVELLED: f64 = 1e-6;

/// Affine functions of the parameters, from their values at the corners of a simplex.
struct Interpolator<'a> {
    axes: &'a [usize],
    vertices: &'a [&'a Vertex],
    /// Row i leads from the first corner to corner i + 1, along the axes.
    edges: DMatrix<f64>,
    /// Solving for each function, unlike a product with the inverse, is accurate on a sliver too.
    factors: LU<f64, Dyn, Dyn>,
    /// The largest size of each parameter.
    sizes: Vec<f64>,
    slopes: Vec<f64>,
}

impl<'a> Interpolator<'a> {
    fn new(axes: &'a [usize], vertices: &'a [&'a Vertex]) -> Self {
        let origin = &vertices[0].parameters;
        let edge = |i: usize, k: usize| vertices[i + 1].parameters[axes[k]] - origin[axes[k]];
        let edges = DMatrix::from_fn(axes.len(), axes.len(), edge);
        let size = |k: usize| vertices.iter().map(|v| v.parameters[k].abs()).fold(0.0, f64::max);
        let sizes = (0..origin.len()).map(size).collect();
        Self { axes, vertices, factors: edges.clone().lu(), edges, sizes, slopes: Vec::new() }
    }

    /// Appends the slopes and the constant of the function with these values at the corners.
    fn push(&mut self, value: impl Fn(usize) -> f64, rows: &mut Vec<f64>) {
        let (count, base) = (self.axes.len(), value(0));
        self.slopes.clear();
        self.slopes.extend((1..=count).map(|corner| value(corner) - base));
        if count > 0
            && !self.factors.solve_mut(&mut DVectorViewMut::from_slice(&mut self.slopes, count))
        {
            self.slopes.fill(f64::INFINITY);
        }
        self.push_slopes(base, rows);
    }

    /// The same for the function that fits the values best without a steep slope.
    fn push_levelled(&mut self, value: impl Fn(usize) -> f64, rows: &mut Vec<f64>) {
        let (count, base) = (self.axes.len(), value(0));
        let extents: Vec<f64> = self.edges.column_iter().map(|edges| edges.amax()).collect();
        let scaled = |i: usize, k: usize| self.edges[(i, k)] / extents[k];
        let normal = DMatrix::from_fn(count, count, |k, l| {
            let product: f64 = (0..count).map(|i| scaled(i, k) * scaled(i, l)).sum();
            product + if k == l { LEVELLED * LEVELLED } else { 0.0 }
        });
        let side = |k| (0..count).map(|i| scaled(i, k) * (value(i + 1) - base)).sum();
        self.slopes = (0..count).map(side).collect();
        normal.lu().solve_mut(&mut DVectorViewMut::from_slice(&mut self.slopes, count));
        self.slopes.iter_mut().zip(extents).for_each(|(slope, extent)| *slope /= extent);
        self.push_slopes(base, rows);
    }

    fn push_slopes(&self, mut constant: f64, rows: &mut Vec<f64>) {
        let (start, origin) = (rows.len(), &self.vertices[0].parameters);
        rows.resize(start + origin.len(), 0.0);
        for (&axis, &slope) in self.axes.iter().zip(&self.slopes) {
            rows[start + axis] = slope + 0.0;
            constant -= slope * origin[axis];
        }
        rows.push(constant);
    }

    /// The rounding error of each of some functions.
    fn rounding(&self, rows: &[f64]) -> impl Iterator<Item = f64> {
        let terms =
            |row: &[f64]| row.iter().zip(&self.sizes).map(|(a, t)| a.abs() * t).sum::<f64>();
        rows.chunks_exact(self.sizes.len() + 1).map(move |row| ROUNDING * terms(row))
    }

    /// The rows of the simplex, unless it is no thicker than the rounding of its corners. Its
    /// neighbours' laws allow for that much.
    fn sides(&mut self) -> Option<Vec<f64>> {
        let (corners, width) = (self.vertices.len(), self.sizes.len() + 1);
        let mut rows = Vec::with_capacity(corners * width);
        for corner in (0..corners).filter(|_| corners > 1) {
            // β = a·θ + b ≥ 0 is the row −a·θ ≤ b.
            self.push(|other| f64::from(other == corner), &mut rows);
            rows.iter_mut().rev().take(width).skip(1).for_each(|slope| *slope = 0.0 - *slope);
        }
        self.rounding(&rows).all(|error| error < 2.0).then_some(())?;
        // Between nearly parallel sides, the band around them reaches far past the tips.
        let is_sliver = self.axes.iter().zip(self.edges.column_iter()).any(|(&axis, edges)| {
            rows.chunks_exact(width).any(|row| row[axis].abs() * edges.amax() > SLIVER)
        });
        for (&axis, sign) in self.axes.iter().flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
            if is_sliver {
                rows.extend((0..width - 1).map(|k| if k == axis { sign } else { 0.0 }));
                let ends = self.vertices.iter().map(|v| sign * v.parameters[axis] + 0.0);
                rows.push(ends.fold(f64::MIN, f64::max));
            }
        }
        Some(rows)
    }

    /// Whether the certificate holds for the law `rows`, rounding included.
    fn holds(&self, setup: &Setup<'_>, optima: &[&Optimum], rows: &[f64], is_fit: bool) -> bool {
        let rounding: Vec<f64> = self.rounding(rows).collect();
        let at = |(vertex, optimum): (&&Vertex, &&Optimum)| {
            let mut x = optimum.x.clone();
            for (x, row) in x.iter_mut().zip(rows.chunks_exact(self.sizes.len() + 1)) {
                let terms = row.iter().zip(vertex.parameters.iter().chain([&1.0]));
                *x = if is_fit { terms.map(|(a, t)| a * t).sum() } else { *x };
            }
            x
        };
        let laws: Vec<Vec<f64>> = self.vertices.iter().zip(optima).map(at).collect();
        let (tolerance, feasibility) = (setup.tolerance(), setup.feasibility());
        let holds_with = |shared: Option<&Optimum>| {
            let corner = |k: usize| {
                let Optimum { multipliers, bound_multipliers, .. } = shared.unwrap_or(optima[k]);
                Corner::new(&self.vertices[k].parameters, &laws[k], multipliers, bound_multipliers)
                    .with_rounding(&rounding)
            };
            let corners: Vec<_> = (0..optima.len()).map(corner).collect();
            setup
                .with_scratch(|scratch| scratch.certifier.certify(&corners, tolerance, feasibility))
                .is_proven()
        };
        holds_with(None) || setup.tamest(optima).is_some_and(|tamest| holds_with(Some(tamest)))
    }

    /// The law of the variables, whose sizes on the whole mesh are `sizes`.
    fn law(
        &mut self,
        setup: &Setup<'_>,
        optima: &[&Optimum],
        sizes: &[f64],
        is_proven: bool,
    ) -> Option<Vec<f64>> {
        let mut rows = Vec::with_capacity(sizes.len() * (self.sizes.len() + 1));
        (0..sizes.len()).for_each(|j| self.push(|corner| optima[corner].x[j], &mut rows));
        let is_gentle = self.rounding(&rows).zip(sizes).all(|(error, size)| error <= STEEP * size);
        if is_gentle || self.holds(setup, optima, &rows, false) {
            return Some(rows);
        }
        let mut levelled = Vec::new();
        (0..sizes.len()).for_each(|j| self.push_levelled(|c| optima[c].x[j], &mut levelled));
        if self.holds(setup, optima, &levelled, true) {
            return Some(levelled);
        }
        (!is_proven).then_some(rows)
    }
}

/// The region of a finished simplex, with the first variables and constraints of the program.
pub(crate) fn region(
    setup: &Setup<'_>,
    vertices: &[&Vertex],
    finding: Finding,
    sizes: &[f64],
    constraints: usize,
) -> Option<Region> {
    let mut simplex = Interpolator::new(&setup.space.axes, vertices);
    let mut sides = simplex.sides()?;
    sides.extend_from_slice(&setup.space.flat_rows);
    let optima: Option<Vec<_>> = vertices.iter().map(|vertex| vertex.best.as_ref()).collect();
    let mut outcome = Outcome::Unresolved;
    if let (Finding::Law { is_proven, .. }, Some(optima)) = (finding, optima)
        && let Some(mut rows) = simplex.law(setup, &optima, sizes, is_proven)
    {
        for (row, unit) in rows.chunks_exact_mut(simplex.sizes.len() + 1).zip(&setup.units) {
            row.iter_mut().for_each(|entry| *entry *= unit);
        }
        let multiplier = |restriction, corner: usize| match restriction {
            Restriction::Constraint(i) => optima[corner].multipliers[i],
            Restriction::Lower(j) => {
                (-optima[corner].bound_multipliers[j]).max(0.0) / setup.units[j]
            }
            Restriction::Upper(j) => optima[corner].bound_multipliers[j].max(0.0) / setup.units[j],
        };
        let bounds = (0..sizes.len()).flat_map(|j| [Restriction::Lower(j), Restriction::Upper(j)]);
        let mut active: Vec<_> =
            (0..constraints).map(Restriction::Constraint).chain(bounds).collect();
        active.retain(|&r| (0..optima.len()).any(|corner| multiplier(r, corner) != 0.0));
        active.shrink_to_fit();
        let mut multipliers = Vec::new();
        active.iter().for_each(|&r| simplex.push(|c| multiplier(r, c), &mut multipliers));
        outcome =
            Outcome::Optimal(AffineLaw::new(rows).with_multipliers(active, multipliers).into());
    }
    Some(Region::new(Cell::new(sides), outcome).with_thin(setup.space.is_thin))
}
