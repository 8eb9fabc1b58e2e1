use mp_core::{AffineLaw, Error, Expr, Problem, Restriction};
use mp_global::{Certifier, Finding, minimise};
use mp_polytope::Polytope;
use rand::{Rng, SeedableRng};

use crate::{Random, context, grid, landscape};

const EFFORT: usize = 5000;

fn check(problem: &Problem, [from, to]: [f64; 2], law: &AffineLaw, tolerance: f64) -> Finding {
    let (context, cell) = (context(tolerance), Polytope::from_bounds(&[from], &[to]).unwrap());
    Certifier::new(problem, &context).unwrap().certify(&cell, law, EFFORT, &context).unwrap()
}

fn scalar(write: impl Fn(&mut mp_core::ProblemBuilder, &Expr, &Expr)) -> Problem {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", -2.0..=2.0), model.parameter("t", 0.0..=1.0));
    write(&mut model, &x, &t);
    model.build().unwrap()
}

/// Laws through two true optima, with multipliers right or wrong, against a grid.
#[test]
fn what_is_proven_holds_on_a_grid() {
    let (mut random, mut proven, mut beaten) = (Random::seed_from_u64(5), 0, 0);
    for round in 0..300 {
        let mut model = Problem::builder();
        let (x, y) = (model.variable("x", -1.0..=1.0), model.variable("y", -1.0..=1.0));
        let z = [x.clone(), y.clone(), model.parameter("t", 0.0..=1.0)];
        let cost = landscape(&mut random, &z) + 0.5 * (x.pow(2) + y.pow(2));
        let side = if round % 2 == 0 { &x + 2 * &y - &z[2] } else { landscape(&mut random, &z) };
        let problem = model.minimize(&cost).subject_to(side.at_most(0)).build().unwrap();
        let (to, tolerance) =
            (random.random_range(0.05..1.0), 10f64.powf(random.random_range(-3.5..-1.5)));
        let context = context(tolerance);
        let certifier = Certifier::new(&problem, &context).unwrap();
        let at = |t: f64| minimise(certifier.problem(), &[t], &context).unwrap().best().cloned();
        let (Some(left), Some(right)) = (at(0.0), at(to)) else { continue };
        let rows: Vec<f64> =
            left.x.iter().zip(&right.x).flat_map(|(l, r)| [(r - l) / to, *l]).collect();
        let noise = if round % 3 == 0 { random.random_range(-3.0..3.0) } else { 0.0 };
        let multiplier = vec![noise, left.multipliers.first().unwrap_or(&0.0) + noise];
        let law = AffineLaw::new(rows.clone())
            .with_multipliers(vec![Restriction::Constraint(0)], multiplier);
        let follow = |t: f64| [rows[0] * t + rows[1], rows[2] * t + rows[3]];
        let cell = Polytope::from_bounds(&[0.0], &[to]).unwrap();
        match certifier.certify(&cell, &law, EFFORT, &context).unwrap() {
            Finding::Proven => proven += 1,
            Finding::Better { .. } => {
                beaten += 1;
                continue;
            }
            _ => continue,
        }
        for t in grid(8).map(|share| 0.5 * (share + 1.0) * to) {
            let best = minimise(&problem, &[t], &crate::context(1e-7)).unwrap().lower_bound();
            assert!(side.eval(&follow(t), &[t]) <= tolerance, "{side}");
            assert!(cost.eval(&follow(t), &[t]) <= best + tolerance + 2e-7, "{cost}; {side}");
        }
    }
    assert!(proven > 60 && beaten > 15, "{proven} proven, {beaten} beaten");
}

