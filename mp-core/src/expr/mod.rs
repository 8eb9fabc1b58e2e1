//! Expressions in variables and parameters, as immutable trees that share their parts.

mod display;
mod function;
mod number;
mod operators;
mod transform;

use std::sync::Arc;

pub use function::Function;
pub use number::Number;
use rustc_hash::FxHashMap;
pub use transform::clamp_roots;

/// Past this depth a tree is replaced by a marker, since even dropping it would overflow the
/// stack. It leaves room for the second derivative of a tree of [`Expr::MAX_DEPTH`].
const DEPTH_CUTOFF: u32 = 3072;

/// A variable or a parameter, by its place in the order of declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    /// What the optimisation chooses.
    Variable(usize),
    /// What the solution is a function of.
    Parameter(usize),
}

/// The outermost operation of an expression. New operations come as a [`Function`], so a match on
/// this stays complete.
#[derive(Clone, Debug, PartialEq)]
pub enum Node {
    /// A constant.
    Number(Number),
    /// A variable or a parameter.
    Symbol(Symbol),
    /// The sum of two or more terms.
    Sum(Vec<Expr>),
    /// The negative.
    Negation(Expr),
    /// The product of two factors.
    Product([Expr; 2]),
    /// A numerator over a denominator.
    Quotient([Expr; 2]),
    /// A base to an exponent.
    Power([Expr; 2]),
    /// A function of one argument.
    Call(Function, Expr),
}

impl Node {
    /// The operands, in order.
    pub fn operands(&self) -> &[Expr] {
        match self {
            Self::Number(_) | Self::Symbol(_) => &[],
            Self::Sum(terms) => terms,
            Self::Negation(operand) | Self::Call(_, operand) => std::slice::from_ref(operand),
            Self::Product(pair) | Self::Quotient(pair) | Self::Power(pair) => pair,
        }
    }

    /// The result for these values of the operands. A symbol has none, and gives NaN.
    fn apply(&self, operand: impl Fn(usize) -> f64) -> f64 {
        match self {
            Self::Number(number) => number.value(),
            Self::Symbol(_) => f64::NAN,
            Self::Sum(terms) => (0..terms.len()).map(operand).sum(),
            Self::Negation(_) => -operand(0),
            Self::Product(_) => operand(0) * operand(1),
            Self::Quotient(_) => operand(0) / operand(1),
            Self::Power(_) => operand(0).powf(operand(1)),
            Self::Call(function, _) => function.apply(operand(0)),
        }
    }
}

/// What is known of a whole tree without walking it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Shape {
    pub(crate) depth: u32,
    /// The number of nodes when shared parts are written out.
    pub(crate) size: u32,
    /// One more than the largest index of a variable.
    pub(crate) variables: usize,
    /// One more than the largest index of a parameter.
    pub(crate) parameters: usize,
    /// Some constant is infinite or NaN.
    pub(crate) not_finite: bool,
    pub(crate) calls_abs: bool,
    pub(crate) calls_sign: bool,
}

impl Shape {
    fn include(&mut self, operand: &Self) {
        self.depth = self.depth.max(operand.depth + 1);
        self.size = self.size.saturating_add(operand.size);
        self.variables = self.variables.max(operand.variables);
        self.parameters = self.parameters.max(operand.parameters);
        self.not_finite |= operand.not_finite;
        self.calls_abs |= operand.calls_abs;
        self.calls_sign |= operand.calls_sign;
    }
}

#[derive(Clone)]
struct Tree {
    shape: Shape,
    node: Node,
    /// The value, which means nothing if a symbol appears.
    value: f64,
}

impl PartialEq for Tree {
    fn eq(&self, other: &Self) -> bool {
        // A shared part is not walked, since there may be exponentially many paths to it.
        std::ptr::eq(self, other) || self.shape == other.shape && self.node == other.node
    }
}

/// An expression in variables and parameters. Cloning one is cheap.
///
/// The operators `+ - * /` work on expressions, references to them and numbers. They drop exact
/// zeros and ones, and never round a constant.
#[derive(Clone, PartialEq)]
pub struct Expr(Arc<Tree>);

impl Expr {
    /// The deepest nesting that a [`Problem`](crate::Problem) accepts. A sum of any length is one
    /// level, and a sign is none.
    pub const MAX_DEPTH: usize = 256;

