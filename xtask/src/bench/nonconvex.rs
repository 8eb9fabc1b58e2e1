//! The sensitivity method on the examples of Kassa and Kassa (2014), and on harder programs.

use mp_core::{Expr, Problem, ProblemBuilder, Settings};
use mp_solve::{Method, Solver};

use super::Options;
use crate::Result;
use crate::measure::solve;
use crate::table::{Table, row};

/// A name, the tolerance on the objective, and the model.
type Example = (&'static str, f64, fn(&mut ProblemBuilder));

const EXAMPLES: [Example; 6] = [
    ("bilinear", 1e-2, bilinear),
    ("sine", 1e-3, sine),
    ("cosine", 1e-3, cosine),
    ("six-hump camel", 1e-2, camel),
    ("pooling", 5e-2, pooling),
    ("value jump", 1e-2, value_jump),
];

pub(super) fn tables(_: &Options) -> Result<Vec<Table>> {
    let mut table = Table::new(
        "Nonconvex programs",
        "`sensitivity` on one thread, certified, with a feasibility tolerance of 0.001. The first \
         three follow Kassa and Kassa (2014), who report 20 s to 43 s without a bound over the \
         region; their target is 200 ms each. That of pooling is 20 s and 1 GB.",
        &["example", "tolerance", "regions", "complete", "ms", "MB"],
    );
    for (name, tolerance, write) in EXAMPLES {
        let mut model = Problem::builder();
        write(&mut model);
        let settings =
            Settings::default().with_tolerance(tolerance)?.with_feasibility_tolerance(1e-3)?;
        let run =
            solve(&Solver::new().method(Method::Sensitivity).settings(settings), &model.build()?)?;
        let (regions, is_complete) = (run.result.region_count(), run.result.is_complete());
        table.push(row![name, tolerance, regions, is_complete, 1e3 * run.seconds, run.megabytes]);
    }
    Ok(vec![table])
}

/// Two variables, and two parameters with one range.
fn declare(model: &mut ProblemBuilder, [x1, x2, t]: [(f64, f64); 3]) -> [Expr; 4] {
    [
        model.variable("x1", x1.0..=x1.1),
        model.variable("x2", x2.0..=x2.1),
        model.parameter("t1", t.0..=t.1),
        model.parameter("t2", t.0..=t.1),
    ]
}

fn wedge(model: &mut ProblemBuilder, [x1, x2, t1, t2]: &[Expr; 4]) {
    model.subject_to((x2 - x1 / 3).at_most(2 * t2)).subject_to((-x1 - x2 / 3).at_most(2 * t1));
}

fn bilinear(model: &mut ProblemBuilder) {
    let all @ [x1, x2, t1, t2] = &declare(model, [(1.0, 5.0), (1.0, 2.0), (0.0, 10.0)]);
    wedge(model.minimize(-2.5 * t1 * x1 * x2 + 2 * x2.pow(2) - t2 * x1), all);
}

fn sine(model: &mut ProblemBuilder) {
    let [x1, x2, t1, t2] = &declare(model, [(-2.0, 2.0), (-2.0, 4.0), (-2.0, 2.0)]);
    model.minimize(x1 * x2 * x2.sin() - x2 / (x1.pow(2) + 1) + t1 + t2);
    model
        .subject_to((5 * x1 + x2).at_most(2 * t2 + 2))
        .subject_to((x1 - x2 / 3).at_most(2 * t1 + 5));
}

fn cosine(model: &mut ProblemBuilder) {
    let all @ [x1, x2, t1, _] = &declare(model, [(-1.0, 2.0), (-1.0, 1.0), (0.0, 2.0)]);
    wedge(model.minimize(x1.cos() * x2.sin() - t1 * x1 / (x2.pow(2) + 1)), all);
}

fn camel(model: &mut ProblemBuilder) {
    let [x1, x2, t1, t2] = &declare(model, [(-3.0, 3.0), (-2.0, 2.0), (-2.0, 2.0)]);
    let humps = (4 - 2.1 * x1.pow(2) + x1.pow(4) / 3) * x1.pow(2) + (4 * x2.pow(2) - 4) * x2.pow(2);
    model.minimize(humps + x1 * x2 + t1 * x1 + t2 * x2);
}

fn pooling(model: &mut ProblemBuilder) {
    let [a, b, px, py, cx, cy] =
        &["a", "b", "px", "py", "cx", "cy"].map(|n| model.variable(n, 0.0..=8.0));
    let q = &model.variable("q", 1.0..=3.0);
    let (price, demand) =
        (model.parameter("price", 12.0..=17.0), model.parameter("demand", 1.0..=6.0));
    model.minimize(6 * a + price * b + 10 * (cx + cy) - 9 * (px + cx) - 15 * (py + cy));
    model.subject_to((a + b).equal_to(px + py)).subject_to((3 * a + b).equal_to(q * (px + py)));
    model.subject_to((q * px + 2 * cx).at_most(2.5 * (px + cx)));
    model.subject_to((q * py + 2 * cy).at_most(1.5 * (py + cy)));
    model.subject_to((px + cx).at_most(demand)).subject_to((py + cy).at_most(2));
}

/// The feasible set has two parts, each of which vanishes along a curve.
fn value_jump(model: &mut ProblemBuilder) {
    let x = &model.variable("x", -2.0..=2.0);
    let (t1, t2) = (model.parameter("t1", -0.8..=1.0), model.parameter("t2", 0.0..=1.0));
    model.minimize(x).subject_to(((x.pow(2) - 1).pow(2) + (0.3 * t2 - 0.4) * x).at_most(t1));
}
