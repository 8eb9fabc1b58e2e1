//! Narrowing a box to the part where the outputs can lie in given ranges, by one backward sweep.
//!
//! Unlike the sweeps of a `Factorable`, it keeps products as written and exact zeros exact. So it
//! sees that (1 − w)·s is not negative for w ≤ 1 and an unbounded s ≥ 0.

use mp_core::Function;
use mp_core::internal::Instruction;

use super::{Interval, TapeBox};

/// The factors u for which u·`other` can lie in `product`.
fn factor(product: Interval, other: Interval) -> Interval {
    if product.contains(0.0) && other.contains(0.0) { Interval::WHOLE } else { product / other }
}

/// The numbers of `base` whose absolute value lies in `size`.
fn with_size(base: Interval, size: Interval) -> Interval {
    base.intersection(size).hull(base.intersection(-size))
}

/// The nonnegative numbers whose power lies in `power`.
fn root(power: Interval, exponent: f64) -> Interval {
    let inverse = Interval::point(exponent).recip();
    power.powf(inverse.lower).hull(power.powf(inverse.upper)).intersection(Interval::NONNEGATIVE)
}

impl TapeBox<'_> {
    /// Shrinks `variables` around the points of the current box where every output is defined and
    /// lies in its range. Gives `false` if there is no such point.
    ///
    /// The box must be [set](Self::set) again before anything else is read.
    pub fn narrow(&mut self, ranges: &[Interval], variables: &mut [Interval]) -> bool {
        self.sloped = None;
        for (&step, &range) in self.tape.outputs().iter().zip(ranges) {
            self.values[step as usize] = self.values[step as usize].intersection(range);
        }
        for step in (self.tape.first_moving_step()..self.values.len()).rev() {
            let value = self.values[step];
            let at = |operand: u32| self.values[operand as usize];
            let only = |a: u32, range| [(a, range), (a, range)];
            let operands = match self.tape.instructions()[step] {
                Instruction::Add(a, b) => [(a, value - at(b)), (b, value - at(a))],
                Instruction::Subtract(a, b) => [(a, value + at(b)), (b, at(a) - value)],
                Instruction::Multiply(a, b) => {
                    [(a, factor(value, at(b))), (b, factor(value, at(a)))]
                }
                Instruction::Divide(a, b) => [(a, value * at(b)), (b, factor(at(a), value))],
                Instruction::Negate(a) => only(a, -value),
                Instruction::IntegerPower(a, 2) => only(a, with_size(at(a), value.sqrt())),
                Instruction::IntegerPower(a, k) if k % 2 == 0 => {
                    only(a, with_size(at(a), root(value, k.into())))
                }
                Instruction::IntegerPower(a, k) if k > 1 => {
                    only(a, root(value, k.into()).hull(-root(-value, k.into())))
                }
                Instruction::RealPower(a, k) => only(a, root(value, k)),
                Instruction::Call(Function::Exp, a) => only(a, value.ln()),
                Instruction::Call(Function::Log, a) => only(a, value.exp()),
                Instruction::Call(Function::Sqrt, a) => only(a, value.square()),
                Instruction::Call(Function::Abs, a) => only(a, with_size(at(a), value)),
                _ => continue,
            };
            for (operand, range) in operands {
                self.values[operand as usize] = self.values[operand as usize].intersection(range);
            }
        }
        variables.copy_from_slice(&self.values[..self.tape.variable_count()]);
        !self.values.iter().any(|value| value.is_empty())
    }
}
