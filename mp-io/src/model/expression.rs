//! Expressions and constraints from text, by recursive descent.
//!
//! ```text
//! constraint = sum (comparison sum)+        sum    = product (("+" | "-") product)*
//! product    = signed (("*" | "/") signed)* signed = ("+" | "-")* power
//! power      = atom ("^" signed)?           atom   = number | name | name? "(" sum ")"
//! ```

use std::ops::Range;

use mp_core::{Constraint, Expr, Function, Number};
use rustc_hash::FxHashMap;

use super::tokens::{self, SUPERSCRIPTS, Token};
use crate::error::clipped;
use crate::names;

/// Exact arithmetic on a number takes time that grows with the square of its length.
const MOST_DIGITS: usize = 1000;
/// Enough open brackets, and enough open exponents, to write any tree of the allowed depth.
const MOST_NESTING: usize = Expr::MAX_DEPTH + 2;

/// What is wrong, and at which bytes of the text.
pub(crate) struct Fault {
    pub(crate) span: Range<usize>,
    pub(crate) message: String,
}

type Parsed<T> = Result<T, Fault>;

/// The names that an expression may use.
#[derive(Default)]
pub(crate) struct Scope(FxHashMap<String, Expr>);

impl Scope {
    pub(crate) fn declare(&mut self, name: &str, meaning: Expr) {
        self.0.insert(name.into(), meaning);
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn get(&self, name: &str) -> Result<&Expr, String> {
        self.0.get(name).ok_or_else(|| {
            let mut known: Vec<_> = self.0.keys().map(String::as_str).collect();
            known.sort_unstable();
            names::unknown("name", name, &known)
        })
    }

    pub(crate) fn expression(&self, text: &str) -> Parsed<Expr> {
        let mut parser = Parser::new(self, text);
        let expr = parser.sum()?;
        match parser.token {
            Token::End => Ok(expr),
            Token::Compare(_) => parser.refuse("a comparison belongs in `subject_to`"),
            _ => parser.unexpected("an operator"),
        }
    }

    /// One constraint per comparison of a chain.
    pub(crate) fn constraints(&self, text: &str) -> Parsed<Vec<Constraint>> {
        let mut parser = Parser::new(self, text);
        let (mut left, mut chain) = (parser.sum()?, Vec::new());
        while let Token::Compare(relation) = parser.token {
            parser.advance();
            let right = parser.sum()?;
            chain.push(Constraint::new(left, relation, &right));
            left = right;
        }
        match parser.token {
            Token::End if chain.is_empty() => Err(Fault {
                span: 0..text.len(),
                message: "a constraint needs a comparison: `<=`, `>=` or `==`".into(),
            }),
            Token::End => Ok(chain),
            _ => parser.unexpected("an operator"),
        }
    }
}

struct Parser<'a> {
    scope: &'a Scope,
    text: &'a str,
    token: Token,
    span: Range<usize>,
    /// Where the token before this one ends.
    passed: usize,
    open_brackets: usize,
    open_exponents: usize,
}

impl<'a> Parser<'a> {
    fn new(scope: &'a Scope, text: &'a str) -> Self {
        let (token, span) = tokens::next(text, 0);
        Self { scope, text, token, span, passed: 0, open_brackets: 0, open_exponents: 0 }
    }

    fn advance(&mut self) {
        self.passed = self.span.end;
        (self.token, self.span) = tokens::next(self.text, self.passed);
    }

