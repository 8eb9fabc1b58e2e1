//! Attacks on the convex certificate: whatever it proves must hold between the corners too.

use mp_backends::Embedded;
use mp_convexify::Domain;
use mp_core::{CompiledProblem, Error, Expr, NlpSolver, Optimum, Problem};
use mp_global::{ConvexCertifier, Corner, Verdict};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

fn certifier(problem: &Problem) -> ConvexCertifier {
    ConvexCertifier::new(problem, &Domain::of(problem), &Embedded).unwrap()
}

fn optimum(program: &Problem, t: f64) -> Option<Optimum> {
    let (compiled, start) = (CompiledProblem::new(program), vec![0.0; program.variables().len()]);
    Embedded.solve_nlp(&mut compiled.at(&[t]), &start, None).optimum()
}

fn corners<'a>(ends: &'a [[f64; 1]; 2], optima: &'a [Optimum; 2]) -> [Corner<'a>; 2] {
    [0, 1].map(|k| {
        Corner::new(&ends[k], &optima[k].x, &optima[k].multipliers, &optima[k].bound_multipliers)
    })
}

/// Three variables, some free, with a cost that may be flat or kinked and a few constraints.
fn random_problem(random: &mut ChaCha8Rng) -> Problem {
    let mut model = Problem::builder();
    let t = model.parameter("t", 0.0..=1.0);
    let ranges = [f64::NEG_INFINITY..=f64::INFINITY, 0.0..=f64::INFINITY, -1.0..=1.0];
    let x =
        ["x", "y", "z"].map(|name| model.variable(name, ranges[random.random_range(0..3)].clone()));
    let form = |random: &mut ChaCha8Rng| {
        let mut entry =
            || random.random_range(-1.0..1.0) + f64::from(random.random_range(-1..=1)) * &t;
        x.iter().map(|x| entry() * x).sum::<Expr>() + entry()
    };
    let convex = |random: &mut ChaCha8Rng| match random.random_range(0..5) {
        0 => form(random).abs(),
        1 => form(random).exp(),
        2 => (1 + form(random).pow(2)).sqrt(),
        _ => form(random).pow(2),
    };
    model.minimize(
        (0..random.random_range(1..=4)).map(|_| convex(random)).sum::<Expr>() + 0.1 * form(random),
    );
    for _ in 0..random.random_range(1..=3) {
        model.subject_to(match random.random_range(0..4) {
            0 => form(random).equal_to(0),
            1 => form(random).at_most(0),
            _ => (convex(random) + convex(random)).at_most(2),
        });
    }
    model.build().unwrap()
}

#[test]
fn proven_bounds_hold_for_right_and_wrong_laws() {
    let (mut proven, mut refused) = (0, 0);
    for seed in 0..400 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let problem = random_problem(random);
        let mut certifier = certifier(&problem);
        let start = random.random_range(0.0..0.7);
        let ends = [[start], [start + 10f64.powf(random.random_range(-3.0..-0.6))]];
        let [Some(first), Some(last)] = ends.map(|[t]| optimum(certifier.program(), t)) else {
            continue;
        };
        let samples = [0.0, 0.2, 0.5, 0.9].map(|share| {
            let t = ends[0][0] + share * (ends[1][0] - ends[0][0]);
            (share, t, optimum(certifier.program(), t))
        });
        for noise in [0.0, 1e-3, 1e-2, 1e-1] {
            let mut optima = [first.clone(), last.clone()];
            for entry in optima.iter_mut().flat_map(|o| o.x.iter_mut().chain(&mut o.multipliers)) {
                *entry += noise * f64::from(random.random_range(-1..=1));
            }
            let Verdict::Proven { gap, violation, .. } =
                certifier.certify(&corners(&ends, &optima), 0.03, 0.03)
            else {
                refused += 1;
                continue;
            };
            proven += 1;
            for (share, t, best) in &samples {
                let law = |(j, x): (usize, &mp_core::Variable)| {
                    (optima[0].x[j] + share * (optima[1].x[j] - optima[0].x[j]))
                        .clamp(x.min(), x.max())
                };
                let x: Vec<_> = problem.variables().iter().enumerate().map(law).collect();
                let cost = problem.cost().eval(&x, &[*t]);
                assert!(
                    best.as_ref().is_none_or(|best| cost - best.objective <= gap + 1e-7),
                    "seed {seed}"
                );
                for constraint in problem.constraints() {
                    let residual = constraint.residual().eval(&x, &[*t]);
                    assert!(residual <= violation + 1e-12, "seed {seed}");
                    assert!(
                        !constraint.is_equality() || -residual <= violation + 1e-12,
                        "seed {seed}"
                    );
                }
            }
        }
        // A cell that holds optima is never refuted, whatever the multipliers.
        assert!(!certifier.refute(&corners(&ends, &[first, last])).is_proven(), "seed {seed}");
    }
    assert!(proven > 300 && refused > 200, "{proven} proven, {refused} refused");
}

