//! Arithmetic on expressions.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use std::sync::Arc;

use super::{Expr, Function, Node, Number, Symbol};

/// A shared sum up to this length is copied to take one more term, and a longer one is nested.
/// That keeps `total = &total + term` in a loop from being either quadratic or deep.
const LONGEST_COPIED_SUM: usize = 1024;
/// A sum this deep takes a term on its left as if that stood on its right. So `total = term + total`
/// in a loop stays shallow too, and shorter expressions keep their order.
const DEEP_SUM: usize = 32;

impl Expr {
    /// This to the power `exponent`.
    pub fn pow(&self, exponent: impl Into<Expr>) -> Expr {
        let exponent = exponent.into();
        match exponent.integer() {
            Some(0.0) => 1.into(),
            Some(1.0) => self.clone(),
            _ => Self::new(Node::Power([self.clone(), exponent])),
        }
    }

    /// `function` of this.
    pub fn call(&self, function: Function) -> Expr {
        Self::new(Node::Call(function, self.clone()))
    }

    /// The exponential.
    pub fn exp(&self) -> Expr {
        self.call(Function::Exp)
    }

    /// The natural logarithm.
    pub fn log(&self) -> Expr {
        self.call(Function::Log)
    }

    /// The square root.
    pub fn sqrt(&self) -> Expr {
        self.call(Function::Sqrt)
    }

    /// The sine.
    pub fn sin(&self) -> Expr {
        self.call(Function::Sin)
    }

    /// The cosine.
    pub fn cos(&self) -> Expr {
        self.call(Function::Cos)
    }

    /// The absolute value.
    pub fn abs(&self) -> Expr {
        self.call(Function::Abs)
    }

    /// The sum of `coefficients[i] * terms[i]`.
    pub fn dot(coefficients: impl IntoIterator<Item = f64>, terms: &[Expr]) -> Expr {
        let pairs = coefficients.into_iter().zip(terms);
        pairs.filter(|(a, _)| *a != 0.0).map(|(a, term)| a * term).sum()
    }
}

fn exact_integer(value: f64) -> Option<Expr> {
    Number::from(value).integer().map(Expr::from)
}

fn plus(mut left: Expr, mut right: Expr) -> Expr {
    match (left.integer(), right.integer()) {
        (Some(0.0), _) => return right,
        (_, Some(0.0)) => return left,
        (Some(a), Some(b)) if let Some(total) = exact_integer(a + b) => return total,
        _ => {}
    }
    if right.depth() >= DEEP_SUM.max(left.depth() + 1) && matches!(right.node(), Node::Sum(_)) {
        std::mem::swap(&mut left, &mut right);
    }
    let extends = matches!(left.node(), Node::Sum(terms)
        if terms.len() <= LONGEST_COPIED_SUM || Arc::strong_count(&left.0) == 1);
    if !extends || right.depth() >= Expr::MAX_DEPTH {
        return Expr::new(Node::Sum(vec![left, right]));
    }
    let tree = Arc::make_mut(&mut left.0);
    tree.shape.include(right.shape());
    tree.value += right.0.value;
    if let Node::Sum(terms) = &mut tree.node {
        terms.push(right);
    }
    left
}

fn minus(left: Expr, right: Expr) -> Expr {
    plus(left, -right)
}

fn times(left: Expr, right: Expr) -> Expr {
    match (left.integer(), right.integer()) {
        (Some(0.0), _) | (_, Some(1.0)) => left,
        (_, Some(0.0)) | (Some(1.0), _) => right,
        (Some(-1.0), _) => -right,
        (_, Some(-1.0)) => -left,
        (Some(a), Some(b)) if let Some(product) = exact_integer(a * b) => product,
        _ => Expr::new(Node::Product([left, right])),
    }
}

fn over(left: Expr, right: Expr) -> Expr {
    match right.integer() {
        Some(1.0) => left,
        _ => Expr::new(Node::Quotient([left, right])),
    }
}

impl Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        match self.node() {
            Node::Number(number) if number.value().is_finite() => number.negated().into(),
            Node::Negation(operand) => operand.clone(),
            _ => Expr::new(Node::Negation(self.clone())),
        }
    }
}

impl Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -&self
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $rule:ident) => {
        impl<R: Into<Expr>> $name<R> for Expr {
            type Output = Expr;
            fn $method(self, right: R) -> Expr {
                $rule(self, right.into())
            }
        }
        impl<R: Into<Expr>> $name<R> for &Expr {
            type Output = Expr;
            fn $method(self, right: R) -> Expr {
                $rule(self.clone(), right.into())
            }
        }
        operator!($name, $method, $rule, f64, Expr);
        operator!($name, $method, $rule, f64, &Expr);
        operator!($name, $method, $rule, i32, Expr);
        operator!($name, $method, $rule, i32, &Expr);
    };
    ($name:ident, $method:ident, $rule:ident, $left:ty, $right:ty) => {
        impl $name<$right> for $left {
            type Output = Expr;
            fn $method(self, right: $right) -> Expr {
                $rule(self.into(), right.into())
            }
        }
    };
}

operator!(Add, add, plus);
operator!(Sub, sub, minus);
operator!(Mul, mul, times);
operator!(Div, div, over);

impl<R: Into<Expr>> AddAssign<R> for Expr {
    fn add_assign(&mut self, right: R) {
        *self = plus(std::mem::replace(self, 0.into()), right.into());
    }
}

impl<R: Into<Expr>> SubAssign<R> for Expr {
    fn sub_assign(&mut self, right: R) {
        *self += -right.into();
    }
}

impl<T: Into<Expr>> Sum<T> for Expr {
    fn sum<I: Iterator<Item = T>>(terms: I) -> Expr {
        terms.map(Into::into).reduce(plus).unwrap_or_else(|| 0.into())
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

impl From<Number> for Expr {
    fn from(number: Number) -> Self {
        Self::new(Node::Number(number))
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        Number::from(value).into()
    }
}

impl From<i32> for Expr {
    fn from(value: i32) -> Self {
        f64::from(value).into()
    }
}

impl From<Symbol> for Expr {
    fn from(symbol: Symbol) -> Self {
        Self::new(Node::Symbol(symbol))
    }
}
