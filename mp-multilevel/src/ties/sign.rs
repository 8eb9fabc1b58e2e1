//! Where on a polyhedron a difference of two costs is positive.
//!
//! The answer is made of polyhedra whenever it can be, since the level above then stays exact: if
//! the difference is affine, a product of two affine functions, or of one sign on the polyhedron.

use mp_core::{Context, Expr};

use crate::exact::least;
use crate::geometry::{Polyhedron, Quadratic, Row, cost_noise, uncancelled_terms};
use crate::halt::{Halt, Step, unfinished};

/// A cost, or a difference of two.
#[derive(Clone)]
pub(crate) enum Value {
    Quadratic(Quadratic),
    Formula(Expr),
}

impl Value {
    /// `expr` on `set`, as a quadratic if it is one there.
    pub(crate) fn of(expr: &Expr, set: &Polyhedron) -> Self {
        let expr = set.substitute(expr);
        Quadratic::of(&expr, set.count()).map_or(Self::Formula(expr), Self::Quadratic)
    }

    pub(crate) fn to_expr(&self) -> Expr {
        match self {
            Self::Quadratic(quadratic) => quadratic.to_expr(),
            Self::Formula(expr) => expr.clone(),
        }
    }

    pub(crate) fn at(&self, point: &[f64]) -> f64 {
        match self {
            Self::Quadratic(quadratic) => quadratic.at(point),
            Self::Formula(expr) => expr.eval(point, &[]),
        }
    }

    pub(super) fn minus(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Quadratic(own), Self::Quadratic(other)) => Self::Quadratic(own.minus(other)),
            _ => Self::Formula(self.to_expr() - other.to_expr()),
        }
    }
}

pub(super) enum Positive {
    /// It is positive on exactly these parts.
    On(Vec<Polyhedron>),
    /// Its zeros are a curved surface. This is the function in the free coordinates.
    Beyond(Value),
}

pub(super) fn positive_part(
    value: &Value,
    set: &Polyhedron,
    context: &Context<'_>,
) -> Step<Positive> {
    let terms = match value {
        Value::Quadratic(quadratic) => return of_quadratic(quadratic, set, context),
        Value::Formula(expr) => uncancelled_terms(&set.substitute(expr), set.count()),
    };
    let expr: Expr = terms.iter().sum();
    if let Some(quadratic) = Quadratic::of(&expr, set.count()) {
        return of_quadratic(&quadratic, set, context);
    }
    // Rounding must not decide a tie that no expansion could show.
    let size: f64 = terms.iter().map(|term| term.eval(set.centre(), &[]).abs()).sum();
    let noise = cost_noise(size);
    Ok(match set.range(&expr)? {
        range if range.is_empty() || !size.is_finite() => {
            return unfinished("a level's objective is undefined at a reply");
        }
        range if range.upper() <= noise => Positive::On(Vec::new()),
        range if range.lower() > noise => Positive::On(vec![set.clone()]),
        _ => Positive::Beyond(Value::Formula(expr - noise)),
    })
}

fn of_quadratic(quadratic: &Quadratic, set: &Polyhedron, context: &Context<'_>) -> Step<Positive> {
    let quadratic = quadratic.on(set);
    let where_positive = |factors: &[Row]| {
        let mut part = set.clone();
        factors.iter().for_each(|factor| part.require(&factor.times(-1.0), true));
        part.settled()
    };
    if let Some(row) = quadratic.as_affine() {
        return Ok(Positive::On(where_positive(&[row])?.into_iter().collect()));
    }
    let squares = quadratic.squares();
    match squares.as_ref().map(|squares| (&squares.added[..], &squares.taken[..])) {
        Some(([], _)) => Ok(Positive::On(Vec::new())),
        Some((added, [])) => {
            let mut zeros = set.clone();
            added.iter().for_each(|row| zeros.equate(row));
            Ok(Positive::On(set.difference(&zeros)?))
        }
        Some(([added], [taken])) => {
            let factors = [added.plus(1.0, taken), added.plus(-1.0, taken)];
            let negated = factors.each_ref().map(|factor| factor.times(-1.0));
            let parts = [where_positive(&factors)?, where_positive(&negated)?];
            Ok(Positive::On(parts.into_iter().flatten().collect()))
        }
        _ => match of_one_sign(&quadratic, set, context) {
            Ok(Some(parts)) => Ok(Positive::On(parts)),
            Ok(None) | Err(Halt::TooManyFaces) => Ok(Positive::Beyond(Value::Quadratic(quadratic))),
            Err(halt) => Err(halt),
        },
    }
}

/// A quick bound on how far `quadratic` moves from its value at the centre of `set`.
fn variation(quadratic: &Quadratic, set: &Polyhedron) -> Step<f64> {
    let named: Vec<_> =
        (0..set.count()).filter(|&i| quadratic.slope(i).iter().any(|a| *a != 0.0)).collect();
    let centre = set.centre();
    let reach =
        |(&i, (min, max)): (&usize, (f64, f64))| (i, (max - centre[i]).max(centre[i] - min));
    let reaches: Vec<_> = named.iter().zip(set.ranges(&named)?).map(reach).collect();
    let along = |&(i, reach): &(usize, f64)| {
        let bend: f64 = reaches.iter().map(|&(j, other)| quadratic.entry(i, j).abs() * other).sum();
        (quadratic.slope(i).at(centre).abs() + bend) * reach
    };
    Ok(reaches.iter().map(along).sum())
}

/// The positive part, if `quadratic` does not take both signs on `set`.
fn of_one_sign(
    quadratic: &Quadratic,
    set: &Polyhedron,
    context: &Context<'_>,
) -> Step<Option<Vec<Polyhedron>>> {
    let central = quadratic.at(set.centre());
    if central.abs() > (1.0 + 1e-3) * variation(quadratic, set)? {
        return Ok(Some(if central > 0.0 { vec![set.clone()] } else { Vec::new() }));
    }
    if central <= 0.0 {
        let (least, _) = least(set, &quadratic.negated(), context)?;
        return Ok((least >= 0.0).then(Vec::new));
    }
    let (least, zeros) = least(set, quadratic, context)?;
    if least < 0.0 {
        return Ok(None);
    }
    let mut parts = vec![set.clone()];
    for zero in zeros.iter().filter(|_| least == 0.0) {
        parts = parts.iter().map(|part| part.difference(zero)).collect::<Step<Vec<_>>>()?.concat();
    }
    Ok(Some(parts))
}
