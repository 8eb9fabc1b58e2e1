//! The minimum of piecewise functions of the parameters.
//!
//! Each piece keeps the parts of its cell that no rival takes, where a rival is a piece of another
//! function whose box meets its own. Pieces are carved independently, so in parallel: by [`rounded`]
//! if all involved are polyhedral or have rounded curves, and by [`exact`] otherwise.

pub(crate) mod conditions;
mod exact;
mod lead;
mod rounded;
mod site;
mod tidy;
mod value;
mod zoom;

use std::ops::ControlFlow;
use std::sync::OnceLock;

use mp_core::{Cell, Context, Result, Stop};
use rayon::prelude::*;

use self::exact::Tidied;
pub(crate) use self::site::{Rule, Site};
pub use self::value::Value;
pub(crate) use self::value::fraction;
use crate::geometry::index::BoxIndex;
use crate::geometry::{Bounds, Space};

/// A cell, a function's value on it, and a label that says where the piece came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Piece<T> {
    /// The piece is on the part of the parameter set that lies in this.
    pub cell: Cell,
    /// The value.
    pub value: Value,
    /// The label.
    pub label: T,
    /// Whether a piece of a minimum has a lower dimension than the parameter set. It may then lie
    /// within another, and counts where its value is the better one.
    pub thin: bool,
}

/// A part of a piece that no rival takes.
pub(crate) enum Part<'a> {
    Rounded(rounded::Remnant<'a>),
    Exact(exact::Remnant<'a>),
    /// A whole piece that is too narrow to carve, yet not flat.
    Sliver(&'a Site),
}

pub(crate) type Visit<'a> = dyn FnMut(Part<'_>) -> ControlFlow<()> + 'a;

impl Part<'_> {
    fn tidied(&self, space: &Space) -> Vec<Tidied> {
        let rounded = |cell, thin| Tidied { cell, thin, conditions: None };
        match self {
            Self::Exact(remnant) => vec![remnant.tidied()],
            Self::Sliver(site) => vec![rounded(site.cell.clone(), true)],
            Self::Rounded(remnant) => {
                let thin = remnant.is_thin();
                let cells = tidy::tidy(remnant.cell(), thin, space);
                cells.into_iter().map(|cell| rounded(cell, thin)).collect()
            }
        }
    }

    pub(crate) fn cells(&self, space: &Space) -> impl Iterator<Item = Cell> + use<> {
        self.tidied(space).into_iter().map(|tidied| tidied.cell)
    }
}

fn is_exact(site: &Site, rivals: &[&Site]) -> bool {
    site.is_exact() || rivals.iter().any(|rival| rival.is_exact())
}

/// Visits the parts of `site` that none of `rivals` takes.
pub(crate) fn carve(
    site: &Site,
    rivals: &[&Site],
    rule: Rule,
    space: &Space,
    visit: &mut Visit<'_>,
) -> ControlFlow<()> {
    (if is_exact(site, rivals) { exact::carve } else { rounded::carve })(
        site, rivals, rule, space, visit,
    )
}

/// Collects piecewise functions on one parameter set, and gives their minimum.
#[derive(Clone, Debug)]
pub struct Envelope<T> {
    space: Space,
    sites: Vec<(Site, T)>,
    functions: usize,
    /// The number of pieces when all of them last had to prove that they win somewhere.
    swept: usize,
    index: OnceLock<BoxIndex>,
}

impl<T: Clone + Send + Sync> Envelope<T> {
    /// An envelope over the box with these `ranges`, with no function yet. Slivers are dropped
    /// relative to the `scales`, so a solution made of the minimum needs the same.
    pub fn new(ranges: &[[f64; 2]], scales: &[f64]) -> Result<Self> {
        let space = Space::of(ranges.len(), Bounds(ranges.to_vec()).rows())?;
        Ok(Self::over(Space { scales: scales.to_vec(), ..space }))
    }

    pub(crate) fn over(space: Space) -> Self {
        Self { space, sites: Vec::new(), functions: 0, swept: 0, index: OnceLock::new() }
    }

