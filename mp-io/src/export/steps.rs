//! A compiled expression as straight-line code in double precision.

use mp_core::internal::Instruction;
use mp_core::{Function, Tape};

use super::Language;

/// The most operations of one of the template's elementary functions.
const FUNCTION_OPERATIONS: usize = 300;

/// The steps that the outputs need, each with its index.
fn needed(tape: &Tape) -> Vec<(usize, Instruction)> {
    use Instruction::*;
    let mut is_needed = vec![false; tape.instructions().len()];
    tape.outputs().iter().for_each(|&step| is_needed[step as usize] = true);
    let mut steps = Vec::new();
    for (step, &instruction) in tape.instructions().iter().enumerate().rev() {
        if is_needed[step] {
            steps.push((step, instruction));
            let operands = match instruction {
                Input | Constant(_) => continue,
                Add(a, b) | Subtract(a, b) | Multiply(a, b) | Divide(a, b) => [a, b],
                Negate(a) | IntegerPower(a, _) | RealPower(a, _) | Call(_, a) => [a, a],
            };
            operands.iter().for_each(|&operand| is_needed[operand as usize] = true);
        }
    }
    steps.reverse();
    steps
}

pub(super) fn operations(tape: &Tape) -> usize {
    let count = |(_, instruction)| match instruction {
        Instruction::Input | Instruction::Constant(_) => 0,
        Instruction::IntegerPower(_, exponent) => {
            2 * exponent.unsigned_abs().max(1).ilog2() as usize + 3
        }
        Instruction::Call(Function::Abs, _) => 2,
        Instruction::RealPower(..) | Instruction::Call(Function::Sqrt, _) => {
            2 * FUNCTION_OPERATIONS
        }
        Instruction::Call(..) => FUNCTION_OPERATIONS,
        _ => 1,
    };
    needed(tape).into_iter().map(count).sum()
}

/// Statements that leave step k in `s<k>`, from the arrays `x` and `t`.
pub(super) fn statements(tape: &Tape, language: Language) -> String {
    let (declare, widen) = match language {
        Language::C => ("const double", "(double)"),
        Language::Rust => ("let", "f64::from"),
    };
    let annotation = if language == Language::Rust { ": f64" } else { "" };
    let statement = |(step, instruction): (usize, Instruction)| {
        let value = match instruction {
            Instruction::Input => match step.checked_sub(tape.variable_count()) {
                Some(parameter) => format!("{widen}(t[{parameter}])"),
                None => format!("{widen}(x[{step}])"),
            },
            Instruction::Constant(value) if value.is_nan() => "mp_undefined()".into(),
            Instruction::Constant(value) => format!("{:e}", value.clamp(f64::MIN, f64::MAX)),
            Instruction::Add(a, b) => format!("s{a} + s{b}"),
            Instruction::Subtract(a, b) => format!("s{a} - s{b}"),
            Instruction::Multiply(a, b) => format!("s{a} * s{b}"),
            Instruction::Divide(a, b) => format!("s{a} / s{b}"),
            Instruction::Negate(a) => format!("-s{a}"),
            Instruction::IntegerPower(a, exponent) => format!("mp_power(s{a}, {exponent})"),
            Instruction::RealPower(a, exponent) => format!("mp_exp({exponent:e} * mp_log(s{a}))"),
            Instruction::Call(Function::Sin, a) => format!("mp_wave(s{a}, 0)"),
            Instruction::Call(Function::Cos, a) => format!("mp_wave(s{a}, 1)"),
            Instruction::Call(Function::Abs, a) => format!("mp_size(s{a})"),
            Instruction::Call(function, a) => format!("mp_{}(s{a})", function.name()),
        };
        format!("    {declare} s{step}{annotation} = {value};\n")
    };
    needed(tape).into_iter().map(statement).collect()
}
