//! A program as a graph of sums, products and functions of one argument (McCormick, 1976).
//!
//! Sums are flattened and equal parts are merged, so what two functions share cancels in their
//! difference. Constants are folded in floating point, as on a tape.

use mp_core::{Constraint, Expr, Function, Node, Symbol};
use rustc_hash::FxHashMap;

use super::curve::{Curve, is_whole};

/// A single factor is multiplied into a sum of at most this many terms, so that q(a + b) shares
/// its products with qa and qb.
const DISTRIBUTED_TERMS: usize = 12;
/// A coefficient this small against the terms that it is the sum of is zero.
const CANCELLED: f64 = 4.0 * f64::EPSILON;

/// A constant plus multiples of nodes that are not sums, in ascending order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Sum {
    pub(super) terms: Vec<(usize, f64)>,
    pub(super) constant: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Operation {
    Input,
    Sum(Sum),
    Product(usize, usize),
    Curve(Curve, usize),
}

/// The constraint that a sum is at most zero, or zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) node: usize,
    pub(super) is_equality: bool,
}

/// A cost and constraints in a form whose bounds can be tightened, and which has a linear
/// relaxation on every box.
///
/// Its inputs are the variables and then the parameters. Its methods work on *ranges*: an interval
/// for each input, then one for each intermediate result. A point at which a function is undefined
/// counts as infeasible.
#[derive(Clone, Debug)]
pub struct Factorable {
    pub(super) nodes: Vec<Operation>,
    pub(super) inputs: usize,
    pub(super) cost: usize,
    /// The equalities first.
    pub(super) rows: Vec<Row>,
    /// The column of each node in the linear relaxation. Sums and unused nodes have none.
    pub(super) columns: Vec<Option<usize>>,
    /// Whether the relaxation must hold a node from below, and from above. Neither, if it is unused.
    pub(super) held: Vec<[bool; 2]>,
    is_nonlinear: Vec<bool>,
}

impl Factorable {
    /// The program of minimising `cost` under `constraints`.
    pub fn new(
        cost: &Expr,
        constraints: &[Constraint],
        variables: usize,
        parameters: usize,
    ) -> Self {
        let inputs = variables + parameters;
        let nodes = vec![Operation::Input; inputs];
        let mut graph = Graph { nodes, known: FxHashMap::default(), variables, inputs };
        let mut functions = vec![cost.clone()];
        functions.extend(constraints.iter().map(Constraint::residual));
        let mut sums = Expr::fold_all(&functions, |part, operands| graph.part(part, operands));
        let mut rows = Vec::new();
        for (sum, constraint) in sums.drain(1..).zip(constraints) {
            let is_equality = constraint.is_equality();
            rows.push(Row { node: graph.emit(Operation::Sum(sum)), is_equality });
        }
        rows.sort_by_key(|row| !row.is_equality);
        let cost = graph.emit(Operation::Sum(sums.remove(0)));
        let (held, is_nonlinear) = trace_uses(&graph.nodes, cost, &rows);
        let mut numbers = 0..;
        let column = |(node, operation): (usize, &Operation)| match operation {
            Operation::Sum(_) => None,
            _ if node >= inputs && held[node] == [false; 2] => None,
            _ => numbers.next(),
        };
        let columns = graph.nodes.iter().enumerate().map(column).collect();
        Self { nodes: graph.nodes, inputs, cost, rows, columns, held, is_nonlinear }
    }

    /// Whether this input enters a product or a function.
    pub fn is_nonlinear_in(&self, input: usize) -> bool {
        self.is_nonlinear[input]
    }

    /// The nodes in use after the inputs, each after its operands.
    pub(super) fn steps(&self) -> impl DoubleEndedIterator<Item = (usize, &Operation)> {
        let nodes = self.nodes.iter().enumerate().skip(self.inputs);
        nodes.filter(|(node, _)| self.held[*node] != [false; 2])
    }
}

