//! Proofs that functions and problems are affine, convex or biconvex.
//!
//! `false` always means "not proven". A function that is undefined on part of the domain is convex
//! if it is so with the value ∞ there.

mod hessian;
mod rules;

use mp_core::{Constraint, Expr, Node, Polynomial, Problem, Respect, Symbol, Tape};

use crate::Interval;
use crate::internal::TapeBox;

/// An affine function this far below zero, beside the size of its terms, is zero but for rounding.
const ROUNDING: f64 = 1e-12;

/// The unknowns in which a property holds, for every value of the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Along {
    /// The variables.
    Variables,
    /// The parameters.
    Parameters,
    /// Both at once.
    Both,
}

impl Along {
    fn moves(self, expr: &Expr) -> bool {
        (self != Self::Parameters && expr.has_variables())
            || (self != Self::Variables && expr.has_parameters())
    }
}

/// A box of variables, and a box or a polytope of parameters.
#[derive(Clone, Debug)]
pub struct Domain {
    variables: Vec<Interval>,
    parameters: Vec<Interval>,
    /// The vertices of the polytope of parameters, if they are known.
    vertices: Vec<Vec<f64>>,
}

impl Domain {
    /// The product of two boxes.
    pub fn new(variables: Vec<Interval>, parameters: Vec<Interval>) -> Self {
        Self { variables, parameters, vertices: Vec::new() }
    }

    /// The bounds of a problem's variables, with the binaries relaxed, and of its parameters.
    pub fn of(problem: &Problem) -> Self {
        let ranges = problem.parameter_ranges().into_iter();
        Self::new(
            problem.variables().iter().map(|x| Interval::new(x.min(), x.max())).collect(),
            ranges.map(|(min, max)| Interval::new(min, max)).collect(),
        )
    }

    /// Confines the parameters to the convex hull of `vertices`, on which a weight such as
    /// 1 − w₁ − w₂ may keep a sign. Vertices are ignored unless each has one coordinate per parameter.
    pub fn with_vertices(mut self, vertices: impl IntoIterator<Item = impl AsRef<[f64]>>) -> Self {
        self.vertices = vertices.into_iter().map(|vertex| vertex.as_ref().to_vec()).collect();
        if self.vertices.iter().any(|vertex| vertex.len() != self.parameters.len()) {
            self.vertices.clear();
        }
        for (k, side) in self.parameters.iter_mut().enumerate() {
            let coordinates = self.vertices.iter().map(|vertex| Interval::point(vertex[k]));
            *side = coordinates.reduce(Interval::hull).unwrap_or(*side);
        }
        self
    }

    /// The same parameters with another box of variables.
    pub fn with_variables(&self, variables: Vec<Interval>) -> Self {
        Self { variables, ..self.clone() }
    }

    /// The box of the variables.
    pub fn variables(&self) -> &[Interval] {
        &self.variables
    }

    /// The box around the parameters.
    pub fn parameters(&self) -> &[Interval] {
        &self.parameters
    }

    /// The same expression with numbers in the place of the symbols that have only one value.
    #[doc(hidden)]
    pub fn simplified(&self, expr: &Expr) -> Expr {
        if self.variables.iter().chain(&self.parameters).all(|side| side.width() > 0.0) {
            return expr.clone();
        }
        expr.substitute(|symbol| match self.side(symbol) {
            side if side.lower() == side.upper() => side.lower().into(),
            _ => symbol.into(),
        })
    }

    fn side(&self, symbol: Symbol) -> Interval {
        let side = match symbol {
            Symbol::Variable(j) => self.variables.get(j),
            Symbol::Parameter(k) => self.parameters.get(k),
        };
        side.copied().unwrap_or(Interval::WHOLE)
    }

