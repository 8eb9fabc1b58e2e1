//! Expressions as the text of model files, which reads back to the same value.

use std::fmt::{self, Formatter};

use super::{Expr, Node, Symbol};

/// How tightly an operation holds its operands, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

type Names<'a> = &'a dyn Fn(Symbol, &mut Formatter<'_>) -> fmt::Result;

fn binding(expr: &Expr) -> Binding {
    match expr.node() {
        Node::Sum(_) => Binding::Sum,
        Node::Negation(_) | Node::Product(_) | Node::Quotient(_) => Binding::Product,
        Node::Number(number) if number.value() < 0.0 => Binding::Product,
        Node::Power(_) => Binding::Power,
        Node::Number(_) | Node::Symbol(_) | Node::Call(..) => Binding::Atom,
    }
}

/// The negative of a term whose text would start with a minus sign.
fn without_minus(term: &Expr) -> Option<Expr> {
    match term.node() {
        Node::Negation(operand) => Some(operand.clone()),
        Node::Number(number) if number.value() < 0.0 => Some(number.negated().into()),
        Node::Product([left, right]) => Some(without_minus(left)? * right),
        Node::Quotient([left, right]) => Some(without_minus(left)? / right),
        _ => None,
    }
}

fn write(expr: &Expr, at_least: Binding, names: Names<'_>, f: &mut Formatter<'_>) -> fmt::Result {
    if binding(expr) < at_least {
        f.write_str("(")?;
        write(expr, Binding::Sum, names, f)?;
        return f.write_str(")");
    }
    let mut infix = |[left, right]: &[Expr; 2], left_binding, sign| {
        write(left, left_binding, names, f)?;
        f.write_str(sign)?;
        write(right, Binding::Power, names, f)
    };
    match expr.node() {
        Node::Product(pair) => infix(pair, Binding::Product, "*"),
        Node::Quotient(pair) => infix(pair, Binding::Product, "/"),
        Node::Power(pair) => infix(pair, Binding::Atom, "^"),
        Node::Number(number) => write!(f, "{number}"),
        Node::Symbol(symbol) => names(*symbol, f),
        Node::Sum(terms) => terms.iter().enumerate().try_for_each(|(i, term)| {
            if i == 0 {
                return write(term, Binding::Sum, names, f);
            }
            let negative = without_minus(term);
            f.write_str(if negative.is_some() { " - " } else { " + " })?;
            write(negative.as_ref().unwrap_or(term), Binding::Product, names, f)
        }),
        Node::Negation(operand) => match without_minus(operand) {
            Some(positive) => write(&positive, Binding::Product, names, f),
            None => {
                f.write_str("-")?;
                write(operand, Binding::Product, names, f)
            }
        },
        Node::Call(function, argument) => {
            write!(f, "{}(", function.name())?;
            write(argument, Binding::Sum, names, f)?;
            f.write_str(")")
        }
    }
}

impl Expr {
    pub(crate) fn write_with(&self, names: Names<'_>, f: &mut Formatter<'_>) -> fmt::Result {
        write(self, Binding::Sum, names, f)
    }
}

/// Writes the variables as `x1…` and the parameters as `t1…`.
/// [`Problem::text`](crate::Problem::text) uses the declared names.
impl fmt::Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let names = |symbol, f: &mut Formatter<'_>| match symbol {
            Symbol::Variable(i) => write!(f, "x{}", i.saturating_add(1)),
            Symbol::Parameter(i) => write!(f, "t{}", i.saturating_add(1)),
        };
        self.write_with(&names, f)
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
