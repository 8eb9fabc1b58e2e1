//! Enclosures of the values, gradients and Hessians of a tape over a box.

use mp_core::internal::Instruction;
use mp_core::{Respect, Tape};

use super::Interval;
use super::functions::Unary;

/// A [`Tape`] evaluated over a box. After its first use it does not allocate.
///
/// The tape's constants are taken as exact. Its methods panic on a slice of the wrong length.
#[derive(Clone, Debug)]
pub struct TapeBox<'a> {
    pub(super) tape: &'a Tape,
    pub(super) values: Vec<Interval>,
    defined: Vec<bool>,
    /// The gradient of every step, row by row.
    slopes: Vec<Interval>,
    /// What `slopes` currently holds.
    pub(super) sloped: Option<Respect>,
    adjoints: Vec<Interval>,
}

/// The function and the operand of a step that is a power or a call.
pub(crate) fn unary(instruction: Instruction) -> Option<(Unary, usize)> {
    match instruction {
        Instruction::IntegerPower(a, k) => Some((Unary::Power(k.into()), a as usize)),
        Instruction::RealPower(a, k) => Some((Unary::Power(k), a as usize)),
        Instruction::Call(function, a) => Some((Unary::Call(function), a as usize)),
        _ => None,
    }
}

fn add_outer(hessian: &mut [Interval], weight: Interval, left: &[Interval], right: &[Interval]) {
    let is_square = std::ptr::eq(left, right);
    for (i, &l) in left.iter().enumerate().filter(|(_, l)| **l != Interval::ZERO) {
        for (j, &r) in right.iter().enumerate().filter(|(_, r)| **r != Interval::ZERO) {
            hessian[i * right.len() + j] +=
                weight * if is_square && i == j { l.square() } else { l * r };
        }
    }
}

impl<'a> TapeBox<'a> {
    /// The memory for evaluating `tape`. Nothing is known until the box is [set](Self::set).
    pub fn new(tape: &'a Tape) -> Self {
        let steps = tape.instructions().len();
        let (values, defined) = (vec![Interval::WHOLE; steps], vec![true; steps]);
        Self { tape, values, defined, slopes: Vec::new(), sloped: None, adjoints: Vec::new() }
    }

    /// Moves to a box.
    pub fn set(&mut self, variables: &[Interval], parameters: &[Interval]) {
        let first = self.tape.variable_count();
        let inputs = first + self.tape.parameter_count();
        self.values[first..inputs].copy_from_slice(parameters);
        self.run(inputs..self.tape.first_moving_step());
        self.set_variables(variables);
    }

    /// Moves to other variables with the same parameters.
    pub fn set_variables(&mut self, variables: &[Interval]) {
        self.values[..self.tape.variable_count()].copy_from_slice(variables);
        self.run(self.tape.first_moving_step()..self.values.len());
        self.sloped = None;
    }

    /// Encloses an output wherever it is defined on the box. Empty means nowhere.
    pub fn value(&self, output: usize) -> Interval {
        self.values[self.tape.outputs()[output] as usize]
    }

    /// Whether an output is proven to be defined on the whole box.
    pub fn is_defined(&self, output: usize) -> bool {
        self.defined[self.tape.outputs()[output] as usize]
    }

    /// The enclosure of every step of the tape.
    pub fn steps(&self) -> &[Interval] {
        &self.values
    }

    fn run(&mut self, steps: std::ops::Range<usize>) {
        for step in steps {
            let at = |operand: u32| self.values[operand as usize];
            let both = |a: u32, b: u32| self.defined[a as usize] && self.defined[b as usize];
            (self.values[step], self.defined[step]) = match self.tape.instructions()[step] {
                Instruction::Constant(value) => (value.into(), value.is_finite()),
                Instruction::Add(a, b) => (at(a) + at(b), both(a, b)),
                Instruction::Subtract(a, b) => (at(a) - at(b), both(a, b)),
                Instruction::Multiply(a, b) => (at(a) * at(b), both(a, b)),
                Instruction::Divide(a, b) => (at(a) / at(b), both(a, b) && !at(b).contains(0.0)),
                Instruction::Negate(a) => (-at(a), both(a, a)),
                Instruction::IntegerPower(a, 2) => (at(a).square(), both(a, a)),
                other => {
                    let Some((function, a)) = unary(other) else { continue };
                    let u = self.values[a];
                    (function.derivative(u, 0), self.defined[a] && function.is_defined(u))
                }
            };
        }
    }

