//! A function as a sum of terms that each have a convex underestimator on a box: McCormick's
//! envelope, a secant, or αBB (Kassa and Kassa, 2014, section 2.1).

use mp_core::{Expr, Node, Polynomial, Respect, Symbol, Tape};
use nalgebra::DMatrix;

use super::curve::Bend;
use super::factorable::Operation;
use super::{Factorable, least_eigenvalue};
use crate::Interval;
use crate::internal::TapeBox;

/// What decides the underestimator of a [`Term`]. Unknowns are counted through the variables and
/// then the parameters.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum TermKind {
    /// Affine in all unknowns.
    Affine,
    /// Convex in all unknowns together.
    Convex,
    /// A multiple of the product of two different unknowns.
    Bilinear {
        /// The multiple.
        coefficient: f64,
        /// One unknown.
        first: usize,
        /// The other, which is the later one.
        second: usize,
    },
    /// A concave function of one unknown.
    Concave {
        /// That unknown.
        unknown: usize,
    },
    /// Any other function.
    General,
}

/// One term of a [`split`] function.
#[derive(Clone, Debug)]
pub struct Term {
    expr: Expr,
    kind: TermKind,
    tape: Tape,
}

/// A convex function that lies below a [`Term`] on a box, up to rounding.
#[derive(Clone, Debug)]
pub struct Relaxation {
    expr: Expr,
    planes: Vec<Vec<f64>>,
    separation: f64,
}

impl Relaxation {
    /// The function.
    pub fn expr(&self) -> &Expr {
        &self.expr
    }

    /// The rows `[a, c]` of the planes a·z + c whose maximum it is: one for an affine or concave
    /// term, two for a bilinear one, and otherwise none.
    pub fn planes(&self) -> &[Vec<f64>] {
        &self.planes
    }

    /// A bound on how far it lies below the term. It falls with the square of the box's size
    /// where the term is smooth.
    pub fn separation(&self) -> f64 {
        self.separation
    }
}

/// Writes `function` as a sum of terms whose kinds hold on `region`, a box of the `variables` and
/// then the parameters, and on every box within it.
///
/// ```
/// use mp_convexify::{Interval, TermKind, split};
/// use mp_core::Expr;
///
/// let (x, y) = (Expr::variable(0), Expr::variable(1));
/// let region = [Interval::new(0.0, 4.0), Interval::new(0.0, 1.0)];
/// let terms = split(&(x.sqrt() + 3 * &x * &y), 2, &region);
/// assert_eq!(terms[0].kind(), TermKind::Concave { unknown: 0 });
/// assert_eq!(terms[0].relax(&region).unwrap().planes(), [[0.5, 0.0, 0.0]]);
/// assert_eq!(terms[1].relax(&region).unwrap().separation(), 3.0);
/// ```
pub fn split(function: &Expr, variables: usize, region: &[Interval]) -> Vec<Term> {
    let term = |expr: Expr, kind| {
        let parameters = region.len().saturating_sub(variables);
        Term { tape: Tape::new(std::slice::from_ref(&expr), variables, parameters), expr, kind }
    };
    let (mut summands, mut terms, mut monomials) = (Vec::new(), Vec::new(), Vec::new());
    collect_summands(function, 1.0, &mut summands);
    for summand in summands {
        let mut found = term(summand, TermKind::General);
        found.kind = found.classify(region);
        match Polynomial::from_expr(&found.expr, variables, 2) {
            Some(quadratic) if found.kind != TermKind::Convex || quadratic.degree() < 2 => {
                monomials.extend(quadratic.terms().map(|(a, factors)| (a, factors.to_vec())));
            }
            _ => terms.push(found),
        }
    }
    let mut affine = Vec::new();
    for (coefficient, factors) in Polynomial::from_terms(monomials).terms() {
        let kind = match *factors {
            [i, j] if i != j => {
                let (first, second) = (i.min(j) as usize, i.max(j) as usize);
                TermKind::Bilinear { coefficient, first, second }
            }
            [i, _] if coefficient < 0.0 => TermKind::Concave { unknown: i as usize },
            [_, _] => TermKind::Convex,
            _ => {
                affine.push((coefficient, factors.to_vec()));
                continue;
            }
        };
        terms.push(term(Polynomial::from_terms([(coefficient, factors)]).to_expr(variables), kind));
    }
    if !affine.is_empty() {
        terms.push(term(Polynomial::from_terms(affine).to_expr(variables), TermKind::Affine));
    }
    terms
}

