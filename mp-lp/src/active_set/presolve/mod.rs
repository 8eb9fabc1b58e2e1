//! From a program as written to a [`Reduced`] one, and the way back.
//!
//! Presolve changes units, merges repeated rows, eliminates equalities, removes the directions
//! that nothing bounds or bends, and turns a well-conditioned Hessian into the identity.

mod elimination;
mod recovery;
mod repeats;
mod units;

use mp_core::{Error, Matrices, Restriction, Result};

use self::elimination::{Tracked, inverse};
pub(super) use self::recovery::Recovery;
use self::recovery::{Equalities, Row};
use self::units::{Units, power_of_two};
use super::geometry::push_half_space;
use super::path::Cut;
use super::reduced::{Curvature, Reduced, RowSet};
use super::table::{Table, dot, largest, length, scale};

/// The largest condition of the Hessian's root at which it is turned into the identity. Beyond
/// it, that change of variables would make independent rows look parallel.
const WHITENING: f64 = 3e3;
/// Against a row's parameter terms, variable terms this small are noise in the data.
const NO_VARIABLES: f64 = 1e-14;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Inequality,
    Equality,
    /// An equality made of this inequality and its negative, the row given.
    Pair(usize),
    /// Another row says the same or more.
    Repeat,
}

/// min ½xᵀQx + c(θ)ᵀx subject to rows `[a, f, b]` for a·x ≤ f·θ + b, over the half-spaces `domain`.
#[derive(Clone, Debug)]
struct Data {
    /// Without rows for a linear program.
    hessian: Table,
    cost: Table,
    rows: Table,
    roles: Vec<Role>,
    domain: Table,
}

pub(super) struct Presolved {
    pub(super) program: Reduced,
    /// Conditions on the parameters alone that an optimum needs.
    pub(super) cuts: Vec<Cut>,
    pub(super) recovery: Recovery,
}

/// The program in the variables z that are left, where x = `map` · z + `offset`(θ).
struct Substituted {
    map: Table,
    offset: Table,
    root: Tracked,
    cost: Tracked,
    rows: Table,
    rhs: Table,
    /// The index in the data of each row.
    sources: Vec<usize>,
}

pub(super) fn presolve(
    matrices: &Matrices,
    origins: &[Restriction],
    ranges: &[(f64, f64)],
) -> Result<Presolved> {
    let mut data = Data::read(matrices);
    let original = data.rows.clone();
    let origin: Vec<f64> = ranges.iter().map(|&(min, max)| 0f64.max(min).min(max)).collect();
    data.move_origin(&origin, ranges);
    let units = Units::fit(&data, ranges);
    let row_units = data.change_units(&units);
    repeats::merge(&mut data);

    let mut cuts = Vec::new();
    let (mut program, pivots) = Substituted::without_equalities(&data, &mut cuts)?;
    let reference = program.remove_free_directions(&mut cuts);
    let objective_unit = program.normalise_objective();
    let curvature = program.whiten();
    let lengths = program.normalise_rows();

    let mut domain = Table::empty(origin.len() + 1);
    for row in data.domain.rows() {
        if !push_half_space(&mut domain, row, 0.0) {
            cuts.push(Cut::from_function(row, false));
        }
    }
    let row = |source: usize, length: f64| Row {
        source,
        restriction: origins[source],
        length,
        unit: row_units[source],
        bound: Row::bound(&original[source], matrices.cost.len()),
    };
    let rows = program.sources.iter().zip(lengths).map(|(&i, length)| row(i, length)).collect();
    let equalities = Equalities::new(data, &pivots, |source| row(source, 1.0))?;
    let Substituted { map, offset, cost, rows: normals, rhs, .. } = program;
    let reference = RowSet::new(normals.height(), &reference);
    let program = Reduced::new(curvature, normals, (&rhs, &cost.values), domain, reference);
    let tables = [&program.rows, &program.rhs, &program.cost, &program.domain, &map, &offset];
    if tables.iter().any(|table| table.entries().iter().any(|entry| !entry.is_finite())) {
        return Err(Error::Numerical("the coefficients span too many orders of magnitude".into()));
    }
    let recovery = Recovery { origin, units, objective_unit, map, offset, rows, equalities };
    Ok(Presolved { program, cuts, recovery })
}

