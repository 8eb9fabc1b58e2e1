//! From trees to a tape: constants folded, equal parts merged, unused steps dropped.

use std::mem::{Discriminant, discriminant};

use rustc_hash::FxHashMap;

use super::{Instruction, Tape};
use crate::{Expr, Function, Node, Symbol};

impl Instruction {
    fn map_operands(self, mut map: impl FnMut(u32) -> u32) -> Self {
        match self {
            Self::Input | Self::Constant(_) => self,
            Self::Add(a, b) => Self::Add(map(a), map(b)),
            Self::Subtract(a, b) => Self::Subtract(map(a), map(b)),
            Self::Multiply(a, b) => Self::Multiply(map(a), map(b)),
            Self::Divide(a, b) => Self::Divide(map(a), map(b)),
            Self::Negate(a) => Self::Negate(map(a)),
            Self::IntegerPower(a, k) => Self::IntegerPower(map(a), k),
            Self::RealPower(a, k) => Self::RealPower(map(a), k),
            Self::Call(function, a) => Self::Call(function, map(a)),
        }
    }

    fn for_operands(self, mut visit: impl FnMut(usize)) {
        self.map_operands(|operand| {
            visit(operand as usize);
            operand
        });
    }

    fn key(self) -> Key {
        let (operand, rest) = match self {
            Self::Input => (0, 0),
            Self::Constant(value) => (0, value.to_bits()),
            Self::Add(a, b) | Self::Multiply(a, b) => (a.min(b), a.max(b).into()),
            Self::Subtract(a, b) | Self::Divide(a, b) => (a, b.into()),
            Self::Negate(a) => (a, 0),
            Self::IntegerPower(a, k) => (a, k as u64),
            Self::RealPower(a, k) => (a, k.to_bits()),
            Self::Call(function, a) => (a, function as u64),
        };
        (discriminant(&self), operand, rest)
    }
}

type Key = (Discriminant<Instruction>, u32, u64);

struct Compiler {
    steps: Vec<Instruction>,
    known: FxHashMap<Key, u32>,
    variables: usize,
    parameters: usize,
}

impl Compiler {
    fn emit(&mut self, instruction: Instruction) -> u32 {
        *self.known.entry(instruction.key()).or_insert_with(|| {
            self.steps.push(instruction);
            self.steps.len() as u32 - 1
        })
    }

    fn constant(&self, step: u32) -> Option<f64> {
        match self.steps[step as usize] {
            Instruction::Constant(value) => Some(value),
            _ => None,
        }
    }

    fn part(&mut self, part: &Expr, operands: &[u32]) -> u32 {
        let pair = || (self.constant(operands[0]), self.constant(operands[1]));
        let instruction = match part.node() {
            Node::Number(number) => Instruction::Constant(number.value()),
            Node::Symbol(Symbol::Variable(i)) if *i < self.variables => return *i as u32,
            Node::Symbol(Symbol::Parameter(i)) if *i < self.parameters => {
                return (self.variables + i) as u32;
            }
            Node::Symbol(_) => Instruction::Constant(f64::NAN),
            Node::Sum(_) => return operands[1..].iter().fold(operands[0], |a, &b| self.add(a, b)),
            Node::Negation(_) => match self.constant(operands[0]) {
                Some(value) => Instruction::Constant(-value),
                None => Instruction::Negate(operands[0]),
            },
            Node::Product(_) => match pair() {
                (Some(a), Some(b)) => Instruction::Constant(a * b),
                _ if operands[0] == operands[1] => Instruction::IntegerPower(operands[0], 2),
                _ => Instruction::Multiply(operands[0], operands[1]),
            },
            Node::Quotient(_) => match pair() {
                (Some(a), Some(b)) => Instruction::Constant(a / b),
                _ => Instruction::Divide(operands[0], operands[1]),
            },
            Node::Power(_) => match pair() {
                (Some(a), Some(b)) => Instruction::Constant(a.powf(b)),
                (_, Some(0.0)) => Instruction::Constant(1.0),
                (_, Some(1.0)) => return operands[0],
                (_, Some(k)) if k.fract() == 0.0 && k.abs() < 1e9 => {
                    Instruction::IntegerPower(operands[0], k as i32)
                }
                (_, Some(k)) => Instruction::RealPower(operands[0], k),
                (_, None) => {
                    let logarithm = self.call(Function::Log, operands[0]);
                    let product = self.emit(Instruction::Multiply(operands[1], logarithm));
                    Instruction::Call(Function::Exp, product)
                }
            },
            Node::Call(function, _) => return self.call(*function, operands[0]),
        };
        self.emit(instruction)
    }

    fn add(&mut self, a: u32, b: u32) -> u32 {
        self.emit(match (self.steps[a as usize], self.steps[b as usize]) {
            (Instruction::Constant(a), Instruction::Constant(b)) => Instruction::Constant(a + b),
            (_, Instruction::Negate(b)) => Instruction::Subtract(a, b),
            _ => Instruction::Add(a, b),
        })
    }

    fn call(&mut self, function: Function, argument: u32) -> u32 {
        self.emit(match self.constant(argument) {
            Some(value) => Instruction::Constant(function.apply(value)),
            None => Instruction::Call(function, argument),
        })
    }
}

pub(super) fn compile(expressions: &[Expr], variables: usize, parameters: usize) -> Tape {
    let inputs = variables + parameters;
    let steps = vec![Instruction::Input; inputs];
    let mut compiler = Compiler { steps, known: FxHashMap::default(), variables, parameters };
    let outputs = Expr::fold_all(expressions, |part, operands| compiler.part(part, operands));
    let steps = compiler.steps;

    let mut used = vec![false; steps.len()];
    outputs.iter().for_each(|&step| used[step as usize] = true);
    for step in (inputs..steps.len()).rev() {
        if used[step] {
            steps[step].for_operands(|operand| used[operand] = true);
        }
    }
    let mut moves: Vec<bool> = (0..steps.len()).map(|step| step < variables).collect();
    for (step, instruction) in steps.iter().enumerate() {
        instruction.for_operands(|operand| moves[step] |= moves[operand]);
    }

    let mut place: Vec<u32> = (0..steps.len() as u32).collect();
    let mut instructions = steps[..inputs].to_vec();
    let mut append = |moving: bool| {
        for step in (inputs..steps.len()).filter(|&step| used[step] && moves[step] == moving) {
            place[step] = instructions.len() as u32;
            instructions.push(steps[step].map_operands(|operand| place[operand as usize]));
        }
        instructions.len()
    };
    let first_moving = append(false);
    append(true);
    let outputs = outputs.iter().map(|&step| place[step as usize]).collect();
    Tape { instructions, outputs, variables, parameters, first_moving }
}