    fn word(&self) -> &'a str {
        &self.text[self.span.clone()]
    }

    fn refuse<T>(&self, message: impl Into<String>) -> Parsed<T> {
        Err(Fault { span: self.span.clone(), message: message.into() })
    }

    fn unexpected<T>(&self, wanted: &str) -> Parsed<T> {
        let word = clipped(self.word());
        self.refuse(match self.token {
            Token::End => format!("expected {wanted}, but the expression ends"),
            Token::Close if self.open_brackets == 0 => "this `)` closes no `(`".into(),
            Token::Name | Token::Open => {
                format!("expected {wanted} before `{word}`: a product needs a `*`")
            }
            Token::Other('<' | '>') => {
                format!("a strict `{word}` is not supported: write `{word}=`")
            }
            Token::Other('!' | '≠') => "the only comparisons are `<=`, `>=` and `==`".into(),
            Token::Other(',' | ';') => format!(
                "unexpected `{word}`: decimals take a point, functions one argument, and each constraint its own quotes"
            ),
            Token::Other('|') => "unexpected `|`: write `abs(…)`".into(),
            Token::Other('[' | ']' | '{' | '}') => {
                format!("unexpected `{word}`: brackets are round, and names have no indices")
            }
            _ => format!("expected {wanted}, but found `{word}`"),
        })
    }

    fn too_deep<T>(&self) -> Parsed<T> {
        self.refuse(format!("the expression is nested more than {} levels deep", Expr::MAX_DEPTH))
    }

    /// Reads `part` after this token, which opens one more of what `open` counts.
    fn nested(
        &mut self,
        open: fn(&mut Self) -> &mut usize,
        part: fn(&mut Self) -> Parsed<Expr>,
    ) -> Parsed<Expr> {
        if *open(self) == MOST_NESTING {
            return self.too_deep();
        }
        *open(self) += 1;
        self.advance();
        let expr = part(self)?;
        *open(self) -= 1;
        Ok(expr)
    }

    /// Passes `expr`, which was read from the byte `start` on, unless it is undefined or too deep.
    fn checked(&self, start: usize, expr: Expr) -> Parsed<Expr> {
        if expr.depth() > Expr::MAX_DEPTH {
            return self.too_deep();
        }
        if expr.constant().is_some_and(|value| !value.is_finite()) {
            let message = "this has no finite value".into();
            return Err(Fault { span: start..self.passed, message });
        }
        Ok(expr)
    }

    fn sum(&mut self) -> Parsed<Expr> {
        let mut total = self.product()?;
        while let sign @ (Token::Plus | Token::Minus) = self.token {
            self.advance();
            let term = self.product()?;
            total = if sign == Token::Plus { total + term } else { total - term };
        }
        Ok(total)
    }

    fn product(&mut self) -> Parsed<Expr> {
        let start = self.span.start;
        let mut product = self.signed()?;
        while let sign @ (Token::Times | Token::Over) = self.token {
            self.advance();
            let factor_start = self.span.start;
            let factor = self.signed()?;
            if sign == Token::Over && factor.constant() == Some(0.0) {
                let message = "division by zero".into();
                return Err(Fault { span: factor_start..self.passed, message });
            }
            let next = if sign == Token::Times { product * factor } else { product / factor };
            product = self.checked(start, next)?;
        }
        Ok(product)
    }

    fn signed(&mut self) -> Parsed<Expr> {
        let mut negative = false;
        while matches!(self.token, Token::Plus | Token::Minus) {
            negative ^= self.token == Token::Minus;
            self.advance();
        }
        self.power().map(|power| if negative { -power } else { power })
    }

    fn power(&mut self) -> Parsed<Expr> {
        let start = self.span.start;
        let base = self.atom()?;
        let exponent = match self.token {
            Token::Caret => self.nested(|parser| &mut parser.open_exponents, Self::signed)?,
            Token::Superscript => {
                let digits = self.word().chars();
                let digits = digits.filter_map(|c| SUPERSCRIPTS.iter().position(|s| *s == c));
                self.advance();
                digits.fold(0.0, |value, digit| 10.0 * value + digit as f64).into()
            }
            _ => return Ok(base),
        };
        self.checked(start, base.pow(exponent))
    }

    fn atom(&mut self) -> Parsed<Expr> {
        match self.token {
            Token::Number => self.number(),
            Token::Open => self.bracket(),
            Token::Name => self.name(),
            _ => self.unexpected("a number, a name or `(`"),
        }
    }

    fn number(&mut self) -> Parsed<Expr> {
        let word = self.word().replace('−', "-");
        if word.len() > MOST_DIGITS {
            return self.refuse(format!("a number may have at most {MOST_DIGITS} digits"));
        }
        let Some(number) = Number::parse(&word) else {
            let is_number = word.parse::<f64>().is_ok();
            let fault = if is_number { "is beyond double precision" } else { "is not a number" };
            return self.refuse(format!("`{}` {fault}", clipped(&word)));
        };
        self.advance();
        Ok(number.into())
    }

    fn bracket(&mut self) -> Parsed<Expr> {
        let open = self.span.clone();
        let inner = self.nested(|parser| &mut parser.open_brackets, Self::sum)?;
        match self.token {
            Token::Close => self.advance(),
            Token::End | Token::Compare(_) => {
                return Err(Fault { span: open, message: "this `(` is never closed".into() });
            }
            _ => return self.unexpected("an operator or `)`"),
        }
        Ok(inner)
    }

    fn name(&mut self) -> Parsed<Expr> {
        if !self.scope.0.contains_key(self.word()) {
            // In `x²` the last character is an exponent, unless a name has been declared so.
            self.span.end = self.span.start + self.word().trim_end_matches(SUPERSCRIPTS).len();
        }
        let (name, start) = (self.word(), self.span.start);
        let function = || {
            let name = if name == "ln" { "log" } else { name };
            Function::ALL.iter().find(|function| function.name().eq_ignore_ascii_case(name))
        };
        let is_call = tokens::next(self.text, self.span.end).0 == Token::Open;
        if is_call && let Some(function) = function() {
            self.advance();
            let argument = self.bracket()?;
            return self.checked(start, argument.call(*function));
        }
        let meaning = match self.scope.0.get(name) {
            Some(meaning) => meaning.clone(),
            None if let Some(advice) = substitute_for(name, is_call) => {
                let kind = if is_call { "function" } else { "name" };
                return self.refuse(format!("unknown {kind} `{name}`: {advice}"));
            }
            None if is_call => {
                let known: Vec<_> = Function::ALL.iter().map(|function| function.name()).collect();
                return self.refuse(names::unknown("function", name, &known));
            }
            None if function().is_some() => {
                return self.refuse(format!("`{name}` needs its argument in brackets"));
            }
            None if name == "pi" || name == "π" => std::f64::consts::PI.into(),
            None => return self.scope.get(name).cloned().or_else(|fault| self.refuse(fault)),
        };
        self.advance();
        Ok(meaning)
    }
}

/// What to write in place of a name that other languages know.
fn substitute_for(name: &str, is_call: bool) -> Option<&'static str> {
    Some(match (name, is_call) {
        ("max", true) => "write max(a, b) as `(a + b + abs(a - b))/2`, or bound both by a variable",
        ("min", true) => "write min(a, b) as `(a + b - abs(a - b))/2`, or bound both by a variable",
        ("pow", true) => "write `a^b`",
        ("tan", true) => "write `sin(a)/cos(a)`",
        ("log10", true) => "write `log(a)/log(10)`",
        ("e", false) => "declare it, or write e^a as `exp(a)`",
        _ => return None,
    })
}
