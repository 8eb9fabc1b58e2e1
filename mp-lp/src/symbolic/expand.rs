//! Expressions as polynomials of low degree in the variables, with exact functions of the
//! parameters as coefficients.

use std::collections::BTreeMap;

use mp_algebra::{Poly, Rational, RationalFunction, decimal};
use mp_core::{Context, Expr, Node, Symbol};
use smallvec::SmallVec;

/// Past these, one coefficient alone is too much for exact elimination.
const HIGHEST_DEGREE: u32 = 200;
const MOST_BYTES: usize = 1 << 16;
const MOST_BYTES_PER_TERM: usize = 1 << 11;
const MOST_PRODUCTS: usize = 1 << 20;

/// The sorted indices of the variables in a product.
pub(super) type Product = SmallVec<[usize; 2]>;

/// Why an expression has no such form, worded to follow its name.
pub(super) type Obstacle = &'static str;

const NOT_RATIONAL: Obstacle = "has a function of the parameters that is not a polynomial";
const TOO_LARGE: Obstacle = "expands to a polynomial that is too large";

/// A polynomial in the variables.
#[derive(Clone, Default)]
pub(super) struct Form {
    terms: BTreeMap<Product, RationalFunction>,
    /// Some function of the parameters alone is added, which only an objective can ignore.
    has_offset: bool,
}

impl Form {
    pub(super) fn constant(value: Poly) -> Self {
        let mut form = Self::default();
        form.add(Product::new(), &value.into());
        form
    }

    /// `origin` plus `direction` times a variable.
    pub(super) fn line(origin: &Rational, direction: i64, variable: usize) -> Self {
        let mut form = Self::constant(Poly::constant(origin.clone()));
        form.add(Product::from_slice(&[variable]), &Poly::from(direction).into());
        form
    }

    /// All the terms, if they are the whole expression.
    pub(super) fn terms(self) -> Result<BTreeMap<Product, RationalFunction>, Obstacle> {
        if self.has_offset { Err(NOT_RATIONAL) } else { Ok(self.terms) }
    }

    /// The terms that have a variable.
    pub(super) fn varying_terms(mut self) -> BTreeMap<Product, RationalFunction> {
        self.terms.remove(&Product::new());
        self.terms
    }

    fn degree(&self) -> usize {
        self.terms.keys().map(Product::len).max().unwrap_or(0)
    }

    /// The value, if it has neither a variable nor an offset.
    fn coefficient(&self) -> Option<RationalFunction> {
        let value = || self.terms.values().next().cloned().unwrap_or_default();
        (self.degree() == 0 && !self.has_offset).then(value)
    }

    fn add(&mut self, product: Product, value: &RationalFunction) {
        let sum = self.terms.remove(&product).map_or_else(|| value.clone(), |old| &old + value);
        if !sum.numerator().is_zero() {
            self.terms.insert(product, sum);
        }
    }
}

fn is_small(value: &RationalFunction) -> bool {
    let parts = [value.numerator(), value.denominator()];
    let most = |poly: &Poly| MOST_BYTES.min(MOST_BYTES_PER_TERM * poly.term_count());
    parts.iter().all(|poly| poly.degree() <= HIGHEST_DEGREE && poly.bytes() <= most(poly))
}

/// What the symbols stand for, and what an expansion may and did do.
pub(super) struct Expansion<'a> {
    pub(super) variables: &'a [Form],
    pub(super) parameters: &'a [Poly],
    /// The highest degree allowed in the variables: 1 or 2.
    pub(super) degree: usize,
    /// Every polynomial divided by, including those that cancelled.
    pub(super) divisors: &'a mut Vec<Poly>,
    /// An interrupt ends the expansion as if it were too large.
    pub(super) context: &'a Context<'a>,
}

