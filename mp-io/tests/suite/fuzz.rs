//! Seeded fuzzing: damaged input gives an error or a usable result, and never a panic.

use mp_core::{Expr, Function, Problem};
use mp_io::{Export, Formulas, Language, from_json, from_toml, read_solution, to_toml};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::samples::{everything, json, levels};

const PIECES: &[&str] = &[
    "x",
    "t",
    "θ",
    "0",
    "1",
    "7",
    "2.5",
    "1e308",
    "4294967295",
    "-",
    "+",
    "*",
    "/",
    "^",
    "²",
    "−",
    "(",
    ")",
    "[",
    "]",
    "{",
    "}",
    ",",
    ";",
    ".",
    "=",
    "<=",
    "≥",
    "\"",
    "'",
    "\\",
    "\n",
    "\r",
    " ",
    "\0",
    "#",
    "exp(",
    "null",
    "nan",
    "e",
    ":",
];

fn damaged(text: &str, random: &mut ChaCha8Rng) -> String {
    let mut text = text.to_owned();
    for _ in 0..random.random_range(1..=3) {
        let start = text.floor_char_boundary(random.random_range(0..=text.len()));
        let end = text.floor_char_boundary(start + [0, 1, 1, 3, 30].choose(random).unwrap());
        let piece = if random.random_bool(0.2) { "" } else { PIECES.choose(random).unwrap() };
        text.replace_range(start..end, piece);
    }
    text
}

/// Runs `accepts` on damaged copies of `text`, of which some must pass and some fail.
fn fuzz(text: &str, rounds: usize, accepts: impl Fn(&str) -> mp_io::Result<()>) {
    let mut random = ChaCha8Rng::seed_from_u64(text.len() as u64);
    let errors = (0..rounds).filter_map(|_| accepts(&damaged(text, &mut random)).err());
    let refused = errors.inspect(|error| assert!(!error.to_string().is_empty())).count();
    assert!(0 < refused && refused < rounds, "{refused} of {rounds}");
}

fn survives_writing(problem: Problem) {
    let text = to_toml(&problem);
    assert_eq!(from_toml(&text).expect(&text).constraints().len(), problem.constraints().len());
}

#[test]
fn damaged_models_never_panic() {
    for solution in [everything(), levels()] {
        fuzz(&to_toml(solution.problem()), 10_000, |text| from_toml(text).map(survives_writing));
    }
    fuzz(crate::models::MATRICES, 10_000, |text| from_json(text).map(survives_writing));
    fuzz("x*(t - 1)^2 <= exp(-x)/3 + 2.5", 20_000, |text| {
        from_toml(&format!(
            "minimize = 'x'\nsubject_to = '''{text}'''\nvariables.x = {{}}\nparameters.t = {{}}"
        ))
        .map(survives_writing)
    });
}

#[test]
fn damaged_solutions_never_panic() {
    for solution in [everything(), levels()] {
        fuzz(&json(&solution), 10_000, |text| {
            let solution = read_solution(text.as_bytes())?;
            for value in [-1.0, 0.0, 0.5, 1.0] {
                solution.evaluate(&vec![value; solution.problem().parameters().len()])?;
            }
            assert!(Formulas::new(&solution).to_string().contains("parameter set"));
            Export::new(&solution, Language::C).generate().map(drop)
        });
    }
}

#[test]
fn damaged_tables_never_panic() {
    fuzz("title\na;é;note\n1,5;-2;\"x\"\n1.234,5;3e2;y\n", 10_000, |text| {
        crate::tables::points(text.as_bytes()).map(drop)
    });
}

fn random_expr(random: &mut ChaCha8Rng, depth: usize) -> Expr {
    let kind = random.random_range(0..if depth == 0 { 3 } else { 11 });
    let number = f64::from(random.random_range(-30..30)) / 10.0;
    let mut operand = || random_expr(random, depth - 1);
    match kind {
        0 => Expr::variable(0),
        1 => Expr::parameter(0),
        2 => number.into(),
        3 => operand() + operand(),
        4 => operand() - operand(),
        5 | 6 => operand() * operand(),
        7 => operand() / operand(),
        8 => operand().pow(operand()),
        9 => -operand(),
        _ => operand().call(*Function::ALL.choose(random).unwrap()),
    }
}

#[test]
fn a_printed_expression_reads_back_to_its_value() {
    let (mut random, mut compared) = (ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..5000 {
        let expr = random_expr(&mut random, 4);
        let value = |expr: &Expr| expr.eval(&[0.7], &[1.9]);
        if expr.fold(|part, finite: &[bool]| value(part).is_finite() && !finite.contains(&false)) {
            let text = format!("minimize = '{expr}'\nvariables.x1 = {{}}\nparameters.t1 = {{}}");
            let found = value(from_toml(&text).expect(&text).objective());
            assert!((found - value(&expr)).abs() <= 1e-9 * (1.0 + found.abs()), "{expr}");
            compared += 1;
        }
    }
    assert!(compared > 2500);
}
