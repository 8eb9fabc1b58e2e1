//! Solutions with every kind of content. Their laws need not be optimal.

use mp_algebra::{Poly, Rational};
use mp_core::internal::SearchTree;
use mp_core::*;

pub(crate) fn problem(text: &str) -> Problem {
    mp_io::from_toml(text).unwrap()
}

fn linear(slope: i64, constant: i64) -> Poly {
    &(&Poly::from(slope) * &Poly::variable(0)) + &Poly::from(constant)
}

/// Two parameters; affine and rational laws; rows, strict rows, curves and signs; every status; a
/// thin region, a binary, a jump in the value, and a search tree.
pub(crate) fn everything() -> Solution {
    let base = problem(
        r#"
        name = "all <&> \"kinds\" ??/ \\\n*/ of [content]"
        maximize = "x - 0.1000000000000000000001*y^2 + exp(s)*open + sqrt(y + 5) - log(y + 5)*cos(x) + sin(s)/abs(y + 9)^1.5"
        subject_to = ["x + y <= θ", "x == 2*y"]
        parameter_set = ["s + θ <= 3.5", "s^2 + θ^2 <= 7.5"]
        variables = { x = { min = -1.5 }, y = { min = -4, max = 2 }, open = { type = "binary" } }
        parameters = { s = { min = -2, max = 2 }, θ = { min = -2 } }
        "#,
    );
    let mut builder = base.to_builder();
    builder.objective("risk", Expr::variable(0).pow(2));
    let (s, t) = (Poly::variable(0), Poly::variable(1));
    let third = Poly::constant(Rational::from(1) / Rational::from(3));
    let disc = Polynomial::from_terms([(1.0, vec![0, 0]), (1.0, vec![1, 1]), (-1.0, vec![])]);
    let affine = AffineLaw::new(vec![1.0, 0.1 + 0.2, 0.0, -1e-300, 2.5, 1.0 / 3.0, 0.0, 0.0, 1.0])
        .with_multipliers(
            vec![Restriction::Constraint(1), Restriction::Upper(1)],
            vec![1.0, 2.0, 3.0, 0.0, 0.0, 1e21],
        );
    let rational = RationalLaw::new(vec![&s * &t, &third + &t, Poly::from(0)], linear(2, 3))
        .with_multipliers(vec![(Restriction::Lower(0), t.pow(2))]);
    let curved =
        Cell::new(vec![-1.0, 0.0, 0.0]).with_sign(&Poly::from(1) - &(&s * &t), Sign::NonNegative);
    let regions = vec![
        Region::optimal(Cell::new(vec![1.0, 0.0, 0.0]).with_curve(disc), affine),
        Region::optimal(curved.with_sign(linear(1, -1), Sign::NonZero), rational),
        Region::new(Cell::default().with_strict_rows(&[1.0, 0.0, -1.5]), Outcome::Unbounded),
        Region::new(
            Cell::new(vec![-1.0, 0.0, 0.0]).with_sign(&(&s * &t) - &Poly::from(1), Sign::Positive),
            Outcome::Unresolved,
        ),
        Region::new(
            Cell::new(vec![1.0, 0.0, 0.0, -1.0, 0.0, 1.5, 0.0, -1.0, -1.0]),
            Outcome::Infeasible,
        ),
        Region::optimal(
            Cell::default().with_sign(linear(1, -1), Sign::Zero),
            AffineLaw::new(vec![0.25; 9]),
        )
        .with_thin(true),
    ];
    let tree =
        SearchTree::new(vec![1.0, 0.0, 0.0], vec![[1, 2]], [&[0, 2, 4][..], &[5, 1, 3]]).unwrap();
    Solution::builder(&builder.build().unwrap(), "by hand", Guarantee::Certified)
        .class("mp-MINLP")
        .tolerances(1e-3, 1e-4)
        .regions(regions)
        .tree(tree)
        .elsewhere(Status::Infeasible)
        .borders(Borders::BetterSide)
        .scales(vec![4.0, 3.0])
        .stop(Some(Stop::TimeLimit))
        .note("a note with \"regions\": [ in it")
        .statistic("nodes", 12.0)
        .statistic("gap", f64::INFINITY)
        .outputs(&[0, 2])
        .build()
        .unwrap()
}

/// Levels, a preference, and laws that have lost a variable.
pub(crate) fn levels() -> Solution {
    let base = problem(
        "variables = { x = {}, y = { min = 0 } }\nlevel = [{ controls = 'y', minimize = 'x*y' }, \
         { controls = 'x', maximize = 'x', subject_to = 'x <= y' }]",
    );
    let mut builder = base.to_builder();
    builder.preference("w", 0.0..=1.0);
    Solution::builder(&builder.build().unwrap(), "by hand", Guarantee::Estimated)
        .regions(vec![Region::optimal(
            Cell::new(vec![1.0, 0.5]),
            AffineLaw::new(vec![1.0, 2.0, 3.0, 4.0]),
        )])
        .outputs(&[1])
        .build()
        .unwrap()
}

/// x = 470/(2t + 3) from t = 1/6 to √2, and x = 1 at t = −1/10 alone.
pub(crate) fn fraction() -> Solution {
    let problem = problem(
        "minimize = 't*x'\nsubject_to = '(2*t + 3)*x >= 470'\nvariables.x = {}\nparameters.t = { min = -1 }",
    );
    let (t, common) = (Poly::variable(0), linear(1, 7));
    let law = RationalLaw::new(vec![&Poly::from(470) * &common], &linear(2, 3) * &common)
        .with_multipliers(vec![(Restriction::Constraint(0), &t * &common)]);
    let cell = Cell::default()
        .with_sign(linear(6, -1), Sign::NonNegative)
        .with_sign(&Poly::from(2) - &t.pow(2), Sign::Positive);
    let point = Cell::default().with_sign(linear(10, 1), Sign::Zero);
    let one = RationalLaw::new(vec![Poly::from(1)], Poly::from(1));
    let regions = vec![Region::optimal(cell, law), Region::optimal(point, one).with_thin(true)];
    Solution::builder(&problem, "by hand", Guarantee::Exact)
        .regions(regions)
        .elsewhere(Status::Unbounded)
        .build()
        .unwrap()
}

/// x = a + 10é on the whole plane.
pub(crate) fn plane() -> Solution {
    let problem = problem("minimize = 'x'\nvariables.x = {}\nparameters = { a = {}, 'é' = {} }");
    let regions = vec![Region::optimal(Cell::default(), AffineLaw::new(vec![1.0, 10.0, 0.0]))];
    Solution::builder(&problem, "by hand", Guarantee::Exact)
        .regions(regions)
        .elsewhere(Status::Infeasible)
        .build()
        .unwrap()
}

pub(crate) fn json(solution: &Solution) -> String {
    let mut bytes = Vec::new();
    mp_io::write_solution(solution, &mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}
