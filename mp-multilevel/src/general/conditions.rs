//! Fritz John's conditions, one piece per active set. They need no constraint qualification.
//!
//! At a minimiser some weighted mean of the gradients of the cost and of the active curves is
//! balanced by independent active sides. The sides' multipliers are eliminated, so only the curves'
//! weights are new unknowns, and those lie in [0, 1].

use mp_core::{Context, Expr, Symbol};

use crate::exact::Faces;
use crate::geometry::{Curve, Kind, Piece, domain_edges, reaches};
use crate::halt::{Halt, Step};
use crate::program::Program;

/// Beyond this many active sets, the conditions cost more than they save.
const MOST_ACTIVE_SETS: usize = 500;

/// Pieces that together hold every minimiser of `program`, at all values of the outer coordinates.
pub(crate) fn stationary_pieces(
    program: &Program,
    split: usize,
    context: &Context<'_>,
) -> Step<Vec<Piece>> {
    let piece = &program.piece;
    let has_kinks = program.cost.has_kinks() || piece.curves.iter().any(|c| c.expr.has_kinks());
    if has_kinks || !piece.binaries.is_empty() {
        return Ok(vec![piece.clone()]);
    }
    match by_active_sets(program, split, context) {
        Err(Halt::TooManyFaces) => Ok(vec![piece.clone()]),
        pieces => pieces,
    }
}

fn by_active_sets(program: &Program, split: usize, context: &Context<'_>) -> Step<Vec<Piece>> {
    let (piece, set) = (&program.piece, program.piece.set.clone().pruned()?);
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
            return Err(Halt::TooManyFaces);
        }
    }

    let mut pieces = Vec::new();
    faces.visit(MOST_ACTIVE_SETS / active_sets.len(), context, |face, basis| {
        for active in &active_sets {
            // By Carathéodory's theorem, no more gradients than this are needed for a balance.
            let inequalities = active.iter().filter(|(k, _)| piece.curves[*k].kind != Kind::Equal);
            if inequalities.count() > basis.tangents.len() + 1 {
                continue;
            }
            let weights: Vec<_> =
                (0..active.len()).map(|k| Expr::variable(set.count() + k)).collect();
            let of_cost = weights.iter().fold(Expr::from(1), |rest, weight| rest - weight);
            let mean = |j: usize| {
                let term =
                    |(&(k, sign), weight): (&(usize, f64), &Expr)| sign * weight * &gradients[k][j];
                &of_cost * &gradients[piece.curves.len()][j]
                    + active.iter().zip(&weights).map(term).sum::<Expr>()
            };
            let mean: Vec<_> = (0..faces.inner.len()).map(mean).collect();
            let mut part = Piece { set: face.clone(), weights: weights.len(), ..piece.clone() };
            active.iter().for_each(|&(k, _)| part.curves[k].kind = Kind::Equal);
            for (directions, kind) in [(&basis.tangents, Kind::Equal), (&basis.exits, Kind::AtMost)]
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
    })?;

    // A root is defined at zero but has no derivative there, so a minimiser need not be stationary.
    let edges = functions.iter().flat_map(domain_edges);
    for edge in edges.filter(|edge| edge.kind == Kind::Below && reaches(&edge.expr, split)) {
        let mut part = piece.clone();
        part.curves.push(Curve::new(edge.expr, Kind::Equal));
        pieces.extend(part.settled()?);
    }
    Ok(pieces)
}