fn collect_summands(expr: &Expr, weight: f64, summands: &mut Vec<Expr>) {
    match expr.node() {
        Node::Sum(terms) => terms.iter().for_each(|t| collect_summands(t, weight, summands)),
        Node::Negation(operand) => collect_summands(operand, -weight, summands),
        Node::Product([factor, rest] | [rest, factor]) if let Some(factor) = factor.constant() => {
            collect_summands(rest, weight * factor, summands);
        }
        Node::Quotient([rest, divisor]) if let Some(divisor) = divisor.constant() => {
            collect_summands(rest, weight / divisor, summands);
        }
        _ => summands.push(weight * expr),
    }
}

impl Term {
    /// The term itself.
    pub fn expr(&self) -> &Expr {
        &self.expr
    }

    /// Its kind.
    pub fn kind(&self) -> TermKind {
        self.kind
    }

    /// The underestimator on a box within that of the split. There is none if the term needs a
    /// bound that is infinite, or is general and not twice differentiable on the box, or if the box
    /// has another number of sides.
    pub fn relax(&self, region: &[Interval]) -> Option<Relaxation> {
        let variables = self.tape.variable_count();
        (region.len() == variables + self.tape.parameter_count()).then_some(())?;
        let plane = |slopes: &[(usize, f64)], constant: f64| {
            let mut row = vec![0.0; region.len()];
            slopes.iter().for_each(|&(unknown, slope)| row[unknown] = slope);
            [row, vec![constant]].concat()
        };
        let (planes, separation) = match self.kind {
            TermKind::Convex => {
                return Some(Relaxation {
                    expr: self.expr.clone(),
                    planes: vec![],
                    separation: 0.0,
                });
            }
            TermKind::General => return self.alpha_bb(region),
            TermKind::Affine => (
                vec![Polynomial::from_expr(&self.expr, variables, 1)?.as_affine(region.len())?],
                0.0,
            ),
            TermKind::Bilinear { coefficient: b, first, second } => {
                let (u, v) = (region[first], region[second]);
                let ends = if b > 0.0 { [v.lower(), v.upper()] } else { [v.upper(), v.lower()] };
                let corners = [u.lower(), u.upper()].into_iter().zip(ends);
                let planes =
                    corners.map(|(p, q)| plane(&[(first, b * q), (second, b * p)], -b * p * q));
                (planes.collect(), 0.25 * b.abs() * u.width() * v.width())
            }
            TermKind::Concave { unknown } => {
                let range = region[unknown];
                let at = |u: f64| {
                    let point = vec![u; region.len()];
                    self.expr.eval(&point[..variables], &point[variables..])
                };
                let (left, right) = (at(range.lower()), at(range.upper()));
                let slope = if range.width() > 0.0 { (right - left) / range.width() } else { 0.0 };
                // A concave arch is nowhere more than twice as high as in its middle.
                let arch = (2.0 * at(range.midpoint()) - left - right).abs();
                let curvature = self.hessian(region)?[unknown * (region.len() + 1)].magnitude();
                let separation = arch.min(curvature * range.width().powi(2) / 8.0);
                (vec![plane(&[(unknown, slope)], left - slope * range.lower())], separation)
            }
        };
        if !planes.iter().flatten().all(|entry| entry.is_finite()) {
            return None;
        }
        let sides = planes.iter().map(|row| Polynomial::affine(row).to_expr(variables));
        let expr = sides.reduce(|a, b| (&a + &b + (&a - &b).abs()) / 2)?;
        Some(Relaxation { expr, planes, separation })
    }

