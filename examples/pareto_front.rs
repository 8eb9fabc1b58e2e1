//! The Pareto fronts of a regression and of a portfolio (Pangia, 2023, section 2.5), each from one
//! parametric solve.

use mp_solve::multiobjective::{FROM_PAYOFF_TABLE, modified_hybrid, pareto_front, weighted_sum};
use mp_solve::{Expr, Problem, Result, Solution};

/// The fit of three coefficients to five observations, against two penalties on their size.
fn elastic_net() -> Result<Problem> {
    const OBSERVATIONS: [([f64; 3], f64); 5] = [
        ([1.0, 2.0, 1.0], 0.55),
        ([1.0, 3.0, 2.0], 0.623),
        ([1.0, 2.0, 2.0], 0.587),
        ([1.0, 4.0, 5.0], 0.569),
        ([1.0, 3.5, 2.5], 0.758),
    ];
    let mut model = Problem::builder();
    let x = ["x1", "x2", "x3"].map(|name| model.variable(name, ..));
    let errors = OBSERVATIONS.map(|(predictors, response)| Expr::dot(predictors, &x) - response);
    model
        .objective("error", errors.iter().map(|error| error.pow(2)).sum::<Expr>())
        .objective("ridge", 0.5 * x.iter().map(|x| x.pow(2)).sum::<Expr>())
        .objective("lasso", x.iter().map(Expr::abs).sum::<Expr>())
        .scalarization(weighted_sum(&["error", "ridge", "lasso"]))
        .build()
}

/// Shares in three securities, of which the third has an uncertain return.
fn portfolio() -> Result<Problem> {
    let mut model = Problem::builder();
    let [x1, x2, x3] = &["x1", "x2", "x3"].map(|name| model.variable(name, 0.0..));
    let r = model.parameter("r", 15.0..=17.0);
    model
        .subject_to((x1 + x2 + x3).equal_to(1))
        .objective("risk", 0.5 * x1.pow(2) + x2.pow(2) + 1.25 * x3.pow(2) - x1 * x3)
        .objective("liquidity", 1.5 * x1.pow(2) + 2 * x2.pow(2) + 1.75 * x3.pow(2) + x2 * (x3 - x1))
        .objective("loss", 13.5 * x1 - 20 * x2 - r * x3)
        .scalarization(modified_hybrid(&["risk", "liquidity"], &[("loss", FROM_PAYOFF_TABLE)]))
        .build()
}

fn print_front(title: &str, solution: &Solution, model_parameters: &[f64]) -> Result<()> {
    println!("{title}: {} regions, {}", solution.region_count(), solution.guarantee());
    let problem = solution.problem();
    problem.objectives().iter().for_each(|(name, _)| print!("{name:>10}"));
    problem.variables().iter().for_each(|variable| print!("{:>10}", variable.name()));
    println!();
    for point in pareto_front(solution, model_parameters, 25)? {
        point.objectives().iter().chain(point.x()).for_each(|value| print!("{value:10.4}"));
        println!();
    }
    Ok(())
}

fn main() -> Result<()> {
    print_front("Elastic net", &mp_solve::solve(&elastic_net()?)?, &[])?;
    print_front("Portfolio at r = 16", &mp_solve::solve(&portfolio()?)?, &[16.0])
}
