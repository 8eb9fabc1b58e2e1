//! A nonconvex objective as a part that `active-set` takes as it is, and terms that planes bound
//! from below on a box.

use mp_convexify::{Interval, Term, TermKind, split};
use mp_core::{AffineLaw, Error, Expr, Node, Polynomial, Problem, Result};

use super::NAME;
use crate::envelope::Site;
use crate::tree::{feasible_ranges, fresh_name, moving_part, summands};

/// The chords by which the gap of a concave term is bounded.
const CHORDS: usize = 16;

pub(super) struct Objective {
    /// The user's problem, with a variable for the argument of each function of several.
    pub(super) problem: Problem,
    kept: Expr,
    terms: Vec<Term>,
    /// The box of the variables and then the parameters, or `None` if nothing is feasible.
    pub(super) ranges: Option<Vec<Interval>>,
}

/// The convex problem on one box, and the planes below each term.
pub(super) struct Relaxed {
    pub(super) problem: Problem,
    planes: Vec<Vec<Vec<f64>>>,
    separations: Vec<f64>,
}

fn refusal(need: String) -> Error {
    Error::Unsupported(format!("`{NAME}` needs {need}"))
}

/// `problem` with a new variable for each affine argument of several symbols, which makes a term
/// such as √(x₁ + x₂) a function of one variable.
fn with_arguments(problem: &Problem) -> Result<Problem> {
    let (count, mut builder, mut added) = (problem.variables().len(), problem.to_builder(), 0);
    let mut lift = |argument: &Expr| {
        let is_affine = Polynomial::from_expr(argument, count, 1).is_some();
        if !is_affine || argument.symbols().len() < 2 || !argument.has_variables() {
            return argument.clone();
        }
        added += 1;
        let variable = builder.variable(fresh_name(problem, format!("argument{added}")), ..);
        builder.subject_to(variable.equal_to(argument));
        variable
    };
    let mut lifted = |term: Expr| {
        if Polynomial::from_expr(&term, count, 2).is_some() {
            return term;
        }
        term.fold(|part, operands: &[Expr]| match part.node() {
            Node::Quotient(_) => &operands[0] / lift(&operands[1]),
            Node::Power(_) => lift(&operands[0]).pow(&operands[1]),
            Node::Call(function, _) => lift(&operands[0]).call(*function),
            _ => part.with_operands(operands),
        })
    };
    let cost: Expr = summands(&moving_part(&problem.cost())).into_iter().map(&mut lifted).sum();
    builder.minimize(cost).build()
}

impl Objective {
    pub(super) fn new(problem: &Problem) -> Result<Self> {
        let linear = problem.to_builder().minimize(0).build()?.to_matrices();
        linear.map_err(|reason| refusal(format!("a polyhedron, and {reason}")))?;
        let problem = with_arguments(problem)?;
        let (count, ranges) = (problem.variables().len(), feasible_ranges(&problem));
        let (mut kept, mut terms) = (Vec::new(), Vec::new());
        for term in ranges.iter().flat_map(|ranges| split(problem.objective(), count, ranges)) {
            let is_quadratic = || Polynomial::from_expr(term.expr(), count, 2).is_some();
            match term.kind() {
                _ if !term.expr().has_variables() => {}
                TermKind::Bilinear { second, .. } if second >= count => {
                    kept.push(term.expr().clone())
                }
                TermKind::Affine | TermKind::Convex if is_quadratic() => {
                    kept.push(term.expr().clone())
                }
                TermKind::Bilinear { .. } | TermKind::Concave { .. } => terms.push(term),
                _ => {
                    let term = problem.text(term.expr());
                    return Err(refusal(format!(
                        "a cost of bilinear, concave and convex quadratic terms, and `{term}` is none"
                    )));
                }
            }
        }
        let objective = Self { problem, kept: kept.into_iter().sum(), terms, ranges };
        let mut needed = (0..objective.terms.len()).flat_map(|term| objective.variables(term));
        match needed.find(|&i| objective.ranges.iter().any(|ranges| !ranges[i].is_bounded())) {
            Some(i) => {
                let name = objective.problem.variables()[i].name();
                Err(refusal(format!("bounds on `{name}`, and none follow from the constraints")))
            }
            None => Ok(objective),
        }
    }

