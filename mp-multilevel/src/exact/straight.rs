//! The minimisers of a cost that is not quadratic, where they still lie on finitely many polyhedra.
//!
//! A minimiser lies inside some face. No face has one if the cost is strictly concave or monotone
//! along it, which leaves the vertices of a concave program. On any other face, each slope must be
//! affine, or a polynomial in one coordinate times an affine factor.

use std::collections::BTreeMap;

use mp_algebra::Poly;
use mp_core::{Context, Expr, Symbol};

use super::{Faces, Minimisers};
use crate::geometry::{Curve, Kind, Polyhedron, Row, THIN, affine_form, domain_edges, expand};
use crate::halt::{Halt, Step};

const MOST_FACES: usize = 3000;
/// The highest degree of a slope whose roots are sought.
const MOST_DEGREE: usize = 12;
/// Outward rounding may move an end of an interval this far past zero.
const UNDERFLOW: f64 = 1e-300;

/// Polyhedra that hold every minimiser of `cost` on the closure of `set`, if this finds such.
pub(crate) fn straight_minimisers(
    set: &Polyhedron,
    cost: &Expr,
    split: usize,
    context: &Context<'_>,
) -> Step<Option<Minimisers>> {
    let set = set.closure().pruned()?;
    let faces = Faces::new(&set, split);
    if !has_a_minimum(&set, cost, &faces.inner)? {
        return Ok(None);
    }
    let cost = set.substitute(cost);
    let gradient: Vec<_> =
        faces.inner.iter().map(|&i| cost.derivative(Symbol::Variable(i))).collect();
    let mut sets = Vec::new();
    let visited = faces.visit(MOST_FACES, context, |face, basis| {
        'parts: for mut part in stationary_parts(face, &cost, split)?.ok_or(Halt::TooManyFaces)? {
            let domain = part.domain()?;
            for exit in &basis.exits {
                let slope = part.substitute(&Expr::dot(exit.iter().copied(), &gradient));
                let range = domain.range(&slope);
                match affine_form(&slope, set.count()) {
                    Some(row) => part.require(&row, false),
                    // An empty range means that there is no derivative, as at the zero of a root.
                    None if !range.is_empty() && range.lower() > THIN => continue 'parts,
                    None => {}
                }
            }
            sets.extend(part.settled()?);
        }
        Ok(())
    });
    match visited {
        Ok(()) => Ok(Some(Minimisers {
            sets: Polyhedron::maximal(sets)?,
            unbounded: Vec::new(),
            has_impostors: true,
        })),
        Err(Halt::TooManyFaces) => Ok(None),
        Err(halt) => Err(halt),
    }
}

/// Whether the `inner` coordinates are bounded, and `cost` is defined throughout and smooth inside.
fn has_a_minimum(set: &Polyhedron, cost: &Expr, inner: &[usize]) -> Step<bool> {
    let domain = set.domain()?;
    let is_clear = |edge: &Curve| {
        let range = domain.range(&edge.expr);
        let is_axis = affine_form(&edge.expr, set.count())
            .is_some_and(|row| row.iter().filter(|a| **a != 0.0).count() == 1);
        match edge.kind {
            _ if range.is_empty() => false,
            Kind::Equal => !range.contains(0.0),
            Kind::Below if is_axis => range.lower() > -UNDERFLOW,
            _ => range.lower() > 0.0,
        }
    };
    let is_bounded = inner.iter().all(|&i| domain.variables()[i].is_bounded());
    Ok(is_bounded && !cost.has_kinks() && domain_edges(cost).iter().all(is_clear))
}

