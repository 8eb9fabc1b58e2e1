//! Polyhedra against closed forms, and each computation against the others.

mod known;
mod random;

use mp_polytope::Polytope;

fn polytope<const W: usize>(rows: &[[f64; W]]) -> Polytope {
    Polytope::from_rows(W - 1, rows.concat()).unwrap()
}

fn cube(dimension: usize) -> Polytope {
    Polytope::from_bounds(&vec![-1.0; dimension], &vec![1.0; dimension]).unwrap()
}

fn dot(u: &[f64], v: &[f64]) -> f64 {
    u.iter().zip(v).map(|(a, b)| a * b).sum()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        found == expected || (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}
