//! Expressions compiled to a flat list of instructions, for fast evaluation.

mod compile;
mod derivatives;

pub use derivatives::Respect;

use crate::{Expr, Function};

/// One step of a [`Tape`]. Operands are the indices of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    /// The input whose index is this step's own: the variables, then the parameters.
    Input,
    /// A constant, rounded to nearest. Operations on constants alone are folded into it.
    Constant(f64),
    /// A sum.
    Add(u32, u32),
    /// A difference.
    Subtract(u32, u32),
    /// A product of two different steps.
    Multiply(u32, u32),
    /// A quotient.
    Divide(u32, u32),
    /// The negative.
    Negate(u32),
    /// A power with an integer exponent other than 0 and 1.
    IntegerPower(u32, i32),
    /// A power with another constant exponent. Any other `u^v` becomes `exp(v*log(u))`.
    RealPower(u32, f64),
    /// A function call.
    Call(Function, u32),
}

/// Several expressions compiled together, with each common part computed once.
///
/// ```
/// use mp_core::{Expr, Respect, Tape};
///
/// let (x, t) = (Expr::variable(0), Expr::parameter(0));
/// let tape = Tape::new(&[&t * x.pow(3)], 1, 1);
/// let mut point = tape.point();
/// point.set(&[2.0], &[5.0]);
/// assert_eq!(point.value(0), 40.0);
/// assert_eq!(point.gradient(0, Respect::Both), [60.0, 8.0]);
/// ```
#[derive(Clone, Debug)]
pub struct Tape {
    /// The inputs, then all that depends on no variable, then the rest.
    instructions: Vec<Instruction>,
    outputs: Vec<u32>,
    variables: usize,
    parameters: usize,
    first_moving: usize,
}

impl Tape {
    /// Compiles `outputs` for this many variables and parameters. Any other symbol is NaN.
    pub fn new(outputs: &[Expr], variables: usize, parameters: usize) -> Self {
        compile::compile(outputs, variables, parameters)
    }

    /// The steps, for evaluation in another arithmetic.
    #[doc(hidden)]
    pub fn instructions(&self) -> &[Instruction] {
        &self.instructions
    }

    /// The step that holds each output.
    #[doc(hidden)]
    pub fn outputs(&self) -> &[u32] {
        &self.outputs
    }

    /// The number of variables.
    pub fn variable_count(&self) -> usize {
        self.variables
    }

    /// The number of parameters.
    pub fn parameter_count(&self) -> usize {
        self.parameters
    }

    /// The first step after the inputs that depends on a variable. All later ones do too.
    #[doc(hidden)]
    pub fn first_moving_step(&self) -> usize {
        self.first_moving
    }

    /// The memory for evaluating this tape, at NaN until the inputs are set.
    pub fn point(&self) -> TapePoint<'_> {
        let values = vec![f64::NAN; self.instructions.len()];
        let mut point = TapePoint {
            tape: self,
            values,
            slopes: Vec::new(),
            sloped: None,
            adjoints: Vec::new(),
        };
        point.run(self.variables + self.parameters..self.first_moving);
        point
    }
}

/// The values and derivatives of a [`Tape`] at one point. After its first use it does not allocate.
///
/// Its methods panic on a slice of the wrong length.
#[derive(Clone, Debug)]
pub struct TapePoint<'a> {
    tape: &'a Tape,
    values: Vec<f64>,
    /// The gradient of every step, row by row.
    slopes: Vec<f64>,
    /// What `slopes` currently holds.
    sloped: Option<Respect>,
    adjoints: Vec<f64>,
}

impl TapePoint<'_> {
    /// Moves to a point.
    pub fn set(&mut self, variables: &[f64], parameters: &[f64]) {
        let inputs = self.tape.variables + self.tape.parameters;
        self.values[self.tape.variables..inputs].copy_from_slice(parameters);
        self.run(inputs..self.tape.first_moving);
        self.set_variables(variables);
    }

    /// Moves to other variables at the same parameters, without repeating what depends on those.
    pub fn set_variables(&mut self, variables: &[f64]) {
        self.values[..self.tape.variables].copy_from_slice(variables);
        self.run(self.tape.first_moving..self.values.len());
        self.sloped = None;
    }

    /// The variables of the current point.
    pub fn variables(&self) -> &[f64] {
        &self.values[..self.tape.variables]
    }

    /// The value of an output.
    pub fn value(&self, output: usize) -> f64 {
        self.values[self.tape.outputs[output] as usize]
    }

    fn run(&mut self, steps: std::ops::Range<usize>) {
        for step in steps {
            let at = |operand: u32| self.values[operand as usize];
            self.values[step] = match self.tape.instructions[step] {
                Instruction::Input => continue,
                Instruction::Constant(value) => value,
                Instruction::Add(a, b) => at(a) + at(b),
                Instruction::Subtract(a, b) => at(a) - at(b),
                Instruction::Multiply(a, b) => at(a) * at(b),
                Instruction::Divide(a, b) => at(a) / at(b),
                Instruction::Negate(a) => -at(a),
                Instruction::IntegerPower(a, 2) => at(a) * at(a),
                Instruction::IntegerPower(a, k) => at(a).powi(k),
                Instruction::RealPower(a, k) => at(a).powf(k),
                Instruction::Call(function, a) => function.apply(at(a)),
            };
        }
    }
}
