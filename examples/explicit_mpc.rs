//! Explicit MPC of a double integrator: from A, B, weights and limits to a controller in C, with a
//! closed-loop run.
//!
//!     cargo run --release -p examples --example explicit_mpc -- controller.c

use std::error::Error;

use mp_solve::io::{Export, Language};
use mp_solve::nalgebra::{Matrix2, Vector2};
use mp_solve::{Expr, Problem, Solution, Solver, Status};

/// The plant is x⁺ = Ax + Bu, sampled twice a second. Its states are position and speed.
const A: Matrix2<f64> = Matrix2::new(1.0, 0.5, 0.0, 1.0);
const B: Vector2<f64> = Vector2::new(0.125, 0.5);

/// Each step costs xᵀQx + Ru².
const Q: Matrix2<f64> = Matrix2::new(1.0, 0.0, 0.0, 0.1);
const R: f64 = 0.5;

const STATE_LIMITS: [f64; 2] = [5.0, 2.0];
const INPUT_LIMIT: f64 = 1.0;
const HORIZON: usize = 8;

/// The cost of all steps after the horizon without limits, from the Riccati equation.
fn terminal_weight() -> Matrix2<f64> {
    (0..200).fold(Q, |p, _| {
        let gain = B.transpose() * p * A / (R + B.dot(&(p * B)));
        Q + A.transpose() * p * (A - B * gain)
    })
}

fn quadratic_form(weight: &Matrix2<f64>, state: &[Expr; 2]) -> Expr {
    (0..2).map(|i| &state[i] * Expr::dot(weight.row(i).iter().copied(), state)).sum()
}

/// The inputs are the variables, and the present state is the parameter.
fn problem() -> mp_solve::Result<Problem> {
    let mut model = Problem::builder();
    let mut state = [("position", STATE_LIMITS[0]), ("speed", STATE_LIMITS[1])]
        .map(|(name, limit)| model.parameter(name, -limit..=limit));
    let mut cost = Expr::from(0);
    for step in 0..HORIZON {
        let input = model.variable(format!("u{step}"), -INPUT_LIMIT..=INPUT_LIMIT);
        cost += quadratic_form(&Q, &state) + R * input.pow(2);
        state = [0, 1].map(|i| Expr::dot(A.row(i).iter().copied(), &state) + B[i] * &input);
        for (entry, limit) in state.iter().zip(STATE_LIMITS) {
            model.subject_to(entry.at_most(limit)).subject_to(entry.at_least(-limit));
        }
    }
    model.minimize(cost + quadratic_form(&terminal_weight(), &state)).build()
}

/// Only the first move is applied, so the others are dropped and regions merge.
fn controller() -> mp_solve::Result<Solution> {
    let whole = Solver::new().solve(&problem()?)?;
    println!("{} regions, {}", whole.region_count(), whole.guarantee());
    let first_move = mp_solve::keep(whole, &["u0"])?;
    println!("{} regions for the first move alone", first_move.region_count());
    // More effort on the search tree lowers the worst case of the exported code.
    mp_solve::index_with_effort(first_move, 4.0)
}

/// The states and inputs of the closed loop.
fn simulate(
    controller: &Solution,
    mut state: Vector2<f64>,
    steps: usize,
) -> Result<Vec<(Vector2<f64>, f64)>, String> {
    let (mut evaluator, mut input, mut run) = (controller.evaluator(), [0.0], Vec::new());
    for _ in 0..steps {
        match evaluator.evaluate_into(state.as_slice(), &mut input) {
            Status::Optimal => run.push((state, input[0])),
            status => return Err(format!("the state {:?} is {status}", state.as_slice())),
        }
        state = A * state + B * input[0];
    }
    Ok(run)
}

fn main() -> Result<(), Box<dyn Error>> {
    let controller = controller()?;
    println!("step  position   speed   input");
    for (step, (state, input)) in
        simulate(&controller, Vector2::new(-4.5, 0.0), 16)?.iter().enumerate()
    {
        println!("{step:4} {:9.3} {:7.3} {input:7.3}", state[0], state[1]);
    }
    if let Some(path) = std::env::args_os().nth(1) {
        let code = Export::new(&controller, Language::C).name("controller")?.generate()?;
        code.save(path)?;
        println!(
            "C code: {} bytes of tables, at most {} operations",
            code.constant_bytes(),
            code.operations()
        );
    }
    Ok(())
}

#[test]
fn the_loop_settles_within_its_limits_and_ends_as_the_linear_regulator() {
    let run = simulate(&controller().unwrap(), Vector2::new(-4.5, 0.0), 40).unwrap();
    assert!(run.iter().all(|(state, input)| state[1].abs() <= 2.0 + 1e-9 && input.abs() <= 1.0));
    assert!((run[0].1 - 1.0).abs() < 1e-9 && run[39].0.norm() < 1e-5);

    let (p, (state, input)) = (terminal_weight(), run[12]);
    assert!((input + B.dot(&(p * A * state)) / (R + B.dot(&(p * B)))).abs() < 1e-9);
}
