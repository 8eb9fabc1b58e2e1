//! The leader's choices as regions and laws in the user's units.

use std::time::Duration;

use mp_core::{
    AffineLaw, Cell, Context, Outcome, Polynomial, Region, Settings, Solution, SolutionBuilder,
    Status, Stop,
};

use crate::choice::{Choice, clear_of};
use crate::engine::Engine;
use crate::geometry::{Polyhedron, Row};
use crate::halt::Step;
use crate::model::Model;

/// Completes `solution` with `choices`, or with as many of them as the region limit allows.
pub(crate) fn finish(
    engine: &Engine<'_>,
    solution: SolutionBuilder,
    choices: &[Choice],
) -> Step<Solution> {
    let (model, most) = (engine.model, engine.context.settings().max_regions());
    let scales = model.scales().into_iter().zip(&model.units).map(|(scale, unit)| scale * unit);
    let mut solution = solution.scales(scales.take(model.parameter_count()).collect());
    let (mut count, mut regions) = (choices.len(), regions(model, choices)?);
    loop {
        let merged = mp_bnb::merge_regions(solution.clone().regions(regions).build()?)?;
        let Some(most) = most.filter(|most| merged.regions().len() > *most) else {
            return Ok(merged);
        };
        count = (count * most / merged.regions().len()).min(count - 1);
        let (kept, dropped) = choices.split_at(count);
        regions = self::regions(model, &proven(engine, kept, dropped))?;
        solution = solution.elsewhere(Status::Unresolved).stop(Some(Stop::RegionLimit));
    }
}

/// What stands of `kept` without the `doubtful` choices. A limit may have struck already, so this
/// has a second of its own.
pub(crate) fn proven(engine: &Engine<'_>, kept: &[Choice], doubtful: &[Choice]) -> Vec<Choice> {
    let grace = Settings::default().with_time_limit(Duration::from_secs(1));
    let context = Context::new(engine.context.backend(), grace);
    clear_of(engine.model.parameter_count(), kept, doubtful, &context).unwrap_or_default()
}

fn regions(model: &Model<'_>, choices: &[Choice]) -> Step<Vec<Region>> {
    let units = &model.units[..model.parameter_count()];
    let dimension = |set: &Polyhedron| set.free(units.len()).0.len();
    let full = model.parameter_set.clone().settled()?.as_ref().map_or(0, dimension);
    let scaled = |(j, unit): (u32, &f64)| Polynomial::from_terms([(1.0 / unit, [j])]);
    let parameters: Vec<_> = (0..).zip(units).map(scaled).collect();
    let region = |Choice { reply, curves, .. }: &Choice| {
        let set = reply.law.outer(units.len()).pruned()?;
        let curves = curves.iter().map(|curve| curve.compose(&parameters));
        let cell = curves.fold(set.to_cell(units), Cell::with_curve);
        let outcome = match reply.limit() {
            Some(_) => Outcome::Optimal(affine_law(model, &reply.law).into()),
            None => Outcome::Unbounded,
        };
        Ok(Region::new(cell, outcome).with_thin(dimension(&set) < full))
    };
    choices.iter().map(region).collect()
}

fn affine_law(model: &Model<'_>, law: &Polyhedron) -> AffineLaw {
    let units = &model.units[..model.parameter_count()];
    let mut rows = Vec::new();
    for &i in &model.places {
        let row = law.reduce(&Row::offset(law.count(), i, 0.0)).times(model.units[i]);
        rows.extend(row.per_unit(units).chain([row.constant() + 0.0]));
    }
    AffineLaw::new(rows)
}
