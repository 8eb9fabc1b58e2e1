//! Bounds for unbounded inputs from the growth of a polynomial.
//!
//! Intervals cannot bound x³ − 2x on x ≥ 0, as both terms are infinite. So a limited function is
//! expanded in the unbounded inputs, with intervals as coefficients, and is bounded from below by
//! a sum of polynomials in one |x| each. Their leading terms then bound the inputs.

use std::collections::BTreeMap;

use nalgebra::DMatrix;

use super::curve::{Curve, is_whole};
use super::factorable::Operation;
use super::{Factorable, clipped, least_eigenvalue};
use crate::Interval;

const MOST_DEGREE: usize = 12;
const MOST_PRODUCTS: usize = 20_000;
/// The pieces of the interval on which the least value of a polynomial is bounded.
const PIECES: usize = 64;

/// Each monomial, as its factors in ascending order, with its coefficient.
type Expansion = BTreeMap<Vec<usize>, Interval>;

fn add(sum: &mut Expansion, monomial: Vec<usize>, coefficient: Interval) {
    sum.entry(monomial).and_modify(|known| *known += coefficient).or_insert(coefficient);
}

fn degree(expansion: &Expansion) -> usize {
    expansion.keys().map(Vec::len).max().unwrap_or(0)
}

fn multiply(a: &Expansion, b: &Expansion) -> Option<Expansion> {
    if degree(a) + degree(b) > MOST_DEGREE || a.len() * b.len() > MOST_PRODUCTS {
        return None;
    }
    let mut product = Expansion::new();
    for (left, &first) in a {
        for (right, &second) in b {
            let mut monomial = [&left[..], right].concat();
            monomial.sort_unstable();
            add(&mut product, monomial, first * second);
        }
    }
    Some(product)
}

impl Factorable {
    pub(super) fn bound_by_growth(&self, ranges: &mut [Interval], cutoff: f64) {
        let expansions = self.expand(ranges);
        let mut limits = vec![(self.cost, 1.0, cutoff)];
        for row in &self.rows {
            limits.push((row.node, 1.0, ranges[row.node].upper()));
            limits.extend(row.is_equality.then_some((row.node, -1.0, -ranges[row.node].lower())));
        }
        for (node, sign, limit) in limits {
            if limit.is_finite() && degree(&expansions[node]) > 1 {
                let terms = expansions[node].iter().map(|(m, &c)| (m.clone(), c * sign));
                let expansion: Expansion = terms.collect();
                bound_inputs(&expansion, limit, ranges);
                if let Some(diagonal) = with_least_eigenvalue(&expansion) {
                    bound_inputs(&diagonal, limit, ranges);
                }
            }
        }
    }

    /// Every node as a polynomial in the unbounded inputs, or as its range if it is none.
    fn expand(&self, ranges: &[Interval]) -> Vec<Expansion> {
        let mut all: Vec<Expansion> = ranges.iter().map(|&r| [(vec![], r)].into()).collect();
        for input in (0..self.inputs).filter(|&input| ranges[input].width() == f64::INFINITY) {
            all[input] = [(vec![input], Interval::point(1.0))].into();
        }
        for (node, operation) in self.steps() {
            let expansion = match operation {
                Operation::Sum(sum) => {
                    let mut total = Expansion::from([(vec![], Interval::point(sum.constant))]);
                    for &(term, weight) in &sum.terms {
                        all[term].iter().for_each(|(m, &c)| add(&mut total, m.clone(), c * weight));
                    }
                    Some(total)
                }
                Operation::Product(a, b) => multiply(&all[*a], &all[*b]),
                Operation::Curve(Curve::Power(k), base)
                    if is_whole(*k) && (2.0..=MOST_DEGREE as f64).contains(k) =>
                {
                    let base = &all[*base];
                    (1..*k as usize).try_fold(base.clone(), |power, _| multiply(&power, base))
                }
                _ => None,
            };
            if let Some(expansion) = expansion.filter(|expansion| degree(expansion) > 0) {
                all[node] = expansion;
            }
        }
        all
    }
}

/// A lower bound on `expansion` in which λ‖x‖² stands for its quadratic part.
fn with_least_eigenvalue(expansion: &Expansion) -> Option<Expansion> {
    let (quadratic, mut rest): (Expansion, Expansion) =
        expansion.clone().into_iter().partition(|(monomial, _)| monomial.len() == 2);
    let mut inputs: Vec<usize> = quadratic.keys().flatten().copied().collect();
    inputs.sort_unstable();
    inputs.dedup();
    let mut matrix = DMatrix::from_element(inputs.len(), inputs.len(), Interval::ZERO);
    for (monomial, &coefficient) in &quadratic {
        let [i, j] = [0, 1].map(|k| inputs.partition_point(|&input| input < monomial[k]));
        matrix[(i, j)] += coefficient * 0.5;
        matrix[(j, i)] += coefficient * 0.5;
    }
    let least = least_eigenvalue(&matrix).filter(|_| inputs.len() > 1)?;
    rest.extend(inputs.iter().map(|&input| (vec![input; 2], Interval::point(least))));
    Some(rest)
}

