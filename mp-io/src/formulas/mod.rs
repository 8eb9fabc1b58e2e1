//! Regions, laws, multipliers and value functions as readable formulas.

mod exact;
mod rounded;
mod sides;

use std::fmt::{self, Formatter};

use mp_algebra::RationalFunction;
use mp_core::{
    AffineLaw, Expr, Law, Number, Polynomial, RationalLaw, Restriction, Solution, Symbol,
};

use crate::{Error, Result};
use rounded::Rounding;

/// Higher powers of an affine law read better unexpanded.
const MOST_EXPANDED_DEGREE: usize = 8;

/// Displays a solution's regions, each with its conditions, laws, value and multipliers.
///
/// Rational laws are exact, reduced fractions. Other numbers are rounded for reading.
#[derive(Clone, Debug)]
#[must_use]
pub struct Formulas<'a> {
    solution: &'a Solution,
    rounding: Rounding<'a>,
    /// The objectives that the laws determine: the name, as written, and [`collected`].
    objectives: Vec<(String, &'a Expr, Expr)>,
    only: Option<usize>,
    multipliers: bool,
}

/// The left and the right side of each line of a law.
type Equations = Vec<(String, String)>;

fn objectives(solution: &Solution) -> Vec<(String, &Expr, Expr)> {
    let problem = solution.problem();
    let levels = (1..).zip(problem.levels()).map(|(k, level)| match k {
        1 => ("objective".to_owned(), level.objective()),
        _ => (format!("objective of level {k}"), level.objective()),
    });
    let named = problem.objectives().iter().map(|(name, expr)| (name.clone(), expr));
    let known = levels.chain(named).filter(|_| solution.has_whole_laws());
    known.map(|(name, expr)| (name, expr, collected(expr, problem.variables().len()))).collect()
}

/// A long quadratic with its like terms collected, so that not every region pays for its length.
fn collected(expr: &Expr, variables: usize) -> Expr {
    const LONG: usize = 10_000;
    let size = expr.fold(|_, sizes: &[usize]| 1 + sizes.iter().sum::<usize>());
    let expanded = (size > LONG).then(|| Polynomial::from_expr(expr, variables, 2)).flatten();
    let shorter = expanded.filter(|expanded| 10 * expanded.terms().len() < size);
    shorter.map_or(expr.clone(), |shorter| shorter.to_expr(variables))
}

impl<'a> Formulas<'a> {
    /// All regions with their multipliers, to six significant digits.
    pub fn new(solution: &'a Solution) -> Self {
        let (rounding, objectives) = (Rounding::new(solution), objectives(solution));
        Self { solution, rounding, objectives, only: None, multipliers: true }
    }

    /// Sets the number of significant digits, from 1 to 17.
    pub fn digits(mut self, digits: usize) -> Self {
        self.rounding.digits = digits.clamp(1, 17);
        self
    }

    /// Sets whether multipliers are shown.
    pub fn multipliers(self, multipliers: bool) -> Self {
        Self { multipliers, ..self }
    }

    /// Shows only the region with this index. Regions display with numbers from 1.
    pub fn region(self, index: usize) -> Result<Self> {
        match self.solution.regions().len() {
            count if index < count => Ok(Self { only: Some(index), ..self }),
            count => Err(Error::input(format!("the solution has only {count} regions"))),
        }
    }

    /// The name of each variable that the solution keeps, and its place in a law.
    fn outputs(&self) -> impl Iterator<Item = (String, usize)> {
        let whole = self.solution.has_whole_laws();
        self.solution.outputs().iter().enumerate().map(move |(place, &i)| {
            (
                self.solution.problem().variables()[i].name().to_owned(),
                if whole { i } else { place },
            )
        })
    }

