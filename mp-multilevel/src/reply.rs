//! Laws that give a program's best inner coordinates as a function of its outer ones.
//!
//! A program over an open piece is solved on the closure. Where that optimum lies on an open side,
//! it is only approached, by a law a short step inside.

use mp_core::{Context, Guarantee};

use crate::exact::{Minimisers, Ties, minimisers};
use crate::geometry::{Polyhedron, Quadratic, Row};
use crate::halt::{Step, unfinished};

/// The share of the way from an open side to the middle of the piece that a law steps inside. It is
/// well above rounding, and well below any tolerance on a cost.
const STEP_INSIDE: f64 = 1e-6;

#[derive(Clone)]
pub(crate) enum Standing {
    Attained,
    /// The infimum is the cost under this law, which lies on an open side.
    Approached(Polyhedron),
    /// The cost has no lower bound, and the law is only a region.
    Unbounded,
}

#[derive(Clone)]
pub(crate) struct Reply {
    /// Its inner coordinates are functions of the outer ones.
    pub(crate) law: Polyhedron,
    pub(crate) standing: Standing,
}

impl Reply {
    /// The law under which the cost has the value that this reply stands for.
    pub(crate) fn limit(&self) -> Option<&Polyhedron> {
        match &self.standing {
            Standing::Attained => Some(&self.law),
            Standing::Approached(limit) => Some(limit),
            Standing::Unbounded => None,
        }
    }
}

/// What the steps so far have proven.
#[derive(Clone)]
pub(crate) struct Proof {
    pub(crate) guarantee: Guarantee,
    /// The first of the given solver's methods that was used.
    pub(crate) method: Option<String>,
    pub(crate) notes: Vec<String>,
}

impl Proof {
    pub(crate) const EXACT: Self =
        Self { guarantee: Guarantee::Exact, method: None, notes: Vec::new() };

    pub(crate) fn include(&mut self, other: &Self) {
        self.guarantee = self.guarantee.max(other.guarantee);
        self.method = self.method.take().or_else(|| other.method.clone());
        other.notes.iter().for_each(|note| self.weaken(Guarantee::Exact, note));
    }

    pub(crate) fn weaken(&mut self, guarantee: Guarantee, note: &str) {
        self.guarantee = self.guarantee.max(guarantee);
        if !self.notes.iter().any(|known| known == note) {
            self.notes.push(note.into());
        }
    }
}

/// At each outer point where a program is feasible, the best of these replies is its optimum.
pub(crate) struct Replies {
    pub(crate) list: Vec<Reply>,
    /// Whether their regions share only borders.
    pub(crate) are_disjoint: bool,
    pub(crate) proof: Proof,
}

/// The replies of a linear or quadratic program over `set`.
pub(crate) fn exact_replies(
    set: &Polyhedron,
    cost: &Quadratic,
    split: usize,
    context: &Context<'_>,
) -> Step<Replies> {
    // Of several tied minimisers, perhaps only some keep off the open sides.
    let ties = if set.is_closed() { Ties::One } else { Ties::All };
    let list = replies_among(&minimisers(set, cost, split, ties, context)?, set, split)?;
    Ok(Replies { are_disjoint: list.len() < 2, list, proof: Proof::EXACT })
}

/// The replies over `set`, given the minimisers over its closure.
pub(crate) fn replies_among(
    found: &Minimisers,
    set: &Polyhedron,
    split: usize,
) -> Step<Vec<Reply>> {
    let mut replies = Vec::new();
    for closed in &found.sets {
        if let Some(open) = reopened(closed, set)? {
            let laws = open.sections(split)?.into_iter();
            replies.extend(laws.map(|law| Reply { law, standing: Standing::Attained }));
        }
        if !set.is_closed() {
            for law in closed.sections(split)? {
                replies.extend(approaches(&law, set, &[], split)?);
            }
        }
    }
    for region in &found.unbounded {
        replies.extend(unbounded_replies(region, set, split)?);
    }
    Ok(replies)
}

/// `closed` without its points on the open sides of `set`.
pub(crate) fn reopened(closed: &Polyhedron, set: &Polyhedron) -> Step<Option<Polyhedron>> {
    if set.is_closed() {
        return Ok(Some(closed.clone()));
    }
    let open = set.sides().iter().filter(|side| side.is_strict);
    open.fold(closed.clone(), |part, side| part.with(side)).settled()
}

/// The part of `region`, in which a program over the closure of `set` is unbounded, that has points
/// of `set` itself.
pub(crate) fn unbounded_replies(
    region: &Polyhedron,
    set: &Polyhedron,
    split: usize,
) -> Step<Vec<Reply>> {
    let mut regions = vec![region.clone()];
    if !set.is_closed() {
        regions.clear();
        for inside in set.sections(split)? {
            regions.extend(region.intersection(&inside.outer(split)).settled()?);
        }
    }
    Ok(regions.into_iter().map(|law| Reply { law, standing: Standing::Unbounded }).collect())
}

/// Where `law` lies on an open side of `set`, laws just inside it with the same `binaries`.
pub(crate) fn approaches(
    law: &Polyhedron,
    set: &Polyhedron,
    binaries: &[usize],
    split: usize,
) -> Step<Vec<Reply>> {
    let mut replies = Vec::new();
    for side in set.sides().iter().filter(|side| side.is_strict && side.row.reaches(split)) {
        let Some(limit) = law.with(&side.complement()).settled()? else { continue };
        let mut room = set.clone();
        room.pin(binaries.iter().copied(), limit.centre());
        let Some(room) = room.settled()? else {
            return unfinished(
                "the best choice of some binaries lies where a lower level's reply jumps",
            );
        };
        for inside in room.sections(split)? {
            let Some(inside) = inside.intersection(&limit.outer(split)).settled()? else {
                continue;
            };
            let region = inside.outer(split);
            let mut near = region.clone();
            for i in split..set.count() {
                let ends = [(1.0 - STEP_INSIDE, limit.law(i)), (STEP_INSIDE, inside.law(i))];
                let between =
                    Row::sum(set.count(), ends.into_iter().filter_map(|(w, law)| Some((w, law?))));
                near.define(i, &region.reduce(&between));
            }
            if let (Some(law), Some(limit)) =
                (near.settled()?, limit.intersection(&region).settled()?)
            {
                replies.push(Reply { law, standing: Standing::Approached(limit) });
            }
        }
    }
    Ok(replies)
}
