use mp_convexify::{Along, Domain, Interval, Structure};
use mp_core::{Expr, Problem};

/// x and y are free, p and q are positive, and the weights v and w lie in a triangle.
fn symbols() -> (Domain, [Expr; 6]) {
    let positive = Interval::new(0.1, f64::INFINITY);
    let domain = Domain::new(
        vec![Interval::WHOLE, Interval::WHOLE, positive, positive],
        vec![Interval::WHOLE; 2],
    );
    let [x, y, p, q] = [0, 1, 2, 3].map(Expr::variable);
    (
        domain.with_vertices([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]),
        [x, y, p, q, Expr::parameter(0), Expr::parameter(1)],
    )
}

#[test]
fn convex_functions_are_recognised() {
    let (domain, [x, y, p, q, v, w]) = symbols();
    let functions = [
        (1 - &v - &w) * x.pow(2) + &v * (&x - &y).abs() + &w * y.exp(),
        (&v * &x + &y).pow(4) - (&p + &w).log() - (&p * &q).sqrt(),
        x.pow(2) + 2 * &x * &y + y.pow(2) + x.exp(),
        x.pow(2) + 2 * (&v + &w) * &x * &y + y.pow(2),
        (1.01 + v.pow(2)) * x.pow(2) + 2 * (&v + &w) * &x * &y + (1 + w.pow(2)) * y.pow(2),
        (x.exp() + 2 * y.exp()).log() + (x.pow(2) + y.pow(2) + 1).sqrt(),
        0.5 * &p * p.log() + x.pow(2) / &q + p.pow(3) + 1 / &q,
        x.pow(2) + x.sin(),
        1 / (&p * q.sqrt()) - p.pow(0.3) * q.pow(0.7) - &v * &p / (1 + &w * &p),
        &p * (3 * &p).log() + &p * (2 * &p / &q).log(),
    ];
    for (number, function) in functions.iter().enumerate() {
        assert!(domain.is_convex(function, Along::Variables), "function {number}");
    }
}

#[test]
fn functions_that_are_not_convex_are_refused() {
    let (domain, [x, y, p, q, v, w]) = symbols();
    let functions = [
        (0.999 - &v - &w) * x.pow(2),
        1e12 * x.pow(2) - 1e-9 * y.pow(2),
        x.pow(2) + 2.001 * (&v + &w) * &x * &y + y.pow(2),
        x.pow(2) * ((&v - 0.3).pow(2) - 1e-6),
        x.pow(3),
        -(p.pow(0.4) * q.pow(0.7)),
        p.pow(0.3) * q.pow(0.3),
        -(p.sqrt() / &q),
        &p / (1 + &p),
        -((&p + 2) / (1 + &p)),
        -(&x / (1 + &x)),
        -(&p / (1 + &q)),
        x.pow(-2),
        x.pow(2) - 1e-3 * x.abs(),
        (x.pow(2) - 1).pow(2),
        (x.pow(2) - 1).abs(),
        (x.pow(2) + 1).log(),
        (x.pow(2) + 1).pow(0.4),
        -(&p * &q).pow(0.6),
        x.pow(2) - 1e-3 * (-1e6 * x.pow(2)).exp(),
    ];
    for (number, function) in functions.iter().enumerate() {
        assert!(!domain.is_convex(function, Along::Variables), "function {number}");
    }
}

#[test]
fn problems_get_their_most_special_structure() {
    let structure = |cost: fn(&Expr, &Expr, &Expr) -> Expr| {
        let mut model = Problem::builder();
        let (x, fixed) = (model.variable("x", -1.0..=1.0), model.variable("fixed", 1.0..=1.0));
        let t = model.parameter("t", 1.0..=2.0);
        let problem = model.minimize(cost(&x, &fixed, &t)).build().unwrap();
        Structure::of(&problem, &Domain::of(&problem))
    };
    assert_eq!(structure(|x, fixed, t| (x - t).pow(2) + x * fixed), Structure::JointlyConvex);
    assert_eq!(structure(|x, _, t| (x * t).pow(2)), Structure::Biconvex);
    assert_eq!(structure(|x, _, t| x.pow(2) * t.sqrt()), Structure::Convex);
    assert_eq!(structure(|x, _, t| t * x.pow(3)), Structure::General);
}
