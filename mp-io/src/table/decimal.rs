//! Numbers as spreadsheets write them: with either decimal mark, and with grouped digits.

/// What separates the whole part of a number from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What a cell can mean.
#[derive(Clone, Copy)]
pub(super) enum Reading {
    /// One number, and the mark that the cell shows to be in use.
    Sure(f64, Option<DecimalMark>),
    /// The mark in `1,234` may be a decimal one or may group thousands.
    Either { mark: DecimalMark, as_decimal: f64, as_thousands: f64 },
}

pub(super) fn read(cell: &str) -> Option<Reading> {
    use DecimalMark::{Comma, Point};
    // Nearly every cell is plain, and needs no second reading.
    if let Ok(value) = cell.parse::<f64>() {
        match cell.split_once('.') {
            _ if !value.is_finite() => return None,
            None => return Some(Reading::Sure(value, None)),
            Some((_, fraction)) if fraction.len() != 3 => {
                return Some(Reading::Sure(value, Some(Point)));
            }
            Some(_) => {}
        }
    }
    match (read_with(cell, '.', ','), read_with(cell, ',', '.')) {
        (Some(point), Some(comma)) if point == comma => Some(Reading::Sure(point, None)),
        (Some(point), Some(comma)) if cell.contains('.') => {
            Some(Reading::Either { mark: Point, as_decimal: point, as_thousands: comma })
        }
        (Some(point), Some(comma)) => {
            Some(Reading::Either { mark: Comma, as_decimal: comma, as_thousands: point })
        }
        (Some(value), None) => Some(Reading::Sure(value, Some(Point))),
        (None, Some(value)) => Some(Reading::Sure(value, Some(Comma))),
        (None, None) => None,
    }
}

fn read_with(cell: &str, decimal: char, thousands: char) -> Option<f64> {
    let cell = cell.replace(['−', '–'], "-");
    let digits = cell.strip_prefix(['-', '+']).unwrap_or(&cell);
    let (whole, fraction) =
        digits.split_once(decimal).map_or((digits, None), |(a, b)| (a, Some(b)));
    let groups: Vec<_> =
        whole.split([thousands, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    let is_group = |group: &&str| group.bytes().all(|byte| byte.is_ascii_digit());
    let well_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups.iter().all(is_group)
        && groups[1..].iter().all(|group| group.len() == 3);
    if groups.len() > 1 && !well_grouped {
        return None;
    }
    let mut plain = cell[..cell.len() - digits.len()].to_owned() + &groups.concat();
    plain.extend(fraction.into_iter().flat_map(|fraction| [".", fraction]));
    plain.parse().ok().filter(|value: &f64| value.is_finite())
}
