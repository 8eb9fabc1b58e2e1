//! The signs that a polynomial can take on a box, from the signs of its Bernstein coefficients.
//!
//! Each axis is written as `origin + u·step`. A bounded one then has u = v/(1 + v), so that every
//! axis runs over v ≥ 0, where a polynomial whose coefficients share a sign has that sign too.
//! Floats with an error bound settle nearly every test; the rest is repeated in integers.

use std::ops::{Add, Mul};

use smallvec::{SmallVec, smallvec};

use crate::{Integer, Interval, Poly, Rational, Signs};

/// Past this many coefficients, terms are bounded one by one.
const LARGEST_GRID: usize = 1 << 14;
/// Products of powers within 2^±400 cannot underflow by as much as the rounding error.
const SAFE_MAGNITUDE: usize = 400;

/// A polynomial, prepared for sign tests on many boxes.
///
/// A box has one [`Interval`] per variable. Variables beyond it make the methods panic.
#[derive(Clone, Debug)]
pub struct SignTest {
    poly: Poly,
    degrees: Vec<u32>,
    /// The integer coefficients, rounded, in the order of the terms.
    rounded: Vec<f64>,
    /// The number of monomials up to `degrees`, unless there are too many.
    cells: Option<usize>,
    /// The place of each term among them.
    places: Vec<u32>,
}

impl SignTest {
    /// Prepares `poly`.
    pub fn new(poly: Poly) -> Self {
        let degrees = poly.degrees();
        let cells = degrees.iter().try_fold(1usize, |n, &d| n.checked_mul(d as usize + 1));
        let rounded = poly.integer_terms().map(|(_, n)| n.to_f64().value()).collect();
        let place = |(exponents, _): (&[u32], _)| {
            let digits = exponents.iter().zip(&degrees);
            digits.fold(0u32, |place, (&e, &d)| place.wrapping_mul(d + 1).wrapping_add(e))
        };
        let places = poly.integer_terms().map(place).collect();
        Self { poly, degrees, rounded, cells: cells.filter(|&cells| cells <= LARGEST_GRID), places }
    }

    /// The polynomial.
    pub fn poly(&self) -> &Poly {
        &self.poly
    }

    /// A set that holds every sign taken on `bounds`. It shrinks to those taken as the box does.
    pub fn over(&self, bounds: &[Interval]) -> Signs {
        if self.axes(bounds).any(|(degree, side)| degree > 0 && side.is_whole()) {
            return Signs::ANY;
        }
        match self.cells {
            Some(_) => self.rounded_signs(bounds).unwrap_or_else(|| self.exact_signs(bounds)),
            None => self.termwise_signs(bounds),
        }
    }

    /// The exact sign at the [`middle`](Interval::middle) of `bounds`.
    pub fn at_middle(&self, bounds: &[Interval]) -> Signs {
        let (value, size) = self.sums(|v| bounds[v].rounded_middle);
        if self.is_safe(bounds) && value.abs() > size * self.rounding() {
            return value.total_cmp(&0.0).into();
        }
        let point: Vec<_> = self.axes(bounds).map(|(_, side)| side.middle().clone()).collect();
        Signs::of(&self.poly.eval(&point))
    }

    /// Roughly the value at the middle of `bounds`, once the coefficients' denominator is cleared.
    pub fn estimate(&self, bounds: &[Interval]) -> f64 {
        self.sums(|v| bounds[v].rounded_middle).0
    }

