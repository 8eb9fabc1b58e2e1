//! Expressions, tapes and polynomials agree with each other and with finite differences.

use mp_core::internal::clamp_roots;
use mp_core::{Expr, Number, Polynomial, Problem, Respect, Symbol, Tape};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const SYMBOLS: [Symbol; 3] = [Symbol::Variable(0), Symbol::Variable(1), Symbol::Parameter(0)];

fn leaf() -> impl Strategy<Value = Expr> {
    prop_oneof![
        (-20..20).prop_map(|k| Expr::from(f64::from(k) / 10.0)),
        (0..3usize).prop_map(|i| SYMBOLS[i].into())
    ]
}

fn polynomial() -> impl Strategy<Value = Expr> {
    leaf().prop_recursive(3, 12, 2, |inner| {
        (inner.clone(), inner, 0..5).prop_map(|(a, b, operation)| match operation {
            0 => a + b,
            1 => a - b,
            2 => a * b,
            3 => a / 4,
            _ => a.pow(2),
        })
    })
}

/// Expressions that are smooth everywhere.
fn smooth() -> impl Strategy<Value = Expr> {
    leaf().prop_recursive(3, 12, 2, |inner| {
        (inner.clone(), inner, 0..12).prop_map(|(a, b, operation)| {
            let positive = 1.5 + a.sin();
            match operation {
                0 => a + b,
                1 => a - b,
                2 => a * b,
                3 => b / positive,
                4 => a.cos().pow(3),
                5 => positive.pow(b.cos()),
                6 => positive.log() * b,
                7 => positive.sqrt(),
                8 => a.cos().exp(),
                9 => positive.pow(-1.5),
                10 => (-positive).abs() * b,
                _ => &a * &a,
            }
        })
    })
}

fn close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + a.abs())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn derivatives_agree(expr in smooth(), z in prop::array::uniform3(-1.0..1.0f64)) {
        let at = |expr: &Expr, z: [f64; 3]| expr.eval(&z[..2], &z[2..]);
        let difference = |expr: &Expr, j: usize| {
            let moved = |step: f64| at(expr, std::array::from_fn(|k| z[k] + if k == j { step } else { 0.0 }));
            (moved(1e-6) - moved(-1e-6)) / 2e-6
        };
        let tape = Tape::new(&[Expr::variable(0).exp(), expr.clone()], 2, 1);
        let mut point = tape.point();
        point.set(&[0.3, 0.4], &z[2..]);
        point.gradient(1, Respect::Variables);
        point.set_variables(&z[..2]);
        prop_assert!(close(point.value(1), at(&expr, z), 1e-12));
        for (respect, width) in [(Respect::Variables, 2), (Respect::Both, 3), (Respect::Variables, 2)] {
            let mut hessian = vec![0.0; width * width];
            point.hessian([0.0, 2.0], respect, &mut hessian);
            for i in 0..width {
                let slope = expr.derivative(SYMBOLS[i]);
                prop_assert!(close(at(&slope, z), difference(&expr, i), 1e-5));
                prop_assert!(close(at(&slope, z), point.gradient(1, respect)[i], 1e-10));
                for j in 0..width {
                    prop_assert!(close(hessian[i * width + j], 2.0 * difference(&slope, j), 1e-5));
                    prop_assert!(close(hessian[i * width + j], 2.0 * at(&slope.derivative(SYMBOLS[j]), z), 1e-9));
                }
            }
        }
    }

    #[test]
    fn expansion_keeps_the_value(expr in polynomial(), z in prop::array::uniform3(-1.0..1.0f64)) {
        let expanded = Polynomial::from_expr(&expr, 2, 16).unwrap();
        let value = expr.eval(&z[..2], &z[2..]);
        prop_assert!(close(value, expanded.eval(&z), 1e-9));
        prop_assert!(close(value, expanded.to_expr(2).eval(&z[..2], &z[2..]), 1e-9));
        let shift = Polynomial::affine(&[2.0, 0.0, 1.0, -0.5]);
        let moved = [shift.eval(&z), z[1], z[2]];
        prop_assert!(close(expanded.eval(&moved), expanded.compose(&[shift]).eval(&z), 1e-8));
    }
}

#[test]
fn text_has_the_brackets_that_it_needs() {
    let (x, y, t) = (Expr::variable(0), Expr::variable(1), Expr::parameter(0));
    let cases = [
        (&x - (&y + &t), "x1 - (x2 + t1)"),
        (-x.pow(2), "-x1^2"),
        ((-&x).pow(2), "(-x1)^2"),
        (x.pow(&y).pow(&t), "(x1^x2)^t1"),
        (x.pow(y.pow(&t)), "x1^x2^t1"),
        (x.pow(-2), "x1^(-2)"),
        (&x / (&y * &t), "x1/(x2*t1)"),
        (&x + -2.5 * &y, "x1 - 2.5*x2"),
        (&x + -1.0 * (&y - &t), "x1 - (x2 - t1)"),
        (&x + (-(&y + 1)) / 3, "x1 - (x2 + 1)/3"),
        (1e-7 * (&x + 0).log() * 1, "1e-7*log(x1)"),
    ];
    for (expr, text) in cases {
        assert_eq!(expr.to_string(), text);
    }
}

