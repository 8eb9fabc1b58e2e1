//! Exact gradients and Hessians of a tape.
//!
//! One forward pass gives the gradient ∇s of every step s. One reverse pass gives each step's
//! adjoint s̄, and the Hessian is Σ s̄ · (∂²s/∂a∂b) ∇a ∇bᵀ over the steps and their operands a, b.

use super::{Instruction, TapePoint};

/// What derivatives are taken with respect to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Respect {
    /// The variables.
    Variables,
    /// The variables, then the parameters.
    Both,
}

/// The derivatives of one step in its operands `a` and `b`. With one operand, `b` repeats `a` and
/// has zero derivatives.
#[derive(Default)]
struct Local {
    a: usize,
    b: usize,
    da: f64,
    db: f64,
    daa: f64,
    dab: f64,
    dbb: f64,
}

/// A product in which zero wins over infinity, so that the infinite slope of `sqrt(x1)` at zero
/// does not turn the derivative in `x2` into NaN.
fn absorbing(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

fn add_outer(hessian: &mut [f64], weight: f64, left: &[f64], right: &[f64]) {
    if weight == 0.0 {
        return;
    }
    for (row, &l) in hessian.chunks_exact_mut(right.len()).zip(left) {
        let factor = absorbing(weight, l);
        if !factor.is_finite() {
            row.iter_mut().zip(right).for_each(|(h, &r)| *h += absorbing(factor, r));
        } else if factor != 0.0 {
            row.iter_mut().zip(right).for_each(|(h, &r)| *h += factor * r);
        }
    }
}

impl TapePoint<'_> {
    /// The gradient of an output. The first call at a point computes those of all outputs.
    pub fn gradient(&mut self, output: usize, respect: Respect) -> &[f64] {
        let width = self.differentiate(respect);
        &self.slopes[self.tape.outputs[output] as usize * width..][..width]
    }

    /// Writes the Hessian of the sum of the outputs times `weights`, row by row, into `hessian`.
    /// Outputs without a weight are left out.
    pub fn hessian(
        &mut self,
        weights: impl IntoIterator<Item = f64>,
        respect: Respect,
        hessian: &mut [f64],
    ) {
        let width = self.differentiate(respect);
        assert_eq!(hessian.len(), width * width, "the Hessian's buffer has the wrong length");
        hessian.fill(0.0);
        self.adjoints.clear();
        self.adjoints.resize(self.values.len(), 0.0);
        for (&step, weight) in self.tape.outputs.iter().zip(weights) {
            self.adjoints[step as usize] += weight;
        }
        for step in (self.first_step(respect)..self.values.len()).rev() {
            let adjoint = self.adjoints[step];
            let Some(local) = self.local(step).filter(|_| adjoint != 0.0 && width > 0) else {
                continue;
            };
            self.adjoints[local.a] += absorbing(adjoint, local.da);
            self.adjoints[local.b] += absorbing(adjoint, local.db);
            let [a, b] = [local.a, local.b].map(|operand| &self.slopes[operand * width..][..width]);
            add_outer(hessian, absorbing(adjoint, local.daa), a, a);
            add_outer(hessian, absorbing(adjoint, local.dbb), b, b);
            // A product with a constant, the commonest step, has no curvature.
            let first = self.first_step(respect);
            let moves = |operand: usize| operand < width || operand >= first;
            if moves(local.a) && moves(local.b) {
                add_outer(hessian, absorbing(adjoint, local.dab), a, b);
                add_outer(hessian, absorbing(adjoint, local.dab), b, a);
            }
        }
    }

    fn first_step(&self, respect: Respect) -> usize {
        match respect {
            Respect::Variables => self.tape.first_moving,
            Respect::Both => self.tape.variables + self.tape.parameters,
        }
    }

    /// Brings `slopes` up to date, and gives the length of a gradient.
    fn differentiate(&mut self, respect: Respect) -> usize {
        let width = match respect {
            Respect::Variables => self.tape.variables,
            Respect::Both => self.tape.variables + self.tape.parameters,
        };
        if self.sloped.replace(respect) == Some(respect) {
            return width;
        }
        if self.slopes.len() != self.values.len() * width {
            self.slopes.clear();
            self.slopes.resize(self.values.len() * width, 0.0);
            (0..width).for_each(|input| self.slopes[input * width + input] = 1.0);
        }
        for step in self.first_step(respect)..self.values.len() {
            let Some(Local { a, b, da, db, .. }) = self.local(step) else { continue };
            let (earlier, rest) = self.slopes.split_at_mut(step * width);
            let operands = earlier[a * width..][..width].iter().zip(&earlier[b * width..][..width]);
            let entries = rest[..width].iter_mut().zip(operands);
            if da.is_finite() && db.is_finite() {
                entries.for_each(|(slope, (a, b))| *slope = da * a + db * b);
            } else {
                entries.for_each(|(slope, (&a, &b))| *slope = absorbing(da, a) + absorbing(db, b));
            }
        }
        width
    }

    #[inline(always)]
    fn local(&self, step: usize) -> Option<Local> {
        let at = |operand: u32| self.values[operand as usize];
        let binary = |a: u32, b: u32, da, db| Local {
            a: a as usize,
            b: b as usize,
            da,
            db,
            ..Local::default()
        };
        let unary = |a, (da, daa)| Local { daa, ..binary(a, a, da, 0.0) };
        Some(match self.tape.instructions[step] {
            Instruction::Input | Instruction::Constant(_) => return None,
            Instruction::Add(a, b) => binary(a, b, 1.0, 1.0),
            Instruction::Subtract(a, b) => binary(a, b, 1.0, -1.0),
            Instruction::Multiply(a, b) => Local { dab: 1.0, ..binary(a, b, at(b), at(a)) },
            Instruction::Divide(a, b) => {
                let inverse = 1.0 / at(b);
                let db = -self.values[step] * inverse;
                Local {
                    dab: -inverse * inverse,
                    dbb: -2.0 * db * inverse,
                    ..binary(a, b, inverse, db)
                }
            }
            Instruction::Negate(a) => unary(a, (-1.0, 0.0)),
            Instruction::IntegerPower(a, 2) => unary(a, (2.0 * at(a), 2.0)),
            Instruction::IntegerPower(a, k) => {
                let (base, real) = (at(a), f64::from(k));
                unary(a, (real * base.powi(k - 1), real * (real - 1.0) * base.powi(k - 2)))
            }
            Instruction::RealPower(a, k) => {
                unary(a, (k * at(a).powf(k - 1.0), k * (k - 1.0) * at(a).powf(k - 2.0)))
            }
            Instruction::Call(function, a) => {
                unary(a, function.derivatives(at(a), self.values[step]))
            }
        })
    }
}
