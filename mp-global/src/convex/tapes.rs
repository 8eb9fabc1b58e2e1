//! The functions that a certificate bounds, each compiled on first use.
//!
//! The inputs of a tape are the variables, the parameters, the multipliers of the constraints and
//! those of the finite bounds.

use std::ops::{Index, IndexMut};
use std::sync::{Arc, OnceLock};

use mp_convexify::internal::{Mixture, Model, SimplexModels};
use mp_core::{Expr, Symbol, Tape};

use super::program::Program;
use super::rewrite::quadratic_part;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Goal {
    Accuracy,
    /// The cost counts as zero.
    Infeasibility,
}

/// The tapes are apart because most cells are decided by the first two or three.
#[derive(Clone, Copy)]
pub(super) enum Part {
    /// The slackness, each row, and the original rows that hold an `abs`.
    Values,
    /// The Lagrangian's gradient.
    Gradient,
    /// The lower triangle of its Hessian, row by row.
    Hessian,
    /// The same for the Lagrangian's quadratic terms, and for those of the cost alone.
    Floor,
    CostFloor,
    /// The original cost.
    Cost,
    /// The gradient of each row.
    Jacobian,
    /// The Lagrangian's tangent at a second point, whose coordinates are further inputs, and its
    /// gradient. Then as `Values`, with the original cost in the place of the slackness.
    Tangent,
}

const PARTS: usize = 8;
pub(super) const SLACKNESS: usize = 0;
pub(super) const FIRST_ROW: usize = 1;

#[derive(Debug)]
pub(super) struct Tapes {
    cost: Expr,
    original_cost: Expr,
    /// The cost minus the Lagrangian.
    slackness: Expr,
    gradient: Vec<Expr>,
    jacobian: Vec<Expr>,
    compiled: [OnceLock<Compiled>; PARTS],
}

#[derive(Debug)]
pub(super) struct Compiled {
    tape: Tape,
    pub(super) has_variables: bool,
    pub(super) is_zero: bool,
}

/// The derivatives in the first `count` variables.
fn gradient_of(expr: &Expr, count: usize) -> impl Iterator<Item = Expr> {
    (0..count).map(move |j| expr.derivative(Symbol::Variable(j)))
}

fn hessian_of(gradient: &[Expr]) -> Vec<Expr> {
    gradient.iter().zip(1..).flat_map(|(slope, count)| gradient_of(slope, count)).collect()
}

impl Tapes {
    fn new(program: &Program, goal: Goal) -> Self {
        let count = program.variable_count();
        let multiplier = |row| Expr::parameter(program.multiplier(row) - count);
        let (cost, original_cost) = match goal {
            Goal::Accuracy => (program.cost.clone(), program.original_cost.clone()),
            Goal::Infeasibility => (0.into(), 0.into()),
        };
        let mut gradient: Vec<_> = gradient_of(&cost, count).map(|slope| vec![slope]).collect();
        let (mut slackness, mut jacobian) = (Vec::new(), Vec::new());
        for (i, row) in program.rows.iter().enumerate() {
            slackness.push(-(multiplier(i) * &row.residual));
            for (terms, slope) in gradient.iter_mut().zip(gradient_of(&row.residual, count)) {
                terms.push(multiplier(i) * &slope);
                jacobian.push(slope);
            }
        }
        for (bound, i) in program.bounds.iter().zip(program.rows.len()..) {
            let room = bound.sign * (bound.value - Expr::variable(bound.variable));
            slackness.push(multiplier(i) * room);
            gradient[bound.variable].push(bound.sign * multiplier(i));
        }
        let gradient = gradient.into_iter().map(|terms| terms.into_iter().sum()).collect();
        let (slackness, compiled) = (slackness.into_iter().sum(), Default::default());
        Self { cost, original_cost, slackness, gradient, jacobian, compiled }
    }

