//! A convex program, checked and made smooth for its certificates.

use std::sync::OnceLock;

use mp_convexify::internal::{Factorable, TapeBox};
use mp_convexify::{Along, Domain, Interval};
use mp_core::internal::lift_absolute_values;
use mp_core::{Error, Expr, LpSolver, Problem, Result, Tape};

use super::lineality::redundant_variables;
use super::rewrite::{absolute_values, degree, without_idle_kinks};
use super::tapes::Tapes;

/// Bound propagation stops after this many sweeps.
const SWEEPS: usize = 4;
/// A function is quoted in a message up to this many characters.
const QUOTED: usize = 80;

#[derive(Debug)]
pub(super) struct Row {
    pub(super) residual: Expr,
    pub(super) is_equality: bool,
    pub(super) is_affine: bool,
}

/// The constraint `sign`·(x − `value`) ≤ 0.
#[derive(Debug)]
pub(super) struct Bound {
    pub(super) variable: usize,
    pub(super) sign: f64,
    pub(super) value: f64,
}

#[derive(Debug)]
pub(super) struct Program {
    pub(super) smooth: Problem,
    pub(super) domain: Domain,
    pub(super) rows: Vec<Row>,
    pub(super) bounds: Vec<Bound>,
    /// The variables from this index on stand for absolute values.
    pub(super) first_lifted: usize,
    /// Whether the argument of every `abs` is affine in the variables.
    pub(super) has_affine_kinks: bool,
    /// The variables in which a better point can be taken to agree with the law.
    pub(super) is_redundant: Vec<bool>,
    /// A box that holds every feasible point, with each lifted variable at its absolute value.
    pub(super) feasible: Vec<Interval>,
    /// Whether the cost and the rows are polynomials in the variables.
    pub(super) is_polynomial: bool,
    /// Whether the original cost is defined on the whole domain.
    pub(super) is_cost_defined: bool,
    pub(super) cost: Expr,
    pub(super) original_cost: Expr,
    /// For each original constraint, its residual if lifting has changed it.
    pub(super) original_rows: Vec<Option<Expr>>,
    /// Each `abs` of the original problem.
    kinks: Tape,
    pub(super) tapes: [OnceLock<Tapes>; 2],
    /// The cost and the rows.
    functions: Tape,
    factorable: OnceLock<Factorable>,
}

fn require_convex(problem: &Problem, domain: &Domain) -> Result<()> {
    let refuse = |what: &str, text: String, property: &str| {
        let ellipsis = if text.chars().count() > QUOTED { "…" } else { "" };
        let text: String = text.chars().take(QUOTED).collect();
        Err(Error::Unsupported(format!(
            "the {what} `{text}{ellipsis}` is not known to be {property} in the variables"
        )))
    };
    if !domain.is_convex(&problem.cost(), Along::Variables) {
        let property = if problem.sense().sign() > 0.0 { "convex" } else { "concave" };
        return refuse("objective", problem.text(problem.objective()), property);
    }
    match problem.constraints().iter().find(|c| !domain.is_convex_constraint(c, Along::Variables)) {
        Some(c) if c.is_equality() => refuse("equality", problem.constraint_text(c), "affine"),
        Some(c) => refuse("constraint", problem.constraint_text(c), "convex"),
        None => Ok(()),
    }
}

