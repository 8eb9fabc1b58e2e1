//! Problems that several tests share.

use mp_solve::{Expr, Problem};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// The nearest point of a square to (t1, t2), which has nine regions.
pub(crate) fn clipped_box() -> Problem {
    let mut model = Problem::builder();
    let [x1, x2] = ["x1", "x2"].map(|name| model.variable(name, -1.0..=1.0));
    let [t1, t2] = ["t1", "t2"].map(|name| model.parameter(name, -2.0..=2.0));
    model.minimize((x1 - t1).pow(2) + (x2 - t2).pow(2)).build().unwrap()
}

/// An LP or QP with small integer data, so that borders pass through integer points. Parameter j
/// is in units of `unit`ʲ, and within ±`reach` of them.
pub(crate) fn integer_program(
    random: &mut ChaCha8Rng,
    parameters: usize,
    unit: f64,
    reach: f64,
) -> Problem {
    let mut model = Problem::builder();
    let x: Vec<Expr> = (0..3).map(|i| model.variable(format!("x{i}"), -4.0..=4.0)).collect();
    let mut declare = |j: usize| {
        let unit = unit.powi(j as i32);
        model.parameter(format!("t{j}"), -reach * unit..=reach * unit) / unit
    };
    let t: Vec<Expr> = (0..parameters).map(&mut declare).collect();
    let curvature = f64::from(random.random_bool(0.7));
    let mut form = |terms: &[Expr]| {
        Expr::dot(terms.iter().map(|_| f64::from(random.random_range(-2..=2))), terms)
    };
    model.minimize(x.iter().map(|x| curvature * x.pow(2) + form(&t) * x).sum::<Expr>() + form(&x));
    for _ in 0..5 {
        model.subject_to(form(&x).at_most(2 + form(&t)));
    }
    model.build().unwrap()
}
