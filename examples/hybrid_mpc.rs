//! Explicit hybrid MPC of a cart whose motor has a dead zone and a running cost, with a closed-loop
//! run. `models/hybrid-mpc.toml` is the same problem with two steps.
//!
//!     cargo run --release -p examples --example hybrid_mpc

use std::error::Error;
use std::ops::{Add, Mul};

use mp_solve::{Expr, Problem, Solution, Solver};

const HORIZON: usize = 3;
/// The motor rests, or pushes either way with a force between this and 1.
const LEAST_FORCE: f64 = 0.3;
/// The cost of each step in which it runs.
const RUNNING_COST: f64 = 0.4;
/// The track ends this far from the target, either way.
const TRACK: f64 = 4.0;

/// The position and the speed one second later.
fn advance<T: Clone + Add<Output = T> + Mul<f64, Output = T>>(
    [position, speed]: [T; 2],
    force: T,
) -> [T; 2] {
    [position + speed.clone() + force.clone() * 0.5, speed + force]
}

/// Each step has a force and a binary for each direction. The present state is the parameter.
fn problem() -> mp_solve::Result<Problem> {
    let mut model = Problem::builder();
    let mut state =
        [model.parameter("position", -TRACK..=TRACK), model.parameter("speed", -2.0..=2.0)];
    let mut cost = Expr::from(0);
    for step in 0..HORIZON {
        let force = model.variable(format!("u{step}"), ..);
        let [forward, back] = ["forward", "back"].map(|way| model.binary(format!("{way}{step}")));
        model.subject_to((&forward + &back).at_most(1));
        model.subject_to(force.at_least(LEAST_FORCE * &forward - &back));
        model.subject_to(force.at_most(&forward - LEAST_FORCE * &back));

        state = advance(state, force.clone());
        model.subject_to(state[0].at_most(TRACK)).subject_to(state[0].at_least(-TRACK));
        let weight = if step + 1 == HORIZON { 2 } else { 1 };
        cost += weight * (state[0].pow(2) + state[1].pow(2)) + force.pow(2);
        cost += RUNNING_COST * (forward + back);
    }
    model.minimize(cost).build()
}

/// The states and forces of a run that applies the first force of each plan.
fn run(
    controller: &Solution,
    mut state: [f64; 2],
    steps: usize,
) -> Result<Vec<[f64; 3]>, Box<dyn Error>> {
    let mut rows = Vec::new();
    for _ in 0..steps {
        let plan = controller.evaluate(&state)?;
        let force = *plan.x.first().ok_or_else(|| format!("{state:?} is {}", plan.status))?;
        rows.push([state[0], state[1], force]);
        state = advance(state, force);
    }
    Ok(rows)
}

fn main() -> Result<(), Box<dyn Error>> {
    let controller = Solver::new().solve(&problem()?)?;
    let curved =
        controller.regions().iter().filter(|region| !region.cell().is_polyhedral()).count();
    println!(
        "{} regions, {curved} with a curved side; {}",
        controller.region_count(),
        controller.guarantee()
    );
    println!("position   speed   force");
    for [position, speed, force] in run(&controller, [3.5, 0.0], 12)? {
        println!("{position:8.3}{speed:8.3}{force:8.3}");
    }
    Ok(())
}

#[test]
fn the_cart_nears_the_target_with_forces_that_the_motor_has() -> Result<(), Box<dyn Error>> {
    let controller = Solver::new().solve(&problem()?)?;
    assert!(Solver::new().verify(&controller, 200, 0)?.passed());
    let rows = run(&controller, [3.5, 0.0], 12)?;
    let is_available =
        |force: f64| force < 1e-9 || (LEAST_FORCE - 1e-9..=1.0 + 1e-9).contains(&force);
    assert!(rows.iter().all(|row| is_available(row[2].abs())));
    assert!(rows[6..].iter().all(|row| row[0].abs() < 0.7));
    Ok(())
}
