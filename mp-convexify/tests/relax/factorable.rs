use mp_convexify::internal::Factorable;
use mp_convexify::{Interval, tighten_bounds};
use mp_core::{Expr, LinearProgram, Problem};
use rand::SeedableRng;

use crate::{Random, function, point, region, value};

#[test]
fn tightening_keeps_every_feasible_point() {
    let (mut random, mut shrunk) = (Random::seed_from_u64(2), 0);
    for round in 0..6000 {
        let (cost, limited) = (function(&mut random, 3), function(&mut random, 2));
        let mut region = region(&mut random);
        let z = point(&mut random, &region);
        let (reached, level) = (value(&cost, &z), value(&limited, &z));
        // A point at which some part is infinite may still have a finite value.
        let is_tame = |f: &Expr| {
            f.fold(|part, all: &[bool]| !all.contains(&false) && value(part, &z).abs() < 1e5)
        };
        if !is_tame(&cost) || !is_tame(&limited) {
            continue;
        }
        if round % 3 == 0 {
            region[..2].fill(Interval::WHOLE);
        }
        let band = [limited.at_most(level + 1e-7), limited.at_least(level - 1e-7)];
        let program = Factorable::new(&cost, &band, 2, 1);
        let mut ranges = program.ranges(&region);
        assert!(program.tighten(&mut ranges, reached + 1e-7), "{cost}; {limited}; {z:?}");
        assert!((0..3).all(|j| ranges[j].contains(z[j])), "{cost}; {limited}; {z:?}");
        shrunk += usize::from((0..3).any(|j| ranges[j].width() < 0.9 * region[j].width()));
    }
    assert!(shrunk > 1000, "{shrunk}");
}

#[test]
fn the_linear_relaxation_holds_the_graph_of_the_function() {
    let (mut random, mut rows) = (Random::seed_from_u64(3), 0);
    let (mut relaxed, mut exact) = (LinearProgram::default(), LinearProgram::default());
    for _ in 0..4000 {
        let (cost, region) = (function(&mut random, 3), region(&mut random));
        let (program, z) = (Factorable::new(&cost, &[], 2, 1), point(&mut random, &region));
        // The columns of a relaxation on one point are the values of the results there.
        let mut single = program.ranges(&z.iter().map(|&z| z.into()).collect::<Vec<_>>());
        if !program.tighten(&mut single, f64::INFINITY) {
            continue;
        }
        program.relax(&single, &[], &mut exact);
        if exact.lower.iter().zip(&exact.upper).any(|(l, u)| u - l > 1e-10 || l.abs() > 1e4) {
            continue;
        }
        let mut ranges = program.ranges(&region);
        assert!(program.tighten(&mut ranges, f64::INFINITY), "{cost}");
        let constant = program.relax(&ranges, &[], &mut relaxed);
        let dot = |row: &[f64]| row.iter().zip(&exact.lower).map(|(a, z)| a * z).sum::<f64>();
        let error = dot(&relaxed.cost) + constant - value(&cost, &z);
        assert!(error.is_nan() || error.abs() <= 1e-6 * (1.0 + value(&cost, &z).abs()), "{cost}");
        for (row, limit) in relaxed.rows.chunks(exact.lower.len()).zip(&relaxed.limits) {
            let size = row.iter().fold(1.0 + limit.abs(), |size, a| size + a.abs());
            assert!(dot(row) <= limit + 1e-9 * size, "{cost} on {region:?} at {z:?}");
            rows += 1;
        }
    }
    assert!(rows > 10_000, "{rows}");
}

#[test]
fn level_sets_bound_free_variables() {
    let bounds = |cost: fn(&Expr, &Expr, &Expr) -> Expr| {
        let mut model = Problem::builder();
        let (x, y) = (model.variable("x", ..), model.variable("y", 0.0..));
        let t = model.parameter("t", 1.0..=2.0);
        tighten_bounds(&model.minimize(cost(&x, &y, &t)).build().unwrap(), 1.0).unwrap()
    };
    let quartic = bounds(|x, y, t| x.pow(4) - 3 * x * y + t * y.pow(3) - 2 * y);
    assert!(quartic[0].magnitude() < 6.0 && quartic[1].upper() < 6.0, "{quartic:?}");
    let tilted = bounds(|x, y, t| x.pow(2) - 3 * x * y + 3 * y.pow(2) + t * x);
    assert!(tilted[0].is_bounded() && tilted[1].is_bounded(), "{tilted:?}");
    assert!(!bounds(|x, y, t| x.sin() + t * x + y)[0].is_bounded());
    assert!(!bounds(|x, y, _| x.pow(2) - 3 * x * y + y.pow(2))[1].is_bounded());
}

#[test]
fn underflow_discards_nothing() {
    let (x, y) = (Expr::variable(0), Expr::variable(1));
    let program = Factorable::new(&((-&x).exp() * (-&y).exp()), &[], 2, 0);
    let mut ranges = program.ranges(&[Interval::new(600.0, 700.0); 2]);
    assert!(program.tighten(&mut ranges, 1.0));
    assert_eq!(ranges[0], Interval::new(600.0, 700.0));
}