impl Data {
    fn read(given: &Matrices) -> Self {
        let (n, m, p) = (given.cost.len(), given.limits.len(), given.parameter_rows.ncols());
        let mut roles = vec![Role::Inequality; m];
        given.equalities.iter().for_each(|&row| roles[row] = Role::Equality);
        let entry = |i, j: usize| match j.checked_sub(n) {
            None => given.rows[(i, j)],
            Some(k) if k < p => given.limit_gain[(i, k)],
            Some(_) => given.limits[i],
        };
        let cost = |j, k| if k < p { given.cost_gain[(j, k)] } else { given.cost[j] };
        let side =
            |i, k| if k < p { -given.parameter_rows[(i, k)] } else { given.parameter_limits[i] };
        Self {
            hessian: match &given.hessian {
                Some(hessian) => Table::from_fn(n, n, |i, j| hessian[(i, j)]),
                None => Table::empty(n),
            },
            cost: Table::from_fn(n, p + 1, cost),
            rows: Table::from_fn(m, n + p + 1, entry),
            roles,
            domain: Table::from_fn(given.parameter_limits.len(), p + 1, side),
        }
    }

    /// Measures the parameters from `origin`, and substitutes those whose range is one value.
    fn move_origin(&mut self, origin: &[f64], ranges: &[(f64, f64)]) {
        let (n, p) = (self.cost.height(), origin.len());
        for (table, first, substitute) in
            [(&mut self.cost, 0, true), (&mut self.rows, n, true), (&mut self.domain, 0, false)]
        {
            for i in 0..table.height() {
                let function = &mut table[i][first..];
                let size: f64 = function.iter().zip(origin).map(|(a, t)| (a * t).abs()).sum();
                let constant = function[p] + dot(function, origin);
                function[p] =
                    if constant.abs() <= 4.0 * f64::EPSILON * size { 0.0 } else { constant };
                (0..p)
                    .filter(|&k| substitute && ranges[k].0 == ranges[k].1)
                    .for_each(|k| function[k] = 0.0);
            }
        }
    }

    /// Returns what each row was divided by.
    fn change_units(&mut self, units: &Units) -> Vec<f64> {
        let (n, p) = (units.variables.len(), units.parameters.len());
        let apply = |row: &mut [f64], units: &[f64]| {
            row.iter_mut().zip(units).for_each(|(entry, unit)| *entry *= unit);
        };
        for (table, columns) in
            [(&mut self.hessian, &units.variables), (&mut self.cost, &units.parameters)]
        {
            for j in 0..table.height() {
                apply(&mut table[j], columns);
                scale(&mut table[j], units.variables[j]);
            }
        }
        (0..self.domain.height()).for_each(|i| apply(&mut self.domain[i], &units.parameters));
        let normalise = |i: usize| {
            let row = &mut self.rows[i];
            apply(row, &units.variables);
            apply(&mut row[n..], &units.parameters);
            if largest(&row[..n]) <= NO_VARIABLES * largest(&row[n..n + p]) {
                row[..n].fill(0.0);
            }
            let unit = power_of_two(largest(&row[..n]));
            scale(row, unit.recip());
            unit
        };
        (0..self.roles.len()).map(normalise).collect()
    }
}