    /// Encloses the values of `expr` where it is defined. An affine function of the parameters that
    /// only rounding takes past zero at a vertex counts as zero there.
    pub fn range(&self, expr: &Expr) -> Interval {
        if let Some(value) = expr.constant() {
            return value.into();
        }
        if !expr.has_variables()
            && let Some(range) = self.affine_range(expr)
        {
            return range;
        }
        match expr.node() {
            Node::Sum(terms) => terms.iter().map(|term| self.range(term)).sum(),
            Node::Negation(operand) => -self.range(operand),
            Node::Product([a, b]) if a != b => self.range(a) * self.range(b),
            Node::Quotient([a, b]) => self.range(a) / self.range(b),
            Node::Call(function, operand) => self.range(operand).call(*function),
            Node::Power([base, power]) if let Some(k) = power.constant() => {
                self.range(base).powf(k)
            }
            Node::Symbol(symbol) => self.side(*symbol),
            _ => {
                let (variables, parameters) = (self.variables.len(), self.parameters.len());
                let tape = Tape::new(std::slice::from_ref(expr), variables, parameters);
                let mut enclosure = TapeBox::new(&tape);
                enclosure.set(&self.variables, &self.parameters);
                enclosure.value(0)
            }
        }
    }

    /// Encloses the Hessian of `expr` row by row, in the variables and then the parameters. Entries
    /// are unbounded across a kink, and all are if `expr` may be undefined.
    pub fn hessian(&self, expr: &Expr) -> Vec<Interval> {
        let (variables, parameters) = (self.variables.len(), self.parameters.len());
        let tape = Tape::new(std::slice::from_ref(expr), variables, parameters);
        let mut enclosure = TapeBox::new(&tape);
        enclosure.set(&self.variables, &self.parameters);
        let mut hessian = vec![Interval::WHOLE; (variables + parameters).pow(2)];
        if enclosure.is_defined(0) {
            enclosure.hessian([1.0], Respect::Both, &mut hessian);
        }
        hessian
    }

    fn affine_range(&self, expr: &Expr) -> Option<Interval> {
        self.vertices.first()?;
        let row = Polynomial::from_expr(expr, 0, 1)?.as_affine(self.parameters.len())?;
        let (constant, slopes) = row.split_last()?;
        let terms = slopes.iter().zip(&self.parameters).map(|(a, side)| a.abs() * side.magnitude());
        let rounding = ROUNDING * (constant.abs() + terms.sum::<f64>());
        let at = |vertex: &Vec<f64>| {
            let value = constant + slopes.iter().zip(vertex).map(|(a, t)| a * t).sum::<f64>();
            if value.abs() <= rounding {
                Interval::ZERO
            } else {
                Interval::new(value - rounding, value + rounding)
            }
        };
        self.vertices.iter().map(at).reduce(Interval::hull)
    }

    /// Whether `expr` is affine.
    pub fn is_affine(&self, expr: &Expr, along: Along) -> bool {
        rules::degree(&self.simplified(expr), along) <= 1
    }

    /// Whether `expr` is convex. For concavity, ask about its negative.
    pub fn is_convex(&self, expr: &Expr, along: Along) -> bool {
        rules::Prover { domain: self, along }.bends(&self.simplified(expr), 1.0)
    }

    /// Whether a constraint is a convex inequality or an affine equality.
    pub fn is_convex_constraint(&self, constraint: &Constraint, along: Along) -> bool {
        let residual = constraint.residual();
        self.is_convex(&residual, along)
            && (!constraint.is_equality() || self.is_convex(&-residual, along))
    }
}

/// What is proven of a problem's cost and constraints together, from the most special case on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// Convex in the variables and the parameters at once.
    JointlyConvex,
    /// Convex in the variables, and convex in the parameters.
    Biconvex,
    /// Convex in the variables, at every parameter value.
    Convex,
    /// Not proven to be convex in the variables.
    General,
}

impl Structure {
    /// The structure of `problem` on `domain`. With levels, it is that of the leader's program.
    pub fn of(problem: &Problem, domain: &Domain) -> Self {
        let is_convex = |along| {
            domain.is_convex(&problem.cost(), along)
                && problem.constraints().iter().all(|c| domain.is_convex_constraint(c, along))
        };
        if !is_convex(Along::Variables) {
            Self::General
        } else if !is_convex(Along::Parameters) {
            Self::Convex
        } else if is_convex(Along::Both) {
            Self::JointlyConvex
        } else {
            Self::Biconvex
        }
    }
}
