//! Rewritings of a node that agree with it wherever the binaries are 0 or 1, and may be convex
//! where it is not. Each is valid whether or not it is: the node's solver decides that.

use mp_convexify::{Domain, Interval};
use mp_core::{Constraint, Expr, Node, Polynomial, Problem, ProblemBuilder, Symbol};
use nalgebra::DMatrix;
use rustc_hash::FxHashMap;

use super::model::{MOST_DEGREE, Restricted};
use crate::tree::{feasible_ranges, fresh_name, summands};

/// The share of the Hessian's size that a shift leaves as curvature, which keeps it well conditioned.
const CURVATURE_LEFT: f64 = 1e-3;
/// Eigenvalues below this share of the Hessian's size are zero.
const SINGULAR: f64 = 1e-10;

/// Adds ρ Σ (y² − y) to a quadratic cost, with the least ρ that keeps it convex.
/// That is read from the Schur complement of the continuous variables. A negative ρ tightens
/// a relaxation that was convex already.
pub(super) fn shifted(node: &Restricted) -> Option<Problem> {
    let (cost, count) = (node.problem.objective(), node.problem.variables().len());
    let expanded = Polynomial::from_expr(cost, count, 2)?;
    let mut hessian = DMatrix::<f64>::zeros(count, count);
    for (a, factors) in expanded.terms() {
        if let [i, j] = *factors
            && (j as usize) < count
        {
            hessian[(i as usize, j as usize)] += a;
            hessian[(j as usize, i as usize)] += a;
        }
    }
    let is_curved = |i: &usize| hessian.row(*i).iter().any(|a| *a != 0.0);
    let binaries: Vec<_> = node.relaxed.iter().map(|&(i, _)| i).filter(is_curved).collect();
    let others: Vec<_> = (0..count).filter(|i| is_curved(i) && !binaries.contains(i)).collect();
    if binaries.is_empty() {
        return None;
    }
    let block =
        |rows: &[usize], columns: &[usize]| hessian.select_rows(rows).select_columns(columns);
    let mut complement = block(&binaries, &binaries);
    if !others.is_empty() {
        let inverse = block(&others, &others).pseudo_inverse(SINGULAR * hessian.norm()).ok()?;
        complement -= block(&binaries, &others) * inverse * block(&others, &binaries);
    }
    let least = complement.symmetric_eigenvalues().min();
    let room = CURVATURE_LEFT * hessian.norm();
    if (-SINGULAR * hessian.norm()..2.0 * room).contains(&least) {
        return None;
    }
    let weight = rounded_up(0.5 * (room - least));
    let penalty =
        binaries.iter().map(|&i| Expr::variable(i).pow(2) - Expr::variable(i)).sum::<Expr>();
    node.problem.to_builder().minimize(cost + weight * penalty).build().ok()
}

/// The constraints of `problem`, in which no binary lifts a linear row much further than the
/// variables can reach. They allow the same points where the binaries are 0 or 1, and fewer between.
pub(super) fn tightened(problem: &Problem) -> Vec<Constraint> {
    /// Keeps a row that is switched off from touching the feasible set.
    const ROOM: f64 = 1.01;
    let (count, binaries) = (problem.variables().len(), problem.binaries());
    let Some(mut ranges) = feasible_ranges(problem) else { return problem.constraints().to_vec() };
    binaries.iter().for_each(|&i| ranges[i] = Interval::new(0.0, 1.0));
    let tighten = |constraint: &Constraint| {
        let mut residual = Some(constraint.residual()).filter(|_| !constraint.is_equality())?;
        let row = Polynomial::from_expr(&residual, count, 1)?.as_affine(ranges.len())?;
        let term = |i: usize| Interval::point(row[i]) * ranges[i];
        let named = (0..ranges.len()).filter(|&i| row[i] != 0.0);
        let excess = named.clone().fold(Interval::point(row[ranges.len()]), |sum, i| sum + term(i));
        // A row that is broken only by rounding error has no coefficient to give.
        let noise =
            |i: usize| term(i).magnitude() * if binaries.contains(&i) { 1e-13 } else { 1e-6 };
        (excess.upper() > named.map(noise).sum()).then_some(())?;
        let needed = rounded_up(ROOM * excess.upper());
        // Taking over half of a coefficient away rounds nothing.
        let is_generous = |i: &&usize| row[**i].abs() > 2.0 * needed;
        binaries.iter().find(is_generous)?;
        for &i in binaries.iter().filter(is_generous) {
            let off = if row[i] > 0.0 { 1 - Expr::variable(i) } else { Expr::variable(i) };
            residual += (row[i].abs() - needed) * off;
        }
        Some(residual.at_most(0))
    };
    problem.constraints().iter().map(|c| tighten(c).unwrap_or_else(|| c.clone())).collect()
}

/// A number at least `value` with four significant digits, which exact methods find cheaper.
fn rounded_up(value: f64) -> f64 {
    let near = |value: f64| format!("{value:.3e}").parse().unwrap_or(value);
    if near(value) >= value { near(value) } else { near(value + 1e-3 * value.abs()) }
}

/// Replaces each product of a relaxed binary by a new variable within McCormick's planes, which
/// pin it to the product where the binary is 0 or 1. Gives `None` if a factor has no bounds.
pub(super) fn linearised(node: &Restricted) -> Option<Problem> {
    let problem = &node.problem;
    let mut ranges = feasible_ranges(problem)?;
    let parameters = ranges.split_off(problem.variables().len());
    let mut builder = problem.to_builder();
    let constraints = builder.take_constraints();
    let domain = Domain::new(ranges, parameters);
    let mut lifter = Lifter { node, builder, domain, products: FxHashMap::default(), added: 0 };
    let cost = lifter.function(problem.objective(), Side::Cost)?;
    lifter.builder.minimize(cost);
    for constraint in constraints {
        let side = if constraint.is_equality() { Side::Equality } else { Side::Inequality };
        let residual = lifter.function(&constraint.residual(), side)?;
        let constraint =
            if side == Side::Equality { residual.equal_to(0) } else { residual.at_most(0) };
        lifter.builder.subject_to(constraint);
    }
    lifter.builder.build().ok()
}

