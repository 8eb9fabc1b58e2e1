//! A node's solution as pieces of a function that an envelope can compare.

use std::ops::ControlFlow;
use std::sync::Arc;

use mp_core::{
    AffineLaw, Cell, Context, Error, Expr, Guarantee, Law, Outcome, Polynomial, Problem, Result,
    Sign, Solution, Status,
};

use super::fit::Fitter;
use super::territory::declared;
use crate::envelope::conditions::exact_row;
use crate::envelope::{Rule, Site, Value, carve, fraction};
use crate::geometry::chart::Seen;
use crate::geometry::polygon::Polygon;
use crate::geometry::{Space, THIN, dot, linear, opposite, stretched};

/// A cost of a higher degree is fitted, as its curves would be hard to decide.
const MOST_DEGREE: usize = 8;

/// A piece, with its law if it has one.
#[derive(Clone)]
pub(crate) struct Valued {
    pub(crate) site: Site,
    pub(crate) law: Option<Arc<Law>>,
    /// How far the cost under the law may be from the site's value.
    pub(crate) error: f64,
}

impl Valued {
    /// A piece on which `value` is the cost under `law`.
    pub(super) fn exact(site: Site, value: Value, law: Law) -> Self {
        Self { site: site.with_value(value), law: Some(Arc::new(law)), error: 0.0 }
    }

    /// A piece that has no law.
    pub(crate) fn lawless(site: Site, value: Value) -> Self {
        Self { site: site.with_value(value), law: None, error: 0.0 }
    }
}

/// Gives the pieces of solutions their values.
pub(crate) struct Valuation<'a> {
    /// Its cost is compared. The solutions are those of this problem on boxes of the parameters.
    problem: &'a Problem,
    expanded: Option<Polynomial>,
    space: &'a Space,
    /// The error allowed where the cost is no polynomial.
    accuracy: f64,
    fitter: Option<Fitter<'a>>,
}

/// `cost` as a polynomial, if affine laws can get their values from it without an error.
pub(crate) fn expanded(cost: &Expr, variables: usize) -> Option<Polynomial> {
    Polynomial::from_expr(cost, variables, MOST_DEGREE)
}

impl<'a> Valuation<'a> {
    pub(crate) fn new(problem: &'a Problem, accuracy: f64, space: &'a Space) -> Self {
        let expanded = expanded(problem.objective(), problem.variables().len());
        Self { problem, expanded, space, accuracy, fitter: None }
    }

    /// The pieces of `solution` that are not infeasible, on the box of its own problem.
    pub(crate) fn pieces(
        &mut self,
        solution: &Solution,
        context: &Context<'_>,
    ) -> Result<Vec<Valued>> {
        let mut pieces = Vec::new();
        for (site, outcome) in self.sites(solution) {
            pieces.extend(self.values(site, outcome, solution, context)?);
        }
        Ok(pieces)
    }

    /// The parts of the box of `solution`, each with what holds there.
    pub(crate) fn sites<'s>(&self, solution: &'s Solution) -> Vec<(Site, &'s Outcome)> {
        let (space, frame) = (self.space, frame(solution, self.space));
        let sites: Vec<_> = (solution.regions().iter())
            .filter_map(|r| Some((Site::new(r.cell().intersection(&frame), space)?, r.outcome())))
            .collect();
        let elsewhere = match solution.elsewhere() {
            Status::Infeasible => return sites,
            Status::Unbounded => &Outcome::Unbounded,
            _ => &Outcome::Unresolved,
        };
        let rest = remainder(frame, &Vec::from_iter(sites.iter().map(|(site, _)| site)), space);
        rest.into_iter().map(|site| (site, elsewhere)).chain(sites).collect()
    }

    /// The pieces that one of the [`sites`](Self::sites) of `solution` makes.
    pub(crate) fn values(
        &mut self,
        site: Site,
        outcome: &Outcome,
        solution: &Solution,
        context: &Context<'_>,
    ) -> Result<Vec<Valued>> {
        let (space, cost, mut pieces) = (self.space, self.problem.objective(), Vec::new());
        match outcome {
            Outcome::Infeasible => {}
            Outcome::Unbounded => pieces.push(Valued::lawless(site, Value::Unbounded)),
            Outcome::Unresolved => pieces.push(Valued::lawless(site, Value::Unresolved)),
            Outcome::Optimal(law @ Law::Rational(rational)) => {
                let value = fraction(cost, rational).ok_or_else(|| {
                    let need = "rational laws can be compared only under a rational objective";
                    Error::Unsupported(need.into())
                })?;
                pieces.push(Valued::exact(site, Value::Rational(value), law.clone()));
            }
            Outcome::Optimal(Law::Affine(law)) => {
                for (site, law) in unclipped(site, law, solution, space) {
                    if let Some(expanded) = &self.expanded {
                        let value = Value::Polynomial(compose(expanded, &law, space));
                        pieces.push(Valued::exact(site, value, law.into()));
                        continue;
                    }
                    let fitter = self.fitter.get_or_insert_with(|| {
                        Fitter::new(cost, self.problem.variables(), self.accuracy, space)
                    });
                    fitter.fit(site, law, &mut pieces, context)?;
                }
            }
        }
        Ok(pieces)
    }
}

