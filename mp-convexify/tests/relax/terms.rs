use mp_convexify::{Interval, TermKind, split};
use mp_core::Expr;
use rand::SeedableRng;

use crate::{Random, function, point, region, value};

#[test]
fn relaxations_lie_below_are_convex_and_keep_their_separation() {
    let (mut random, mut seen) = (Random::seed_from_u64(1), [0; 5]);
    for _ in 0..3000 {
        let (whole, region) = (function(&mut random, 2), region(&mut random));
        let (terms, z) = (split(&whole, 2, &region), point(&mut random, &region));
        let parts: Vec<f64> = terms.iter().map(|term| value(term.expr(), &z)).collect();
        let size = 1.0 + parts.iter().map(|part| part.abs()).sum::<f64>();
        let error = (parts.iter().sum::<f64>() - value(&whole, &z)).abs();
        assert!(error <= 1e-9 * size || !(size + value(&whole, &z)).is_finite(), "{whole}");
        for term in &terms {
            let Some(relaxation) = term.relax(&region) else { continue };
            seen[match term.kind() {
                TermKind::Affine => 0,
                TermKind::Convex => 1,
                TermKind::Bilinear { .. } => 2,
                TermKind::Concave { .. } => 3,
                _ => 4,
            }] += 1;
            for _ in 0..10 {
                let (a, b) = (point(&mut random, &region), point(&mut random, &region));
                let middle: Vec<f64> = a.iter().zip(&b).map(|(a, b)| a.midpoint(*b)).collect();
                let [at_a, at_b, between] = [&a, &b, &middle].map(|z| value(relaxation.expr(), z));
                let (gap, text) = (value(term.expr(), &a) - at_a, term.expr());
                let slack = 1e-9 * (1.0 + at_a.abs() + at_b.abs() + relaxation.separation());
                if slack.is_finite() {
                    assert!(-slack <= gap && gap <= relaxation.separation() + slack, "{text}");
                    assert!(between <= at_a.midpoint(at_b) + slack, "{text} on {region:?}");
                }
            }
        }
    }
    assert!(seen.iter().all(|&count| count > 50), "{seen:?}");
}

#[test]
fn each_term_gets_its_kind() {
    let (x, y, t) = (Expr::variable(0), Expr::variable(1), Expr::parameter(0));
    let sum = (&x - 2 * &y).pow(2) + 3 * x.sqrt() + (&x * &y).sin() - 2 * &y * (&t + &y) + &t;
    let kinds: Vec<_> =
        split(&sum, 2, &[Interval::new(0.0, 3.0); 3]).iter().map(|t| t.kind()).collect();
    for kind in [
        TermKind::Convex,
        TermKind::Concave { unknown: 0 },
        TermKind::General,
        TermKind::Concave { unknown: 1 },
        TermKind::Bilinear { coefficient: -2.0, first: 1, second: 2 },
        TermKind::Affine,
    ] {
        assert_eq!(
            kinds.iter().filter(|found| **found == kind).count(),
            1,
            "{kind:?} in {kinds:?}"
        );
    }
}

#[test]
fn alpha_is_half_the_most_negative_curvature() {
    let region = [Interval::new(0.0, 6.0)];
    let terms = split(&Expr::variable(0).sin(), 1, &region);
    let separation = terms[0].relax(&region).unwrap().separation();
    assert!((separation - 0.5 * 36.0 / 4.0).abs() < 1e-9);
    assert!(terms[0].relax(&[Interval::WHOLE]).is_none());
}
