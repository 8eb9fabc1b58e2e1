//! Convex unions of polyhedra that share only borders (Bemporad, Fukuda and Torrisi, 2001).
//!
//! The rows that hold on all members enclose their union, which is convex if it fills that
//! enclosure. For two members on opposite sides of one hyperplane it is enough that all their other
//! rows hold on both.

use std::ops::ControlFlow;

use mp_core::Cell;
use mp_polytope::Polytope;

use crate::envelope::{Rule, Site, carve};
use crate::geometry::chart::{Chart, Seen};
use crate::geometry::{Space, THIN, excess, linear, opposite};

/// Rows of unit length that differ by less than this lie in one hyperplane.
const SAME_PLANE: f64 = 4.0 * THIN;

#[derive(Clone)]
struct Row {
    stated: Vec<f64>,
    local: Vec<f64>,
    /// The number of its half-space, and that of the opposite one if any member has it.
    side: usize,
    facing: Option<usize>,
}

struct Member {
    regions: Vec<usize>,
    rows: Vec<Row>,
    centre: Vec<f64>,
}

impl Member {
    /// Whether all of `rows` hold on the member.
    fn satisfies<'a>(&self, rows: impl Iterator<Item = &'a Row> + Clone) -> bool {
        let mut foreign = rows.filter(|row| self.rows.iter().all(|own| own.side != row.side));
        if foreign.clone().any(|row| excess(&row.local, &self.centre) > 0.0) {
            return false;
        }
        let own: Vec<f64> = self.rows.iter().flat_map(|row| &row.local).copied().collect();
        let dimension = self.centre.len();
        linear::with_support(&own, dimension, |support| {
            foreign.all(|row| support(&row.local[..dimension]) <= row.local[dimension] + SAME_PLANE)
        })
    }

    fn cell(&self) -> Cell {
        Cell::new(self.rows.iter().flat_map(|row| &row.stated).copied().collect())
    }

    /// Drops repeated and redundant rows.
    fn reduced(mut self) -> Self {
        let flat = self.rows.iter().flat_map(|row| &row.local).copied().collect();
        let needed =
            Polytope::from_rows(self.centre.len(), flat).and_then(|set| set.necessary_rows());
        if let Ok(needed) = needed {
            self.rows = needed.into_iter().map(|k| self.rows[k].clone()).collect();
        }
        self
    }
}

/// The unions of two or more of `cells`, each as its members, ascending, and its rows. A cell comes
/// with its number and a point inside it in `chart`.
pub(super) fn join(
    cells: Vec<(usize, &Cell, Vec<f64>)>,
    chart: &Chart,
    space: &Space,
) -> Vec<(Vec<usize>, Vec<f64>)> {
    let member = |(region, cell, centre): (usize, &Cell, Vec<f64>)| {
        let width = space.count() + 1;
        let row = |stated: &[f64]| match chart.row(stated, false, space) {
            Seen::Row(local) => Some(Row { stated: stated.to_vec(), local, side: 0, facing: None }),
            _ => None,
        };
        let rows = cell.rows().chunks_exact(width).chain(space.rows.chunks_exact(width));
        Member { regions: vec![region], rows: rows.filter_map(row).collect(), centre }.reduced()
    };
    let mut members: Vec<_> = cells.into_iter().map(member).collect();
    let sides = number_sides(&mut members);
    let mut members: Vec<_> = members.into_iter().map(Some).collect();
    let mut having = vec![Vec::new(); sides];
    for (k, member) in members.iter().flatten().enumerate() {
        member.rows.iter().for_each(|row| having[row.side].push(k));
    }
    join_pairs(&mut members, &mut having);
    for group in components(&members, &having).into_iter().filter(|group| group.len() > 2) {
        let parts: Vec<_> = group.iter().filter_map(|&k| members[k].as_ref()).collect();
        if let Some(whole) = convex_union(&parts, space) {
            group.iter().for_each(|&k| members[k] = None);
            members[group[0]] = Some(whole);
        }
    }
    let unions = members.into_iter().flatten().filter(|member| member.regions.len() > 1);
    unions
        .map(|mut member| {
            member.regions.sort_unstable();
            let rows = member.cell().rows().to_vec();
            (member.regions, rows)
        })
        .collect()
}

