//! The functions of one argument in a factorable program: ranges, preimages and supporting lines.

use std::f64::consts::{E, FRAC_PI_2, TAU};

use super::{ROUNDING, clipped, widened};
use crate::Interval;

/// A root's exponent is rounded, which the logarithm of the argument magnifies up to 700 times.
const ROOT_ROUNDING: f64 = 1e-12;
const INFINITY: f64 = f64::INFINITY;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Curve {
    /// Any exponent but 0 and 1. Only a whole one takes negative arguments.
    Power(f64),
    Exp,
    Log,
    /// The logarithm in uᵛ = exp(v log u), where a base of zero is allowed.
    LogOfBase,
    Sin,
    Cos,
    Abs,
    /// u log u, whose factors have no bounded product near zero.
    Entropy,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Bend {
    Convex,
    Concave,
    Mixed,
}

pub(super) fn is_whole(exponent: f64) -> bool {
    exponent == f64::from(exponent as i32)
}

fn power(base: f64, exponent: f64) -> f64 {
    match exponent {
        2.0 => base * base,
        1.0 => base,
        0.5 => base.sqrt(),
        -1.0 => 1.0 / base,
        _ if is_whole(exponent) && exponent.abs() <= 6.0 => base.powi(exponent as i32),
        _ => base.powf(exponent),
    }
}

/// The sign of the power of a negative number.
fn parity(exponent: f64) -> f64 {
    if exponent as i32 % 2 == 0 { 1.0 } else { -1.0 }
}

impl Curve {
    pub(super) fn key(self) -> [u64; 2] {
        match self {
            Self::Power(exponent) => [0, exponent.to_bits()],
            Self::Exp => [1, 0],
            Self::Log => [2, 0],
            Self::Sin => [3, 0],
            Self::Cos => [4, 0],
            Self::Abs => [5, 0],
            Self::Entropy => [6, 0],
            Self::LogOfBase => [7, 0],
        }
    }

    pub(super) fn value(self, u: f64) -> f64 {
        match self {
            Self::Power(exponent) => power(u, exponent),
            Self::Exp => u.exp(),
            Self::Log | Self::LogOfBase => u.ln(),
            Self::Sin => u.sin(),
            Self::Cos => u.cos(),
            Self::Abs => u.abs(),
            Self::Entropy if u == 0.0 => 0.0,
            Self::Entropy => u * u.ln(),
        }
    }

    pub(super) fn slope(self, u: f64) -> f64 {
        match self {
            Self::Power(exponent) => exponent * power(u, exponent - 1.0),
            Self::Exp => u.exp(),
            Self::Log | Self::LogOfBase => 1.0 / u,
            Self::Sin => u.cos(),
            Self::Cos => -u.sin(),
            Self::Abs => u.signum(),
            Self::Entropy => u.ln() + 1.0,
        }
    }

    /// The part of `range` in the closure of the domain, unless it is empty or just a pole.
    pub(super) fn domain(self, range: Interval) -> Option<Interval> {
        let (one_sided, has_pole) = match self {
            Self::Power(exponent) => (!is_whole(exponent), exponent < 0.0),
            Self::Log => (true, true),
            Self::Entropy | Self::LogOfBase => (true, false),
            _ => return Some(range),
        };
        let range = if one_sided { clipped(range, 0.0, INFINITY)? } else { range };
        (!has_pole || range.lower() != 0.0 || range.upper() != 0.0).then_some(range)
    }

    /// How the curve bends on a part of its domain. `values` holds its values there.
    pub(super) fn bend(self, range: Interval, values: Interval) -> Bend {
        let of = |convex: bool| if convex { Bend::Convex } else { Bend::Concave };
        match self {
            Self::Exp | Self::Abs | Self::Entropy => Bend::Convex,
            Self::Log | Self::LogOfBase => Bend::Concave,
            Self::Sin | Self::Cos if values.lower() >= 0.0 => Bend::Concave,
            Self::Sin | Self::Cos if values.upper() <= 0.0 => Bend::Convex,
            Self::Power(k) if range.lower() >= 0.0 => of(!(0.0..1.0).contains(&k)),
            Self::Power(k) if range.upper() <= 0.0 => of(parity(k) > 0.0),
            Self::Power(k) if k > 0.0 && parity(k) > 0.0 => Bend::Convex,
            _ => Bend::Mixed,
        }
    }

    /// The values on a part of the domain.
    pub(super) fn image(self, range: Interval) -> (f64, f64) {
        let (low, high) = self.offsets(0.0, range);
        match self {
            Self::Sin | Self::Cos => (low.max(-1.0), high.min(1.0)),
            // An end near the largest float would overflow in whatever it enters.
            Self::LogOfBase => (low, high.max(f64::MIN_POSITIVE.ln())),
            _ => (low, high),
        }
    }

    /// The range of f(u) − `slope`·u on a part of the domain, which must be bounded unless the
    /// slope is zero. Its extremes lie at the ends, at a pole or kink, or where f′ is that slope.
    pub(super) fn offsets(self, slope: f64, range: Interval) -> (f64, f64) {
        let (low, high) = (range.lower(), range.upper());
        let (mut least, mut most) = (INFINITY, -INFINITY);
        let mut visit = |u: f64| {
            if low <= u && u <= high {
                let (value, line) = (self.value(u), if slope == 0.0 { 0.0 } else { slope * u });
                let error = ROUNDING * (value.abs() + line.abs());
                let (offset, error) = (value - line, if error.is_finite() { error } else { 0.0 });
                (least, most) = (least.min(offset - error), most.max(offset + error));
            }
        };
        // A zero end takes the sign of the side on which the range lies, for the sake of poles.
        visit(if low == 0.0 { 0.0 } else { low });
        visit(if high == 0.0 && low < 0.0 { -0.0 } else { high });
        match self {
            Self::Power(exponent) => {
                if low < 0.0 && high > 0.0 {
                    visit(0.0);
                    visit(-0.0);
                }
                if slope != 0.0 {
                    let size = power((slope / exponent).abs(), 1.0 / (exponent - 1.0));
                    visit(size);
                    visit(-size);
                }
            }
            Self::Abs => visit(0.0),
            Self::Exp if slope > 0.0 => visit(slope.ln()),
            Self::Log | Self::LogOfBase if slope > 0.0 => visit(1.0 / slope),
            Self::Exp | Self::Log | Self::LogOfBase => {}
            Self::Entropy => visit((slope - 1.0).exp()),
            // Far out, the turning points cannot be placed well enough.
            Self::Sin | Self::Cos if low.abs().max(high.abs()) > 1e6 => {
                let line = if slope == 0.0 { 0.0 } else { slope.abs() * low.abs().max(high.abs()) };
                return widened(-1.0 - line, 1.0 + line, ROUNDING);
            }
            Self::Sin | Self::Cos => {
                let turn = slope.clamp(-1.0, 1.0).acos();
                let shift = if self == Self::Cos { -FRAC_PI_2 } else { 0.0 };
                for phase in [shift + turn, shift - turn] {
                    // The offsets of one family of turning points are monotone: its ends decide.
                    let first = phase + TAU * ((low - phase) / TAU).ceil();
                    visit(first);
                    if first + TAU <= high {
                        visit(phase + TAU * ((high - phase) / TAU).floor());
                    }
                }
            }
        }
        (least.min(f64::MAX), most.max(f64::MIN))
    }

    /// The hull of the points of `range` whose values lie in `values`.
    pub(super) fn preimage(self, values: Interval, range: Interval) -> Option<Interval> {
        let within = |low: f64, high: f64| {
            let (low, high) = widened(low, high, ROOT_ROUNDING);
            clipped(range, low, high)
        };
        let (exponent, mirror) = match self {
            Self::Exp => return within(values.lower().max(0.0).ln(), values.upper().max(0.0).ln()),
            Self::Log | Self::LogOfBase => {
                return within(values.lower().exp(), values.upper().exp() + f64::MIN_POSITIVE);
            }
            Self::Entropy => return within(0.0, values.upper().max(E)),
            Self::Sin | Self::Cos => return Some(range),
            Self::Abs => (1.0, Some(1.0)),
            Self::Power(exponent) => (exponent, is_whole(exponent).then(|| parity(exponent))),
        };
        let sizes = |values: Interval| {
            let values = clipped(values, 0.0, INFINITY)?;
            let [a, b] = [values.lower(), values.upper()].map(|w| power(w.abs(), 1.0 / exponent));
            Some((a.min(b), a.max(b)))
        };
        let positive = sizes(values).and_then(|(low, high)| within(low, high));
        let negative = mirror
            .and_then(|sign| sizes(if sign > 0.0 { values } else { -values }))
            .and_then(|(low, high)| within(-high, -low));
        match (negative, positive) {
            (Some(left), Some(right)) => Some(left.hull(right)),
            (left, right) => left.or(right),
        }
    }
}