/// The parts of `face` that may hold a minimiser inside it, if they are polyhedra.
fn stationary_parts(face: &Polyhedron, cost: &Expr, split: usize) -> Step<Option<Vec<Polyhedron>>> {
    let (cost, inner, domain) = (face.substitute(cost), face.free(split).1, face.domain()?);
    let slopes: Vec<_> = inner.iter().map(|&i| cost.derivative(Symbol::Variable(i))).collect();
    for (&i, slope) in inner.iter().zip(&slopes) {
        // A smooth function of this coordinate alone is zero on no interval unless it is everywhere.
        let is_negative = |function: &Expr| {
            let range = domain.range(function);
            let is_own = function.symbols() == [Symbol::Variable(i)]
                && function.eval(face.centre(), &[]) < -THIN;
            !range.is_empty() && range.upper() < if is_own { UNDERFLOW } else { -THIN }
        };
        if [slope.derivative(Symbol::Variable(i)), slope.clone(), -slope].iter().any(is_negative) {
            return Ok(Some(Vec::new()));
        }
    }
    let mut parts = vec![face.clone()];
    for (&i, slope) in inner.iter().zip(&slopes) {
        for part in std::mem::take(&mut parts) {
            let Some(factors) = affine_factors(&part.substitute(slope), i, face.count()) else {
                return Ok(None);
            };
            for factor in factors {
                let mut zeros = part.clone();
                zeros.equate(&factor);
                parts.extend(zeros.settled()?);
            }
        }
    }
    Ok(Some(parts))
}

/// Affine functions whose zeros together are those of `function`, if it is affine, or a polynomial
/// in the coordinate `axis` times a monomial or an affine function of the others.
fn affine_factors(function: &Expr, axis: usize, count: usize) -> Option<Vec<Row>> {
    if let Some(row) = affine_form(function, count) {
        return Some(vec![row]);
    }
    // For each monomial in the other coordinates, the coefficients of the powers of this one.
    let mut polynomials: BTreeMap<Vec<u32>, Row> = BTreeMap::new();
    for (value, _, mut factors) in expand(function, count, MOST_DEGREE)? {
        let power = factors.extract_if(.., |i| *i as usize == axis).count();
        polynomials.entry(factors).or_insert_with(|| Row::fixed(MOST_DEGREE, 0.0))[power] = value;
    }
    let common = polynomials.values().next()?;
    let leading = common.iter().rposition(|a| *a != 0.0)?;
    let (mut factors, mut cofactor) = (Vec::new(), Row::fixed(count, 0.0));
    for (monomial, polynomial) in &polynomials {
        let ratio = polynomial[leading] / common[leading];
        match monomial[..] {
            _ if polynomial.plus(-ratio, common).iter().any(|a| *a != 0.0) => return None,
            [] => cofactor[count] = ratio,
            [i] => cofactor[i as usize] = ratio,
            _ if polynomials.len() > 1 => return None,
            _ => factors.extend(monomial.iter().map(|&i| Row::offset(count, i as usize, 0.0))),
        }
    }
    if factors.is_empty() {
        factors.push(cofactor);
    }
    factors.extend(roots(&common[..=leading])?.into_iter().map(|at| Row::offset(count, axis, at)));
    Some(factors)
}

/// The real roots of the polynomial with these `coefficients`, the constant first.
///
/// Rounded coefficients move a root of order k by the k-th root of their error. So a multiple root
/// is taken from the derivative, and stands for the cluster around it.
fn roots(coefficients: &[f64]) -> Option<Vec<f64>> {
    const ROUNDING: f64 = 1e-14;
    if coefficients.len() < 2 {
        return Some(Vec::new());
    }
    let vanishes = |z: f64| {
        let terms = (0..).zip(coefficients).map(|(power, a)| a * z.powi(power));
        terms.clone().sum::<f64>().abs() <= ROUNDING * terms.map(f64::abs).sum::<f64>()
    };
    let slope = (0..).zip(coefficients).skip(1).map(|(power, a)| f64::from(power) * a);
    let mut multiple = roots(&Vec::from_iter(slope))?;
    multiple.retain(|&z| vanishes(z));
    let term = |(power, a): (u32, &f64)| Some((mp_algebra::decimal(*a)?, vec![power]));
    let terms: Vec<_> = (0..).zip(coefficients).map(term).collect::<Option<_>>()?;
    let found = Poly::from_terms(terms).real_roots()?;
    // The polynomial stays within rounding of zero all the way across a cluster.
    let is_in_cluster = |z: f64, centre: f64| {
        (1..=MOST_DEGREE).all(|k| vanishes(z + (centre - z) * k as f64 / (MOST_DEGREE + 1) as f64))
    };
    let is_simple = |z: &f64| !multiple.iter().any(|&centre| is_in_cluster(*z, centre));
    let simple: Vec<_> = found.iter().map(|root| root.to_f64()).filter(is_simple).collect();
    Some([multiple, simple].concat())
}