    /// Encloses the gradient of an output, and every subgradient at a kink. Mean-value and Taylor
    /// forms hold with it only if the output [is defined](Self::is_defined) on the whole box.
    pub fn gradient(&mut self, output: usize, respect: Respect) -> &[Interval] {
        let (width, _) = self.differentiate(respect);
        &self.slopes[self.tape.outputs()[output] as usize * width..][..width]
    }

    /// Encloses the Hessian of the sum of the outputs times `weights`, row by row. It is unbounded
    /// where a kink lies inside the box. Outputs without a weight are left out.
    pub fn hessian(
        &mut self,
        weights: impl IntoIterator<Item = impl Into<Interval>>,
        respect: Respect,
        hessian: &mut [Interval],
    ) {
        let (width, first) = self.differentiate(respect);
        assert_eq!(hessian.len(), width * width, "the Hessian's buffer has the wrong length");
        hessian.fill(Interval::ZERO);
        self.adjoints.clear();
        self.adjoints.resize(self.values.len(), Interval::ZERO);
        for (&step, weight) in self.tape.outputs().iter().zip(weights) {
            self.adjoints[step as usize] += weight;
        }
        for step in (first..self.values.len()).rev() {
            let adjoint = self.adjoints[step];
            let local = (adjoint != Interval::ZERO).then(|| self.partials(step));
            let Some([(a, da), (b, db)]) = local.flatten() else { continue };
            self.adjoints[a] += adjoint * da;
            self.adjoints[b] += adjoint * db;
            let [left, right] = [a, b].map(|operand| &self.slopes[operand * width..][..width]);
            let mixed = match self.tape.instructions()[step] {
                Instruction::Multiply(..) => adjoint,
                Instruction::Divide(..) => {
                    let pure = Unary::Power(-1.0).derivative(self.values[b], 2) * self.values[a];
                    add_outer(hessian, adjoint * pure, right, right);
                    -adjoint * da.square()
                }
                other => {
                    if let Some((function, _)) = unary(other) {
                        let curvature = function.derivative(self.values[a], 2);
                        add_outer(hessian, adjoint * curvature, left, left);
                    }
                    continue;
                }
            };
            add_outer(hessian, mixed, left, right);
            add_outer(hessian, mixed, right, left);
        }
    }

    /// Brings `slopes` up to date. Gives the length of a gradient and the first step that has one.
    fn differentiate(&mut self, respect: Respect) -> (usize, usize) {
        let inputs = self.tape.variable_count() + self.tape.parameter_count();
        let (width, first) = match respect {
            Respect::Variables => (self.tape.variable_count(), self.tape.first_moving_step()),
            Respect::Both => (inputs, inputs),
        };
        if self.sloped.replace(respect) == Some(respect) {
            return (width, first);
        }
        if self.slopes.len() != self.values.len() * width {
            self.slopes.clear();
            self.slopes.resize(self.values.len() * width, Interval::ZERO);
            (0..width).for_each(|input| self.slopes[input * width + input] = Interval::ONE);
        }
        for step in first..self.values.len() {
            let Some([(a, da), (b, db)]) = self.partials(step) else { continue };
            for k in 0..width {
                self.slopes[step * width + k] =
                    match (self.slopes[a * width + k], self.slopes[b * width + k]) {
                        (Interval::ZERO, Interval::ZERO) => Interval::ZERO,
                        (left, Interval::ZERO) => da * left,
                        (Interval::ZERO, right) => db * right,
                        (left, right) => da * left + db * right,
                    };
            }
        }
        (width, first)
    }

    /// The operands of a step, each with the step's derivative in it.
    fn partials(&self, step: usize) -> Option<[(usize, Interval); 2]> {
        let at = |operand: u32| self.values[operand as usize];
        let pair = |a: u32, b: u32, da, db| Some([(a as usize, da), (b as usize, db)]);
        match self.tape.instructions()[step] {
            Instruction::Add(a, b) => pair(a, b, Interval::ONE, Interval::ONE),
            Instruction::Subtract(a, b) => pair(a, b, Interval::ONE, -Interval::ONE),
            Instruction::Multiply(a, b) => pair(a, b, at(b), at(a)),
            Instruction::Divide(a, b) => {
                pair(a, b, at(b).recip(), at(a) * Unary::Power(-1.0).derivative(at(b), 1))
            }
            Instruction::Negate(a) => pair(a, a, -Interval::ONE, Interval::ZERO),
            Instruction::IntegerPower(a, 2) => pair(a, a, at(a) * 2.0, Interval::ZERO),
            other => unary(other).map(|(function, a)| {
                [(a, function.derivative(self.values[a], 1)), (a, Interval::ZERO)]
            }),
        }
    }
}