/// Where a function stands.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Cost,
    Inequality,
    Equality,
}

struct Lifter<'a> {
    node: &'a Restricted,
    builder: ProblemBuilder,
    domain: Domain,
    /// The variable and the range of each product of unknowns.
    products: FxHashMap<Vec<u32>, (Expr, Interval)>,
    added: usize,
}

impl Lifter<'_> {
    fn is_binary(&self, unknown: usize) -> bool {
        self.node.relaxed.iter().any(|&(i, _)| i == unknown)
    }

    fn function(&mut self, function: &Expr, side: Side) -> Option<Expr> {
        let count = self.node.problem.variables().len();
        let (mut kept, mut monomials) = (Vec::new(), Polynomial::default());
        for term in summands(function) {
            let is_binary =
                |symbol: &Symbol| matches!(*symbol, Symbol::Variable(i) if self.is_binary(i));
            if !term.symbols().iter().any(is_binary) {
                kept.push(term);
            } else if let Some(expanded) = Polynomial::from_expr(&term, count, MOST_DEGREE) {
                monomials = &monomials + &expanded;
            } else {
                kept.push(self.switched(term, side)?);
            }
        }
        for (coefficient, factors) in monomials.terms() {
            kept.push(coefficient * self.monomial(factors, side)?);
        }
        Some(kept.into_iter().sum())
    }

    /// y·x₁·x₂ becomes (y·x₁)(y·x₂), so that y times a convex quadratic stays convex. A parameter
    /// is a factor only where it would otherwise enter the matrix.
    fn monomial(&mut self, factors: &[u32], side: Side) -> Option<Expr> {
        let count = self.node.problem.variables().len();
        let (mut binaries, mut others): (Vec<u32>, Vec<u32>) =
            factors.iter().partition(|&&i| self.is_binary(i as usize));
        binaries.dedup();
        let is_variable = |i: &u32| (*i as usize) < count;
        let lifts_parameter = others.len() > usize::from(side == Side::Cost);
        let lifted = match others.iter().filter(|i| is_variable(i)).count() {
            0 => usize::from(lifts_parameter),
            variables => variables,
        };
        let rest = others.split_off(lifted);
        let mut product = Polynomial::from_terms([(1.0, rest)]).to_expr(count);
        if others.is_empty() && !binaries.is_empty() {
            product = product * self.product(&binaries)?.0;
        }
        for unknown in others {
            product = product * self.product(&[&binaries[..], &[unknown]].concat())?.0;
        }
        Some(product)
    }

    /// The product of unknowns, of which all but the last are binaries.
    fn product(&mut self, factors: &[u32]) -> Option<(Expr, Interval)> {
        let count = self.node.problem.variables().len();
        if let [only] = *factors {
            let unknown = Polynomial::from_terms([(1.0, [only])]).to_expr(count);
            let range = self.domain.range(&unknown);
            return Some((unknown, range));
        }
        if let Some(known) = self.products.get(factors) {
            return Some(known.clone());
        }
        let (rest, range) = self.product(&factors[1..])?;
        let product = self.envelope(&Expr::variable(factors[0] as usize), &rest, range, true)?;
        let product = (product, range.hull(Interval::ZERO));
        self.products.insert(factors.to_vec(), product.clone());
        Some(product)
    }

    /// A term y·g, for any g. Unless it is in an equality, only the planes below it are needed.
    fn switched(&mut self, term: Expr, side: Side) -> Option<Expr> {
        let mut factors = vec![term.clone()];
        let mut k = 0;
        while let Some(factor) = factors.get(k).cloned() {
            match factor.node() {
                Node::Product(pair) => drop(factors.splice(k..=k, pair.iter().cloned())),
                Node::Negation(operand) => {
                    drop(factors.splice(k..=k, [(-1).into(), operand.clone()]))
                }
                _ => k += 1,
            }
        }
        let is_binary = |factor: &Expr| matches!(*factor.node(), Node::Symbol(Symbol::Variable(i)) if self.is_binary(i));
        let Some(place) = factors.iter().position(is_binary) else { return Some(term) };
        let binary = factors.remove(place);
        let rest = factors.into_iter().fold(Expr::from(1), |product, factor| product * factor);
        self.envelope(&binary, &rest, self.domain.range(&rest), side == Side::Equality)
    }

    fn envelope(
        &mut self,
        binary: &Expr,
        rest: &Expr,
        range: Interval,
        both: bool,
    ) -> Option<Expr> {
        let (low, high) = (-rounded_up(-range.lower()), rounded_up(range.upper()));
        range.is_bounded().then_some(())?;
        self.added += 1;
        let name = fresh_name(&self.node.problem, format!("product{}", self.added));
        let product = self.builder.variable(name, low.min(0.0)..=high.max(0.0));
        let mut planes: Vec<Constraint> =
            vec![product.at_least(low * binary), product.at_least(rest - high * (1 - binary))];
        if both {
            planes.extend([
                product.at_most(high * binary),
                product.at_most(rest - low * (1 - binary)),
            ]);
        }
        for plane in planes {
            self.builder.subject_to(plane);
        }
        Some(product)
    }
}