/// From which sides each node must be held, and whether it enters a nonlinear one.
fn trace_uses(nodes: &[Operation], cost: usize, rows: &[Row]) -> (Vec<[bool; 2]>, Vec<bool>) {
    let (mut held, mut is_nonlinear) = (vec![[false; 2]; nodes.len()], vec![false; nodes.len()]);
    held[cost][0] = true;
    for row in rows {
        held[row.node] = [true, held[row.node][1] || row.is_equality];
    }
    for (node, operation) in nodes.iter().enumerate().rev() {
        let ([below, above], is_inner) = (held[node], is_nonlinear[node]);
        let mut pass = |operand: usize, sides: [bool; 2], is_inner: bool| {
            held[operand] = [held[operand][0] || sides[0], held[operand][1] || sides[1]];
            is_nonlinear[operand] |= is_inner;
        };
        match operation {
            _ if !below && !above => {}
            Operation::Input => {}
            Operation::Sum(sum) => sum.terms.iter().for_each(|&(term, weight)| {
                pass(term, if weight > 0.0 { [below, above] } else { [above, below] }, is_inner)
            }),
            Operation::Product(a, b) => [*a, *b].into_iter().for_each(|f| pass(f, [true; 2], true)),
            Operation::Curve(_, argument) => pass(*argument, [true; 2], true),
        }
    }
    (held, is_nonlinear)
}

impl Sum {
    fn constant(constant: f64) -> Self {
        Self { terms: Vec::new(), constant }
    }

    fn single(node: usize, weight: f64) -> Self {
        Self { terms: vec![(node, weight)], constant: 0.0 }
    }

    fn scaled(&self, factor: f64) -> Self {
        if factor == 0.0 {
            return Self::default();
        }
        let terms = self.terms.iter().map(|&(node, weight)| (node, factor * weight)).collect();
        Self { terms, constant: factor * self.constant }
    }

    fn total(parts: &[Self]) -> Self {
        let mut all: Vec<_> = parts.iter().flat_map(|part| part.terms.iter().copied()).collect();
        all.sort_by_key(|term| term.0);
        let merged = all.chunk_by(|a, b| a.0 == b.0).filter_map(|like| {
            let (weight, size) = like.iter().fold((0.0, 0.0), |(w, s), t| (w + t.1, s + t.1.abs()));
            let is_zero = f64::is_finite(size) && f64::abs(weight) <= CANCELLED * size;
            (!is_zero).then_some((like[0].0, weight))
        });
        Self { terms: merged.collect(), constant: parts.iter().map(|part| part.constant).sum() }
    }
}

struct Graph {
    nodes: Vec<Operation>,
    known: FxHashMap<Vec<u64>, usize>,
    variables: usize,
    inputs: usize,
}

impl Graph {
    fn emit(&mut self, operation: Operation) -> usize {
        let key = match &operation {
            Operation::Input => Vec::new(),
            Operation::Sum(sum) => {
                let terms = sum.terms.iter().flat_map(|term| [term.0 as u64, term.1.to_bits()]);
                [0, (sum.constant + 0.0).to_bits()].into_iter().chain(terms).collect()
            }
            Operation::Product(a, b) => vec![1, *a.min(b) as u64, *a.max(b) as u64],
            Operation::Curve(curve, u) => vec![2, *u as u64, curve.key()[0], curve.key()[1]],
        };
        *self.known.entry(key).or_insert_with(|| {
            self.nodes.push(operation);
            self.nodes.len() - 1
        })
    }

    fn node(&mut self, sum: &Sum) -> usize {
        match sum.terms[..] {
            [(node, 1.0)] if sum.constant == 0.0 => node,
            _ => self.emit(Operation::Sum(sum.clone())),
        }
    }

    /// A sum as a node and its weight.
    fn factor(&mut self, sum: &Sum) -> (usize, f64) {
        match sum.terms[..] {
            [term] if sum.constant == 0.0 => term,
            _ => (self.node(sum), 1.0),
        }
    }