    /// The axis whose halving most tightens these tests, or `None` if none does.
    pub fn best_axis<'a>(
        tests: impl IntoIterator<Item = &'a Self>,
        bounds: &[Interval],
    ) -> Option<usize> {
        let mut scores = vec![0.0; bounds.len()];
        for test in tests {
            let changes = test.changes(bounds);
            let total: f64 = changes.iter().sum();
            for ((score, change), (degree, side)) in
                scores.iter_mut().zip(changes).zip(test.axes(bounds))
            {
                if degree > 0 && !side.is_point() {
                    let share = if total.is_normal() { change / total } else { 1.0 };
                    *score += if side.is_whole() { f64::INFINITY } else { share };
                }
            }
        }
        let useful = (0..bounds.len()).rev().filter(|&axis| scores[axis] > 0.0);
        useful.max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
    }

    /// Roughly the tangent plane at the middle: its value at u = 0, and its slope in each u.
    pub(crate) fn tangent(&self, bounds: &[Interval]) -> Vec<f64> {
        const STEP: f64 = 1.0 / 1024.0;
        let at_middle = self.estimate(bounds);
        let mut plane = vec![0.0; bounds.len() + 1];
        plane[0] = at_middle;
        for (axis, (degree, side)) in self.axes(bounds).enumerate() {
            if degree > 0 && side.step != 0.0 {
                let moved = |v: usize| if v == axis { STEP * side.step } else { 0.0 };
                plane[axis + 1] =
                    (self.sums(|v| bounds[v].rounded_middle + moved(v)).0 - at_middle) / STEP;
                plane[0] -= plane[axis + 1] * (side.rounded_middle - side.origin) / side.step;
            }
        }
        plane
    }

    /// The work of one test, in floating-point operations.
    pub(crate) fn cost(&self) -> usize {
        self.cells.unwrap_or(self.rounded.len()) * (self.degrees.iter().sum::<u32>() as usize + 2)
    }

    /// Descartes' bound on the roots of a polynomial in one variable strictly inside `side`.
    /// It is exact when it is 0 or 1.
    pub(crate) fn root_bound(&self, side: &Interval) -> usize {
        let grid = self.exact_coefficients(std::slice::from_ref(side));
        let signs: Vec<_> = grid.iter().filter(|c| !c.is_zero()).map(Signs::of).collect();
        signs.windows(2).filter(|pair| pair[0] != pair[1]).count()
    }

    fn axes<'a>(&self, bounds: &'a [Interval]) -> impl Iterator<Item = (usize, &'a Interval)> {
        self.degrees.iter().enumerate().map(|(v, &degree)| (degree as usize, &bounds[v]))
    }

    fn is_safe(&self, bounds: &[Interval]) -> bool {
        self.axes(bounds).map(|(d, side)| d * side.magnitude).sum::<usize>() <= SAFE_MAGNITUDE
    }

    /// A bound on the error of any sum here, relative to the sum of its terms' sizes.
    fn rounding(&self) -> f64 {
        let depth = self.rounded.len() + 8 * self.degrees.iter().sum::<u32>() as usize + 4;
        depth as f64 * f64::EPSILON
    }

    /// The sum of the terms at `point`, and the sum of their sizes.
    fn sums(&self, point: impl Fn(usize) -> f64) -> (f64, f64) {
        let width = self.degrees.iter().max().map_or(0, |&degree| degree as usize + 1);
        let mut powers: SmallVec<[f64; 64]> = smallvec![1.0; width * self.degrees.len()];
        for (v, row) in powers.chunks_mut(width.max(1)).enumerate() {
            (1..width).for_each(|k| row[k] = row[k - 1] * point(v));
        }
        let (mut sum, mut size) = (0.0, 0.0);
        for ((exponents, _), &rounded) in self.poly.integer_terms().zip(&self.rounded) {
            let mut term = rounded;
            for (v, &exponent) in exponents.iter().enumerate() {
                term *= powers[v * width + exponent as usize];
            }
            (sum, size) = (sum + term, size + term.abs());
        }
        (sum, size)
    }

    fn grid<T: Clone + Default>(&self, coefficients: impl Iterator<Item = T>) -> Vec<T> {
        let mut grid = vec![T::default(); self.degrees.iter().map(|&d| d as usize + 1).product()];
        self.places.iter().zip(coefficients).for_each(|(&place, c)| grid[place as usize] = c);
        grid
    }

    /// The coefficients in u.
    fn rounded_shift(&self, bounds: &[Interval]) -> Vec<f64> {
        let mut grid = self.grid(self.rounded.iter().copied());
        for (axis, side) in layout(&self.degrees).zip(bounds) {
            axis.shift(&mut grid, &side.origin);
            axis.scale(&mut grid, &side.step, 0..=axis.degree);
        }
        grid
    }

    fn rounded_signs(&self, bounds: &[Interval]) -> Option<Signs> {
        self.is_safe(bounds).then_some(())?;
        let mut grid = self.rounded_shift(bounds);
        let reach = |v: usize| bounds[v].origin.abs() + bounds[v].step.abs();
        let mut error = self.sums(reach).1 * self.rounding();
        for (axis, _) in layout(&self.degrees).zip(bounds).filter(|(_, side)| side.is_bounded()) {
            axis.to_bernstein(&mut grid);
            // The coefficients carry binomials, which are at most 2^degree.
            error *= (axis.degree as f64).exp2();
        }
        grid.iter().all(|c| c.is_finite()).then_some(())?;
        let positive = grid.iter().filter(|c| **c > error).count();
        let negative = grid.iter().filter(|c| **c < -error).count();
        match (positive, negative) {
            (1.., 1..) => Some(Signs::ANY),
            _ if positive == grid.len() => Some(Signs::POSITIVE),
            _ if negative == grid.len() => Some(Signs::NEGATIVE),
            _ => None,
        }
    }

    /// A positive multiple of the coefficients in v.
    fn exact_coefficients(&self, bounds: &[Interval]) -> Vec<Integer> {
        let mut grid = self.grid(self.poly.integer_terms().map(|(_, n)| n.clone()));
        for (axis, side) in layout(&self.degrees).zip(bounds).filter(|(axis, _)| axis.degree > 0) {
            let (origin, step) = side.chart();
            let below = Integer::from(origin.denominator().clone());
            let (step_above, step_below) = (step * Rational::from(below.clone())).into_parts();
            axis.scale(&mut grid, &below, (0..=axis.degree).rev());
            axis.shift(&mut grid, origin.numerator());
            axis.scale(&mut grid, &step_above, 0..=axis.degree);
            axis.scale(&mut grid, &step_below.into(), (0..=axis.degree).rev());
            if side.is_bounded() {
                axis.to_bernstein(&mut grid);
            }
        }
        grid
    }

    fn exact_signs(&self, bounds: &[Interval]) -> Signs {
        let grid = self.exact_coefficients(bounds);
        let signs = grid.iter().fold(Signs::NONE, |signs, c| signs | Signs::of(c));
        if Signs::NONZERO.implies(signs) {
            return Signs::ANY;
        }
        // With coefficients of one sign, a zero anywhere means a zero at a finite corner.
        let is_corner = |index: usize| {
            layout(&self.degrees).zip(bounds).all(|(axis, side)| {
                axis.power(index) == 0 || side.is_bounded() && axis.power(index) == axis.degree
            })
        };
        let touches = (0..grid.len()).any(|index| grid[index].is_zero() && is_corner(index));
        if touches { signs } else { signs & Signs::NONZERO }
    }

    /// Compares the value at the middle with the most that all the terms can change.
    fn termwise_signs(&self, bounds: &[Interval]) -> Signs {
        if !self.is_safe(bounds) || self.axes(bounds).any(|(d, side)| d > 0 && !side.is_bounded()) {
            return Signs::ANY;
        }
        let middle = |v: usize| bounds[v].rounded_middle.abs();
        let far = self.sums(|v| middle(v) + 0.75 * bounds[v].step).1;
        let change = far - self.sums(middle).1 + 3.0 * far * self.rounding();
        let value = self.estimate(bounds);
        if value.abs() > change { value.total_cmp(&0.0).into() } else { Signs::ANY }
    }

    /// Roughly how much the polynomial changes along each axis.
    fn changes(&self, bounds: &[Interval]) -> Vec<f64> {
        if self.cells.is_none() {
            let size = |axis| {
                let widened = |v: usize| if v == axis { bounds[v].step.abs() } else { 0.0 };
                self.sums(|v| bounds[v].rounded_middle.abs() + widened(v)).1
            };
            let at_middle = size(usize::MAX);
            return (0..self.degrees.len()).map(|axis| size(axis) - at_middle).collect();
        }
        let mut grid = self.rounded_shift(bounds);
        if self.axes(bounds).any(|(degree, side)| degree > 0 && !side.is_bounded()) {
            // Sizes mean nothing towards infinity, so count the coefficients' changes of sign.
            let bounded = layout(&self.degrees).zip(bounds).filter(|(_, side)| side.is_bounded());
            bounded.for_each(|(axis, _)| axis.to_bernstein(&mut grid));
            return layout(&self.degrees).map(|axis| axis.sign_changes(&grid) as f64).collect();
        }
        let change = |axis: Axis| {
            let blocks = grid.chunks(axis.stride * (axis.degree + 1));
            blocks.flat_map(|block| &block[axis.stride..]).map(|c| c.abs()).sum()
        };
        layout(&self.degrees).map(change).collect()
    }
}