    pub(super) fn term_count(&self) -> usize {
        self.terms.len()
    }

    /// The variables of a term.
    pub(super) fn variables(&self, term: usize) -> Vec<usize> {
        match self.terms[term].kind() {
            TermKind::Bilinear { first, second, .. } => vec![first, second],
            TermKind::Concave { unknown } => vec![unknown],
            _ => Vec::new(),
        }
    }

    pub(super) fn relaxed(&self, ranges: &[Interval]) -> Result<Relaxed> {
        let (count, mut builder) = (self.problem.variables().len(), self.problem.to_builder());
        let (mut cost, mut planes, mut separations) = (self.kept.clone(), Vec::new(), Vec::new());
        for (k, term) in self.terms.iter().enumerate() {
            let relaxation = term.relax(ranges).ok_or_else(|| {
                let term = self.problem.text(term.expr());
                refusal(format!(
                    "terms that are finite on the box of the variables, and `{term}` is not"
                ))
            })?;
            for i in self.variables(k) {
                builder.set_variable_range(i, ranges[i].lower()..=ranges[i].upper());
            }
            let plane = |row: &Vec<f64>| Polynomial::affine(row).to_expr(count);
            if let [only] = relaxation.planes() {
                cost += plane(only);
            } else {
                let above = builder.variable(fresh_name(&self.problem, format!("product{k}")), ..);
                for row in relaxation.planes() {
                    builder.subject_to(above.at_least(plane(row)));
                }
                cost += above;
            }
            planes.push(relaxation.planes().to_vec());
            separations.push(relaxation.separation());
        }
        Ok(Relaxed { problem: builder.minimize(cost).build()?, planes, separations })
    }

    /// For each term, a bound on how far it lies above its planes under `law` on `site`. It is zero
    /// where the law stays at an end of the box, as it mostly does.
    pub(super) fn gaps(
        &self,
        relaxed: &Relaxed,
        ranges: &[Interval],
        site: &Site,
        law: &AffineLaw,
    ) -> Vec<f64> {
        let (variables, count) = (self.problem.variables().len(), self.problem.parameters().len());
        let visited = |i: usize| {
            let row = &law.rows()[i * (count + 1)..][..=count];
            let ends = site.range_along(&row[..count]);
            ends.map(|end| (end + row[count]).max(ranges[i].lower()).min(ranges[i].upper()))
        };
        let gap = |(k, term): (usize, &Term)| {
            let planes = &relaxed.planes[k];
            let bound = match term.kind() {
                TermKind::Bilinear { coefficient, first, second } => {
                    let (us, vs) = (visited(first), visited(second));
                    let above = |plane: &Vec<f64>| {
                        let at = |u: f64, v: f64| {
                            coefficient * u * v
                                - plane[first] * u
                                - plane[second] * v
                                - plane[ranges.len()]
                        };
                        us.iter().flat_map(|&u| vs.map(|v| at(u, v))).fold(0.0, f64::max)
                    };
                    planes.iter().map(above).fold(f64::INFINITY, f64::min)
                }
                TermKind::Concave { unknown } => arch(visited(unknown), |u| {
                    let value = term.expr().eval(&vec![u; variables], &[]);
                    value - planes[0][unknown] * u - planes[0][ranges.len()]
                }),
                _ => f64::INFINITY,
            };
            bound.min(relaxed.separations[k])
        };
        self.terms.iter().enumerate().map(gap).collect()
    }
}

/// A bound on a concave function between two ends. On each step it lies below the chord of the
/// next step, or for the last one of the step before.
fn arch([low, high]: [f64; 2], function: impl Fn(f64) -> f64) -> f64 {
    let at = |k: usize| function((low + (high - low) * k as f64 / CHORDS as f64).min(high));
    let values: Vec<f64> = (0..=CHORDS).map(at).collect();
    if values.iter().any(|value| !value.is_finite()) {
        return f64::INFINITY;
    }
    let extended = values[1..].windows(2).map(|pair| pair[0].max(2.0 * pair[0] - pair[1]));
    let last = values[CHORDS - 1].max(2.0 * values[CHORDS - 1] - values[CHORDS - 2]);
    extended.fold(last.max(0.0), f64::max)
}
