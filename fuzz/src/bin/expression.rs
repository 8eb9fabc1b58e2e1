//! Expressions: one that is accepted has the same value when compiled, and when written and read.

#![no_main]

use mp_core::{Expr, Polynomial, Respect, Symbol, Tape};

const X: [f64; 2] = [0.75, -1.5];
const T: [f64; 2] = [2.0, 0.3];

/// A bound on how much rounding can change the value: each operation is tried with its operands
/// moved by their own bounds. It is not finite where a part is undefined.
fn uncertainty(expr: &Expr) -> f64 {
    let bound = expr.fold(|part, errors: &[f64]| {
        let value = part.eval(&X, &T);
        let values: Vec<f64> = part.node().operands().iter().map(|e| e.eval(&X, &T)).collect();
        let change = |k: usize, sign: f64| {
            let moved = |(i, v): (usize, &f64)| v + if i == k { sign * errors[k] } else { 0.0 };
            let operands: Vec<Expr> =
                values.iter().enumerate().map(moved).map(Expr::from).collect();
            (part.with_operands(&operands).eval(&X, &T) - value).abs()
        };
        let changes = (0..values.len()).map(|k| change(k, 1.0) + change(k, -1.0));
        let is_exact = part.constant().is_some_and(|c| c.fract() == 0.0 && c.abs() < 1e9);
        changes.sum::<f64>() + if is_exact { 0.0 } else { 1e-12 * value.abs() + 1e-300 }
    });
    100.0 * bound
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let model = format!(
        "minimize = '''{}'''\nvariables = {{ x = {{}}, y = {{}} }}\nparameters = {{ t = {{}}, θ = {{}} }}",
        text.replace('\'', "")
    );
    let Some(problem) = mp_fuzz::accepted(mp_io::from_toml(&model)) else { return };
    let expr = problem.objective();
    Polynomial::from_expr(expr, 2, 8);
    expr.derivative(Symbol::Variable(0));
    let tape = Tape::new(std::slice::from_ref(expr), 2, 2);
    let mut point = tape.point();
    point.set(&X, &T);
    point.hessian([1.0], Respect::Both, &mut [0.0; 16]);

    let (value, reread) =
        (expr.eval(&X, &T), mp_fuzz::rewritten(&problem).objective().eval(&X, &T));
    if text.len() < 200
        && let tolerance @ ..1e-3 = uncertainty(expr)
    {
        assert!((reread - value).abs() <= tolerance, "{expr} is {value}, and reread {reread}");
        // A moving exponent needs a positive base on a tape.
        let compiled = point.value(0);
        assert!(compiled.is_nan() || (compiled - value).abs() <= tolerance, "{expr}: {compiled}");
    }
});
