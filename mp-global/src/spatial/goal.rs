//! What one search minimises, and under which constraints.

use std::cell::OnceCell;

use mp_convexify::internal::Factorable;
use mp_core::{Constraint, Expr, Polynomial, Tape};

use super::taylor::Functions;

/// A cost and constraints, in the forms that a search needs.
pub(super) struct Goal {
    pub(super) factorable: Factorable,
    cost: Expr,
    /// The equalities first, as in the linear relaxation.
    constraints: Vec<Constraint>,
    counts: [usize; 2],
    /// Most searches end before they need it.
    functions: OnceCell<Functions>,
}

impl Goal {
    pub(super) fn new(
        cost: &Expr,
        constraints: &[Constraint],
        variables: usize,
        parameters: usize,
    ) -> Self {
        let mut constraints = constraints.to_vec();
        constraints.sort_by_key(|constraint| !constraint.is_equality());
        Self {
            factorable: Factorable::new(cost, &constraints, variables, parameters),
            cost: cost.clone(),
            constraints,
            counts: [variables, parameters],
            functions: OnceCell::new(),
        }
    }

    pub(super) fn functions(&self) -> &Functions {
        self.functions.get_or_init(|| {
            let [variables, parameters] = self.counts;
            let mut outputs = vec![self.cost.clone()];
            outputs.extend(self.constraints.iter().map(Constraint::residual));
            let is_linear = |output| Polynomial::from_expr(output, variables, 1).is_some();
            Functions {
                tape: Tape::new(&outputs, variables, parameters),
                equalities: self.constraints.iter().filter(|c| c.is_equality()).count(),
                is_linear: outputs[1..].iter().map(is_linear).collect(),
            }
        })
    }
}
