//! The search for a feasible point at which a logarithm, a root or a quotient is undefined.

use mp_convexify::Domain;
use mp_core::{
    CompiledProblem, Error, Expr, Function, NlpSolver, Node, PointResult, Problem, Result, Symbol,
};

/// An argument must be this far below zero, beside its size, to be more than rounding.
const ROUNDING: f64 = 1e-9;
/// Each edge between two vertices is sampled at this many steps.
const STEPS: u32 = 8;
/// At most this many vertices are used.
const MOST_VERTICES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
enum Need {
    Nonnegative,
    Positive,
    Nonzero,
}

/// An operation that is defined only if its argument meets a need.
struct Partial {
    operation: Expr,
    argument: Expr,
    need: Need,
}

fn partials(expr: &Expr, domain: &Domain) -> Vec<Partial> {
    let mut found = Vec::new();
    expr.fold(|part, _: &[()]| {
        let (argument, need) = match part.node() {
            Node::Call(Function::Log, u) => (u, Need::Positive),
            Node::Call(Function::Sqrt, u) => (u, Need::Nonnegative),
            Node::Quotient([_, u]) => (u, Need::Nonzero),
            Node::Power([u, k]) => match k.constant() {
                Some(k) if k.fract() == 0.0 && k >= 0.0 => return,
                Some(k) if k.fract() == 0.0 => (u, Need::Nonzero),
                Some(k) if k > 0.0 => (u, Need::Nonnegative),
                _ => (u, Need::Positive),
            },
            _ => return,
        };
        let range = domain.range(argument);
        let is_safe = match need {
            Need::Nonzero => !range.contains(0.0),
            // The optimum keeps the variables off a pole at their own bound.
            Need::Positive if !argument.has_variables() => range.lower() > 0.0,
            _ => range.lower() >= 0.0,
        };
        if !is_safe {
            found.push(Partial { operation: part.clone(), argument: argument.clone(), need });
        }
    });
    found
}

/// The operations of a problem that are not plainly defined on the whole domain.
pub(crate) struct Doubts<'a> {
    problem: &'a Problem,
    domain: &'a Domain,
    partials: Vec<Partial>,
}

impl<'a> Doubts<'a> {
    pub(crate) fn new(problem: &'a Problem, domain: &'a Domain) -> Self {
        let sides = problem.constraints().iter().flat_map(|c| [c.left(), c.right()]);
        let all = sides.chain([problem.objective()]).flat_map(|expr| partials(expr, domain));
        Self { problem, domain, partials: all.collect() }
    }

    fn in_set(&self, point: &[f64]) -> bool {
        self.problem.parameter_rows().1.iter().all(|c| c.residual().eval(&[], point) <= 0.0)
    }

    fn error(&self, partial: &Partial, place: &str, x: &[f64], point: &[f64]) -> Error {
        let value = |symbol| match symbol {
            Symbol::Variable(j) => x[j],
            Symbol::Parameter(k) => point[k],
        };
        let named = |symbol| format!("{} = {}", self.problem.name_of(symbol), value(symbol) as f32);
        let values: Vec<_> = partial.argument.symbols().into_iter().map(named).collect();
        let need = match partial.need {
            Need::Nonnegative => "at least 0",
            Need::Positive => "above 0",
            Need::Nonzero => "away from 0",
        };
        let place = if values.is_empty() {
            String::new()
        } else {
            format!(" {place} {}", values.join(", "))
        };
        Error::Model(format!(
            "`{}` is undefined{place}: add bounds or constraints that keep `{}` {need}",
            self.problem.text(&partial.operation),
            self.problem.text(&partial.argument),
        ))
    }

    /// Samples the functions of the parameters alone, on the segments between `vertices`.
    pub(crate) fn check_parameters(&self, vertices: &[Vec<f64>]) -> Result<()> {
        let vertices = &vertices[..vertices.len().min(MOST_VERTICES)];
        let segments = || (0..vertices.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
        for partial in self.partials.iter().filter(|partial| !partial.argument.has_variables()) {
            let at = |point: &[f64]| partial.argument.eval(&[], point);
            let floor = -ROUNDING * vertices.iter().map(|v| at(v).abs()).fold(0.0, f64::max);
            for ((a, b), step) in segments().flat_map(|ends| (0..=STEPS).map(move |s| (ends, s))) {
                let share = f64::from(step) / f64::from(STEPS);
                let point: Vec<_> = vertices[a]
                    .iter()
                    .zip(&vertices[b])
                    .map(|(a, b)| a + share * (b - a))
                    .collect();
                let place = match partial.need {
                    Need::Nonnegative if at(&point) < floor => "at",
                    Need::Positive if at(&point) <= 0.0 => "at",
                    Need::Nonzero if at(&point) == 0.0 => "at",
                    Need::Nonzero
                        if at(&point) * at(&vertices[a]) < 0.0 && self.in_set(&vertices[a]) =>
                    {
                        "near"
                    }
                    _ => continue,
                };
                if self.in_set(&point) {
                    return Err(self.error(partial, place, &[], &point));
                }
            }
        }
        Ok(())
    }

    /// Minimises each argument that has variables, under the constraints that are always defined.
    pub(crate) fn check_variables(
        &self,
        vertices: &[Vec<f64>],
        solver: &dyn NlpSolver,
    ) -> Result<()> {
        let is_sought = |p: &&Partial| p.argument.has_variables() && p.need != Need::Nonzero;
        for partial in self.partials.iter().filter(is_sought) {
            let mut model = self.problem.to_builder();
            for constraint in model.take_constraints() {
                if partials(&constraint.residual(), self.domain).is_empty() {
                    model.subject_to(constraint);
                }
            }
            model.minimize((&partial.argument + 1).pow(2));
            let compiled = CompiledProblem::new(&model.build()?);
            let start: Vec<_> =
                self.domain.variables().iter().map(|side| side.midpoint()).collect();
            for point in vertices.iter().filter(|point| self.in_set(point)).take(MOST_VERTICES) {
                if let PointResult::Optimal(least) =
                    solver.solve_nlp(&mut compiled.at(point), &start, None)
                    && partial.argument.eval(&least.x, point) < -ROUNDING.sqrt()
                {
                    return Err(self.error(partial, "at", &least.x, point));
                }
            }
        }
        Ok(())
    }
}
