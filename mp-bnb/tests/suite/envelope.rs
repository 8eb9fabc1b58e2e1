//! Minima of random piecewise functions against their pointwise minima.

use mp_algebra::{Poly, RationalFunction};
use mp_backends::Embedded;
use mp_bnb::internal::{Envelope, Piece, Value};
use mp_core::{
    AffineLaw, Borders, Cell, Context, Expr, Guarantee, Outcome, Polynomial, Problem, Region,
    Settings, Sign, Solution, Status,
};
use rand::Rng;

use crate::{Random, assert_no_overlap, points, seeded};

/// A function on a polyhedron: a fraction of polynomials with whole coefficients, or unresolved.
struct Function {
    rows: Vec<f64>,
    fraction: Option<[Polynomial; 2]>,
}

fn exact(polynomial: &Polynomial) -> Poly {
    let term = |(a, factors): (f64, &[u32])| {
        factors.iter().fold(Poly::from(a as i64), |term, &j| &term * &Poly::variable(j as usize))
    };
    polynomial.terms().map(term).fold(Poly::from(0), |sum, term| &sum + &term)
}

impl Function {
    fn new(count: usize, degree: usize, is_rational: bool, random: &mut Random) -> Self {
        let is_unresolved = random.random_bool(0.05);
        let mut row =
            || (0..=count).map(|_| f64::from(random.random_range(-2..=2))).collect::<Vec<_>>();
        let rows = [row(), row()].concat();
        let product =
            (1..degree).fold(Polynomial::affine(&row()), |p, _| &p * &Polynomial::affine(&row()));
        let above = &product + &Polynomial::affine(&row());
        let below = Polynomial::from_terms([(f64::from(is_rational), &[0][..]), (-3.0, &[])]);
        Self { rows, fraction: (!is_unresolved).then_some([above, below]) }
    }

    fn piece(&self, count: usize, label: usize) -> (Cell, Value, usize) {
        let Some([above, below]) = &self.fraction else {
            return (Cell::new(self.rows.clone()), Value::Unresolved, label);
        };
        if let Some(below) = below.as_constant() {
            return (Cell::new(self.rows.clone()), Value::Polynomial(above * (1.0 / below)), label);
        }
        let side = |cell: Cell, row: &[f64]| {
            let slack =
                [&row[..count].iter().map(|a| -a).collect::<Vec<_>>()[..], &[row[count]]].concat();
            cell.with_sign(exact(&Polynomial::affine(&slack)), Sign::NonNegative)
        };
        let value = RationalFunction::new(&exact(above), &exact(below)).unwrap();
        (self.rows.chunks(count + 1).fold(Cell::default(), side), Value::Rational(value), label)
    }

    /// The value, which is NaN if unresolved, and whether the point is on the border.
    fn at(&self, point: &[f64]) -> Option<(f64, bool)> {
        let excess =
            |row: &[f64]| row.iter().zip(point).map(|(a, t)| a * t).sum::<f64>() - row[point.len()];
        let worst = self.rows.chunks(point.len() + 1).map(excess).fold(f64::MIN, f64::max);
        let value = self.fraction.as_ref().map_or(f64::NAN, |[a, b]| a.eval(point) / b.eval(point));
        (worst <= 0.0).then_some((value, worst == 0.0))
    }
}

fn check(count: usize, degree: usize, rational_share: f64, seed: u64) {
    let random = &mut seeded(seed);
    let mut function = |_| Function::new(count, degree, random.random_bool(rational_share), random);
    let functions: Vec<_> = (0..6).map(&mut function).collect();

    // Variable k is 1 where function k is chosen, so evaluation can tell the better side.
    let mut model = Problem::builder();
    (0..count).for_each(|j| drop(model.parameter(format!("t{j}"), -2.0..=2.0)));
    let term = |(k, function): (usize, &Function)| {
        let value =
            function.fraction.as_ref().map_or(0.into(), |[a, b]| a.to_expr(0) / b.to_expr(0));
        model.variable(format!("x{k}"), ..) * value
    };
    let cost: Expr = functions.iter().enumerate().map(term).sum();
    let problem = model.minimize(cost).build().unwrap();
    let context = Context::new(&Embedded, Settings::default());
    let mut envelope = Envelope::new(&vec![[-2.0, 2.0]; count], &vec![4.0; count]).unwrap();
    envelope.add(functions.iter().enumerate().map(|(k, f)| f.piece(count, k)).collect(), &context);
    let region = |piece: Piece<usize>| {
        let mut law = vec![0.0; functions.len() * (count + 1)];
        law[piece.label * (count + 1) + count] = 1.0;
        let outcome = match piece.value {
            Value::Unresolved => Outcome::Unresolved,
            _ => Outcome::Optimal(AffineLaw::new(law).into()),
        };
        Region::new(piece.cell, outcome).with_thin(piece.thin)
    };
    let solution = Solution::builder(&problem, "envelope", Guarantee::Exact)
        .regions(envelope.minimum(&context).unwrap().into_iter().map(region).collect())
        .borders(Borders::BetterSide)
        .elsewhere(Status::Infeasible)
        .build()
        .unwrap();

    for point in points(&problem, 200, random) {
        let values: Vec<_> = functions.iter().filter_map(|function| function.at(&point)).collect();
        let least = values.iter().map(|(value, _)| *value).fold(f64::INFINITY, f64::min);
        let unresolved: Vec<_> = values.iter().filter(|(value, _)| value.is_nan()).collect();
        let answer = solution.evaluate(&point).unwrap();
        let place = format!("seed {seed}, at {point:?}: {answer:?} for {values:?}");
        let is_inner = point.iter().all(|t| t.abs() < 2.0);
        match answer.objective {
            _ if unresolved.iter().any(|(_, on_border)| !on_border && is_inner) => {
                assert_eq!(answer.status, Status::Unresolved, "{place}");
            }
            _ if !unresolved.is_empty() => assert_ne!(answer.status, Status::Infeasible, "{place}"),
            Some(value) => assert!((value - least).abs() < 1e-9, "{place}"),
            None => assert!(answer.status == Status::Infeasible && values.is_empty(), "{place}"),
        }
        assert_no_overlap(&solution, &point);
    }
}

#[test]
fn affine_values() {
    (1..=4).for_each(|count| (0..40).for_each(|seed| check(count, 1, 0.0, seed)));
}

#[test]
fn curved_values() {
    for (count, degree) in [(1, 2), (1, 3), (2, 2), (2, 3), (3, 2)] {
        (0..15).for_each(|seed| check(count, degree, 0.0, seed));
    }
}

#[test]
fn rational_values_alone_and_among_rounded_ones() {
    for (count, share) in [(1, 1.0), (2, 1.0), (1, 0.5), (2, 0.5)] {
        (0..8).for_each(|seed| check(count, 1, share, seed));
    }
}