/// Where the powers of one variable lie in a grid of coefficients.
#[derive(Clone, Copy)]
struct Axis {
    degree: usize,
    stride: usize,
}

fn layout(degrees: &[u32]) -> impl Iterator<Item = Axis> {
    let cells: usize = degrees.iter().map(|&degree| degree as usize + 1).product();
    degrees.iter().scan(cells, |stride, &degree| {
        *stride /= degree as usize + 1;
        Some(Axis { degree: degree as usize, stride: *stride })
    })
}

impl Axis {
    fn power(self, index: usize) -> usize {
        index / self.stride % (self.degree + 1)
    }

    fn sign_changes(self, grid: &[f64]) -> usize {
        let along = |first: usize| {
            let line = grid[first..].iter().step_by(self.stride).take(self.degree + 1);
            let signs = line.filter(|c| **c != 0.0).map(|c| c.is_sign_positive());
            signs.clone().zip(signs.skip(1)).filter(|(a, b)| a != b).count()
        };
        (0..grid.len()).filter(|&index| self.power(index) == 0).map(along).sum()
    }

    /// From p(x) to p(x + by).
    fn shift<T>(self, grid: &mut [T], by: &T)
    where
        for<'a> &'a T: Add<Output = T> + Mul<Output = T>,
    {
        for block in grid.chunks_mut(self.stride * (self.degree + 1)) {
            for round in 0..self.degree {
                for k in (round * self.stride..self.degree * self.stride).rev() {
                    block[k] = &block[k] + &(&block[k + self.stride] * by);
                }
            }
        }
    }

    /// Multiplies the k-th of the listed powers by `by` to the k.
    fn scale<T: Clone>(self, grid: &mut [T], by: &T, powers: impl Iterator<Item = usize>)
    where
        for<'a> &'a T: Mul<Output = T>,
    {
        let mut factor = by.clone();
        for power in powers.skip(1) {
            for block in grid.chunks_mut(self.stride * (self.degree + 1)) {
                for entry in &mut block[power * self.stride..][..self.stride] {
                    *entry = &*entry * &factor;
                }
            }
            factor = &factor * by;
        }
    }

    /// From p(u) to (1 + v)^degree · p(v/(1 + v)).
    fn to_bernstein<T>(self, grid: &mut [T])
    where
        for<'a> &'a T: Add<Output = T>,
    {
        for block in grid.chunks_mut(self.stride * (self.degree + 1)) {
            for top in (1..=self.degree).rev() {
                for k in self.stride..(top + 1) * self.stride {
                    block[k] = &block[k] + &block[k - self.stride];
                }
            }
        }
    }
}