    fn compile(&self, program: &Program, part: Part) -> Compiled {
        let count = program.variable_count();
        let mut others = program.multiplier(program.rows.len() + program.bounds.len()) - count;
        let rows = program.rows.iter().map(|row| &row.residual);
        let rows = rows.chain(program.original_rows.iter().flatten()).cloned();
        let outputs: Vec<Expr> = match part {
            Part::Values if self.original_cost.has_kinks() => {
                [&self.slackness + (&self.original_cost - &self.cost)]
                    .into_iter()
                    .chain(rows)
                    .collect()
            }
            Part::Values => [self.slackness.clone()].into_iter().chain(rows).collect(),
            Part::Gradient => self.gradient.clone(),
            Part::Hessian => hessian_of(&self.gradient),
            Part::Floor | Part::CostFloor => {
                let mut terms = vec![quadratic_part(&self.cost, &program.domain)];
                for (i, row) in program.rows.iter().enumerate().filter(|(_, row)| !row.is_affine) {
                    if matches!(part, Part::Floor) {
                        let multiplier = Expr::parameter(program.multiplier(i) - count);
                        terms.push(multiplier * quadratic_part(&row.residual, &program.domain));
                    }
                }
                hessian_of(&gradient_of(&terms.into_iter().sum(), count).collect::<Vec<_>>())
            }
            Part::Cost => vec![self.original_cost.clone()],
            Part::Jacobian => self.jacobian.clone(),
            Part::Tangent => {
                let rise = |(j, slope)| slope * (Expr::parameter(others + j) - Expr::variable(j));
                let rises = self.gradient.iter().enumerate().map(rise);
                let tangent = &self.cost - &self.slackness + rises.sum::<Expr>();
                others += count;
                let tangent = [tangent].into_iter().chain(self.gradient.iter().cloned());
                tangent.chain([self.original_cost.clone()]).chain(rows).collect()
            }
        };
        Compiled {
            tape: Tape::new(&outputs, count, others),
            has_variables: outputs.iter().any(Expr::has_variables),
            is_zero: outputs.iter().all(Expr::is_zero),
        }
    }
}

impl Program {
    fn tape(&self, goal: Goal, part: Part) -> &Compiled {
        let tapes = self.tapes[goal as usize].get_or_init(|| Tapes::new(self, goal));
        tapes.compiled[part as usize].get_or_init(|| tapes.compile(self, part))
    }

    /// The outputs of the tape of values that are the original constraints, and which are equalities.
    pub(super) fn violations(&self, goal: Goal) -> impl Iterator<Item = (usize, bool)> {
        let mut next_changed = FIRST_ROW + self.rows.len()..;
        let rows = self.original_rows.iter().enumerate().filter(move |_| goal == Goal::Accuracy);
        rows.map(move |(i, changed)| {
            let output = changed.as_ref().and_then(|_| next_changed.next());
            (output.unwrap_or(FIRST_ROW + i), self.rows[i].is_equality)
        })
    }
}

/// The models of each [`Part`], for one goal and one number of corners. A part can be read once it
/// has been borrowed to run.
#[derive(Clone, Debug)]
pub(super) struct Evaluators {
    program: Arc<Program>,
    pub(super) goal: Goal,
    /// The models of no tape, whose tables the others share.
    blank: SimplexModels,
    models: [Option<SimplexModels>; PARTS],
}

impl Evaluators {
    pub(super) fn new(program: &Arc<Program>, goal: Goal, corners: usize) -> Self {
        let multipliers = program.multiplier(0)..program.multiplier(program.rows.len());
        let blank = SimplexModels::with_switches(&Tape::new(&[], 0, 0), corners, multipliers);
        Self { program: Arc::clone(program), goal, blank, models: Default::default() }
    }

    pub(super) fn mixture(&self) -> Mixture {
        self.blank.mixture()
    }

    pub(super) fn compiled(&self, part: Part) -> &Compiled {
        self.program.tape(self.goal, part)
    }

    /// The most that a point which matters can cost, given a model that is above the law's cost.
    pub(super) fn ceiling(&self, cost: Model<'_>) -> f64 {
        if self.goal == Goal::Accuracy { cost.range().upper() } else { f64::INFINITY }
    }
}

impl Index<Part> for Evaluators {
    type Output = SimplexModels;

    fn index(&self, part: Part) -> &SimplexModels {
        self.models[part as usize].as_ref().unwrap_or(&self.blank)
    }
}

impl IndexMut<Part> for Evaluators {
    fn index_mut(&mut self, part: Part) -> &mut SimplexModels {
        let compile = || self.blank.for_tape(&self.program.tape(self.goal, part).tape);
        self.models[part as usize].get_or_insert_with(compile)
    }
}
