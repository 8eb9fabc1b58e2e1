//! Fraction-free elimination (Bareiss, 1968): every entry stays a minor, hence a polynomial.

use crate::Poly;

/// One step of fraction-free elimination: (a·d − b·c) / `previous`.
///
/// By Sylvester's identity the division is exact when `a` is the pivot, `b` and `c` are the entries
/// of its row and column in line with `d`, and `previous` is the pivot before. Otherwise the result
/// may be `None`.
pub fn eliminate([[a, b], [c, d]]: [[&Poly; 2]; 2], previous: &Poly) -> Option<Poly> {
    if b.is_zero() || c.is_zero() {
        return if a == previous { Some(d.clone()) } else { (a * d).divided_by(previous) };
    }
    (&(a * d) - &(b * c)).divided_by(previous)
}

/// The determinant of a matrix given by rows, or `None` if it is not square.
pub fn determinant(rows: &[Vec<Poly>]) -> Option<Poly> {
    if rows.iter().any(|row| row.len() != rows.len()) {
        return None;
    }
    let mut rest = rows.to_vec();
    let (mut previous, mut negative) = (Poly::from(1), false);
    while !rest.is_empty() {
        let Some(place) = rest.iter().position(|row| !row[0].is_zero()) else {
            return Some(Poly::default());
        };
        negative ^= place % 2 == 1;
        let pivot = rest.remove(place);
        for row in &mut rest {
            let step = |k| eliminate([[&pivot[0], &pivot[k]], [&row[0], &row[k]]], &previous);
            *row = (1..pivot.len()).map(step).collect::<Option<_>>()?;
        }
        previous = pivot[0].clone();
    }
    Some(if negative { -&previous } else { previous })
}
