//! The program at one parameter value, with slack on the constraints that are not linear.

use mp_core::{NonlinearProgram, Optimum, Problem, Respect, TapePoint};

use crate::setup::Setup;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slack {
    None,
    Fixed(f64),
    /// The slack is one more variable, and replaces the cost.
    Least,
}

/// `sign` times a constraint of the problem.
#[derive(Clone, Copy)]
struct Row {
    constraint: usize,
    sign: f64,
    is_soft: bool,
}

/// The rows of a program, and which of them are equalities.
#[derive(Default)]
struct Layout {
    rows: Vec<Row>,
    equalities: Vec<bool>,
}

/// The rows as written, and with slack, where an equality becomes two inequalities.
pub(crate) struct Rows([Layout; 2]);

impl Rows {
    /// The sum of the sizes of the multipliers of the constraints that take slack.
    pub(crate) fn price_of_slack(&self, multipliers: &[f64]) -> f64 {
        self.0[0]
            .rows
            .iter()
            .filter(|row| row.is_soft)
            .map(|row| multipliers[row.constraint].abs())
            .sum()
    }

    pub(crate) fn new(problem: &Problem, is_soft: impl Fn(usize) -> bool) -> Self {
        Self([false, true].map(|has_slack| {
            let mut layout = Layout::default();
            for (constraint, written) in problem.constraints().iter().enumerate() {
                let is_soft = is_soft(constraint);
                let is_split = has_slack && is_soft && written.is_equality();
                for sign in [1.0, -1.0].into_iter().take(1 + usize::from(is_split)) {
                    layout.rows.push(Row { constraint, sign, is_soft });
                    layout.equalities.push(written.is_equality() && !is_split);
                }
            }
            layout
        }))
    }
}

pub(super) struct Loosened<'a> {
    point: TapePoint<'a>,
    layout: &'a Layout,
    slack: Slack,
    variables: usize,
    constraints: usize,
    lower: Vec<f64>,
    upper: Vec<f64>,
    weights: Vec<f64>,
}

impl<'a> Loosened<'a> {
    pub(super) fn new(setup: &'a Setup<'_>, parameters: &[f64], slack: Slack) -> Self {
        let sides = setup.domain.variables();
        let mut lower: Vec<_> = sides.iter().map(|side| side.lower()).collect();
        let mut upper: Vec<_> = sides.iter().map(|side| side.upper()).collect();
        let mut point = setup.compiled.tape().point();
        point.set(&lower, parameters);
        if slack == Slack::Least {
            lower.push(0.0);
            upper.push(f64::INFINITY);
        }
        let layout = &setup.rows.0[usize::from(slack != Slack::None)];
        let (variables, constraints) = (sides.len(), setup.program.constraints().len());
        Self { point, layout, slack, variables, constraints, lower, upper, weights: Vec::new() }
    }

    fn move_to(&mut self, x: &[f64]) {
        if self.point.variables() != &x[..self.variables] {
            self.point.set_variables(&x[..self.variables]);
        }
    }

    fn value(&self, row: &Row) -> f64 {
        row.sign * self.point.value(row.constraint + 1)
    }

    /// Whether each row takes slack.
    pub(super) fn softness(&self) -> Vec<bool> {
        self.layout.rows.iter().map(|row| row.is_soft).collect()
    }

    /// The slack that `x` needs.
    pub(super) fn violation(&mut self, x: &[f64]) -> f64 {
        self.move_to(x);
        self.layout
            .rows
            .iter()
            .filter(|row| row.is_soft)
            .map(|row| self.value(row))
            .fold(0.0, f64::max)
    }

    /// λᵀg at the point and the multipliers of `at`.
    pub(super) fn weighted_rows(&mut self, at: &Optimum) -> f64 {
        self.move_to(&at.x);
        at.multipliers.iter().enumerate().map(|(i, weight)| weight * self.point.value(i + 1)).sum()
    }

    /// The multipliers of the rows, from those of the problem's constraints.
    pub(super) fn spread(&self, multipliers: &[f64]) -> Vec<f64> {
        let rows = self.layout.rows.iter().zip(&self.layout.equalities);
        let multiplier =
            |(row, is_equality): (&Row, &bool)| match row.sign * multipliers[row.constraint] {
                free if *is_equality => free,
                signed => signed.max(0.0),
            };
        rows.map(multiplier).collect()
    }

    /// An optimum in the problem's own variables and constraints.
    pub(super) fn gathered(&self, mut optimum: Optimum) -> Optimum {
        let mut multipliers = vec![0.0; self.constraints];
        for (row, multiplier) in self.layout.rows.iter().zip(&optimum.multipliers) {
            multipliers[row.constraint] += row.sign * multiplier;
        }
        optimum.multipliers = multipliers;
        optimum.x.truncate(self.variables);
        optimum.bound_multipliers.resize(self.variables, 0.0);
        let bounds = self.lower.iter().zip(&self.upper);
        optimum
            .x
            .iter_mut()
            .zip(bounds)
            .for_each(|(x, (lower, upper))| *x = x.clamp(*lower, *upper));
        optimum
    }
}

impl NonlinearProgram for Loosened<'_> {
    fn lower(&self) -> &[f64] {
        &self.lower
    }

    fn upper(&self) -> &[f64] {
        &self.upper
    }

    fn equalities(&self) -> &[bool] {
        &self.layout.equalities
    }

    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        self.move_to(x);
        let (slack, cost) = match self.slack {
            Slack::None => (0.0, self.point.value(0)),
            Slack::Fixed(slack) => (slack, self.point.value(0)),
            Slack::Least => (x[self.variables], x[self.variables]),
        };
        for (value, row) in constraints.iter_mut().zip(&self.layout.rows) {
            *value = self.value(row) - if row.is_soft { slack } else { 0.0 };
        }
        cost
    }

    fn gradients(&mut self, x: &[f64], objective: &mut [f64], jacobian: &mut [f64]) {
        self.move_to(x);
        if self.slack == Slack::Least {
            objective.fill(0.0);
            objective[self.variables] = 1.0;
        } else {
            objective.copy_from_slice(self.point.gradient(0, Respect::Variables));
        }
        for (slopes, row) in jacobian.chunks_exact_mut(x.len()).zip(&self.layout.rows) {
            let gradient = self.point.gradient(row.constraint + 1, Respect::Variables);
            slopes.iter_mut().zip(gradient).for_each(|(slope, g)| *slope = row.sign * g);
            slopes[self.variables..].fill(-f64::from(row.is_soft));
        }
    }

    fn hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        multipliers: &[f64],
        hessian: &mut [f64],
    ) {
        self.move_to(x);
        self.weights.clear();
        self.weights.resize(self.constraints + 1, 0.0);
        self.weights[0] = if self.slack == Slack::Least { 0.0 } else { objective_weight };
        for (row, multiplier) in self.layout.rows.iter().zip(multipliers) {
            self.weights[row.constraint + 1] += row.sign * multiplier;
        }
        let (inner, outer) = (self.variables, x.len());
        self.point.hessian(
            self.weights.iter().copied(),
            Respect::Variables,
            &mut hessian[..inner * inner],
        );
        if outer > inner {
            hessian[inner * outer..].fill(0.0);
            for i in (0..inner).rev() {
                hessian.copy_within(i * inner..(i + 1) * inner, i * outer);
                hessian[i * outer + inner] = 0.0;
            }
        }
    }
}
