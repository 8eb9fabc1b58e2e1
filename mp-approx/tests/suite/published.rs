use mp_approx::{Asm, BasmBom, BasmLem, Subgradient};
use mp_core::{Expr, Guarantee, ParametricSolver, Problem};

use crate::{check, projection, solve};

/// Biconvex, with x = 1/Σθ² and the optimal value −`scale`/Σθ².
fn biconvex(parameters: usize, scale: f64) -> Problem {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    let square = |k| (model.parameter(format!("t{k}"), 0.1..=1.1) * &x).pow(2);
    let squares: Expr = (0..parameters).map(square).sum();
    model.minimize(scale * (squares - 2 * &x)).build().unwrap()
}

#[test]
fn longest_edges_give_the_counts_of_table_3_1() {
    for (parameters, simplices) in [(1, 32), (2, 2048)] {
        let solution =
            solve(&BasmLem::new(30.0).unwrap(), &biconvex(parameters, 1.0), 0.01).unwrap();
        assert_eq!(solution.region_count(), simplices);
        // The value's curvature is far above 30 near the origin.
        assert_eq!(solution.guarantee(), Guarantee::Estimated);
    }
    let mild = solve(&BasmLem::new(30.0).unwrap(), &biconvex(1, 1e-4), 0.01).unwrap();
    check(&mild, |t| Some(-1e-4 / (t[0] * t[0])));
}

#[test]
fn jointly_convex_programs_are_certified() {
    let (problem, optimum) = projection();
    for method in [&Asm::new() as &dyn ParametricSolver, &BasmBom::new(), &Subgradient::new()] {
        check(&solve(method, &problem, 2e-2).unwrap(), &optimum);
    }
}

#[test]
fn the_overestimator_sees_what_the_underestimator_misses() {
    // The optimal value is concave, so its interpolation is never above it.
    let problem = biconvex(1, 1.0);
    let asm = solve(&Asm::new(), &problem, 0.01).unwrap();
    assert_eq!((asm.region_count(), asm.guarantee()), (1, Guarantee::Estimated));
    let bom = solve(&BasmBom::new(), &problem, 0.01).unwrap();
    for t in (0..100).map(|k| 0.1 + 0.01 * f64::from(k)) {
        assert!(bom.evaluate(&[t]).unwrap().objective.unwrap() + 1.0 / (t * t) <= 0.01);
    }
}
