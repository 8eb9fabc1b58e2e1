//! All of a solution file but its regions.

use mp_core::internal::SearchTree;
use mp_core::{Borders, Guarantee, Region, Solution, Status, Stop};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};

use super::damaged;
use super::model::Model;
use super::region::Rows;
use crate::{Error, Result};

const FORMAT: &str = "mp-solution";
const VERSION: u64 = 1;

/// A solve leaves a handful of notes and of statistics, and each is compared with all before it.
const MOST_REMARKS: usize = 10_000;

// The words of the file are spelt out here, since they must outlast any change of display text.
const GUARANTEES: [(&str, Guarantee); 3] = [
    ("exact", Guarantee::Exact),
    ("certified", Guarantee::Certified),
    ("estimated", Guarantee::Estimated),
];
pub(super) const STATUSES: [(&str, Status); 4] = [
    ("optimal", Status::Optimal),
    ("infeasible", Status::Infeasible),
    ("unbounded", Status::Unbounded),
    ("unresolved", Status::Unresolved),
];
const BORDERS: [(&str, Borders); 3] = [
    ("either-side", Borders::EitherSide),
    ("better-side", Borders::BetterSide),
    ("earlier-region", Borders::EarlierRegion),
];
const STOPS: [(&str, Stop); 4] = [
    ("size-limit", Stop::SizeLimit),
    ("time-limit", Stop::TimeLimit),
    ("region-limit", Stop::RegionLimit),
    ("interrupt", Stop::Cancelled),
];

