//! A level's problem as a union of smooth continuous programs: one for each piece of the replies
//! below it, each value of its binaries, and each sign of the argument of an `abs`.

use mp_core::{Context, Expr, Function, Node, Stop};

use crate::geometry::{Curve, Kind, Piece, Polyhedron, Quadratic, Row, reaches};
use crate::halt::{Halt, Step, carry_on, for_all};
use crate::model::Stage;
use crate::ties::Value;

/// A level has at most this many programs.
const MOST_PROGRAMS: usize = 200_000;

/// Minimise `cost` over the inner coordinates of `piece`.
#[derive(Clone)]
pub(crate) struct Program {
    pub(crate) piece: Piece,
    pub(crate) cost: Expr,
    /// The cost on this piece, if it is quadratic there.
    pub(crate) quadratic: Option<Quadratic>,
}

impl Program {
    pub(crate) fn new(piece: Piece, cost: Expr) -> Self {
        let quadratic = Quadratic::of(&piece.set.substitute(&cost), piece.set.count());
        Self { piece, cost, quadratic }
    }

    /// The same cost on a part of its piece.
    pub(crate) fn on(&self, piece: Piece) -> Self {
        match self.quadratic {
            Some(_) => Self { piece, cost: self.cost.clone(), quadratic: self.quadratic.clone() },
            None => Self::new(piece, self.cost.clone()),
        }
    }

    /// Whether its inner coordinates are continuous, and no curve names them.
    pub(crate) fn is_linearly_constrained(&self, split: usize) -> bool {
        self.piece.binaries.is_empty()
            && self.piece.curves.iter().all(|curve| !reaches(&curve.expr, split))
    }

    /// Its cost on a part of its piece.
    pub(crate) fn value_on(&self, set: &Polyhedron) -> Value {
        match &self.quadratic {
            Some(cost) => Value::Quadratic(cost.on(set)),
            None => Value::of(&self.cost, set),
        }
    }
}

/// The programs of `stage` over the `replies` below it. With over `most_choices` binaries and kinks,
/// a closed piece keeps them for the solver to branch on.
pub(crate) fn programs(
    stage: &Stage,
    replies: &[Piece],
    most_choices: usize,
    context: &Context<'_>,
) -> Step<Vec<Program>> {
    let budget = MOST_PROGRAMS / replies.len().max(1) + 1;
    let of_piece = |piece: &Piece| {
        let mut piece = piece.clone();
        piece.set = piece.set.intersection(&stage.set);
        piece.curves.extend(stage.curves.iter().cloned());
        let choices = stage.binaries.len() + kinks(&stage.cost, &piece).len();
        // The best point of an open piece's closure says nothing of the other values of a binary.
        let splits = choices <= most_choices || !piece.set.is_closed();
        let mut binaries = if splits { stage.binaries.clone() } else { Vec::new() };
        if !splits {
            piece.binaries.extend(&stage.binaries);
        } else if choices + stage.outer_binaries.len() <= most_choices {
            binaries.extend(&stage.outer_binaries);
        }
        let (mut waiting, mut programs) = (vec![(piece, stage.cost.clone(), 0)], Vec::new());
        while let Some((piece, cost, fixed)) = waiting.pop() {
            carry_on(context)?;
            let Some(piece) = piece.settled()? else { continue };
            if let Some(&binary) = binaries.get(fixed) {
                for value in [1.0, 0.0] {
                    let mut case = piece.clone();
                    case.set.equate(&Row::offset(case.set.count(), binary, value));
                    waiting.push((case, cost.clone(), fixed + 1));
                }
            } else if let Some(argument) = kinks(&cost, &piece).first().filter(|_| splits) {
                for unsigned in [-argument, argument.clone()] {
                    let mut case = piece.clone();
                    case.curves
                        .iter_mut()
                        .for_each(|c| c.expr = without_kink(&c.expr, argument, &unsigned));
                    case.curves.push(Curve::new(-&unsigned, Kind::AtMost));
                    waiting.push((case, without_kink(&cost, argument, &unsigned), fixed));
                }
            } else if programs.len() == budget {
                return Err(Halt::Stopped(Stop::SizeLimit));
            } else if stage.quadratic.is_some() {
                programs.push(Program { piece, cost, quadratic: stage.quadratic.clone() });
            } else {
                programs.push(Program::new(piece, cost));
            }
        }
        Ok(programs)
    };
    Ok(for_all(replies, context, of_piece)?.into_iter().flatten().collect())
}

/// The arguments of `abs` in `cost` and in the curves of `piece`, the innermost first.
fn kinks(cost: &Expr, piece: &Piece) -> Vec<Expr> {
    let mut arguments = Vec::new();
    for expr in piece.curves.iter().map(|curve| &curve.expr).chain([cost]).filter(|e| e.has_kinks())
    {
        expr.fold(|part, _: &[()]| match part.node() {
            Node::Call(Function::Abs, argument) if !arguments.contains(argument) => {
                arguments.push(argument.clone());
            }
            _ => {}
        });
    }
    arguments
}

/// `expr` with `unsigned` in the place of `abs(argument)`.
fn without_kink(expr: &Expr, argument: &Expr, unsigned: &Expr) -> Expr {
    expr.fold(|part, operands: &[Expr]| match part.node() {
        _ if !part.has_kinks() => part.clone(),
        Node::Call(Function::Abs, found) if found == argument => unsigned.clone(),
        _ => part.with_operands(operands),
    })
}