    /// f + Σ αᵢ (zᵢ − lᵢ)(zᵢ − uᵢ), with αᵢ wᵢ² = max(0, −½ λ), where λ bounds from below the
    /// eigenvalues of the Hessian in units of the widths w.
    fn alpha_bb(&self, region: &[Interval]) -> Option<Relaxation> {
        let (unknowns, depth) = self.concavity(region)?;
        let variables = self.tape.variable_count();
        let mut expr = self.expr.clone();
        for &i in unknowns.iter().filter(|_| depth > 0.0) {
            let z = if i < variables { Expr::variable(i) } else { Expr::parameter(i - variables) };
            let alpha = 0.5 * depth / region[i].width().powi(2);
            expr += alpha * (&z - region[i].lower()) * (&z - region[i].upper());
        }
        Some(Relaxation { expr, planes: vec![], separation: depth * unknowns.len() as f64 / 8.0 })
    }

    /// The unknowns that move, and max(0, −λ).
    fn concavity(&self, region: &[Interval]) -> Option<(Vec<usize>, f64)> {
        let mut unknowns = self.unknowns();
        unknowns.retain(|&i| region[i].width() > 0.0);
        let (hessian, size) = (self.hessian(region)?, unknowns.len());
        let scaled = DMatrix::from_fn(size, size, |i, j| {
            let (i, j) = (unknowns[i], unknowns[j]);
            hessian[i * region.len() + j] * region[i].width() * region[j].width()
        });
        Some((unknowns, (-least_eigenvalue(&scaled)?).max(0.0)))
    }

    fn unknowns(&self) -> Vec<usize> {
        let index = |symbol| match symbol {
            Symbol::Variable(i) => i,
            Symbol::Parameter(i) => self.tape.variable_count() + i,
        };
        self.expr.symbols().into_iter().map(index).collect()
    }

    /// The Hessian on a box, if the term is defined on all of it.
    fn hessian(&self, region: &[Interval]) -> Option<Vec<Interval>> {
        let (variables, parameters) = region.split_at_checked(self.tape.variable_count())?;
        let mut enclosure = TapeBox::new(&self.tape);
        enclosure.set(variables, parameters);
        let mut hessian = vec![Interval::ZERO; region.len().pow(2)];
        enclosure.hessian([1.0], Respect::Both, &mut hessian);
        enclosure.is_defined(0).then_some(hessian)
    }

    fn classify(&self, region: &[Interval]) -> TermKind {
        let Some(hessian) = self.hessian(region) else { return TermKind::General };
        let (bend, unknowns) = (self.ridge_bend(region), self.unknowns());
        if let [unknown] = unknowns[..] {
            let curvature = hessian[unknown * (region.len() + 1)];
            if bend == Some(Bend::Convex) || curvature.lower() >= 0.0 {
                return TermKind::Convex;
            }
            if bend == Some(Bend::Concave) || curvature.upper() <= 0.0 {
                return TermKind::Concave { unknown };
            }
        }
        let is_convex =
            bend == Some(Bend::Convex) || self.concavity(region).is_some_and(|(_, d)| d == 0.0);
        if is_convex { TermKind::Convex } else { TermKind::General }
    }

    /// How the term bends, if it is a multiple of one function of an affine form. The Hessian of
    /// such a ridge is singular, so intervals alone never show it semidefinite.
    fn ridge_bend(&self, region: &[Interval]) -> Option<Bend> {
        let (variables, parameters) = (self.tape.variable_count(), self.tape.parameter_count());
        let program = Factorable::new(&self.expr, &[], variables, parameters);
        let mut ranges = program.ranges(region);
        let mut nonlinear = program.steps().filter(|step| !matches!(step.1, Operation::Sum(_)));
        let (Some((node, Operation::Curve(curve, argument))), None, Operation::Sum(sum)) =
            (nonlinear.next(), nonlinear.next(), &program.nodes[program.cost])
        else {
            return None;
        };
        let weight = sum.terms.iter().find(|term| term.0 == node)?.1;
        program.tighten(&mut ranges, f64::INFINITY).then_some(())?;
        Some(match curve.bend(ranges[*argument], ranges[node]) {
            Bend::Convex if weight < 0.0 => Bend::Concave,
            Bend::Concave if weight < 0.0 => Bend::Convex,
            bend => bend,
        })
    }
}