/// The word for `value`, or the first word if the table has none.
pub(super) fn word<T: PartialEq>(table: &[(&'static str, T)], value: T) -> &'static str {
    table.iter().find(|(_, known)| *known == value).unwrap_or(&table[0]).0
}

pub(super) fn meaning<T: Copy>(table: &[(&str, T)], kind: &str, word: &str) -> Result<T, String> {
    let known = table.iter().find(|(known, _)| *known == word);
    known.map(|(_, value)| *value).ok_or_else(|| {
        crate::names::unknown(kind, word, &table.iter().map(|(word, _)| *word).collect::<Vec<_>>())
    })
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Head {
    format: String,
    version: u64,
    class: String,
    method: String,
    guarantee: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    tolerances: Option<Tolerances>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stop: Option<String>,
    notes: Vec<String>,
    /// JSON has no number that is not finite, so such a figure is text.
    statistics: Vec<(String, serde_json::Value)>,
    model: Model,
    outputs: Vec<String>,
    scales: Vec<f64>,
    borders: String,
    elsewhere: String,
    region_count: usize,
    #[serde(skip_serializing, rename = "regions")]
    _regions: [IgnoredAny; 0],
    #[serde(skip_serializing)]
    tree: Option<Tree>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Tolerances {
    objective: f64,
    feasibility: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Tree {
    planes: Rows,
    children: Vec<[u32; 2]>,
    leaves: Vec<Box<[u32]>>,
    #[serde(default)]
    fences: Rows,
}

/// What every version has. It is filled as far as the text can be read.
#[derive(Default)]
struct Label {
    format: Option<serde_json::Value>,
    version: Option<serde_json::Value>,
}

impl<'a> serde::de::Visitor<'a> for &mut Label {
    type Value = ();

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: serde::de::MapAccess<'a>>(self, mut map: M) -> Result<(), M::Error> {
        while (self.format.is_none() || self.version.is_none())
            && let Some(key) = map.next_key::<String>()?
        {
            match key.as_str() {
                "format" => self.format = Some(map.next_value()?),
                "version" => self.version = Some(map.next_value()?),
                _ => drop(map.next_value::<IgnoredAny>()?),
            }
        }
        Ok(())
    }
}

impl Head {
    pub(super) fn of(solution: &Solution) -> Self {
        let problem = solution.problem();
        let figure =
            |value: f64| if value.is_finite() { value.into() } else { value.to_string().into() };
        Self {
            format: FORMAT.into(),
            version: VERSION,
            class: solution.class().into(),
            method: solution.method().into(),
            guarantee: word(&GUARANTEES, solution.guarantee()).into(),
            tolerances: solution
                .tolerances()
                .map(|(objective, feasibility)| Tolerances { objective, feasibility }),
            stop: solution.stop().map(|stop| word(&STOPS, stop).into()),
            notes: solution.notes().to_vec(),
            statistics: solution
                .statistics()
                .iter()
                .map(|(name, value)| (name.clone(), figure(*value)))
                .collect(),
            model: Model::of(problem),
            outputs: solution
                .outputs()
                .iter()
                .map(|&i| problem.variables()[i].name().into())
                .collect(),
            scales: solution.scales().to_vec(),
            borders: word(&BORDERS, solution.borders()).into(),
            elsewhere: word(&STATUSES, solution.elsewhere()).into(),
            region_count: solution.regions().len(),
            _regions: [],
            tree: None,
        }
    }

    pub(super) fn parse(text: &[u8]) -> Result<Self> {
        let mut label = Label::default();
        // The full parse below reports any fault of syntax.
        let _ = serde::Deserializer::deserialize_map(
            &mut serde_json::Deserializer::from_slice(text),
            &mut label,
        );
        if label.format.is_none_or(|format| format != FORMAT) {
            return Err(Error::input(format!(
                "this is not a solution file, which is JSON with \"format\": \"{FORMAT}\": make one with `mp solve MODEL -o FILE`"
            )));
        }
        match label.version.and_then(|version| version.as_u64()) {
            Some(version) if version > VERSION => Err(Error::input(format!(
                "the solution file has version {version}, and this program reads version {VERSION}: it needs a newer mp"
            ))),
            Some(VERSION) => serde_json::from_slice(text).map_err(|error| match error.is_eof() {
                true => damaged("it ends too early"),
                false => damaged(error),
            }),
            _ => Err(damaged("it has no valid version")),
        }
    }

    /// Each region comes with the length of its rows, if it has any.
    pub(super) fn into_solution(
        self,
        regions: Vec<(Region, Option<usize>)>,
    ) -> Result<Solution, String> {
        let problem = self.model.into_problem().map_err(|fault| format!("its model: {fault}"))?;
        if regions.len() != self.region_count {
            return Err(format!("it has {} of its {} regions", regions.len(), self.region_count));
        }
        let width = problem.parameters().len() + 1;
        if let Some(i) =
            regions.iter().position(|(_, found)| found.is_some_and(|found| found != width))
        {
            return Err(format!("the rows of region {} must have {width} entries", i + 1));
        }
        if !regions.is_sorted_by_key(|(region, _)| region.is_thin()) {
            return Err("the thin regions must come last".into());
        }
        // In the order of declaration, so one pass finds them all.
        let mut variables = problem.variables().iter().enumerate();
        let output = |name: &String| {
            variables.find(|(_, variable)| variable.name() == name).map(|(i, _)| i).ok_or_else(
                || format!("the output {name:?} is no variable of its model, or is out of order"),
            )
        };
        let outputs = self.outputs.iter().map(output).collect::<Result<Vec<_>, _>>()?;
        if self.scales.len() + 1 != width {
            return Err("it needs one scale per parameter".into());
        }
        if self.notes.len().max(self.statistics.len()) > MOST_REMARKS {
            return Err(format!("it has more than {MOST_REMARKS} notes or statistics"));
        }
        let guarantee = meaning(&GUARANTEES, "guarantee", &self.guarantee)?;
        // The outputs come before the regions, whose laws have lost the other variables already.
        let mut builder = Solution::builder(&problem, self.method, guarantee)
            .class(self.class)
            .borders(meaning(&BORDERS, "rule for borders", &self.borders)?)
            .elsewhere(meaning(&STATUSES, "status", &self.elsewhere)?)
            .stop(self.stop.map(|stop| meaning(&STOPS, "stop", &stop)).transpose()?)
            .scales(self.scales)
            .outputs(&outputs)
            .regions(regions.into_iter().map(|(region, _)| region).collect());
        builder = self.notes.into_iter().fold(builder, |builder, note| builder.note(note));
        for (name, value) in self.statistics {
            let value = value.as_f64().or_else(|| value.as_str()?.parse().ok());
            builder = builder.statistic(name, value.ok_or("a statistic is not a number")?);
        }
        if let Some(Tolerances { objective, feasibility }) = self.tolerances {
            builder = builder.tolerances(objective, feasibility);
        }
        if let Some(Tree { planes, children, leaves, fences }) = self.tree {
            if [&planes, &fences].iter().any(|rows| rows.width.is_some_and(|found| found != width))
            {
                return Err(format!("the rows of the search tree must have {width} entries"));
            }
            let tree = SearchTree::new(planes.entries, children, leaves);
            builder =
                builder.tree(tree.map_err(|error| error.to_string())?.with_fences(fences.entries));
        }
        builder.build().map_err(|error| error.to_string())
    }
}
