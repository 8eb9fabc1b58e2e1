//! What a method that proposes laws needs to know of a certificate.

use mp_core::{Constraint, Expr, Polynomial, Problem, Tape};

use super::Certifier;
use super::domain::{restriction, with_clipped_roots};
use super::model::{Model, has_kinks};

/// The functions by which a [`Certifier`] judges a law.
///
/// The variable that stands for a convex `abs` is at least its argument's size only if the argument
/// is affine. A law may break the rows of any other, and is then judged by the `abs` itself.
#[derive(Debug)]
pub struct Guide {
    /// The problem for local solvers, with its kinks and infinite slopes rounded off very slightly.
    pub smoothed: Problem,
    /// The cost and then each residual, with max(u, 0) under each root.
    pub tape: Tape,
    /// The constraints that a law may violate by the feasibility tolerance.
    pub curved: Vec<usize>,
    /// The affine arguments of roots and logarithms, as rows over the variables, the parameters and 1.
    pub edges: Vec<Vec<f64>>,
    /// The outputs of the tape, with their roots as they are.
    pub(super) functions: Vec<Expr>,
    pub(super) has_curved_kinks: bool,
}

impl Guide {
    /// That of `certifier`.
    pub fn of(certifier: &Certifier) -> &Self {
        &certifier.guide
    }

    pub(super) fn new(model: &Model) -> Self {
        let (given, (n, p)) = (model.given.constraints(), (model.variables, model.parameters));
        let has_curved_kinks = model.linear[given.len()..].iter().any(Option::is_none);
        let is_curved =
            |&i: &usize| model.linear[i].is_none() || (has_curved_kinks && has_kinks(&given[i]));
        let judged = if has_curved_kinks { &model.given } else { &model.problem };
        let constraints = judged.constraints().iter();
        let rest = &model.problem.constraints()[constraints.len()..];
        let mut functions = vec![judged.cost()];
        functions.extend(constraints.chain(rest).map(Constraint::residual));
        let mut edges: Vec<Vec<f64>> = Vec::new();
        Expr::fold_all(&functions, |part, _| {
            let argument = restriction(part)
                .filter(|(u, _, may_be_negative)| !may_be_negative && u.has_variables());
            let affine = argument.and_then(|(u, ..)| Polynomial::from_expr(u, n, 1));
            edges.extend(affine.and_then(|affine| affine.as_affine(n + p)));
        });
        // Where two edges meet, the later one wins. One that is a bound is safe in any case, since
        // a look-up keeps the bounds.
        edges.sort_by_key(|edge| edge[..n + p].iter().filter(|entry| **entry != 0.0).count());
        Self {
            smoothed: model.smoothed.clone(),
            tape: Tape::new(&functions.iter().map(with_clipped_roots).collect::<Vec<_>>(), n, p),
            curved: (0..given.len()).filter(is_curved).collect(),
            edges,
            functions,
            has_curved_kinks,
        }
    }
}
