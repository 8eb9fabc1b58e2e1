//! Parametric branch-and-bound over boxes of the variables (Kassa and Kassa, 2013, Table 1).
//!
//! On a box, planes below the nonconvex terms leave an mp-LP or mp-QP. Its value is a lower bound.
//! Its laws are feasible, so on each region its value plus the terms' largest gaps there is an upper
//! bound. A box is halved for the parameter values at which it may still beat the least upper bound
//! by more than the tolerance.

mod objective;

use std::collections::VecDeque;

use mp_convexify::Interval;
use mp_core::internal::lift_absolute_values;
use mp_core::{
    Context, Guarantee, Law, ParametricSolver, Polynomial, Problem, Result, Solution, Stop,
};
use mp_lp::ActiveSet;
use rayon::prelude::*;

use self::objective::Objective;
use crate::envelope::Value;
use crate::tree::{Incumbent, SPENT, Territory, Valuation, Valued, WAVE, feasible_space};

const NAME: &str = "relaxation";

/// A range this much narrower than its first is not halved, and what it leaves open is unresolved.
const NARROWEST: f64 = 1e-12;
/// The search ends when this many boxes wait.
const MOST_BOXES: usize = 1_000_000;

/// The certified method for bilinear and concave objectives over polyhedra with constant matrices.
///
/// Convex quadratic terms, and products of a parameter and a variable, are kept as they are. The
/// constraints hold up to rounding. Its statistics count the `nodes solved`.
///
/// ```
/// use mp_backends::Embedded;
/// use mp_bnb::Relaxation;
/// use mp_core::{Context, ParametricSolver, Problem, Settings};
///
/// // The plant with economies of scale is the cheaper one for a demand above 4.
/// let mut model = Problem::builder();
/// let (large, small) = (model.variable("large", 0.0..=9.0), model.variable("small", 0.0..=9.0));
/// let demand = model.parameter("demand", 0.0..=9.0);
/// model.minimize(2 * large.sqrt() + &small).subject_to((&large + &small).at_least(demand));
///
/// let backend = Embedded;
/// let context = Context::new(&backend, Settings::default());
/// let solution = Relaxation::new().solve(&model.build()?, &context)?;
/// assert!(solution.evaluate(&[3.0])?.x[0] < 1e-9);
/// assert!(solution.evaluate(&[5.0])?.x[1] < 1e-2);
/// # Ok::<(), mp_core::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Relaxation;

impl Relaxation {
    /// The method, which has no settings of its own.
    pub const fn new() -> Self {
        Self
    }
}

struct Node {
    ranges: Vec<Interval>,
    territory: Territory,
}

/// A piece of a node's lower bound, and each term's gap on it.
type Bound = (Valued, Vec<f64>);

impl ParametricSolver for Relaxation {
    fn name(&self) -> &str {
        NAME
    }

    fn solve(&self, problem: &Problem, context: &Context<'_>) -> Result<Solution> {
        let _span = tracing::debug_span!("relaxation").entered();
        problem.require_continuous(NAME)?;
        let lifted = lift_absolute_values(problem, context.backend());
        let objective = Objective::new(lifted.as_ref().unwrap_or(problem))?;
        let mut incumbent = Incumbent::new(feasible_space(&objective.problem)?);
        let root = |ranges| Node { ranges, territory: Territory::whole(problem) };
        let mut waiting: VecDeque<_> = objective.ranges.clone().map(root).into_iter().collect();
        let (mut stuck, mut solved, mut stop) = (Vec::new(), 0, None);
        while !waiting.is_empty() {
            let is_full = (waiting.len() > MOST_BOXES).then_some(Stop::SizeLimit);
            stop = context.checkpoint(incumbent.len(), waiting.len()).or(is_full);
            if stop.is_some() {
                break;
            }
            // Breadth first: the upper bounds then improve everywhere at the pace of the lower ones.
            let wave = &waiting.make_contiguous()[..];
            let wave = &wave[..wave.len().min(4 * WAVE)];
            let bounds: Vec<_> =
                wave.par_iter().map(|node| bound(node, &objective, &incumbent, context)).collect();
            let bounds = match bounds.into_iter().collect::<Result<Result<Vec<_>, Stop>>>()? {
                Ok(bounds) => bounds,
                Err(limit) => {
                    stop = Some(limit);
                    break;
                }
            };
            let nodes: Vec<_> = waiting.drain(..bounds.len()).collect();
            solved += nodes.len();
            let upper = bounds.iter().map(|pieces| upper_bound(pieces)).collect();
            incumbent.add(upper, context);
            let slack = SPENT * context.settings().tolerance();
            let branch = |(node, pieces): (&Node, &Vec<Bound>)| {
                branch(node, pieces, &objective, &incumbent, slack)
            };
            for children in nodes.par_iter().zip(&bounds).map(branch).collect::<Vec<_>>() {
                children.map_or_else(|open| stuck.push(open), |children| waiting.extend(children));
            }
        }
        let settings = context.settings();
        let mut solution = Solution::builder(&objective.problem, NAME, Guarantee::Certified)
            .tolerances(settings.tolerance(), settings.feasibility_tolerance())
            .statistic("nodes solved", solved as f64);
        if !stuck.is_empty() {
            solution =
                solution.note("rounding errors kept the bounds apart in the unresolved parts");
        }
        let pending = waiting.iter().map(|node| &node.territory).chain(&stuck);
        incumbent.finish(solution, problem, pending, stop, context)
    }
}

