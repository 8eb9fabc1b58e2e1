//! The `relaxation` method against the vertices of the polyhedron, where concave costs are least.

use mp_backends::Embedded;
use mp_bnb::Relaxation;
use mp_core::nalgebra::{Matrix2, Vector2};
use mp_core::{
    Context, Error, Expr, Guarantee, ParametricSolver, Polynomial, Problem, Settings, Status,
};
use rand::Rng;

use crate::{assert_no_overlap, points, seeded, solve, violation, within};

/// The least cost along the edges of a polygon within [0, 3]². Concave and bilinear costs have
/// their minimum on one.
fn least_on_edges(problem: &Problem, point: &[f64]) -> f64 {
    let row = |residual: Expr| {
        let row =
            Polynomial::from_expr(&residual, 2, 1).unwrap().as_affine(2 + point.len()).unwrap();
        [row[0], row[1], -residual.eval(&[0.0, 0.0], point)]
    };
    let mut rows: Vec<_> = problem.constraints().iter().map(|c| row(c.residual())).collect();
    rows.extend([[-1.0, 0.0, 0.0], [0.0, -1.0, 0.0], [1.0, 0.0, 3.0], [0.0, 1.0, 3.0]]);
    let pairs = rows.iter().flat_map(|a| rows.iter().map(move |b| (a, b)));
    let vertices: Vec<_> = pairs
        .filter_map(|(a, b)| {
            Matrix2::new(a[0], a[1], b[0], b[1]).lu().solve(&Vector2::new(a[2], b[2]))
        })
        .filter(|v| rows.iter().all(|row| row[0] * v.x + row[1] * v.y <= row[2] + 1e-12))
        .collect();
    let segments = vertices.iter().flat_map(|a| vertices.iter().map(move |b| (a, b)));
    let cost = problem.cost();
    let along = segments.flat_map(|(a, b)| (0..20).map(move |k| a.lerp(b, f64::from(k) / 40.0)));
    along.map(|x| cost.eval(&[x.x.max(0.0), x.y.max(0.0)], point)).fold(f64::INFINITY, f64::min)
}

#[test]
fn random_concave_and_bilinear_costs() {
    for seed in 0..12 {
        let (random, mut model) = (&mut seeded(seed), Problem::builder());
        let x = ["x", "z"].map(|name| model.variable(name, 0.0..=3.0));
        let t: Vec<_> =
            (0..seed % 3).map(|j| model.parameter(format!("t{j}"), -1.0..=2.0)).collect();
        let mut form =
            |terms: &[Expr]| terms.iter().map(|z| random.random_range(-2..=2) * z).sum::<Expr>();
        let nonconvex = match seed % 4 {
            0 => 3 * x[0].sqrt() - 0.5 * x[1].pow(2),
            1 => (&x[0] + 2 * &x[1] + 1).log() - (&x[0] - form(&t)).pow(2),
            2 => -(&x[0] * &x[1]),
            _ => &x[0] * &x[1] + form(&t) * &x[0],
        };
        model.minimize(nonconvex + form(&x)).subject_to((&x[0] + &x[1]).at_least(form(&t) + 1));
        let problem = model.subject_to(form(&x).at_most(form(&t) + 2)).build().unwrap();
        let solution = solve(&Relaxation::new(), &problem, within(0.02));
        assert!(solution.is_complete() && solution.guarantee() == Guarantee::Certified);
        for point in points(&problem, 20, random) {
            let (answer, least) =
                (solution.evaluate(&point).unwrap(), least_on_edges(&problem, &point));
            let place = format!("seed {seed}, at {point:?}: {answer:?}, not {least}");
            assert_eq!(answer.status == Status::Infeasible, least == f64::INFINITY, "{place}");
            if let Some(value) = answer.objective {
                assert!(
                    value <= least + 0.02 && violation(&problem, &answer.x, &point) < 1e-8,
                    "{place}"
                );
            }
            assert_no_overlap(&solution, &point);
        }
    }
}

#[test]
fn refusals_name_their_cause() {
    let refusal = |write: fn(&mut mp_core::ProblemBuilder, Expr)| {
        let (mut model, backend) = (Problem::builder(), Embedded);
        let x = model.variable("x", 0.0..);
        write(&mut model, x);
        let context = Context::new(&backend, Settings::default());
        match Relaxation::new().solve(&model.build().unwrap(), &context) {
            Err(Error::Unsupported(reason)) => reason,
            other => panic!("{other:?}"),
        }
    };
    assert!(refusal(|model, x| _ = model.minimize(-x.pow(2))).contains("bounds on `x`"));
    assert!(
        refusal(|model, x| _ = model.minimize(x.sin()).subject_to(x.at_most(9))).contains("sin(x)")
    );
    assert!(
        refusal(|model, x| _ = model.minimize(&x).subject_to(x.exp().at_most(9)))
            .contains("polyhedron")
    );
}