    /// Adds functions of one labelled piece each. A function is +∞ outside its cell.
    ///
    /// # Panics
    /// If a piece does not fit the number of parameters.
    pub fn add(&mut self, pieces: Vec<(Cell, Value, T)>, context: &Context<'_>) {
        /// Losers are dropped after this many, or each piece would meet all others.
        const BATCH: usize = 64;
        let space = &self.space;
        let prepare = |(cell, value, label): (Cell, Value, T)| {
            let value = match value {
                Value::Polynomial(value) => Value::Polynomial(space.shifted(&value)),
                other => other,
            };
            Some(vec![(Site::new(cell, space)?.with_value(value), label)])
        };
        let mut functions: Vec<_> = pieces.into_par_iter().filter_map(prepare).collect();
        while functions.len() > BATCH.max(self.len()) {
            let rest = functions.split_off(BATCH.max(self.len()));
            self.add_winners(std::mem::replace(&mut functions, rest), context);
        }
        functions.into_iter().for_each(|sites| self.add_sites(sites));
    }

    /// The pieces of the minimum, in the order in which they were added.
    ///
    /// They share only borders, on which the lower value counts, but for thin ones. Of two equal
    /// values the earlier function wins. Where no function is defined there is no piece.
    pub fn minimum(mut self, context: &Context<'_>) -> Result<Vec<Piece<T>>, Stop> {
        let (pieces, whole) = self.minimum_until(&|| context.interrupted().is_some());
        context.interrupted().filter(|_| !whole).map_or(Ok(pieces), Err)
    }

    /// Adds functions, and keeps those of their pieces that win somewhere.
    pub(crate) fn add_winners(&mut self, functions: Vec<Vec<(Site, T)>>, context: &Context<'_>) {
        let before = self.len();
        functions.into_iter().for_each(|sites| self.add_sites(sites));
        if self.len() > before {
            let sweeps = self.len() > 2 * self.swept;
            self.drop_losers(if sweeps { 0 } else { before }, &|| context.interrupted().is_some());
            self.swept = if sweeps { self.len() } else { self.swept };
        }
    }

    pub(crate) fn space(&self) -> &Space {
        &self.space
    }

    pub(crate) fn len(&self) -> usize {
        self.sites.len()
    }

    pub(crate) fn add_sites(&mut self, sites: Vec<(Site, T)>) {
        for (mut site, label) in sites {
            site.function = self.functions;
            self.sites.push((site, label));
        }
        self.functions += 1;
        self.index = OnceLock::new();
    }

    /// The pieces whose boxes meet `bounds`.
    fn near(&self, bounds: &Bounds) -> Vec<&Site> {
        let boxes = || self.sites.iter().map(|(site, _)| site.bounds.clone());
        let index = self.index.get_or_init(|| BoxIndex::new(boxes(), &self.space.scales));
        index.meeting(bounds).into_iter().map(|k| &self.sites[k].0).collect()
    }

    fn rivals(&self, site: &Site, rule: Rule) -> Vec<&Site> {
        let mut rivals = self.near(&site.bounds);
        rivals.retain(|rival| {
            !matches!(site.loses_to(rival, rule, &self.space), site::Takes::Nothing)
        });
        rivals
    }

