//! A problem in coordinates: the parameters, then each level's variables, all in natural units.

use mp_core::{Constraint, Error, Expr, Node, Problem, Result, Symbol};
use mp_polytope::Polytope;

use crate::geometry::{
    CANCELLED, Curve, Kind, Polyhedron, Quadratic, Row, affine_form, coordinates, reaches,
    substitute,
};

/// A range far wider than its natural unit must not hide the regions in its middle.
const WIDEST_SCALE: f64 = 64.0;

/// One level.
pub(crate) struct Stage {
    /// Its first coordinate.
    pub(crate) split: usize,
    /// The cost, without the terms that neither this level nor a lower one can change.
    pub(crate) cost: Expr,
    pub(crate) quadratic: Option<Quadratic>,
    /// The linear constraints.
    pub(crate) set: Polyhedron,
    pub(crate) curves: Vec<Curve>,
    /// Its own binaries.
    pub(crate) binaries: Vec<usize>,
    /// The binaries of the levels above that keep it from being linear or quadratic.
    pub(crate) outer_binaries: Vec<usize>,
}

pub(crate) struct Model<'a> {
    pub(crate) problem: &'a Problem,
    /// The coordinate of each variable.
    pub(crate) places: Vec<usize>,
    /// What a coordinate is multiplied by to give the user's units. Powers of two round nothing.
    pub(crate) units: Vec<f64>,
    /// A box around the parameter set and the bounds.
    pub(crate) ranges: Vec<[f64; 2]>,
    /// The parameter set without its curved sides.
    pub(crate) parameter_set: Polyhedron,
    /// That, the bounds, and each linear constraint that names no variable of a level below its
    /// own. Leaving out the other points early changes no level's choice.
    pub(crate) domain: Polyhedron,
    pub(crate) stages: Vec<Stage>,
}

/// A level's cost and constraints in coordinates.
type Functions = (Expr, Vec<Curve>);

impl<'a> Model<'a> {
    pub(crate) fn new(problem: &'a Problem) -> Result<Self> {
        let parameters = problem.parameters().len();
        let (mut depths, mut places) = (vec![0; parameters], vec![0; problem.variables().len()]);
        for (depth, level) in (1..).zip(problem.levels()) {
            for variable in level.controls() {
                places[variable] = depths.len();
                depths.push(depth);
            }
        }
        let count = depths.len();
        let place = |expr: &Expr| {
            expr.substitute(|symbol| match symbol {
                Symbol::Parameter(j) => Expr::variable(j),
                Symbol::Variable(i) => Expr::variable(places[i]),
            })
        };
        let curve = |constraint: &Constraint| {
            let kind = if constraint.is_equality() { Kind::Equal } else { Kind::AtMost };
            Curve::new(place(&constraint.residual()), kind)
        };
        let levels: Vec<Functions> = (problem.levels().iter())
            .map(|level| (place(&level.cost()), level.constraints().iter().map(curve).collect()))
            .collect();
        let set_rows = parameter_rows(problem, count);
        let bound_rows = bound_rows(problem, &places, count);
        let mut units = natural_units(count, set_rows.iter().chain(&bound_rows), &levels)?;
        let binaries: Vec<_> = problem.binaries().into_iter().map(|i| places[i]).collect();
        binaries.iter().for_each(|&i| units[i] = 1.0);

        let scaled = |row: &Row| {
            Row(row.iter().zip(units.iter().chain(&[1.0])).map(|(a, u)| a * u).collect())
        };
        let half_space = |row: Row| [row.slopes(), &[-row.constant()]].concat();
        let rows = set_rows.iter().chain(&bound_rows).map(scaled).flat_map(half_space);
        let ranges = match Polytope::from_rows(count, rows.collect())?.bounding_box()? {
            Some((lower, upper)) => lower.into_iter().zip(upper).map(Into::into).collect(),
            None => vec![[0.0; 2]; count],
        };
        let whole = Polyhedron::whole(depths.clone().into());
        let mut parameter_set = whole.clone();
        set_rows.iter().for_each(|row| parameter_set.require(&scaled(row), false));
        let mut domain = parameter_set.clone();
        bound_rows.iter().for_each(|row| domain.require(&scaled(row), false));

        let symbols: Vec<_> =
            coordinates(count).iter().zip(&units).map(|(z, &unit)| unit * z).collect();
        let mut stages = Vec::new();
        for (depth, (cost, constraints)) in (1..).zip(&levels) {
            let split = depths.partition_point(|&other| other < depth);
            let end = depths.partition_point(|&other| other <= depth);
            let (mut set, mut curves) = (whole.clone(), Vec::new());
            for (constraint, written) in
                constraints.iter().zip(problem.levels()[depth - 1].constraints())
            {
                let expr = substitute(&constraint.expr, &symbols);
                let Some(row) = affine_form(&expr, count) else {
                    curves.push(Curve::new(expr, constraint.kind));
                    continue;
                };
                if is_drowned(&row, &binaries) {
                    return Err(Error::Model(format!(
                        "in `{}`, a binary's term is over 10^10 times another; make that big M smaller, or leave the other term out",
                        problem.constraint_text(written)
                    )));
                }
                let target = if row.reaches(end) { &mut set } else { &mut domain };
                match constraint.kind {
                    Kind::Equal => target.equate(&row),
                    _ => target.require(&row, false),
                }
            }
            let cost = moving_part(&substitute(cost, &symbols), split);
            stages.push(Stage::new(split..end, cost, set, curves, &binaries));
        }
        Ok(Self { problem, places, units, ranges, parameter_set, domain, stages })
    }

