use mp_algebra::{Poly, Rational, RationalFunction, decimal, determinant, parse_decimal, to_f64};
use rand::Rng;

use crate::{poly, random_point, random_poly, ratio, seeded};

/// Dense or sparse, with coefficients that are fractions, fit a word, or overflow one.
fn awkward_poly(rng: &mut impl Rng, variables: usize) -> Poly {
    let scale = [ratio(1, 1), ratio(3, 14), ratio(i64::MAX / 4, 1), ratio(7, 1).pow(40)];
    let scaled = random_poly(rng, variables, 3, 4).scaled(&scale[rng.random_range(0..4)]);
    &scaled + &random_poly(rng, variables, 3, 3)
}

#[test]
fn decimals_are_exact() {
    assert_eq!(parse_decimal("-1.5e-3"), Some(ratio(-3, 2000)));
    assert_eq!(parse_decimal(".5E+1"), Some(ratio(5, 1)));
    assert_eq!(decimal(0.1), Some(ratio(1, 10)));
    for text in ["", ".", "-", "1e", "e3", "1.2.3", "--1", "1_0", "1e999999999"] {
        assert_eq!(parse_decimal(text), None, "{text}");
    }
    assert_eq!(decimal(f64::NAN).or(decimal(f64::INFINITY)), None);
    for mut rng in seeded(2000) {
        let value = f64::from_bits(rng.random());
        assert!(!value.is_finite() || to_f64(&decimal(value).unwrap()) == value, "{value:e}");
    }
}

#[test]
fn arithmetic_agrees_with_evaluation() {
    for mut rng in seeded(500) {
        let variables = [1, 2, 3, 30][rng.random_range(0..4)];
        let (a, b) = (awkward_poly(&mut rng, variables), awkward_poly(&mut rng, variables));
        let mut point = random_point(&mut rng, variables);
        let (x, y) = (a.eval(&point), b.eval(&point));
        assert_eq!((&a + &b).eval(&point), &x + &y);
        assert_eq!((&a - &b).eval(&point), &x - &y);
        assert_eq!((&a * &b).eval(&point), &x * &y);
        assert_eq!(&(&a + &b) - &b, a);
        assert_eq!(Poly::from_terms(a.terms()), a);
        let rule = &(&a.derivative(0) * &b) + &(&a * &b.derivative(0));
        assert_eq!((&a * &b).derivative(0), rule);
        let composed = a.substitute(0, &b).eval(&point);
        point[0] = y;
        assert_eq!(composed, a.eval(&point));
        if !b.is_constant() {
            assert_eq!((&a * &b).divided_by(&b), Some(a.clone()));
            assert_eq!((&(&a * &b) + &Poly::from(1)).divided_by(&b), None);
        }
    }
}

#[test]
fn gcd_finds_a_planted_factor() {
    for mut rng in seeded(300) {
        let variables = [1, 2, 3, 12][rng.random_range(0..4)];
        let [common, a, multiplier] = [(); 3].map(|()| awkward_poly(&mut rng, variables));
        // A common factor of these two would divide 1.
        let b = &(&a * &multiplier) + &Poly::from(1);
        let found = (&common * &a).gcd(&(&common * &b));
        assert!(found == common.primitive() || found == -&common.primitive());
    }
}

#[test]
fn square_free_factors_multiply_back() {
    for mut rng in seeded(100) {
        let [a, b] = [(); 2].map(|()| random_poly(&mut rng, 2, 2, 4));
        let product = &a.pow(3) * &b;
        let factors = product.square_free_factors();
        let back = factors.iter().fold(Poly::from(1), |all, (factor, n)| &all * &factor.pow(*n));
        assert!(product.divided_by(&back).unwrap().is_constant());
        assert!(product.is_zero() || a.is_constant() || factors.iter().any(|(_, n)| *n >= 3));
    }
}

#[test]
fn the_resultant_is_sylvesters_determinant() {
    for mut rng in seeded(200) {
        let [a, b] = [(); 2].map(|()| random_poly(&mut rng, 2, 5, 5));
        let (m, n) = (a.degree_in(1) as usize, b.degree_in(1) as usize);
        let rows = |poly: &Poly, count: usize| -> Vec<Vec<Poly>> {
            let row = |shift| {
                let mut row = vec![Poly::default(); shift];
                row.extend(poly.coefficients_in(1).into_iter().rev());
                row.resize(m + n, Poly::default());
                row
            };
            (0..count).map(row).collect()
        };
        if !a.is_zero() && !b.is_zero() {
            assert_eq!(Some(a.resultant(&b, 1)), determinant(&[rows(&a, n), rows(&b, m)].concat()));
        }
    }
}

#[test]
fn vandermondes_determinant() {
    let [r, s, t] = [0, 1, 2].map(Poly::variable);
    let rows = [&r, &s, &t].map(|x| (0..3).map(|k| x.pow(k)).collect());
    assert_eq!(determinant(&rows), Some(&(&(&s - &r) * &(&t - &r)) * &(&t - &s)));
    assert_eq!(determinant(&rows[..2]), None);
}

#[test]
fn fractions_are_reduced_and_printed() {
    let text =
        |above: &Poly, below: &Poly| RationalFunction::new(above, below).unwrap().format(&["t"]);
    let (t, line) = (Poly::variable(0), poly(&[(-4, &[1]), (-6, &[])]));
    assert_eq!(text(&t.scaled(&ratio(-940, 1)), &(&line * &t)), "470/(2*t + 3)");
    assert_eq!(text(&line, &Poly::from(8)), "(-2*t - 3)/4");
    assert_eq!(text(&Poly::constant(ratio(1, 2)), &t.pow(2)), "1/(2*t^2)");
    assert_eq!(text(&Poly::default(), &line), "0");
    assert_eq!(RationalFunction::new(&t, &Poly::default()), None);
    assert_eq!(poly(&[(1, &[0, 2]), (-1, &[1]), (3, &[1, 1])]).format(&["s"]), "3*s*t2 + t2^2 - s");
    for mut rng in seeded(100) {
        let [a, b, c] = [(); 3].map(|()| &random_poly(&mut rng, 2, 2, 3) + &Poly::from(20));
        let (f, g) =
            (RationalFunction::new(&a, &b).unwrap(), RationalFunction::new(&b, &c).unwrap());
        assert_eq!(&(&f + &g) - &g, f);
        assert_eq!(Some(&f * &g), RationalFunction::new(&a, &c));
        assert_eq!((&f * &f.reciprocal().unwrap()).eval(&[]), Some(Rational::ONE));
    }
}