impl Expansion<'_> {
    pub(super) fn expand(&mut self, expr: &Expr) -> Result<Form, Obstacle> {
        expr.fold(|part, operands: &[Result<Form, Obstacle>]| {
            let operands = operands.iter().map(|operand| operand.as_ref().map_err(|why| *why));
            self.combine(part, &operands.collect::<Result<Vec<_>, _>>()?)
        })
    }

    fn combine(&mut self, part: &Expr, operands: &[&Form]) -> Result<Form, Obstacle> {
        let exact = match part.node() {
            Node::Number(number) => number.exact().map(|n| Form::constant(Poly::constant(n))),
            Node::Symbol(Symbol::Variable(k)) => Some(self.variables[*k].clone()),
            Node::Symbol(Symbol::Parameter(k)) => Some(Form::constant(self.parameters[*k].clone())),
            Node::Sum(_) => Some(sum(operands, self.context)?),
            Node::Negation(_) => self.product(operands[0], &Form::constant(Poly::from(-1)))?,
            Node::Product(_) => self.product(operands[0], operands[1])?,
            Node::Quotient(_) => match self.reciprocal(operands[1]) {
                Some(reciprocal) => self.product(operands[0], &reciprocal)?,
                None => None,
            },
            Node::Power(_) => self.power(operands[0], operands[1])?,
            Node::Call(..) => None,
        };
        if let Some(form) = exact {
            Ok(form)
        } else if let Some(value) = part.constant().and_then(decimal) {
            // A constant such as sqrt(2) counts as the decimal that it rounds to.
            Ok(Form::constant(Poly::constant(value)))
        } else if operands.iter().all(|operand| operand.degree() == 0) {
            Ok(Form { has_offset: true, ..Form::default() })
        } else if matches!(part.node(), Node::Product(_))
            || matches!(part.node(), Node::Quotient(_)) && operands[1].degree() == 0
        {
            Err(NOT_RATIONAL)
        } else {
            Err(self.too_curved())
        }
    }

    fn too_curved(&self) -> Obstacle {
        match self.degree {
            1 => "is not linear in the variables",
            _ => "is neither linear nor quadratic in the variables",
        }
    }

    /// The product, unless it multiplies a variable by an offset.
    fn product(&self, left: &Form, right: &Form) -> Result<Option<Form>, Obstacle> {
        if left.degree() + right.degree() > self.degree {
            return Err(self.too_curved());
        }
        if left.has_offset && right.degree() > 0 || right.has_offset && left.degree() > 0 {
            return Ok(None);
        }
        if left.terms.len() * right.terms.len() > MOST_PRODUCTS {
            return Err(TOO_LARGE);
        }
        let mut form = Form { has_offset: left.has_offset || right.has_offset, ..Form::default() };
        for (first, a) in &left.terms {
            self.context.interrupted().map_or(Ok(()), |_| Err(TOO_LARGE))?;
            for (second, b) in &right.terms {
                let mut product: Product = first.iter().chain(second).copied().collect();
                product.sort_unstable();
                form.add(product, &Some(a * b).filter(is_small).ok_or(TOO_LARGE)?);
            }
        }
        Ok(Some(form))
    }

    fn reciprocal(&mut self, form: &Form) -> Option<Form> {
        let value = form.coefficient()?.reciprocal()?;
        if !value.denominator().is_constant() && !self.divisors.contains(value.denominator()) {
            self.divisors.push(value.denominator().clone());
        }
        Some(Form { terms: [(Product::new(), value)].into(), has_offset: false })
    }

    fn power(&mut self, base: &Form, exponent: &Form) -> Result<Option<Form>, Obstacle> {
        let whole = |value: RationalFunction| {
            let is_integer = *value.denominator() == Poly::from(1);
            let value = value.numerator().as_constant().filter(|_| is_integer)?;
            i32::try_from(value.numerator()).ok().filter(|k| k.unsigned_abs() <= HIGHEST_DEGREE)
        };
        let Some(exponent) = exponent.coefficient().and_then(whole) else { return Ok(None) };
        let factor = if exponent < 0 { self.reciprocal(base) } else { Some(base.clone()) };
        let mut power = Some(Form::constant(Poly::from(1)));
        for _ in 0..exponent.unsigned_abs() {
            let Some((so_far, factor)) = power.as_ref().zip(factor.as_ref()) else {
                return Ok(None);
            };
            power = self.product(so_far, factor)?;
        }
        Ok(power)
    }
}

fn sum(operands: &[&Form], context: &Context<'_>) -> Result<Form, Obstacle> {
    let mut sum = Form::default();
    for operand in operands {
        sum.has_offset |= operand.has_offset;
        for (product, value) in &operand.terms {
            sum.add(product.clone(), value);
            if !sum.terms.get(product).is_none_or(is_small) || context.interrupted().is_some() {
                return Err(TOO_LARGE);
            }
        }
    }
    Ok(sum)
}