#[test]
fn narrow_bumps_between_the_corners_are_never_certified() {
    for seed in 0..60 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let mut model = Problem::builder();
        let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..=1.0));
        let distance =
            (&t - random.random_range(0.1..0.9)) * 10f64.powf(random.random_range(2.0..7.0));
        let bump =
            0.2 * if seed % 2 == 0 { (-distance.pow(2)).exp() } else { 1 / (1 + distance.pow(2)) };
        match seed % 3 {
            0 => model.minimize((&x - bump).pow(2)),
            1 => model.minimize(x.pow(2)).subject_to(x.at_least(bump)),
            _ => model.minimize((&x - 1).pow(2)).subject_to(x.at_most(bump)),
        };
        let (problem, ends) = (model.build().unwrap(), [[0.0], [1.0]]);
        let optima = ends.map(|[t]| optimum(&problem, t).unwrap());
        assert!(
            !certifier(&problem).certify(&corners(&ends, &optima), 0.03, 0.03).is_proven(),
            "seed {seed}"
        );
    }
}

#[test]
fn a_gentle_slope_to_a_far_optimum_is_never_certified() {
    // Each cost is nearly stationary at x = 0, and lower by more than 0.3 far away.
    let costs: [fn(&Expr) -> Expr; 4] = [
        |x| -1e-9 * x,
        |x| 1e-12 * x.pow(2) - 2e-6 * x,
        |x| (1e-4 + x.pow(2)).sqrt() * 1e-3 - 1.01e-3 * x,
        |x| x.abs() * 1e-3 - 1.01e-3 * x,
    ];
    for (number, cost) in costs.into_iter().enumerate() {
        let mut model = Problem::builder();
        let x = model.variable("x", ..);
        model.parameter("t", 0.0..=1.0);
        let mut certifier = certifier(&model.minimize(cost(&x)).build().unwrap());
        let (zeros, multipliers) = ([0.0; 2], [1e-3, 0.0]);
        let corners = [&[0.0], &[1.0]].map(|t| Corner::new(t, &zeros, &multipliers, &zeros));
        assert!(!certifier.certify(&corners, 0.3, 0.3).is_proven(), "cost {number}");
    }
}

#[test]
fn a_kink_on_a_bound_is_not_taken_for_an_optimum() {
    // On x ≥ 0 the cost is x² − x, although the derivative of |x| at 0 counts as 0.
    let mut model = Problem::builder();
    let x = model.variable("x", 0.0..);
    model.parameter("t", 0.0..=1.0);
    let mut certifier = certifier(&model.minimize(x.pow(2) - x.abs()).build().unwrap());
    let mut holds = |x: f64| {
        let x = [x];
        let corners = [&[0.0], &[1.0]].map(|t| Corner::new(t, &x, &[], &[0.0]));
        certifier.certify(&corners, 0.1, 0.1).is_proven()
    };
    assert!(holds(0.5) && !holds(0.0));
}

#[test]
fn the_rounding_of_a_law_counts() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..=1.0));
    let mut certifier = certifier(&model.minimize((x - t).pow(2)).build().unwrap());
    let mut holds = |rounding: f64| {
        let rounding = [rounding];
        let corners =
            [&[0.0], &[1.0]].map(|t| Corner::new(t, t, &[], &[0.0]).with_rounding(&rounding));
        certifier.certify(&corners, 0.01, 0.01).is_proven()
    };
    assert!(holds(0.09) && !holds(0.11));
}

#[test]
fn infeasibility_is_proven_only_where_it_holds_between_the_corners() {
    // Two unit intervals, around t and around 0, meet for |t| ≤ 2.
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", -4.0..=4.0));
    model.subject_to((&x - &t).pow(2).at_most(1)).subject_to(x.pow(2).at_most(1));
    let mut certifier = certifier(&model.minimize(&x).build().unwrap());
    let mut is_refuted = |ends: [f64; 2]| {
        let optima = ends
            .map(|t| Optimum::new(vec![t / 2.0], 0.0).with_multipliers(vec![0.5; 2], vec![0.0]));
        certifier.refute(&corners(&ends.map(|t| [t]), &optima)).is_proven()
    };
    assert!(is_refuted([2.001, 4.0]));
    assert!(!is_refuted([2.0, 4.0]) && !is_refuted([-3.0, 3.0]));
}

#[test]
fn a_program_that_is_not_convex_is_refused_by_name() {
    let mut model = Problem::builder();
    let x = model.variable("x", -1.0..=1.0);
    let problem = model.minimize(&x).subject_to(x.pow(2).at_least(0.5)).build().unwrap();
    let refusal = ConvexCertifier::new(&problem, &Domain::of(&problem), &Embedded);
    assert!(matches!(refusal, Err(Error::Unsupported(reason)) if reason.contains("x^2 >= 0.5")));
}
