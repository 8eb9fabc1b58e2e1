//! Fritz John's conditions, one piece per active set. They need no constraint qualification.
//!
//! At a minimiser some weighted mean of the gradients of the cost and of the active curves is
//! balanced by independent active sides. The sides' multipliers are eliminated, so only the curves'
//! weights are new unknowns, and those lie in [0, 1].

use mp_convexify::{Along, Domain};
use mp_core::{Expr, Symbol};

use crate::engine::Engine;
use crate::exact::Faces;
use crate::geometry::{
    Curve, Kind, Piece, Row, Side, affine_form, domain_edges, reaches, substitute,
};
use crate::halt::{Halt, Step};
use crate::program::Program;

/// Beyond this many active sets, the conditions cost more than they save.
const MOST_ACTIVE_SETS: usize = 500;
/// Within this distance of the zero of a root, its derivative is too large to be of use.
const NEAR_A_ROOT: f64 = 1e-6;

/// Pieces that together hold every minimiser of `program`, at all values of the outer coordinates.
pub(crate) fn stationary_pieces(
    engine: &Engine<'_>,
    program: &Program,
    split: usize,
) -> Step<Vec<Piece>> {
    let (mut rest, mut pieces) = (Some(program.piece.clone()), Vec::new());
    // A root is defined at zero but has no derivative there, so near it every point is kept.
    for argument in roots(program, split)? {
        let (Some(row), Some(smooth)) =
            (affine_form(&argument, program.piece.set.count()), &mut rest)
        else {
            return Ok(vec![program.piece.clone()]);
        };
        let margin = Row::fixed(smooth.set.count(), NEAR_A_ROOT * row.steepness());
        let near = Side { row: row.plus(-1.0, &margin), is_strict: false };
        pieces.extend(Piece { set: smooth.set.with(&near), ..smooth.clone() }.settled()?);
        smooth.set.require(&near.row.times(-1.0), false);
        rest = smooth.clone().settled()?;
    }
    if let Some(smooth) = rest {
        let conditions = by_active_sets(engine, &program.on(smooth.clone()), split)?;
        pieces.extend(conditions.unwrap_or_else(|| vec![smooth]));
    }
    Ok(pieces)
}

/// Pieces that hold the minimisers of `program` and nothing else, if it is proven smooth and convex
/// with linear constraints.
pub(crate) fn sufficient_pieces(
    engine: &Engine<'_>,
    program: &Program,
    split: usize,
) -> Step<Option<Vec<Piece>>> {
    let set = &program.piece.set;
    let given: Vec<_> = (0..split).map(Expr::parameter).collect();
    let ranges = set.domain()?.variables().to_vec();
    let cost = substitute(&set.substitute(&program.cost), &given);
    let is_convex = Domain::new(ranges.clone(), ranges).is_convex(&cost, Along::Variables);
    if !is_convex || !program.piece.curves.is_empty() || !roots(program, split)?.is_empty() {
        return Ok(None);
    }
    by_active_sets(engine, program, split)
}

/// The arguments of roots that the inner coordinates may bring to zero.
fn roots(program: &Program, split: usize) -> Step<Vec<Expr>> {
    let (set, domain) = (&program.piece.set, program.piece.set.domain()?);
    let functions = program.piece.curves.iter().map(|curve| &curve.expr).chain([&program.cost]);
    let edges = functions.flat_map(|function| domain_edges(&set.substitute(function)));
    let arguments = edges.filter(|edge| edge.kind == Kind::Below).map(|edge| edge.expr);
    Ok(arguments
        .filter(|argument| reaches(argument, split) && domain.range(argument).lower() <= 0.0)
        .collect())
}

/// The conditions, unless `program` has binaries, kinks or too many active sets.
fn by_active_sets(
    engine: &Engine<'_>,
    program: &Program,
    split: usize,
) -> Step<Option<Vec<Piece>>> {
    let (piece, set) = (&program.piece, program.piece.set.clone().pruned()?);
    let has_kinks = program.cost.has_kinks() || piece.curves.iter().any(|c| c.expr.has_kinks());
    if has_kinks || !piece.binaries.is_empty() {
        return Ok(None);
    }
    let faces = Faces::new(&set, split);
    let curves = piece.curves.iter().map(|curve| &curve.expr);
    let functions: Vec<_> = curves.chain([&program.cost]).map(|f| set.substitute(f)).collect();
    let gradient =
        |f: &Expr| Vec::from_iter(faces.inner.iter().map(|&i| f.derivative(Symbol::Variable(i))));
    let gradients: Vec<_> = functions.iter().map(gradient).collect();

    let mut active_sets = vec![Vec::new()];
    for (k, curve) in
        piece.curves.iter().enumerate().filter(|(k, _)| reaches(&functions[*k], split))
    {
        let with = |sign: f64| active_sets.iter().map(move |set| [&set[..], &[(k, sign)]].concat());
        active_sets = match curve.kind {
            Kind::Equal => with(1.0).chain(with(-1.0)).collect(),
            _ => active_sets.iter().cloned().chain(with(1.0)).collect(),
        };
        if active_sets.len() > MOST_ACTIVE_SETS {
            return Ok(None);
        }
    }

    let mut pieces = Vec::new();
    let visited =
        faces.visit(MOST_ACTIVE_SETS / active_sets.len(), engine.context, |face, basis| {
            for active in &active_sets {
                // By Carathéodory's theorem, no more gradients than this are needed for a balance.
                let inequalities =
                    active.iter().filter(|(k, _)| piece.curves[*k].kind != Kind::Equal);
                if inequalities.count() > basis.tangents.len() + 1 {
                    continue;
                }
                let weights: Vec<_> =
                    (0..active.len()).map(|k| Expr::variable(set.count() + k)).collect();
                let of_cost = weights.iter().fold(Expr::from(1), |rest, weight| rest - weight);
                let mean = |j: usize| {
                    let term = |(&(k, sign), weight): (&(usize, f64), &Expr)| {
                        sign * weight * &gradients[k][j]
                    };
                    &of_cost * &gradients[piece.curves.len()][j]
                        + active.iter().zip(&weights).map(term).sum::<Expr>()
                };
                let mean: Vec<_> = (0..faces.inner.len()).map(mean).collect();
                let mut part = Piece { set: face.clone(), weights: weights.len(), ..piece.clone() };
                for &(k, _) in active {
                    // Slack in an active constraint costs the follower in proportion to it.
                    part.curves[k] = Curve {
                        kind: Kind::Equal,
                        ..engine.accuracy.no_loss(&piece.curves[k].expr, 0.125)
                    };
                }
                for (directions, kind) in
                    [(&basis.tangents, Kind::Equal), (&basis.exits, Kind::AtMost)]
                {
                    let slopes = directions.iter().map(|d| Expr::dot(d.iter().copied(), &mean));
                    part.curves.extend(slopes.map(|slope| Curve::new(slope, kind)));
                }
                if weights.len() > 1 {
                    part.curves.push(Curve::new(-of_cost, Kind::AtMost));
                }
                pieces.extend(part.settled()?);
            }
            Ok(())
        });
    match visited {
        Err(Halt::TooManyFaces) => Ok(None),
        visited => visited.map(|()| Some(pieces)),
    }
}