/// Gives equal half-spaces equal numbers, and returns a bound on the numbers.
fn number_sides(members: &mut [Member]) -> usize {
    let mut rows: Vec<&mut Row> = members.iter_mut().flat_map(|member| &mut member.rows).collect();
    let both: Vec<_> =
        rows.iter().flat_map(|row| [row.local.clone(), opposite(&row.local)]).collect();
    let classes = super::classes(&both, SAME_PLANE, |_, _| true);
    for (number, class) in classes.iter().enumerate() {
        let is_used = class.iter().any(|k| k % 2 == 0);
        for k in class {
            match k % 2 {
                0 => rows[k / 2].side = number,
                _ => rows[k / 2].facing = is_used.then_some(number),
            }
        }
    }
    classes.len()
}

/// Joins pairs until no pair is convex. `having` lists the members that have, or had, each side.
fn join_pairs(members: &mut [Option<Member>], having: &mut [Vec<usize>]) {
    let mut waiting: std::collections::VecDeque<usize> = (0..members.len()).collect();
    while let Some(k) = waiting.pop_front() {
        let Some(member) = &members[k] else { continue };
        let found = member.rows.iter().find_map(|shared| {
            let facing = shared.facing?;
            having[facing].iter().find_map(|&other| {
                let neighbour = members[other].as_ref().filter(|_| other != k)?;
                let own = member.rows.iter().filter(|row| row.side != shared.side);
                let theirs = neighbour.rows.iter().filter(|row| row.side != facing);
                let convex = theirs.clone().all(|row| excess(&row.local, &member.centre) <= 0.0)
                    && theirs.clone().count() < neighbour.rows.len()
                    && neighbour.satisfies(own.clone())
                    && member.satisfies(theirs.clone());
                convex.then(|| {
                    let regions = [&member.regions[..], &neighbour.regions].concat();
                    // Each other facet of a member is one of the union, so only repeats are redundant.
                    let is_new = |row: &&Row| member.rows.iter().all(|own| own.side != row.side);
                    let rows = own.chain(theirs.filter(is_new)).cloned().collect();
                    (other, Member { regions, rows, centre: member.centre.clone() })
                })
            })
        });
        if let Some((other, union)) = found {
            for row in &union.rows {
                having[row.side].retain(|&listed| listed != k && listed != other);
                having[row.side].push(k);
            }
            (members[k], members[other]) = (Some(union), None);
            waiting.push_back(k);
        }
    }
}

/// The sets of members that are linked by facing each other across a hyperplane.
fn components(members: &[Option<Member>], having: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut seen: Vec<bool> = members.iter().map(Option::is_none).collect();
    let (mut crossed, mut components) = (vec![false; having.len()], Vec::new());
    for start in 0..members.len() {
        if std::mem::replace(&mut seen[start], true) {
            continue;
        }
        let (mut component, mut next) = (vec![start], 0);
        while let Some(member) = component.get(next).and_then(|&k| members[k].as_ref()) {
            for facing in member.rows.iter().filter_map(|row| row.facing) {
                if !std::mem::replace(&mut crossed[facing], true) {
                    let unseen = |k: &usize| !std::mem::replace(&mut seen[*k], true);
                    component.extend(having[facing].iter().copied().filter(unseen));
                }
            }
            next += 1;
        }
        components.push(component);
    }
    components
}

fn convex_union(parts: &[&Member], space: &Space) -> Option<Member> {
    let mut rows: Vec<&Row> = parts.iter().flat_map(|part| &part.rows).collect();
    rows.sort_by_key(|row| row.side);
    rows.dedup_by_key(|row| row.side);
    let holds_at_centres = |row: &Row| parts.iter().all(|p| excess(&row.local, &p.centre) <= 0.0);
    // A row that no member faces lies on the union's border, so it must hold on all of it.
    if rows.iter().any(|row| row.facing.is_none() && !holds_at_centres(row)) {
        return None;
    }
    rows.retain(|&row| {
        holds_at_centres(row) && parts.iter().all(|p| p.satisfies([row].into_iter()))
    });
    let whole = Member {
        regions: parts.iter().flat_map(|part| &part.regions).copied().collect(),
        rows: rows.into_iter().cloned().collect(),
        centre: parts[0].centre.clone(),
    };
    let sites: Vec<_> = parts.iter().filter_map(|part| Site::new(part.cell(), space)).collect();
    let (enclosure, sites) = (Site::new(whole.cell(), space)?, Vec::from_iter(&sites));
    let gap = carve(&enclosure, &sites, Rule::Defined, space, &mut |_| ControlFlow::Break(()));
    gap.is_continue().then(|| whole.reduced())
}