#[test]
fn a_narrow_well_between_all_samples_is_found() {
    for sharpness in [1e3, 1e7, 1e11] {
        let problem = scalar(|model, x, t| {
            let well = (-sharpness * ((x - 1.3).pow(2) + (t - 0.37).pow(2))).exp();
            model.minimize(0.1 * x.pow(2) - 0.175 * well);
        });
        let rest = AffineLaw::new(vec![0.0, 0.0]);
        assert!(matches!(check(&problem, [0.0, 1.0], &rest, 1e-3), Finding::Better { .. }));
        assert_eq!(check(&problem, [0.5, 1.0], &rest, 1e-3), Finding::Proven);
    }
}

#[test]
fn a_law_just_past_the_tolerance_is_refused() {
    let problem = scalar(|model, x, t| _ = model.minimize((x - t).pow(2) - (x - t).pow(4) / 10));
    let shifted = |by: f64| check(&problem, [0.0, 1.0], &AffineLaw::new(vec![1.0, by]), 1e-2);
    assert_eq!(shifted(0.09), Finding::Proven);
    assert!(matches!(shifted(0.1002), Finding::Better { .. }));
}

#[test]
fn violations_are_found_inside_the_cell_too() {
    let spike = scalar(|model, x, t| {
        model.minimize(-x).subject_to((x + 0.01 * (-1e8 * (t - 0.61).pow(2)).exp()).at_most(1));
    });
    let one = AffineLaw::new(vec![0.0, 1.0]);
    assert!(matches!(check(&spike, [0.0, 1.0], &one, 1e-3), Finding::Violated { .. }));
    assert_eq!(check(&spike, [0.0, 0.6], &one, 1e-3), Finding::Proven);

    let linear = scalar(|model, x, t| _ = model.minimize(-x).subject_to(x.at_most(t)));
    let over = AffineLaw::new(vec![1.0, 1e-6]);
    assert!(matches!(check(&linear, [0.0, 1.0], &over, 1e-3), Finding::Violated { .. }));
}

#[test]
fn a_tiny_feasible_island_is_not_refuted() {
    let problem = scalar(|model, x, t| {
        model.minimize(x).subject_to(((x.pow(2) - 1).pow(2) + (t - 0.3).pow(2)).at_most(1e-9));
    });
    let context = context(1e-3);
    let certifier = Certifier::new(&problem, &context).unwrap();
    let refute =
        |from| certifier.refute(&Polytope::from_bounds(&[from], &[1.0]).unwrap(), EFFORT, &context);
    assert!(matches!(refute(0.0), Ok(Finding::Better { .. })));
    assert_eq!(refute(0.301), Ok(Finding::Proven));
}

#[test]
fn undefined_functions_are_named() {
    let error = |write: fn(&Expr, &Expr) -> Expr| {
        let problem =
            scalar(|model, x, t| _ = model.minimize(write(x, t)).subject_to(x.at_least(t)));
        Certifier::new(&problem, &context(1e-3)).err()
    };
    let named = Error::Unsupported(String::new());
    assert!(error(|x, _| (x - 0.5).sqrt()).unwrap_or(named).to_string().contains("sqrt(x - 0.5)"));
    assert!(error(|x, t| x / t).is_some());
    assert!(error(|x, _| 1 / (x - 1)).is_some());
    assert!(error(|x, _| x.log()).is_some());
    assert!(error(|x, _| (1e-12 * (x - 0.5)).sqrt()).is_some());
    assert_eq!(error(|x, t| (x - t).sqrt() + (4 - x.pow(2)).sqrt()), None);
    assert_eq!(error(|x, _| x * x.log() - x.log()), None);
}

#[test]
fn rounding_below_a_root_hides_nothing() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.0..=1.0), model.parameter("t", 0.0..=1.0));
    let problem = model.minimize(x.sqrt() - 3 * t * &x).build().unwrap();
    let almost_zero = AffineLaw::new(vec![-1e-12, 0.0]);
    assert!(matches!(check(&problem, [0.0, 1.0], &almost_zero, 1e-3), Finding::Better { .. }));
    assert_eq!(check(&problem, [0.0, 0.3], &almost_zero, 1e-3), Finding::Proven);
}