    /// Visits boxes that hold all of `site` that the envelope does not take, each with a point in
    /// or near that part.
    pub(crate) fn enclose(
        &self,
        site: &Site,
        rule: Rule,
        mut visit: impl FnMut(&dyn Fn() -> Bounds, Vec<f64>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (rivals, space) = (self.rivals(site, rule), &self.space);
        let whole = || site.bounds.clone();
        if is_exact(site, &rivals) {
            let survives = exact::survives(site, &rivals, rule, space);
            return if survives {
                visit(&whole, site.chart.origin.clone())
            } else {
                ControlFlow::Continue(())
            };
        }
        rounded::carve(site, &rivals, rule, space, &mut |part| match part {
            Part::Rounded(remnant) => visit(&|| remnant.bounds(), remnant.point()),
            _ => visit(&whole, site.chart.origin.clone()),
        })
    }

    /// Whether the envelope may leave some of `site`.
    pub(crate) fn spares(&self, site: &Site, rule: Rule) -> bool {
        self.enclose(site, rule, |_, _| ControlFlow::Break(())).is_break()
    }

    /// Drops those of the pieces from `first` on that win nowhere.
    fn drop_losers(&mut self, first: usize, give_up: &(dyn Fn() -> bool + Sync)) {
        let wins = |(site, _): &(Site, T)| {
            let mut others =
                self.near(&Bounds(site.chart.origin.iter().map(|&t| [t; 2]).collect()));
            others.retain(|other| other.function != site.function);
            (!site.is_exact() && site.wins_at_centre(&others, &self.space))
                || give_up()
                || self.spares(site, Rule::Lower)
        };
        let wins: Vec<bool> = self.sites[first..].par_iter().map(wins).collect();
        let mut kept = std::iter::repeat_n(true, first).chain(wins);
        self.sites.retain(|_| kept.next().unwrap_or(true));
        self.index = OnceLock::new();
    }

    /// The minimum, and whether it is whole. Once `give_up` says so, the remaining pieces are left
    /// out, and with them all that they touch, since they might be the better side of a border.
    pub(crate) fn minimum_until(
        &mut self,
        give_up: &(dyn Fn() -> bool + Sync),
    ) -> (Vec<Piece<T>>, bool) {
        let _span = tracing::debug_span!("envelope", pieces = self.sites.len()).entered();
        if self.sites.iter().any(|(site, _)| site.is_exact()) {
            self.drop_losers(0, give_up);
        }
        let carved: Vec<_> =
            self.sites.par_iter().map(|(site, _)| self.parts(site, give_up)).collect();
        let skipped = self.sites.iter().zip(&carved).filter(|(_, parts)| parts.is_none());
        let skipped =
            BoxIndex::new(skipped.map(|((site, _), _)| site.bounds.clone()), &self.space.scales);
        let whole = carved.iter().all(Option::is_some);

        let parts: Vec<(&(Site, T), Tidied)> = (self.sites.iter().zip(carved))
            .filter(|((site, _), _)| whole || skipped.meeting(&site.bounds).is_empty())
            .flat_map(|(site, parts)| parts.into_iter().flatten().map(move |part| (site, part)))
            .collect();
        // Exact pieces both keep a border on which they tie, even if one of them keeps no more.
        let is_needed = |((site, _), part): &&(&(Site, T), Tidied)| {
            let Some(conditions) = part.conditions.as_ref().filter(|_| part.thin) else {
                return true;
            };
            let around =
                parts.iter().filter(|(o, part)| !part.thin && o.0.bounds.meets(&site.bounds));
            let around: Vec<_> =
                around.filter_map(|(_, part)| part.conditions.as_deref()).collect();
            give_up() || !exact::is_covered(conditions, &around, &self.space)
        };
        let piece = |((site, label), part): &(&(Site, T), Tidied)| Piece {
            cell: part.cell.clone(),
            value: match &site.value {
                Value::Polynomial(value) => Value::Polynomial(self.space.unshifted(value)),
                other => other.clone(),
            },
            label: label.clone(),
            thin: part.thin,
        };
        (parts.par_iter().filter(is_needed).map(piece).collect(), whole)
    }

    fn parts(&self, site: &Site, give_up: &(dyn Fn() -> bool + Sync)) -> Option<Vec<Tidied>> {
        let mut parts = Vec::new();
        let mut keep = |part: Part<'_>| {
            // A sliver is kept whole, and must not overrule what is unresolved.
            let is_unresolved =
                |rival: &&Site| rival.value == Value::Unresolved && rival.value != site.value;
            if !(matches!(part, Part::Sliver(_))
                && self.near(&site.bounds).iter().any(is_unresolved))
            {
                parts.extend(part.tidied(&self.space));
            }
            if give_up() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        (!give_up()
            && carve(site, &self.rivals(site, Rule::Lower), Rule::Lower, &self.space, &mut keep)
                .is_continue())
        .then_some(parts)
    }
}