impl Program {
    pub(super) fn new(
        problem: &Problem,
        domain: &Domain,
        solver: &(impl LpSolver + ?Sized),
    ) -> Result<Self> {
        if !problem.binaries().is_empty() || problem.require_single("").is_err() {
            let reason = "the convex certificate needs one objective and continuous variables";
            return Err(Error::Unsupported(reason.into()));
        }
        let domain = domain.with_variables(Domain::of(problem).variables().to_vec());
        require_convex(problem, &domain)?;
        let has_kinks = problem.objective().has_kinks()
            || problem.constraints().iter().any(|c| c.left().has_kinks() || c.right().has_kinks());
        let problem =
            &if has_kinks { without_idle_kinks(problem, &domain)? } else { problem.clone() };
        let mut smooth = problem.clone();
        let first_lifted = problem.variables().len();
        if let Some(lifted) = lift_absolute_values(problem, solver) {
            let mut model = lifted.to_builder();
            for j in first_lifted..lifted.variables().len() {
                model.set_variable_range(j, 0.0..);
            }
            smooth = model.build()?;
        }
        let domain = domain.with_variables(Domain::of(&smooth).variables().to_vec());
        if smooth.variables().len() > first_lifted {
            require_convex(&smooth, &domain)?;
        }
        let row = |constraint: &mp_core::Constraint| {
            let (residual, is_equality) =
                (domain.simplified(&constraint.residual()), constraint.is_equality());
            let is_affine = is_equality || domain.is_affine(&residual, Along::Variables);
            Row { residual, is_equality, is_affine }
        };
        let rows: Vec<Row> = smooth.constraints().iter().map(row).collect();
        let mut bounds = Vec::new();
        for (variable, side) in domain.variables().iter().enumerate() {
            let ends = [(-1.0, side.lower()), (1.0, side.upper())].into_iter();
            let ends = ends.filter(|(_, value)| value.is_finite() && side.width() > 0.0);
            bounds.extend(ends.map(|(sign, value)| Bound { variable, sign, value }));
        }
        let originals = problem.constraints().iter().map(|constraint| constraint.residual());
        let original_rows: Vec<_> =
            originals.map(|row| row.has_kinks().then(|| domain.simplified(&row))).collect();
        let [cost, original_cost] = [&smooth, problem].map(|of| domain.simplified(&of.cost()));
        let kinks =
            original_rows.iter().flatten().chain([&original_cost]).flat_map(absolute_values);
        let kinks: Vec<Expr> = kinks.collect();
        let is_affine =
            |kink: &Expr| domain.is_affine(&kink.node().operands()[0], Along::Variables);
        let functions: Vec<_> =
            std::iter::once(&cost).chain(rows.iter().map(|row| &row.residual)).cloned().collect();
        let (variables, parameters) = (domain.variables().len(), domain.parameters().len());
        let tape = Tape::new(std::slice::from_ref(&original_cost), variables, parameters);
        let mut enclosure = TapeBox::new(&tape);
        enclosure.set(domain.variables(), domain.parameters());
        let mut program = Self {
            is_cost_defined: enclosure.is_defined(0),
            is_polynomial: functions.iter().all(|function| degree(function).is_some()),
            is_redundant: redundant_variables(&functions, &domain),
            kinks: Tape::new(&kinks, variables, parameters),
            has_affine_kinks: kinks.iter().all(is_affine),
            feasible: domain.variables().to_vec(),
            tapes: Default::default(),
            functions: Tape::new(&functions, variables, parameters),
            factorable: OnceLock::new(),
            smooth,
            domain,
            rows,
            bounds,
            first_lifted,
            cost,
            original_cost,
            original_rows,
        };
        if let Some(narrowed) =
            program.narrowed(program.feasible.clone(), program.domain.parameters(), f64::INFINITY)
        {
            program.feasible = narrowed;
        }
        Ok(program)
    }

    pub(super) fn variable_count(&self) -> usize {
        self.domain.variables().len()
    }

    /// The input that holds the multiplier of a row. Those of the bounds follow the last row's.
    pub(super) fn multiplier(&self, row: usize) -> usize {
        self.variable_count() + self.domain.parameters().len() + row
    }

    /// A bound on every absolute value of the original problem on a box.
    pub(super) fn largest_kink(&self, variables: &[Interval], parameters: &[Interval]) -> f64 {
        let mut enclosure = TapeBox::new(&self.kinks);
        enclosure.set(variables, parameters);
        (0..self.kinks.outputs().len()).map(|k| enclosure.value(k).upper()).fold(0.0, f64::max)
    }

    /// Shrinks a box around its feasible points that cost at most `ceiling`. Gives `None` without any.
    pub(super) fn narrowed(
        &self,
        mut sides: Vec<Interval>,
        parameters: &[Interval],
        ceiling: f64,
    ) -> Option<Vec<Interval>> {
        let allowed =
            |row: &Row| if row.is_equality { Interval::ZERO } else { -Interval::NONNEGATIVE };
        let mut ranges = vec![Interval::new(f64::NEG_INFINITY, ceiling)];
        ranges.extend(self.rows.iter().map(allowed));
        let mut enclosure = TapeBox::new(&self.functions);
        for _ in 0..SWEEPS {
            let before = sides.clone();
            enclosure.set(&sides, parameters);
            enclosure.narrow(&ranges, &mut sides).then_some(())?;
            if self.first_lifted < sides.len() {
                let kinks = Interval::new(0.0, self.largest_kink(&sides, parameters));
                sides[self.first_lifted..]
                    .iter_mut()
                    .for_each(|side| *side = side.intersection(kinks));
            }
            if sides == before {
                break;
            }
        }
        (!sides.iter().any(|side| side.is_empty())).then_some(sides)
    }

    /// As [`narrowed`](Self::narrowed), but slower, and also from the leading terms of polynomials.
    /// Those bound x in x² − x ≤ 1, where intervals see ∞ − ∞.
    pub(super) fn narrowed_by_growth(
        &self,
        sides: &[Interval],
        parameters: &[Interval],
        ceiling: f64,
    ) -> Option<Vec<Interval>> {
        let factorable = self.factorable.get_or_init(|| {
            Factorable::new(
                &self.smooth.cost(),
                self.smooth.constraints(),
                sides.len(),
                parameters.len(),
            )
        });
        let mut ranges = factorable.ranges(&[sides, parameters].concat());
        factorable.tighten(&mut ranges, ceiling).then(|| ranges[..sides.len()].to_vec())
    }
}
