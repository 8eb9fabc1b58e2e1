//! The name of a problem's class, read from the form of its expressions.

use mp_core::{Expr, Function, Level, Node, Problem};

/// Any degree above two, or no polynomial at all.
const NONLINEAR: u32 = 3;

/// The degree in the variables as written, with `abs` of an affine function counted as linear.
fn degree(expr: &Expr) -> u32 {
    expr.fold(|part, operands: &[u32]| match part.node() {
        _ if !part.has_variables() => 0,
        Node::Symbol(_) => 1,
        Node::Sum(_) | Node::Negation(_) => operands.iter().copied().max().unwrap_or(0),
        Node::Product(_) => (operands[0] + operands[1]).min(NONLINEAR),
        Node::Quotient(_) if operands[1] == 0 => operands[0],
        Node::Power([_, exponent]) if exponent.constant() == Some(2.0) => {
            (2 * operands[0]).min(NONLINEAR)
        }
        Node::Call(Function::Abs, _) if operands[0] == 1 => 1,
        _ => NONLINEAR,
    })
}

/// A name such as `mp-QP`, `mp-MINLP` or `bilevel LP`.
pub(crate) fn class(problem: &Problem) -> String {
    let levels = problem.levels();
    let objective = levels.iter().map(|level| degree(level.objective())).max().unwrap_or(0);
    let sides = levels.iter().flat_map(Level::constraints).flat_map(|c| [c.left(), c.right()]);
    let program = match (objective, sides.map(degree).max().unwrap_or(0)) {
        (0..=1, 0..=1) => "LP",
        (2, 0..=1) => "QP",
        (0..=2, 2) => "QCQP",
        _ => "NLP",
    };
    let hierarchy = match levels.len() {
        1 if problem.objectives().is_empty() => "",
        1 => "multiobjective ",
        2 => "bilevel ",
        _ => "multilevel ",
    };
    let parametric = if problem.parameters().is_empty() { "" } else { "mp-" };
    let mixed = if problem.binaries().is_empty() { "" } else { "MI" };
    format!("{hierarchy}{parametric}{mixed}{program}")
}
