//! A tape, rewritten as the steps that polynomial models take.
//!
//! Sums and constant factors are gathered into one step each, since on small forms a step's
//! bookkeeping costs more than its arithmetic.

use std::ops::Range;
use std::sync::Arc;

use mp_core::Tape;
use mp_core::internal::Instruction;

use super::forms::Forms;
use crate::interval::{Unary, unary};

#[derive(Clone, Copy, Debug)]
pub(super) enum Step {
    Input,
    One,
    /// The sum of the terms from the first place up to the second.
    Sum(usize, usize),
    Product(usize, usize),
    /// A product that is zero if its first factor is, even where the second is undefined.
    Switched(usize, usize),
    Apply(Unary, usize),
}

/// A step times a constant.
pub(super) type Term = (usize, f64);

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) forms: Arc<Forms>,
    /// No model has a higher degree.
    pub(super) cap: usize,
    pub(super) steps: Vec<Step>,
    pub(super) terms: Vec<Term>,
    /// Where each step's coefficients start, and a bound on its degree.
    pub(super) places: Vec<(usize, usize)>,
    pub(super) length: usize,
    pub(super) outputs: Vec<usize>,
    /// The number of monomials of each degree.
    pub(super) counts: Vec<usize>,
    pub(super) one: usize,
    /// The inputs whose products are [`Step::Switched`].
    pub(super) switches: Range<usize>,
}

fn operands(instruction: Instruction) -> [Option<usize>; 2] {
    match instruction {
        Instruction::Add(a, b)
        | Instruction::Subtract(a, b)
        | Instruction::Multiply(a, b)
        | Instruction::Divide(a, b) => [Some(a as usize), Some(b as usize)],
        Instruction::Negate(a) => [Some(a as usize), None],
        other => [unary(other).map(|(_, a)| a), None],
    }
}

/// The instructions so far, each as a sum that has no step of its own until one is needed.
struct Sums {
    terms: Vec<Vec<Term>>,
    /// How often each instruction is read.
    uses: Vec<usize>,
}

impl Sums {
    fn take(&mut self, operand: u32, sign: f64) -> Vec<Term> {
        let (terms, uses) = (&mut self.terms[operand as usize], self.uses[operand as usize]);
        let mut terms = if uses == 1 { std::mem::take(terms) } else { terms.clone() };
        if sign < 0.0 {
            terms.iter_mut().for_each(|term| term.1 = -term.1);
        }
        terms
    }

    fn joined(&mut self, a: u32, b: u32, sign: f64) -> Vec<Term> {
        let mut terms = self.take(a, 1.0);
        terms.extend(self.take(b, sign));
        terms
    }
}

impl Layout {
    pub(super) fn new(tape: &Tape, forms: Arc<Forms>, cap: usize, switches: Range<usize>) -> Self {
        let (instructions, one) =
            (tape.instructions(), tape.variable_count() + tape.parameter_count());
        let counts = (0..=cap).map(|degree| forms.count(degree)).collect();
        let (steps, terms, places, outputs) = Default::default();
        let mut layout =
            Self { forms, cap, steps, terms, places, length: 0, outputs, counts, one, switches };
        let mut sums = Sums { terms: Vec::new(), uses: vec![0; instructions.len()] };
        let read = instructions.iter().flat_map(|&instruction| operands(instruction)).flatten();
        let outputs = || tape.outputs().iter().map(|&output| output as usize);
        read.chain(outputs()).for_each(|operand| sums.uses[operand] += 1);

        sums.terms.extend((0..one).map(|_| vec![(layout.push(Step::Input), 1.0)]));
        layout.push(Step::One);
        for (index, &instruction) in instructions.iter().enumerate().skip(one) {
            let mut terms = layout.translate(instruction, &mut sums);
            if terms.len() > 1 && sums.uses[index] > 1 {
                layout.step(&mut terms);
            }
            sums.terms.push(terms);
        }
        layout.outputs = outputs().map(|output| layout.step(&mut sums.terms[output])).collect();
        layout
    }

    fn push(&mut self, step: Step) -> usize {
        let degree = |operand: usize| self.places[operand].1;
        let degree = self.cap.min(match step {
            Step::Input => 1,
            Step::One => 0,
            Step::Sum(from, to) => self.terms[from..to].iter().fold(0, |d, t| degree(t.0).max(d)),
            Step::Product(a, b) | Step::Switched(a, b) => degree(a) + degree(b),
            Step::Apply(_, a) => 2 * degree(a),
        });
        self.steps.push(step);
        self.places.push((self.length, degree));
        self.length += self.counts[degree];
        self.steps.len() - 1
    }

    /// The step that holds a sum, which from now on is its only term.
    fn step(&mut self, sum: &mut Vec<Term>) -> usize {
        if !matches!(sum[..], [(_, 1.0)]) {
            let from = self.terms.len();
            self.terms.append(sum);
            sum.push((self.push(Step::Sum(from, self.terms.len())), 1.0));
        }
        sum[0].0
    }

    fn product(&mut self, a: usize, b: usize) -> usize {
        self.push(match [a, b].map(|factor| self.switches.contains(&factor)) {
            [true, _] => Step::Switched(a, b),
            [_, true] => Step::Switched(b, a),
            _ => Step::Product(a, b),
        })
    }

    fn translate(&mut self, instruction: Instruction, sums: &mut Sums) -> Vec<Term> {
        let step = match instruction {
            Instruction::Constant(value) => return vec![(self.one, value)],
            Instruction::Add(a, b) => return sums.joined(a, b, 1.0),
            Instruction::Subtract(a, b) => return sums.joined(a, b, -1.0),
            Instruction::Negate(a) => return sums.take(a, -1.0),
            Instruction::Multiply(a, b) => {
                for (constant, other) in [(a, b), (b, a)] {
                    if let [(step, factor)] = sums.terms[constant as usize][..]
                        && step == self.one
                    {
                        return vec![(self.step(&mut sums.terms[other as usize]), factor)];
                    }
                }
                let [a, b] = [a, b].map(|factor| self.step(&mut sums.terms[factor as usize]));
                self.product(a, b)
            }
            Instruction::Divide(a, b) => {
                let [a, b] = [a, b].map(|operand| self.step(&mut sums.terms[operand as usize]));
                let inverse = self.push(Step::Apply(Unary::Power(-1.0), b));
                self.product(a, inverse)
            }
            other => {
                let Some((function, a)) = unary(other) else { return vec![(self.one, f64::NAN)] };
                let a = self.step(&mut sums.terms[a]);
                match other {
                    Instruction::IntegerPower(_, k)
                        if k == 2
                            || (k > 2 && k as usize <= self.cap / self.places[a].1.max(1)) =>
                    {
                        (1..k).fold(a, |power, _| self.push(Step::Product(power, a)))
                    }
                    _ => self.push(Step::Apply(function, a)),
                }
            }
        };
        vec![(step, 1.0)]
    }
}