    fn new(mut node: Node) -> Self {
        let mut shape = Shape { size: 1, ..Shape::default() };
        match &node {
            Node::Number(number) => shape.not_finite = !number.value().is_finite(),
            Node::Symbol(Symbol::Variable(i)) => shape.variables = i.saturating_add(1),
            Node::Symbol(Symbol::Parameter(i)) => shape.parameters = i.saturating_add(1),
            Node::Call(Function::Abs, _) => shape.calls_abs = true,
            Node::Call(Function::Sign, _) => shape.calls_sign = true,
            _ => {}
        }
        for operand in node.operands() {
            shape.include(operand.shape());
        }
        // A sign may move when an expression is written and read, so it must not count. Two signs
        // cancel, so the true depth is at most doubled.
        shape.depth -= u32::from(matches!(node, Node::Negation(_)));
        if shape.depth > DEPTH_CUTOFF {
            shape.depth = DEPTH_CUTOFF;
            node = Node::Number(f64::NAN.into());
        }
        let is_constant = shape.variables == 0 && shape.parameters == 0;
        let value = if is_constant { node.apply(|i| node.operands()[i].0.value) } else { f64::NAN };
        Self(Arc::new(Tree { shape, node, value }))
    }

    /// The variable with this index.
    pub fn variable(index: usize) -> Self {
        Symbol::Variable(index).into()
    }

    /// The parameter with this index.
    pub fn parameter(index: usize) -> Self {
        Symbol::Parameter(index).into()
    }

    /// The outermost operation.
    pub fn node(&self) -> &Node {
        &self.0.node
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.0.shape
    }

    /// How many operations other than signs are nested on the longest path to a symbol or number.
    pub fn depth(&self) -> usize {
        self.shape().depth as usize
    }

    /// Whether a variable appears.
    pub fn has_variables(&self) -> bool {
        self.shape().variables > 0
    }

    /// Whether a parameter appears.
    pub fn has_parameters(&self) -> bool {
        self.shape().parameters > 0
    }

    /// Whether `abs` appears, so that derivatives may jump.
    pub fn has_kinks(&self) -> bool {
        self.shape().calls_abs
    }

    /// The value, if no symbol appears.
    pub fn constant(&self) -> Option<f64> {
        (!self.has_variables() && !self.has_parameters()).then_some(self.0.value)
    }

    /// Whether this is the number zero as written. Nothing is expanded to find out.
    pub fn is_zero(&self) -> bool {
        self.integer() == Some(0.0)
    }

    fn integer(&self) -> Option<f64> {
        match self.node() {
            Node::Number(number) => number.integer(),
            _ => None,
        }
    }

    /// The symbols that appear, sorted.
    pub fn symbols(&self) -> Vec<Symbol> {
        let mut symbols = Vec::new();
        self.fold(|part, _: &[()]| {
            if let Node::Symbol(symbol) = part.node() {
                symbols.push(*symbol);
            }
        });
        symbols.sort_unstable();
        symbols.dedup();
        symbols
    }

    /// Computes a result from the leaves up. `combine` gets each part with the results of its
    /// operands, and sees a shared part once.
    pub fn fold<T: Clone>(&self, combine: impl FnMut(&Expr, &[T]) -> T) -> T {
        Fold::new(combine).result(self)
    }

    /// [`fold`](Self::fold) over several expressions, which may share parts.
    pub fn fold_all<T: Clone>(all: &[Expr], combine: impl FnMut(&Expr, &[T]) -> T) -> Vec<T> {
        let mut fold = Fold::new(combine);
        all.iter().map(|expr| fold.result(expr)).collect()
    }

    /// The value at a point: NaN where it is undefined, or where a symbol has no value. Compile a
    /// [`Tape`](crate::Tape) to evaluate many times.
    pub fn eval(&self, variables: &[f64], parameters: &[f64]) -> f64 {
        self.fold(|part, values: &[f64]| match part.node() {
            Node::Symbol(Symbol::Variable(i)) => variables.get(*i).copied().unwrap_or(f64::NAN),
            Node::Symbol(Symbol::Parameter(i)) => parameters.get(*i).copied().unwrap_or(f64::NAN),
            node => node.apply(|i| values[i]),
        })
    }
}

struct Fold<T, F> {
    combine: F,
    stack: Vec<T>,
    shared: FxHashMap<*const Tree, T>,
}

impl<T: Clone, F: FnMut(&Expr, &[T]) -> T> Fold<T, F> {
    fn new(combine: F) -> Self {
        Self { combine, stack: Vec::new(), shared: FxHashMap::default() }
    }

    fn result(&mut self, expr: &Expr) -> T {
        let operands = expr.node().operands();
        let is_shared = !operands.is_empty() && Arc::strong_count(&expr.0) > 1;
        if is_shared && let Some(known) = self.shared.get(&Arc::as_ptr(&expr.0)) {
            return known.clone();
        }
        let base = self.stack.len();
        for operand in operands {
            let result = self.result(operand);
            self.stack.push(result);
        }
        let result = (self.combine)(expr, &self.stack[base..]);
        self.stack.truncate(base);
        if is_shared {
            self.shared.insert(Arc::as_ptr(&expr.0), result.clone());
        }
        result
    }
}
