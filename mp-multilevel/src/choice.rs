//! One best law at each outer point, among the replies of several programs.

use std::cmp::Reverse;

use mp_core::Expr;

use crate::engine::Engine;
use crate::envelope::{Rival, Value, lower_envelope, rivals};
use crate::geometry::{Curve, Kind};
use crate::halt::{Step, for_all};
use crate::program::Program;
use crate::reply::{Proof, Replies, Reply, Standing};

/// A solved program.
pub(crate) struct Offer {
    pub(crate) program: Program,
    pub(crate) replies: Replies,
    /// The costs of the replies, each with its index. They are worked out when first compared.
    rivals: Option<Vec<(usize, Rival)>>,
}

impl Offer {
    pub(crate) fn new(program: Program, replies: Replies) -> Self {
        Self { program, replies, rivals: None }
    }
}

/// A reply, narrowed to where it is the best.
pub(crate) struct Choice {
    pub(crate) reply: Reply,
    /// None of them is positive there.
    pub(crate) curves: Vec<Expr>,
    /// The index of its offer.
    pub(crate) offer: usize,
}

impl Choice {
    pub(crate) fn conditions(&self) -> Vec<Curve> {
        self.curves.iter().map(|curve| Curve::new(curve.clone(), Kind::AtMost)).collect()
    }
}

/// A key that sorts as `value` does.
pub(crate) fn ordered(value: f64) -> i64 {
    let bits = value.to_bits().cast_signed();
    if bits < 0 { bits ^ i64::MAX } else { bits }
}

pub(crate) fn choose(engine: &Engine<'_>, offers: &mut [Offer], split: usize) -> Step<Vec<Choice>> {
    let _span = tracing::debug_span!("envelope").entered();
    let mut feasible =
        offers.iter().enumerate().filter(|(_, offer)| !offer.replies.list.is_empty());
    if let (Some((offer, only)), None) = (feasible.next(), feasible.next())
        && only.replies.are_disjoint
    {
        let whole = |reply: &Reply| Choice { reply: reply.clone(), curves: Vec::new(), offer };
        return Ok(only.replies.list.iter().map(whole).collect());
    }
    let new = for_all(offers, engine.context, |offer| match offer.rivals {
        Some(_) => Ok(None),
        None => rivals(&offer.program, &offer.replies.list, split, engine.accuracy.share).map(Some),
    })?;
    for (offer, new) in offers.iter_mut().zip(new) {
        let Some((rivals, guarantee)) = new else { continue };
        offer.rivals = Some(rivals);
        offer.replies.proof.include(&Proof { guarantee, ..Proof::EXACT });
    }
    let mut all = Vec::new();
    for (index, offer) in offers.iter().enumerate() {
        let of_offer = offer.rivals.iter().flatten();
        all.extend(of_offer.map(|(reply, rival)| (index, &offer.replies.list[*reply], rival)));
    }
    // The earlier wins a tie, so an attained cost comes before one that is only approached.
    all.sort_by_cached_key(|(_, reply, rival)| {
        let is_approached = matches!(reply.standing, Standing::Approached(_));
        (Reverse(rival.set.dimension()), is_approached, ordered(rival.typical_value()))
    });
    let contest: Vec<_> = all.iter().map(|(_, _, rival)| *rival).collect();
    let mut choices = Vec::new();
    for (winner, part) in lower_envelope(&contest, engine.context)? {
        let (offer, reply, _) = all[winner];
        if let Some(law) = reply.law.intersection(&part.set).settled()? {
            let reply = Reply { law, standing: reply.standing.clone() };
            choices.push(Choice {
                reply,
                curves: part.curves.iter().map(Value::to_expr).collect(),
                offer,
            });
        }
    }
    Ok(choices)
}
