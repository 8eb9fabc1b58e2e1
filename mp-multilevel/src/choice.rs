//! One best law at each outer point, among the replies of several programs.

use mp_bnb::internal::{Envelope, Value as Cost};
use mp_core::{Cell, Context, Expr, Guarantee, Polynomial};

use crate::engine::Engine;
use crate::geometry::{CANCELLED, Curve, Kind, Polyhedron, substitute};
use crate::halt::{Halt, Step, for_all, unfinished};
use crate::program::Program;
use crate::reply::{Replies, Reply, Standing};
use crate::ties::{Rival, Value, undefeated};

/// The highest degree of a border. Expanding a higher one would lose too many digits.
const MOST_DEGREE: usize = 6;

/// A solved program.
pub(crate) struct Offer {
    pub(crate) program: Program,
    pub(crate) replies: Replies,
    /// They are worked out when first compared.
    costs: Option<Costs>,
}

/// Polynomials in the outer coordinates, each with its cell and the index of its reply.
type Costs = Vec<(Cell, Cost, usize)>;

impl Offer {
    pub(crate) fn new(program: Program, replies: Replies) -> Self {
        Self { program, replies, costs: None }
    }

    /// The costs of the replies, and whether they are exact or fitted.
    fn costs(
        &self,
        engine: &Engine<'_>,
        envelope: &Envelope<(usize, usize)>,
        split: usize,
    ) -> Step<(Costs, Guarantee)> {
        let (mut costs, mut guarantee) = (Vec::new(), Guarantee::Exact);
        for (index, reply) in self.replies.list.iter().enumerate() {
            let cell = reply.law.outer(split).to_cell(&vec![1.0; split]);
            let Some(cost) = reply.limit().map(|law| self.program.value_on(law).to_expr()) else {
                costs.push((cell, Cost::Unbounded, index));
                continue;
            };
            if let Some(cost) = Polynomial::from_expr(&cost, split, MOST_DEGREE) {
                costs.push((cell, Cost::Polynomial(cost), index));
                continue;
            }
            guarantee = Guarantee::Certified;
            let cost = substitute(&cost, &Vec::from_iter((0..split).map(Expr::parameter)));
            let parts = envelope.fitted(cell, &cost, engine.accuracy.share, engine.context)?;
            costs.extend(parts.into_iter().map(|(cell, cost)| (cell, cost, index)));
        }
        Ok((costs, guarantee))
    }
}

/// A reply, narrowed to where it is the best.
#[derive(Clone)]
pub(crate) struct Choice {
    pub(crate) reply: Reply,
    /// None of these polynomials in the outer coordinates is positive there.
    pub(crate) curves: Vec<Polynomial>,
    /// The index of its offer.
    pub(crate) offer: usize,
}

impl Choice {
    fn whole(offer: usize, reply: &Reply) -> Self {
        Self { reply: reply.clone(), curves: Vec::new(), offer }
    }

    pub(crate) fn conditions(&self) -> Vec<Curve> {
        let condition = |curve: &Polynomial| curve.to_expr(self.reply.law.count());
        self.curves.iter().map(|curve| Curve::new(condition(curve), Kind::AtMost)).collect()
    }
}

fn is_approached(reply: &Reply) -> bool {
    matches!(reply.standing, Standing::Approached(_))
}

/// Choices that share only borders. Among those that hold a point is one of least cost.
pub(crate) fn choose(engine: &Engine<'_>, offers: &mut [Offer], split: usize) -> Step<Vec<Choice>> {
    let mut feasible =
        offers.iter().enumerate().filter(|(_, offer)| !offer.replies.list.is_empty());
    if let (Some((offer, only)), None) = (feasible.next(), feasible.next())
        && only.replies.are_disjoint
    {
        return Ok(only.replies.list.iter().map(|reply| Choice::whole(offer, reply)).collect());
    }
    if split == 0 {
        return cheapest(offers).map(Vec::from_iter);
    }
    let (model, context) = (engine.model, engine.context);
    let mut envelope = Envelope::new(&model.ranges[..split], &model.scales()[..split])?;
    let new = for_all(offers, context, |offer| match offer.costs {
        Some(_) => Ok(None),
        None => offer.costs(engine, &envelope, split).map(Some),
    })?;
    let mut pieces = Vec::new();
    for (index, (offer, new)) in offers.iter_mut().zip(new).enumerate() {
        if let Some((costs, guarantee)) = new {
            offer.costs = Some(costs);
            offer.replies.proof.guarantee = offer.replies.proof.guarantee.max(guarantee);
        }
        let labelled = |(cell, cost, reply)| (cell, cost, (index, reply));
        pieces.extend(offer.costs.iter().flatten().cloned().map(labelled));
    }
    let reply = |(offer, reply): (usize, usize)| &offers[offer].replies.list[reply];
    // The earlier wins a tie, so an attained cost comes before one that is only approached.
    pieces.sort_by_key(|(_, _, label)| is_approached(reply(*label)));
    envelope.add(pieces, context);

    let (outer, mut choices) = (Vec::from_iter(0..split), Vec::new());
    for piece in envelope.minimum(context).map_err(Halt::Stopped)? {
        if piece.value == Cost::Unresolved {
            return unfinished(
                "the costs of a level's laws could not be compared to the tolerance",
            );
        }
        let Reply { law, standing } = reply(piece.label).clone();
        if let Some(law) = law.within(&piece.cell, &outer).settled()? {
            let (curves, offer) = (piece.cell.curves().to_vec(), piece.label.0);
            choices.push(Choice { reply: Reply { law, standing }, curves, offer });
        }
    }
    Ok(choices)
}

/// The best reply of all, where there are no outer coordinates.
fn cheapest(offers: &[Offer]) -> Step<Option<Choice>> {
    let mut best = None;
    for (index, offer) in offers.iter().enumerate() {
        for reply in &offer.replies.list {
            let at = |law: &Polyhedron| offer.program.value_on(law).at(law.centre());
            let mut cost = reply.limit().map_or(f64::NEG_INFINITY, at);
            if cost.is_nan() {
                return unfinished("a level's objective is undefined at a reply");
            }
            // An attained cost wins a tie, whichever way rounding went.
            if is_approached(reply) {
                cost = (cost + CANCELLED * cost.abs()).next_up();
            }
            if best.is_none_or(|(least, _, _)| cost < least) {
                best = Some((cost, index, reply));
            }
        }
    }
    Ok(best.map(|(_, offer, reply)| Choice::whole(offer, reply)))
}

/// The parts of `kept` that touch none of the `doubtful` choices, which may be the better side of a
/// border.
pub(crate) fn clear_of(
    split: usize,
    kept: &[Choice],
    doubtful: &[Choice],
    context: &Context<'_>,
) -> Step<Vec<Choice>> {
    let closed = |choice: &Choice| Rival::new(choice.reply.law.outer(split).closure(), None, split);
    let doubtful = doubtful.iter().map(closed).collect::<Step<Vec<_>>>()?;
    let mut parts = Vec::new();
    for choice in kept {
        let (law, standing) = (&choice.reply.law, &choice.reply.standing);
        let own = Rival::new(law.clone(), Some(Value::Formula(0.into())), split)?;
        for part in undefeated(&own, doubtful.iter(), context)? {
            let reply = Reply { law: part.set, standing: standing.clone() };
            parts.push(Choice { reply, ..choice.clone() });
        }
    }
    Ok(parts)
}
