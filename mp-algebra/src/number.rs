//! Exact numbers, and their conversions from and to decimals and floats.

/// An integer of any size.
pub type Integer = dashu_int::IBig;

/// A fraction of integers of any size, in lowest terms.
pub type Rational = dashu_ratio::RBig;

/// The largest power of ten that a decimal may carry. A float needs 324, and the bound keeps
/// `1e999999999` from filling the memory.
const LARGEST_EXPONENT: u64 = 10_000;

/// The exact value of a decimal such as `-12`, `.5` or `1.5e-3`.
///
/// Returns `None` for any other text, and for exponents beyond ±10 000.
pub fn parse_decimal(text: &str) -> Option<Rational> {
    let (mantissa, exponent) = match text.split_once(['e', 'E']) {
        Some((mantissa, exponent)) => (mantissa, exponent.parse::<i64>().ok()?),
        None => (text, 0),
    };
    let unsigned = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = [whole, fraction].concat();
    if exponent.unsigned_abs() > LARGEST_EXPONENT || !digits.bytes().all(|b| b.is_ascii_digit()) {
        return None;
    }
    let mut value: Integer = digits.parse().ok()?;
    if mantissa.starts_with('-') {
        value = -value;
    }
    let shift = exponent - fraction.len() as i64;
    let power = dashu_int::UBig::from(10u8).pow(shift.unsigned_abs() as usize);
    Some(if shift >= 0 {
        Rational::from(value * power)
    } else {
        Rational::from_parts(value, power)
    })
}

/// The shortest decimal that reads back as `value`, so that `0.1` is one tenth.
///
/// Returns `None` for infinities and NaN.
pub fn decimal(value: f64) -> Option<Rational> {
    parse_decimal(&format!("{value:e}"))
}

/// The float nearest to `value`, or an infinity if it is out of range.
pub fn to_f64(value: &Rational) -> f64 {
    // One division rounds correctly when both parts are floats.
    let float = |part: Option<i64>| part.filter(|n| n.unsigned_abs() <= 1 << 53).map(|n| n as f64);
    let (above, below) = (value.numerator().try_into().ok(), value.denominator().try_into().ok());
    match (float(above), float(below)) {
        (Some(above), Some(below)) => above / below,
        _ => value.to_f64().value(),
    }
}