/// The box on which `solution` was found. An exact solution gets it as sign conditions, so that
/// the envelope can drop the sides that turn out not to matter.
fn frame(solution: &Solution, space: &Space) -> Cell {
    let rows = declared(solution.problem()).rows_within(&space.bounds);
    let is_exact = solution.regions().iter().any(|region| {
        !region.cell().signs().is_empty() || matches!(region.law(), Some(Law::Rational(_)))
    });
    if !is_exact {
        return Cell::new(rows);
    }
    let side = |cell: Cell, row: &[f64]| cell.with_sign(-&exact_row(row), Sign::NonNegative);
    rows.chunks_exact(space.count() + 1).fold(Cell::default(), side)
}

/// The part of `frame` that lies in none of `sites`.
fn remainder(frame: Cell, sites: &[&Site], space: &Space) -> Vec<Site> {
    let mut rest = Vec::new();
    if let Some(whole) = Site::new(frame, space) {
        let _ = carve(&whole, sites, Rule::Defined, space, &mut |part| {
            rest.extend(part.cells(space).filter_map(|cell| Site::new(cell, space)));
            ControlFlow::Continue(())
        });
    }
    rest
}

/// `site` cut by the closed half-space of `row`, unless that leaves it no interior.
pub(super) fn cut(site: &Site, row: Vec<f64>, space: &Space) -> Option<Site> {
    let part = Site::new(site.cell.intersection(&Cell::new(row)), space)?;
    (part.chart.dimension() == site.chart.dimension()).then_some(part)
}

/// The two parts of `site` on either side of the hyperplane of `row`, the one within it first.
pub(super) fn split(site: &Site, row: Vec<f64>, space: &Space) -> Option<[Site; 2]> {
    let beyond = cut(site, opposite(&row), space)?;
    Some([cut(site, row, space)?, beyond])
}

/// Evaluation clips an approximate law to the variables' bounds. These are the parts of `site` on
/// which the clipped law is affine.
fn unclipped(
    site: Site,
    law: &AffineLaw,
    solution: &Solution,
    space: &Space,
) -> Vec<(Site, AffineLaw)> {
    let (mut parts, count) = (vec![(site, law.clone())], space.count());
    if solution.guarantee() == Guarantee::Exact {
        return parts;
    }
    let rows = law.rows().chunks_exact(count + 1);
    for (i, (variable, row)) in solution.problem().variables().iter().zip(rows).enumerate() {
        for (sign, bound) in [(-1.0, variable.min()), (1.0, variable.max())] {
            let mut within: Vec<f64> = row.iter().map(|a| sign * a).collect();
            within[count] = sign * (bound - row[count]);
            for k in (0..parts.len()).filter(|_| bound.is_finite()) {
                if !exceeds(&parts[k].0, &within, space) {
                    continue;
                }
                let mut clipped = parts[k].1.rows().to_vec();
                clipped[i * (count + 1)..][..count].fill(0.0);
                clipped[i * (count + 1) + count] = bound;
                match split(&parts[k].0, within.clone(), space) {
                    Some([inside, beyond]) => {
                        parts[k].0 = inside;
                        parts.push((beyond, AffineLaw::new(clipped)));
                    }
                    None if dot(&within, &parts[k].0.chart.origin) > within[count] => {
                        parts[k].1 = AffineLaw::new(clipped);
                    }
                    None => {}
                }
            }
        }
    }
    parts
}

/// Whether some of `site` lies beyond `row`.
pub(super) fn exceeds(site: &Site, row: &[f64], space: &Space) -> bool {
    let dimension = site.chart.dimension();
    match site.chart.row(row, false, space) {
        Seen::Everywhere => false,
        Seen::Nowhere => true,
        Seen::Row(row) => {
            let (normal, limit) = (&row[..dimension], row[dimension] + THIN);
            site.extent.support(normal) > limit
                && match Polygon::new(&site.rows, &site.extent) {
                    Some(polygon) => polygon.0.iter().any(|corner| dot(normal, corner) > limit),
                    None => linear::with_support(&site.rows, dimension, |f| f(normal) > limit),
                }
        }
    }
}

/// `polynomial`, in the variables and the parameters, under `law` and in θ − origin.
pub(crate) fn compose(polynomial: &Polynomial, law: &AffineLaw, space: &Space) -> Polynomial {
    let count = space.count();
    let variable = |row: &[f64]| {
        Polynomial::affine(&[&row[..count], &[row[count] + dot(row, &space.origin)]].concat())
    };
    let variables = law.rows().chunks_exact(count + 1).map(variable);
    let parameters = (0..).zip(&space.origin).map(|(axis, &origin)| stretched(axis, 1.0, origin));
    polynomial.compose(&variables.chain(parameters).collect::<Vec<_>>())
}