impl Substituted {
    /// Solves the equalities for some variables, and returns those pivots as (row, variable).
    fn without_equalities(data: &Data, cuts: &mut Vec<Cut>) -> Result<(Self, Vec<(usize, usize)>)> {
        let (n, m, width) = (data.cost.height(), data.rows.height(), data.cost.width());
        let is_equality = |&i: &usize| matches!(data.roles[i], Role::Equality | Role::Pair(_));
        let mut equalities: Vec<usize> = (0..m).filter(is_equality).collect();
        // Below the rows go the variables themselves, which elimination turns into the map.
        let mut table = Tracked::new(data.rows.clone());
        table.append(&Tracked::new(Table::from_fn(n, n + width, |i, j| f64::from(i == j))));
        let pivots = table.eliminate(&mut equalities, n);
        let table = table.values;
        let free: Vec<usize> =
            (0..n).filter(|&j| pivots.iter().all(|pivot| pivot.1 != j)).collect();

        for &i in &equalities {
            cuts.extend(Cut::both_sides(&table[i][n..], false));
        }
        let mut sources = Vec::new();
        for i in (0..m).filter(|&i| data.roles[i] == Role::Inequality) {
            if largest(&table[i][..n]) > 0.0 {
                sources.push(i);
            } else {
                cuts.push(Cut::from_function(&table[i][n..], false));
            }
        }
        let map = Table::from_fn(n, free.len(), |i, j| table[m + i][free[j]]);
        let offset = Table::from_fn(n, width, |i, k| -table[m + i][n + k]);
        let (mut hessian, mut cost) =
            (Tracked::new(data.hessian.clone()), Tracked::new(data.cost.clone()));
        if !pivots.is_empty() {
            let map = Tracked::new(map.clone());
            let back = map.transposed();
            if data.hessian.height() > 0 {
                cost = hessian.times(&Tracked::new(offset.clone()));
                cost.add(&data.cost);
                hessian = back.times(&hessian.times(&map));
            } else {
                hessian = Tracked::new(Table::empty(free.len()));
            }
            cost = back.times(&cost).settle();
        }
        let root = hessian.root().ok_or_else(|| {
            Error::Unsupported("the objective is not convex in the variables".into())
        })?;
        let rows = Table::from_fn(sources.len(), free.len(), |i, j| table[sources[i]][free[j]]);
        let rhs = Table::from_fn(sources.len(), width, |i, k| table[sources[i]][n + k]);
        Ok((Self { map, offset, root, cost, rows, rhs, sources }, pivots))
    }

    /// Fixes one variable for each direction along which neither a row nor the curvature changes.
    /// An optimum exists only where the cost does not change along it either. Returns rows that
    /// pin down all other directions without curvature.
    fn remove_free_directions(&mut self, cuts: &mut Vec<Cut>) -> Vec<usize> {
        let (n, rank, m) = (self.rows.width(), self.root.values.height(), self.rows.height());
        if rank == n {
            return Vec::new();
        }
        let mut table = self.root.clone();
        self.rows.rows().for_each(|row| table.push(row));
        table.normalise(rank + m);
        table.append(&self.cost.transposed());
        let curved = table.eliminate(&mut (0..rank).collect(), n);
        let bounded = table.eliminate(&mut (rank..rank + m).collect(), n);
        let is_kept = |j: &usize| curved.iter().chain(&bounded).any(|pivot| pivot.1 == *j);
        let (kept, fixed): (Vec<usize>, Vec<usize>) = (0..n).partition(is_kept);
        for &j in &fixed {
            let slope: Vec<f64> = table.values.rows().skip(rank + m).map(|row| row[j]).collect();
            cuts.extend(Cut::both_sides(&slope, true));
        }
        if !fixed.is_empty() {
            let narrowed = |table: &Table| table.transposed().select(&kept).transposed();
            (self.map, self.rows) = (narrowed(&self.map), narrowed(&self.rows));
            self.root = Tracked::new(narrowed(&self.root.values));
            self.cost = Tracked::new(self.cost.values.select(&kept));
        }
        bounded.iter().map(|pivot| pivot.0 - rank).collect()
    }

    /// Returns what the objective was divided by.
    fn normalise_objective(&mut self) -> f64 {
        let (root, cost) = (self.root.values.entries_mut(), self.cost.values.entries_mut());
        let root_unit = power_of_two(largest(root));
        let unit =
            if root.is_empty() { power_of_two(largest(cost)) } else { root_unit * root_unit };
        scale(root, root_unit.recip());
        scale(cost, unit.recip());
        unit
    }

    fn whiten(&mut self) -> Curvature {
        let root = &self.root.values;
        let change = (root.height() == root.width()).then(|| inverse(root)).flatten();
        let Some(change) = change.filter(|change| largest(change.entries()) <= WHITENING) else {
            return Curvature::Root(root.clone());
        };
        self.rows = self.rows.times(&change);
        self.map = self.map.times(&change);
        self.cost.values = change.transposed().times(&self.cost.values);
        Curvature::Identity
    }

    /// Returns what each row was divided by.
    fn normalise_rows(&mut self) -> Vec<f64> {
        let lengths: Vec<f64> = self.rows.rows().map(length).collect();
        for (i, length) in lengths.iter().enumerate() {
            self.rows[i].iter_mut().chain(&mut self.rhs[i]).for_each(|entry| *entry /= length);
        }
        lengths
    }
}