#[test]
fn a_decimal_is_the_rational_that_it_spells() {
    for text in ["0.1", "-0.333333333333333333333", "9007199254740993", "1e-320", "2.5E+3"] {
        let number = Number::parse(text).unwrap();
        assert_eq!(number.exact(), mp_algebra::parse_decimal(text), "{text}");
        assert_eq!(Number::parse(&number.to_string()), Some(number));
    }
    for text in ["1e999", "1e-999", "nan", "inf", "", "1,5"] {
        assert_eq!(Number::parse(text), None, "{text}");
    }
}

#[test]
fn long_sums_stay_shallow() {
    let x = Expr::variable(0);
    let mut owned = Expr::from(0);
    let mut borrowed = Expr::from(0);
    for k in 0..100_000 {
        owned += f64::from(k % 3) * &x;
        borrowed = if k < 20_000 { &borrowed + &x } else { borrowed };
    }
    assert_eq!((owned.depth(), owned.eval(&[1.0], &[])), (2, 99_999.0));
    assert!(borrowed.depth() < 30);
    assert_eq!(borrowed.eval(&[1.0], &[]), 20_000.0);
    let reversed = (0..100_000).fold(Expr::from(0), |total, _| &x + total);
    assert!(reversed.depth() < 40);
    assert_eq!(reversed.eval(&[1.0], &[]), 100_000.0);
}

#[test]
fn a_constant_knows_its_value() {
    let half = Expr::from(0.5);
    let sum: Expr = (0..1000).map(|_| &half).sum();
    assert_eq!((sum.sqrt().pow(4) / 1e4 - 5.5).constant().map(|v| (v * 1e6).round()), Some(19.5e6));
    assert_eq!((sum + Expr::parameter(0)).constant(), None);
    assert!((-half).log().constant().unwrap().is_nan());
}

#[test]
fn endless_nesting_is_refused_without_overflowing_the_stack() {
    let steps: [fn(Expr) -> Expr; 4] =
        [|x| x.sin(), |x| 0.5 * x + 1, |x| -(x / 3), |x| 0.5 * &x + x.abs()];
    for (step, count) in steps.iter().flat_map(|step| [(step, 2000), (step, 100_000)]) {
        let mut model = Problem::builder();
        let x = model.variable("x", ..);
        let deep = (0..count).fold(x, |deep, _| step(deep));
        deep.derivative(SYMBOLS[0]).eval(&[0.0], &[]);
        Tape::new(std::slice::from_ref(&deep), 1, 0);
        Polynomial::from_expr(&deep, 1, 2);
        let refusal = model.minimize(deep).build().map(drop).unwrap_err();
        assert!(refusal.to_string().contains("nested more than 256"), "{refusal}");
    }
}

#[test]
fn a_root_of_a_rounded_zero_can_be_taken() {
    let (x, t) = (Expr::variable(0), Expr::parameter(0));
    let expr = (&x - &t).sqrt() + (&x - &t).pow(1.5) + (&t - &x).pow(3);
    assert!(expr.eval(&[0.3], &[0.1 + 0.2]).is_nan());
    assert!(clamp_roots(&expr).eval(&[0.3], &[0.1 + 0.2]).abs() < 1e-40);
    assert_eq!(clamp_roots(&expr).eval(&[5.0], &[1.0]), 2.0 + 8.0 - 64.0);
}

#[test]
fn shared_parts_are_visited_once() {
    let doubled = (0..100).fold(Expr::variable(0), |x, _| 0.5 * &x + 1.5 * &x);
    assert_eq!(doubled.eval(&[1.0], &[]), 2f64.powi(100));
    assert!(doubled == doubled.clone());
    assert!(Tape::new(&[doubled], 1, 0).instructions().len() < 400);
}

#[test]
fn rounding_leaves_no_term_behind() {
    let x = Expr::variable(0);
    let expanded = Polynomial::from_expr(&(0.1 * &x + 0.2 * &x - 0.3 * &x + 2), 1, 1).unwrap();
    assert_eq!(expanded.as_constant(), Some(2.0));
    for refused in [x.pow(3), x.pow(0.5), 1 / &x, x.sin(), &x / 0] {
        assert_eq!(Polynomial::from_expr(&refused, 1, 2), None, "{refused}");
    }
}

#[test]
fn an_infinite_slope_does_not_spread() {
    let tape = Tape::new(&[Expr::variable(0).sqrt() + Expr::variable(1).pow(2)], 2, 0);
    let (mut point, mut hessian) = (tape.point(), [0.0; 4]);
    point.set(&[0.0, 3.0], &[]);
    point.hessian([1.0], Respect::Variables, &mut hessian);
    assert_eq!(point.gradient(0, Respect::Variables), [f64::INFINITY, 6.0]);
    assert_eq!(hessian, [f64::NEG_INFINITY, 0.0, 0.0, 2.0]);
}