    fn multiplier_name(&self, restriction: Restriction) -> String {
        /// A longer constraint goes by its number.
        const LONGEST_QUOTED: usize = 48;
        let problem = self.solution.problem();
        let bound = |i, sign, bound| {
            format!("{} {sign} {}", problem.name_of(Symbol::Variable(i)), Number::from(bound))
        };
        let text = match restriction {
            Restriction::Lower(i) => bound(i, ">=", problem.variables()[i].min()),
            Restriction::Upper(i) => bound(i, "<=", problem.variables()[i].max()),
            Restriction::Constraint(i) => Some(problem.constraint_text(&problem.constraints()[i]))
                .filter(|text| text.len() <= LONGEST_QUOTED)
                .unwrap_or_else(|| format!("constraint {}", i + 1)),
        };
        format!("multiplier [{text}]")
    }

    /// `objective` with `x` in the place of the variables.
    fn substituted(objective: &Expr, x: &[Expr]) -> Expr {
        objective.substitute(|symbol| match symbol {
            Symbol::Variable(i) => x[i].clone(),
            Symbol::Parameter(_) => symbol.into(),
        })
    }

    fn affine(&self, law: &AffineLaw) -> Equations {
        let (problem, rounding) = (self.solution.problem(), &self.rounding);
        let x = rounding.law(law);
        let text = |polynomial: &Polynomial| problem.text(&rounding.expr(polynomial));
        let mut lines: Equations =
            self.outputs().map(|(name, place)| (name, text(&x[place]))).collect();
        let precise: Vec<_> = x.iter().map(|x| x.to_expr(0)).collect();
        let short: Vec<_> = x.iter().map(|x| rounding.expr(x)).collect();
        for (name, _, objective) in self.objectives.iter().cloned() {
            let value = Self::substituted(&objective, &precise);
            lines.push(match Polynomial::from_expr(&value, 0, MOST_EXPANDED_DEGREE) {
                Some(expanded) => (name, text(&expanded)),
                None => (name, problem.text(&Self::substituted(&objective, &short))),
            });
        }
        let rows = law.multipliers().chunks_exact(problem.parameters().len() + 1);
        for (&restriction, row) in law.active().iter().zip(rows).filter(|_| self.multipliers) {
            lines.push((self.multiplier_name(restriction), text(&Polynomial::affine(row))));
        }
        lines
    }

    fn rational(&self, law: &RationalLaw) -> Equations {
        let names = &self.rounding.names;
        let reduced =
            |numerator| RationalFunction::new(numerator, law.denominator()).unwrap_or_default();
        let x: Vec<_> = law.numerators().map(reduced).collect();
        let mut lines: Equations =
            self.outputs().map(|(name, place)| (name, x[place].format(names))).collect();
        for (name, objective, _) in self.objectives.iter().cloned() {
            let value = exact::fraction(objective, &x).map(|value| value.format(names));
            lines.push((name, value.unwrap_or_else(|| self.solution.problem().text(objective))));
        }
        for (restriction, numerator) in law.multipliers().iter().filter(|_| self.multipliers) {
            lines.push((self.multiplier_name(*restriction), reduced(numerator).format(names)));
        }
        lines
    }

    fn write_region(&self, index: usize, f: &mut Formatter<'_>) -> fmt::Result {
        let region = &self.solution.regions()[index];
        let thin = if region.is_thin() { ", thin" } else { "" };
        writeln!(f, "Region {} ({}{thin})", index + 1, region.status())?;
        for (k, line) in
            sides::lines(self.solution.problem(), region.cell(), &self.rounding).iter().enumerate()
        {
            writeln!(f, "  {} {line}", if k == 0 { "where" } else { "     " })?;
        }
        let equations = match region.law() {
            Some(Law::Affine(law)) => self.affine(law),
            Some(Law::Rational(law)) => self.rational(law),
            None => Vec::new(),
        };
        equations.iter().try_for_each(|(left, right)| writeln!(f, "  {left} = {right}"))
    }
}

impl fmt::Display for Formulas<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if let Some(index) = self.only {
            return self.write_region(index, f);
        }
        for index in 0..self.solution.regions().len() {
            self.write_region(index, f)?;
            writeln!(f)?;
        }
        let place = match self.solution.regions() {
            [] => "In the whole parameter set",
            _ => "At any other value in the parameter set, if there is one",
        };
        writeln!(f, "{place}: {}", self.solution.elsewhere())
    }
}
