//! Decides a formula of sign conditions on a box, by cylindrical algebraic decomposition.
//!
//! Cells are built one variable at a time, and only over those where the formula is still open
//! (Collins and Hong, 1991). Cells of full dimension come first, as their samples are rational.

use std::cmp::Ordering;

use super::point::Point;
use super::projection::project;
use super::root::Root;
use crate::budget::{Budget, Exhausted};
use crate::set::formula::Formula;
use crate::{Interval, Poly, Signs};

/// Whether some point of `bounds` satisfies `formula`. `known` holds signs that are sure on the
/// whole box, and is all that is used of a polynomial that is `None`.
pub(crate) fn is_satisfiable(
    formula: &Formula,
    polys: &[Option<&Poly>],
    known: &[Signs],
    bounds: &[Interval],
    budget: &mut Budget,
) -> Result<bool, Exhausted> {
    let fixed = |poly: &Poly| {
        let points = bounds.iter().enumerate().filter(|(_, side)| side.is_point());
        points.fold(poly.clone(), |poly, (variable, side)| poly.specialise(variable, side.middle()))
    };
    let polys: Vec<_> = polys.iter().map(|poly| poly.map(fixed)).collect();
    let order = variable_order(&polys, bounds.len());
    let polys: Vec<_> = polys.iter().map(|p| p.as_ref().map(|p| p.renamed(&order))).collect();
    let bounds: Vec<_> = order.iter().map(|&variable| bounds[variable].clone()).collect();
    let present: Vec<_> = polys.iter().flatten().cloned().collect();
    if least_work(&present, bounds.len()) > budget.0 {
        return Err(Exhausted);
    }
    let levels = project(&present, &bounds, formula.generic, budget)?;
    let point = Point { coordinates: Vec::new(), budget };
    Lifting { formula, polys: &polys, levels: &levels, bounds: &bounds, point }
        .search(known.to_vec())
}

/// A low guess at the work of a decomposition, so that a hopeless one is not begun.
fn least_work(polys: &[Poly], variables: usize) -> u64 {
    let sum = |v| polys.iter().map(|poly| u64::from(poly.degree_in(v))).sum::<u64>();
    let degrees = (0..variables).map(sum).max().unwrap_or(0);
    let projections = variables.min(polys.len() + 1) as u32;
    degrees.saturating_pow(2 * projections).saturating_mul(16)
}

/// The variables that occur. Those of the lowest degree are last, and so are projected first.
fn variable_order(polys: &[Option<Poly>], count: usize) -> Vec<usize> {
    let weight = |variable: usize| {
        let degrees = polys.iter().flatten().map(|poly| poly.degree_in(variable));
        (degrees.clone().max().unwrap_or(0), degrees.sum::<u32>())
    };
    let mut order: Vec<_> = (0..count).filter(|&variable| weight(variable).0 > 0).collect();
    order.sort_by_key(|&variable| std::cmp::Reverse(weight(variable)));
    order
}

struct Lifting<'a> {
    formula: &'a Formula,
    polys: &'a [Option<Poly>],
    levels: &'a [Vec<Poly>],
    bounds: &'a [Interval],
    point: Point<'a>,
}

impl Lifting<'_> {
    /// Whether the formula holds somewhere in the cylinder over the current point's cell.
    fn search(&mut self, mut signs: Vec<Signs>) -> Result<bool, Exhausted> {
        let level = self.point.coordinates.len();
        for (index, poly) in self.polys.iter().enumerate() {
            if let Some(poly) = poly.as_ref().filter(|poly| poly.variable_count() == level) {
                signs[index] = self.point.sign(poly)?;
                if self.formula.verdict(&signs) == Some(false) {
                    return Ok(false);
                }
            }
        }
        if let Some(verdict) = self.formula.verdict(&signs) {
            return Ok(verdict);
        }
        for sample in self.samples()? {
            self.point.coordinates.push(sample);
            if self.search(signs.clone())? {
                return Ok(true);
            }
            self.point.coordinates.pop();
        }
        Ok(false)
    }

    /// One value of the next variable in each cell of the stack over the current point.
    fn samples(&mut self) -> Result<Vec<Root>, Exhausted> {
        let level = self.point.coordinates.len();
        let side = &self.bounds[level];
        let mut roots = Vec::new();
        for poly in &self.levels[level] {
            let poly = self.lazard_residue(poly)?;
            for root in self.point.roots(&poly, side)? {
                self.insert(&mut roots, root)?;
            }
        }
        // Finite ends of the side are among the roots, so only infinite ones add a sector.
        let mut samples = Vec::new();
        for gap in
            usize::from(side.lower().is_some())..roots.len() + usize::from(side.upper().is_none())
        {
            let lower = gap.checked_sub(1).map(|k| roots[k].ends().1.clone());
            let upper = roots.get(gap).map(|root| root.ends().0.clone());
            samples.push(Root::rational(Interval::between(lower, upper).middle().clone()));
        }
        if !self.formula.generic {
            roots.sort_by_key(|root| root.value().is_none());
            samples.extend(roots);
        }
        Ok(samples)
    }

    /// `poly`, differentiated in each coordinate in turn until it no longer vanishes over the point.
    fn lazard_residue(&mut self, poly: &Poly) -> Result<Poly, Exhausted> {
        let mut poly = poly.clone();
        let level = self.point.coordinates.len();
        if self.point.vanishes_beyond(&poly, level)? {
            for variable in 0..level {
                while self.point.vanishes_beyond(&poly, variable + 1)? {
                    poly = poly.derivative(variable);
                }
            }
        }
        Ok(poly)
    }

    /// Adds `root` to a sorted list unless it is there. Neighbours' intervals end up disjoint.
    fn insert(&mut self, roots: &mut Vec<Root>, mut root: Root) -> Result<(), Exhausted> {
        let (mut low, mut high) = (0, roots.len());
        while low < high {
            let middle = low.midpoint(high);
            match self.point.compare(&mut root, &mut roots[middle])? {
                Ordering::Less => high = middle,
                Ordering::Greater => low = middle + 1,
                Ordering::Equal => {
                    if root.value().is_some() {
                        roots[middle] = root;
                    }
                    return Ok(());
                }
            }
        }
        roots.insert(low, root);
        Ok(())
    }
}