/// The pieces of the relaxation on a node's box that are below the incumbent somewhere.
fn bound(
    node: &Node,
    objective: &Objective,
    incumbent: &Incumbent,
    context: &Context<'_>,
) -> Result<Result<Vec<Bound>, Stop>> {
    let relaxed = objective.relaxed(&node.ranges)?;
    let mut valuation = Valuation::new(&relaxed.problem, 0.0, incumbent.space());
    let slack = SPENT * context.settings().tolerance();
    let mut bounds = Vec::new();
    for problem in node.territory.problems(&relaxed.problem) {
        let solution = ActiveSet::new().solve(&problem?, context)?;
        if let Some(stop) = solution.stop() {
            return Ok(Err(stop));
        }
        for piece in valuation.pieces(&solution, context)? {
            if incumbent.is_beaten_by(&piece.site, slack) {
                let gaps = match piece.law.as_deref() {
                    Some(Law::Affine(law)) => {
                        objective.gaps(&relaxed, &node.ranges, &piece.site, law)
                    }
                    _ => Vec::new(),
                };
                bounds.push((piece, gaps));
            }
        }
    }
    Ok(Ok(bounds))
}

/// The terms are bounded on a box, so the problem is unbounded wherever its relaxation is.
fn upper_bound(pieces: &[Bound]) -> Vec<Valued> {
    let raised = |(piece, gaps): &Bound| match (&piece.site.value, piece.law.as_deref()) {
        (Value::Polynomial(value), Some(Law::Affine(law))) => {
            let value = Value::Polynomial(value + &Polynomial::constant(gaps.iter().sum()));
            // The relaxation's multipliers are not the problem's.
            let law =
                Some(std::sync::Arc::new(mp_core::AffineLaw::new(law.rows().to_vec()).into()));
            Some(Valued { site: piece.site.clone().with_value(value), law, error: 0.0 })
        }
        (Value::Unbounded, _) => Some(piece.clone()),
        _ => None,
    };
    pieces.iter().filter_map(raised).collect()
}

/// Halves the box across the term with the largest gap, for the part that stays open. Gives that
/// part as an error if nothing is left to halve.
fn branch(
    node: &Node,
    pieces: &[Bound],
    objective: &Objective,
    incumbent: &Incumbent,
    slack: f64,
) -> Result<Vec<Node>, Territory> {
    let (mut open, mut largest) = (Territory::default(), vec![0.0f64; objective.term_count()]);
    // A piece whose gaps are small enough is cut by its own upper bound, or by what beat that.
    let is_open = |(piece, gaps): &&Bound| match piece.site.value {
        Value::Polynomial(_) => gaps.iter().sum::<f64>() > slack,
        _ => piece.site.value == Value::Unresolved,
    };
    for (piece, gaps) in pieces.iter().filter(is_open) {
        if incumbent.contest(&piece.site, slack, &mut open).is_some() {
            largest.iter_mut().zip(gaps).for_each(|(largest, gap)| *largest = largest.max(*gap));
        }
    }
    if open.is_empty() {
        return Ok(Vec::new());
    }
    let territory = open.padded_within(&node.territory, incumbent.space());
    let first = objective.ranges.as_ref().unwrap_or(&node.ranges);
    let share = |i: &usize| node.ranges[*i].width() / first[*i].width().max(f64::MIN_POSITIVE);
    let term = (0..largest.len()).max_by(|&a, &b| largest[a].total_cmp(&largest[b]));
    let variables = term.filter(|&term| largest[term] > 0.0).map(|term| objective.variables(term));
    let widest = variables.into_iter().flatten().max_by(|a, b| share(a).total_cmp(&share(b)));
    let Some(i) = widest.filter(|i| share(i) > NARROWEST) else { return Err(territory) };
    let (range, middle) = (node.ranges[i], node.ranges[i].midpoint());
    let half = |half: Interval| {
        let mut ranges = node.ranges.clone();
        ranges[i] = half;
        Node { ranges, territory: territory.clone() }
    };
    Ok([Interval::new(range.lower(), middle), Interval::new(middle, range.upper())]
        .map(half)
        .into())
}