    fn part(&mut self, part: &Expr, operands: &[Sum]) -> Sum {
        match part.node() {
            Node::Number(number) => Sum::constant(number.value()),
            Node::Symbol(Symbol::Variable(i)) if *i < self.variables => Sum::single(*i, 1.0),
            Node::Symbol(Symbol::Parameter(i)) if *i < self.inputs - self.variables => {
                Sum::single(self.variables + i, 1.0)
            }
            Node::Symbol(_) => Sum::constant(f64::NAN),
            Node::Sum(_) => Sum::total(operands),
            Node::Negation(_) => operands[0].scaled(-1.0),
            Node::Product(_) => self.product(&operands[0], &operands[1]),
            Node::Quotient(_) => {
                let reciprocal = self.power(&operands[1], -1.0);
                self.product(&operands[0], &reciprocal)
            }
            Node::Power(_) if operands[1].terms.is_empty() => {
                self.power(&operands[0], operands[1].constant)
            }
            Node::Power(_) => self.exponential(&operands[0], &operands[1]),
            Node::Call(Function::Sqrt, _) => self.power(&operands[0], 0.5),
            Node::Call(Function::Exp, _) => self.call(Curve::Exp, &operands[0]),
            Node::Call(Function::Log, _) => self.call(Curve::Log, &operands[0]),
            Node::Call(Function::Sin, _) => self.call(Curve::Sin, &operands[0]),
            Node::Call(Function::Cos, _) => self.call(Curve::Cos, &operands[0]),
            Node::Call(Function::Abs, _) => self.call(Curve::Abs, &operands[0]),
            Node::Call(..) => Sum::constant(f64::NAN),
        }
    }

    fn call(&mut self, curve: Curve, argument: &Sum) -> Sum {
        if argument.terms.is_empty() {
            return Sum::constant(curve.value(argument.constant));
        }
        let argument = self.node(argument);
        Sum::single(self.emit(Operation::Curve(curve, argument)), 1.0)
    }

    fn power(&mut self, base: &Sum, exponent: f64) -> Sum {
        match base.terms[..] {
            _ if exponent == 0.0 => Sum::constant(1.0),
            _ if exponent == 1.0 => base.clone(),
            [(node, weight)] if base.constant == 0.0 && (weight > 0.0 || is_whole(exponent)) => {
                let power = self.emit(Operation::Curve(Curve::Power(exponent), node));
                Sum::single(power, weight.powf(exponent))
            }
            _ => self.call(Curve::Power(exponent), base),
        }
    }

    /// uᵛ as exp(v log u). The product stays whole, since its parts would be ∞ − ∞ where u is zero.
    fn exponential(&mut self, base: &Sum, exponent: &Sum) -> Sum {
        if base.terms.is_empty() && base.constant > 0.0 {
            return self.call(Curve::Exp, &exponent.scaled(base.constant.ln()));
        }
        let (base, exponent) = (self.node(base), self.node(exponent));
        let logarithm = self.emit(Operation::Curve(Curve::LogOfBase, base));
        let product = self.emit(Operation::Product(exponent, logarithm));
        self.call(Curve::Exp, &Sum::single(product, 1.0))
    }

    fn product(&mut self, a: &Sum, b: &Sum) -> Sum {
        let (short, long) = if a.terms.len() <= b.terms.len() { (a, b) } else { (b, a) };
        if short.terms.is_empty() {
            return long.scaled(short.constant);
        }
        let ((left, left_weight), (right, right_weight)) = (self.factor(a), self.factor(b));
        if let Some(node) = self.merged(left, right) {
            return Sum::single(node, left_weight * right_weight);
        }
        match short.terms[..] {
            [(factor, weight)] if long.terms.len() <= DISTRIBUTED_TERMS => {
                let mut parts =
                    vec![long.scaled(short.constant), Sum::single(factor, weight * long.constant)];
                for &(term, other) in &long.terms {
                    let node = self.merged(factor, term);
                    let node = node.unwrap_or_else(|| self.emit(Operation::Product(factor, term)));
                    parts.push(Sum::single(node, weight * other));
                }
                Sum::total(&parts)
            }
            _ => {
                Sum::single(self.emit(Operation::Product(left, right)), left_weight * right_weight)
            }
        }
    }

    /// The product of two nodes, if it is a function of one argument.
    fn merged(&mut self, a: usize, b: usize) -> Option<usize> {
        let as_power = |node: usize| match self.nodes[node] {
            Operation::Curve(Curve::Power(k), base) if k > 0.0 && is_whole(k) => (base, k),
            _ => (node, 1.0),
        };
        let is_log = |node: usize, of: usize| matches!(self.nodes[node], Operation::Curve(Curve::Log, argument) if argument == of);
        let operation = match (as_power(a), as_power(b)) {
            ((u, j), (v, k)) if u == v => Operation::Curve(Curve::Power(j + k), u),
            _ if is_log(a, b) => Operation::Curve(Curve::Entropy, b),
            _ if is_log(b, a) => Operation::Curve(Curve::Entropy, a),
            _ => return None,
        };
        Some(self.emit(operation))
    }
}