    pub(crate) fn parameter_count(&self) -> usize {
        self.problem.parameters().len()
    }

    /// The length against which each coordinate's slivers and borders are measured.
    pub(crate) fn scales(&self) -> Vec<f64> {
        let scale =
            |width: f64| if width.is_normal() { width.abs().min(WIDEST_SCALE) } else { 1.0 };
        self.ranges.iter().map(|[low, high]| scale(high - low)).collect()
    }

    /// The point at which the user's variables are `x`, and the parameters zero.
    pub(crate) fn point(&self, x: &[f64]) -> Vec<f64> {
        let mut point = vec![0.0; self.units.len()];
        self.places.iter().zip(x).for_each(|(&i, value)| point[i] = value / self.units[i]);
        point
    }

    /// The user's variables at `point`.
    pub(crate) fn variables(&self, point: &[f64]) -> Vec<f64> {
        self.places.iter().map(|&i| point[i] * self.units[i]).collect()
    }
}

impl Stage {
    fn new(
        own: std::ops::Range<usize>,
        cost: Expr,
        set: Polyhedron,
        curves: Vec<Curve>,
        binaries: &[usize],
    ) -> Self {
        let quadratic = Quadratic::of(&cost, set.count());
        let nonlinear =
            curves.iter().map(|curve| &curve.expr).chain(quadratic.is_none().then_some(&cost));
        let named: Vec<_> = nonlinear.flat_map(Expr::symbols).collect();
        let is_in_the_way = |i: &usize| *i < own.start && named.contains(&Symbol::Variable(*i));
        Self {
            split: own.start,
            binaries: binaries.iter().copied().filter(|i| own.contains(i)).collect(),
            outer_binaries: binaries.iter().copied().filter(is_in_the_way).collect(),
            cost,
            quadratic,
            set,
            curves,
        }
    }
}

/// Whether a term of `row` would pass for rounding error beside that of a binary.
fn is_drowned(row: &Row, binaries: &[usize]) -> bool {
    let largest = binaries.iter().map(|&i| row[i].abs()).fold(0.0, f64::max);
    row.slopes().iter().any(|a| *a != 0.0 && a.abs() < CANCELLED * largest)
}

fn parameter_rows(problem: &Problem, count: usize) -> Vec<Row> {
    let parameters = problem.parameters().len();
    let widened = |entries: &[f64]| {
        let mut row = Row::fixed(count, -entries[parameters]);
        row[..parameters].copy_from_slice(&entries[..parameters]);
        row
    };
    problem.parameter_rows().0.chunks_exact(parameters + 1).map(widened).collect()
}

fn bound_rows(problem: &Problem, places: &[usize], count: usize) -> Vec<Row> {
    let ends = problem.variables().iter().zip(places).flat_map(|(variable, &i)| {
        [(-1.0, variable.min()), (1.0, variable.max())].map(|(sign, end)| (i, sign, end))
    });
    let finite = ends.filter(|(_, _, end)| end.is_finite());
    finite.map(|(i, sign, end)| Row::offset(count, i, end).times(sign)).collect()
}

/// Units from where the axes cross the linear constraints and the costs' stationary planes.
fn natural_units<'a>(
    count: usize,
    rows: impl Iterator<Item = &'a Row>,
    levels: &[Functions],
) -> Result<Vec<f64>> {
    let mut rows: Vec<_> = rows.cloned().collect();
    for (cost, constraints) in levels {
        rows.extend(constraints.iter().filter_map(|curve| affine_form(&curve.expr, count)));
        rows.extend(Quadratic::of(cost, count).iter().flat_map(|q| (0..count).map(|i| q.slope(i))));
    }
    Ok(Polytope::from_rows(count, rows.into_iter().flat_map(|row| row.0).collect())?
        .natural_units())
}

/// `expr` without the terms of its outer sums that name no coordinate from `split` on.
fn moving_part(expr: &Expr, split: usize) -> Expr {
    match expr.node() {
        _ if !reaches(expr, split) => 0.into(),
        Node::Sum(terms) => terms.iter().map(|term| moving_part(term, split)).sum(),
        Node::Negation(operand) => -moving_part(operand, split),
        Node::Product([factor, rest] | [rest, factor]) if !factor.has_variables() => {
            factor * moving_part(rest, split)
        }
        _ => expr.clone(),
    }
}
