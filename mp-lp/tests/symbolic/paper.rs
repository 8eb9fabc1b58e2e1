//! The facts of Charitopoulos, Papageorgiou and Dua (2017).

use std::ops::Bound;

use mp_algebra::{Condition, Poly, RationalFunction, RealRoot, Signs, intervals};
use mp_backends::Embedded;
use mp_core::{Context, Law, ParametricSolver, Problem, Region, Settings, Sign};
use mp_lp::Symbolic;

use crate::{assert_optimum, solve};

fn example_1() -> Problem {
    let mut model = Problem::builder();
    let [a, b, c, d] = &["x1", "x2", "x3", "x4"].map(|name| model.variable(name, 0.0..));
    let t = &model.parameter("t", ..);
    model.maximize(10 * a + 30 * b + 14 * c + 5 * d);
    model.subject_to(((1 - t) * a + 5 * b + 2 * c).at_most(21));
    model.subject_to(((3 + 2 * t) * a + 11 * b + 4 * c + 2 * d).at_most(47));
    model.build().unwrap()
}

fn example_2() -> Problem {
    let mut model = Problem::builder();
    let [a, b, c] = &["x1", "x2", "x3"].map(|name| model.variable(name, 0.0..));
    let t = &model.parameter("t", -100.0..=100.0);
    model.minimize(a + 1.5 * b + 3 * c);
    model.subject_to((a + (1 + 2 * t) * b + 2 * c).at_least(6));
    model.subject_to(((1 + t) * a + 2 * b + c).at_least(10));
    model.build().unwrap()
}

fn example_3() -> Problem {
    let mut model = Problem::builder();
    let [a, b] = &["x1", "x2"].map(|name| model.variable(name, 0.0..));
    let [s, t] = &["t1", "t2"].map(|name| model.parameter(name, -10.0..=10.0));
    model.maximize(8.1 * a + 10.8 * b);
    model.subject_to((0.8 * s * a + 0.44 * b).at_most(24000));
    model.subject_to((0.05 * a + 0.1 * t * b).at_most(2000));
    model.subject_to((0.1 * a + 0.36 * b).at_most(6000));
    model.build().unwrap()
}

/// A region of example 1, as its interval and its value.
fn describe(region: &Region) -> String {
    let conditions = region.cell().signs().iter().map(|condition| {
        assert_eq!(condition.sign(), Sign::NonNegative);
        Condition::new(condition.polynomial().clone(), Signs::NONNEGATIVE)
    });
    let end = |end: &Bound<RealRoot>| match end {
        Bound::Included(root) => root.as_rational().unwrap().to_string(),
        Bound::Excluded(_) => "open".into(),
        Bound::Unbounded => String::new(),
    };
    let parts = intervals(&conditions.collect::<Vec<_>>()).unwrap();
    let ([(from, to)], Some(Law::Rational(law))) = (&parts[..], region.law()) else {
        panic!("{region:?}")
    };
    let terms = law.numerators().zip([10, 30, 14, 5]).map(|(x, price)| x * &Poly::from(price));
    let value = terms.fold(Poly::default(), |sum, term| &sum + &term);
    let value = RationalFunction::new(&value, law.denominator()).unwrap();
    format!("{}..{}: {}", end(from), end(to), value.format(&["t"]))
}

#[test]
fn the_examples_have_14_and_10_and_10_candidates() {
    let backend = Embedded;
    let context = Context::new(&backend, Settings::default());
    let count = |problem: Problem| Symbolic::candidates(&problem, &context).unwrap().len();
    assert_eq!([example_1(), example_2(), example_3()].map(count), [14, 10, 10]);

    let listed = Symbolic::new().all_candidates(true).solve(&example_1(), &context).unwrap();
    assert_eq!(listed.statistic("candidates"), Some(14.0));
    let tenth = "x1 = 47/(2*t + 3), x2 = 0, x3 = 0, x4 = 0, \
                 multiplier of constraint 2 = 10/(2*t + 3), \
                 multiplier of min of x2 = (-60*t + 20)/(2*t + 3)";
    assert!(listed.notes().iter().any(|note| note.contains(tenth)), "{:?}", listed.notes());
}

#[test]
fn example_1_has_four_regions() {
    let solution = solve(&example_1());
    let mut regions: Vec<_> = solution.regions().iter().map(describe).collect();
    regions.sort();
    let expected = [
        "-1/14..1/6: (623*t + 162)/(4*t + 1)",
        "-16/89..-1/14: 470/(2*t + 3)",
        "..-16/89: (445*t - 340)/(2*t - 2)",
        "1/6..: 319/2",
    ];
    assert_eq!(regions, expected);
    assert_optimum(&solution, &[1e9], &[0.0, 0.0, 10.5, 2.5]);
}

#[test]
fn example_2_beats_the_printed_value_above_two_thirds() {
    let objective = solve(&example_2()).evaluate(&[0.67]).unwrap().objective.unwrap();
    assert!((objective - 5.99119).abs() < 1e-5, "{objective}");
}

#[test]
fn example_3_has_four_laws() {
    let solution = solve(&example_3());
    let mut laws = Vec::new();
    for law in solution.regions().iter().filter_map(Region::law) {
        if !laws.contains(&law) {
            laws.push(law);
        }
    }
    assert_eq!(laws.len(), 4);
    assert_optimum(&solution, &[0.0, 5.0], &[40000.0, 0.0]);
    assert_optimum(&solution, &[0.0, -3.2], &[52800.0, 2000.0]);
}