/// Shrinks the unbounded inputs to where `expansion` can be at most `limit`.
fn bound_inputs(expansion: &Expansion, limit: f64, ranges: &mut [Interval]) -> Option<()> {
    // For each input x and each of its signs, the coefficients of a polynomial in |x|.
    let mut parts: BTreeMap<usize, [[Interval; MOST_DEGREE + 1]; 2]> = BTreeMap::new();
    let mut room = Interval::point(limit);
    for (monomial, &coefficient) in expansion {
        let degree = monomial.len();
        let mut charge = |input: usize, amounts: [Interval; 2]| {
            let sides = parts.entry(input).or_insert([[Interval::point(0.0); MOST_DEGREE + 1]; 2]);
            sides.iter_mut().zip(amounts).for_each(|(side, a)| side[degree] += a);
        };
        let is_positive =
            |like: &[usize]| like.len().is_multiple_of(2) || ranges[like[0]].lower() >= 0.0;
        match monomial[..] {
            [] => room = room - coefficient,
            [first, ..] if first == monomial[degree - 1] => {
                let mirrored = if degree % 2 == 0 { coefficient } else { -coefficient };
                charge(first, [coefficient, mirrored]);
            }
            _ => {
                let least = if monomial.chunk_by(|a, b| a == b).all(is_positive) {
                    Interval::new(coefficient.lower().min(0.0), 0.0)
                } else {
                    coefficient.hull(-coefficient)
                };
                // A product of d sizes is at most the mean of their d-th powers.
                let share = least / Interval::point(degree as f64);
                monomial.iter().for_each(|&input| charge(input, [share; 2]));
            }
        }
    }
    let mut floors = Vec::new();
    for (&input, sides) in &parts {
        let reaches = [ranges[input].upper(), -ranges[input].lower()];
        let [a, b] = [0, 1].map(|side| least_value(&sides[side], reaches[side]));
        floors.push(a?.min(b?));
        room = room - Interval::point(a?.min(b?));
    }
    for ((&input, sides), floor) in parts.iter().zip(floors) {
        let room = (room + Interval::point(floor)).upper();
        let [high, low] = [0, 1].map(|side| escape(&sides[side], room).unwrap_or(f64::INFINITY));
        ranges[input] = clipped(ranges[input], -low, high).unwrap_or(ranges[input]);
    }
    Some(())
}

/// A lower bound on a polynomial for arguments from `low` ≥ 0 to `high`, by Horner's rule.
fn lowest(coefficients: &[Interval], low: f64, high: f64) -> f64 {
    coefficients.iter().rev().skip_while(|c| **c == Interval::ZERO).fold(
        0.0,
        |inner: f64, coefficient| {
            let product = if inner >= 0.0 { inner * low } else { inner * high };
            let sum = product + coefficient.lower();
            sum - super::ROUNDING * (product.abs() + coefficient.lower().abs())
        },
    )
}

/// A size beyond which a polynomial exceeds `room`.
fn escape(coefficients: &[Interval], room: f64) -> Option<f64> {
    let exceeds = |exponent| lowest(coefficients, 1.5f64.powi(exponent), f64::INFINITY) > room;
    let (mut low, mut high) = (-21, 99);
    exceeds(high).then_some(())?;
    while high - low > 1 {
        let middle = (low + high) / 2;
        *(if exceeds(middle) { &mut high } else { &mut low }) = middle;
    }
    Some(1.5f64.powi(high))
}

/// A lower bound, at most zero, on a polynomial without constant term for arguments up to `reach`.
fn least_value(coefficients: &[Interval], reach: f64) -> Option<f64> {
    if reach <= 0.0 || lowest(coefficients, 0.0, reach) >= 0.0 {
        return Some(0.0);
    }
    let step = reach.min(escape(coefficients, 0.0).unwrap_or(reach)) / PIECES as f64;
    let pieces = (0..PIECES).map(|k| lowest(coefficients, k as f64 * step, (k + 1) as f64 * step));
    Some(pieces.fold(0.0, f64::min)).filter(|least| least.is_finite() && step.is_finite())
}
