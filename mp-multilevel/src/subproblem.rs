//! Hands a program to the solver for single-level problems, and reads its laws back.
//!
//! The solver sees only the free coordinates: the outer ones as parameters, and the inner ones as
//! variables. So a lower level's law is already put in, and convexity along it shows.

use mp_core::{
    Cell, Context, Error, Expr, Guarantee, Law, Outcome, ParametricSolver, Problem, Region,
    Settings, Solution, Status,
};

use crate::geometry::{Kind, Polyhedron, Row, Side, substitute};
use crate::halt::{Halt, Step, unfinished};
use crate::program::Program;
use crate::reply::{Proof, Replies, Reply, Standing, approaches, reopened, unbounded_replies};

/// A law that leaves its piece by no more than this many times the rounding error keeps to it.
const STRAYING: f64 = 100.0;

/// The replies of `program` to the tolerances of `settings`, or `None` if the solver's laws are not
/// affine or its regions not polyhedra.
pub(crate) fn solver_replies(
    program: &Program,
    split: usize,
    solver: &dyn ParametricSolver,
    settings: &Settings,
    context: &Context<'_>,
) -> Step<Option<Replies>> {
    let set = &program.piece.set;
    let subproblem = Subproblem::new(program, split)?;
    let solution = solver.solve(&subproblem.problem, &context.nested(settings.clone()))?;
    let Some(regions) = subproblem.regions(&solution)? else { return Ok(None) };
    let mut proof = Proof { guarantee: solution.guarantee(), ..Proof::EXACT };
    proof.method = Some(solution.method().into());
    if proof.guarantee == Guarantee::Estimated {
        proof.notes = solution.notes().to_vec();
    }
    let mut list = Vec::new();
    for region in &regions {
        let Some(cell) =
            set.without_inner_sides(split).within(region.cell(), &subproblem.outer).settled()?
        else {
            continue;
        };
        match region.outcome() {
            Outcome::Optimal(Law::Affine(law)) => {
                for law in subproblem.clipped(cell, law.rows())? {
                    let reaches = law.maxima(set.sides().iter().map(|side| &side.row))?;
                    if reaches.iter().any(|reach| *reach > STRAYING * law.noise()) {
                        proof.weaken(
                            Guarantee::Estimated,
                            "an approximate law crosses the edge of a lower level's region",
                        );
                    }
                    list.extend(approaches(&law, set, &program.piece.binaries, split)?);
                    list.extend(
                        reopened(&law, set)?.map(|law| Reply { law, standing: Standing::Attained }),
                    );
                }
            }
            Outcome::Unbounded => list.extend(unbounded_replies(&cell.outer(split), set, split)?),
            _ => {}
        }
    }
    Ok(Some(Replies { list, are_disjoint: set.is_closed(), proof }))
}

struct Subproblem {
    problem: Problem,
    /// The coordinates of its parameters, and of its first variables.
    outer: Vec<usize>,
    inner: Vec<usize>,
}

impl Subproblem {
    fn new(program: &Program, split: usize) -> Step<Self> {
        let (piece, set) = (&program.piece, program.piece.set.clone().pruned()?);
        let (outer, inner) = set.free(split);
        let (mut builder, mut symbols) = (Problem::builder(), vec![Expr::from(0); set.count()]);
        for (&i, (min, max)) in outer.iter().zip(set.ranges(&outer)?) {
            symbols[i] = builder.parameter(format!("z{i}"), min..=max);
        }
        for (&i, (min, max)) in inner.iter().zip(set.ranges(&inner)?) {
            symbols[i] = match piece.binaries.contains(&i) {
                true => builder.binary(format!("z{i}")),
                false => builder.variable(format!("z{i}"), min..=max),
            };
        }
        for side in set.sides() {
            let named: Vec<_> = (0..set.count()).filter(|&i| side.row[i] != 0.0).collect();
            let constraint = side.row.to_expr(&symbols).at_most(0);
            match named[..] {
                [bounded] if !piece.binaries.contains(&bounded) => &mut builder,
                _ if side.row.reaches(split) => builder.subject_to(constraint),
                _ => builder.parameter_set(constraint),
            };
        }
        let mut values = set.expressions(&symbols);
        for &i in piece.binaries.iter().filter(|i| !inner.contains(i)) {
            let binary = builder.binary(format!("z{i}"));
            builder.subject_to(binary.equal_to(&values[i]));
        }
        values
            .extend((0..piece.weights).map(|k| builder.variable(format!("weight{k}"), 0.0..=1.0)));
        if inner.is_empty() {
            // A problem needs a variable, though here only the parameters' feasibility is in question.
            builder.variable("nothing", 0.0..=0.0);
        }
        for curve in &piece.curves {
            let expr = substitute(&curve.expr, &values);
            builder.subject_to(if curve.kind == Kind::Equal {
                expr.equal_to(0)
            } else {
                expr.at_most(0)
            });
        }
        let problem = builder.minimize(substitute(&program.cost, &values)).build()?;
        Ok(Self { problem, outer, inner })
    }

    /// The regions of a complete `solution`, if all are polyhedra with affine laws.
    fn regions(&self, solution: &Solution) -> Step<Option<Vec<Region>>> {
        if let Some(stop) = solution.stop() {
            return Err(Halt::Stopped(stop));
        }
        if !solution.is_complete() {
            return unfinished(&format!(
                "`{}` left a part of a level unresolved",
                solution.method()
            ));
        }
        if self.outer.is_empty() {
            let answer = solution.evaluate(&[])?;
            let outcome = match answer.status {
                Status::Optimal => Outcome::Optimal(mp_core::AffineLaw::new(answer.x).into()),
                Status::Unbounded => Outcome::Unbounded,
                _ => Outcome::Infeasible,
            };
            return Ok(Some(vec![Region::new(Cell::default(), outcome)]));
        }
        let is_plain = |region: &Region| {
            region.cell().is_polyhedral() && !matches!(region.law(), Some(Law::Rational(_)))
        };
        let is_usable =
            solution.elsewhere() == Status::Infeasible && solution.regions().iter().all(is_plain);
        Ok(is_usable.then(|| solution.regions().to_vec()))
    }

    /// The law with these `rows` on `cell`, in parts where it runs into a variable's bound. The
    /// solver's guarantee is for the law so clipped.
    fn clipped(&self, cell: Polyhedron, rows: &[f64]) -> Step<Vec<Polyhedron>> {
        let (count, mut parts) = (cell.count(), vec![cell]);
        let laws = rows.chunks_exact(self.outer.len() + 1).zip(self.problem.variables());
        for (&i, (entries, variable)) in self.inner.iter().zip(laws) {
            let law = Row::widened(entries, &self.outer, count);
            for mut part in std::mem::take(&mut parts) {
                for (sign, bound) in [(-1.0, variable.min()), (1.0, variable.max())] {
                    let bound = Row::fixed(count, bound);
                    if !bound.constant().is_finite() {
                        continue;
                    }
                    let within = Side { row: law.plus(-1.0, &bound).times(sign), is_strict: false };
                    if let Some(mut beyond) = part.with(&within.complement()).settled()? {
                        beyond.define(i, &bound);
                        parts.push(beyond);
                        part = part.with(&within);
                    }
                }
                part.define(i, &part.reduce(&law));
                parts.push(part);
            }
        }
        parts.into_iter().filter_map(|part| part.settled().transpose()).collect()
    }
}

pub(crate) fn unusable(method: &str) -> Halt {
    Halt::Error(Error::Unsupported(format!(
        "the levels need affine laws on polyhedral regions, and `{method}` gave others"
    )))
}
