//! Powers and elementary functions of an interval, and their derivatives.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use mp_core::Function;

use super::{Interval, product_down, product_up};

/// The relative error allowed to the platform's `exp`, `ln`, `pow`, `sin` and `cos`, which are
/// accurate to an ulp or two.
const LIBRARY_ERROR: f64 = 4.0 * f64::EPSILON;

/// Encloses the exact value of a library call that gave `value`.
fn around(value: f64) -> Interval {
    let value = value.clamp(f64::MIN, f64::MAX);
    let error = LIBRARY_ERROR * value.abs() + f64::MIN_POSITIVE;
    Interval::new(value - error, value + error)
}

/// A power of a nonnegative number by squaring, with every product rounded the same way.
fn directed_power(mut base: f64, mut exponent: u32, product: fn(f64, f64) -> f64) -> f64 {
    let mut power = 1.0;
    while exponent > 0 {
        if exponent % 2 == 1 {
            power = product(power, base);
        }
        (base, exponent) = (product(base, base), exponent / 2);
    }
    power
}

impl Interval {
    /// The range of a monotone function, given an enclosure of it at a point.
    fn monotone(self, at: impl Fn(f64) -> Self) -> Self {
        if self.is_empty() { self } else { at(self.lower).hull(at(self.upper)) }
    }

    /// The absolute values.
    #[inline]
    pub fn abs(self) -> Self {
        Self::new(self.lower.max(-self.upper).max(0.0), self.upper.max(-self.lower))
    }

    /// The squares.
    #[inline]
    pub fn square(self) -> Self {
        self.abs() * self.abs()
    }

    /// An integer power.
    pub fn powi(self, exponent: i32) -> Self {
        let whole = exponent.unsigned_abs();
        let at = |u: f64| {
            let [lower, upper] =
                [product_down, product_up].map(|product| directed_power(u.abs(), whole, product));
            if u < 0.0 { -Self::new(lower, upper) } else { Self::new(lower, upper) }
        };
        let power = match whole {
            1 => self,
            2 => self.square(),
            _ if whole.is_multiple_of(2) => self.abs().monotone(at),
            _ => self.monotone(at),
        };
        if exponent < 0 { power.recip() } else { power }
    }

    /// A real power. Unless the exponent is whole, it is defined for nonnegative numbers only.
    pub fn powf(self, exponent: f64) -> Self {
        if exponent.fract() == 0.0 && exponent.abs() < 1e9 {
            return self.powi(exponent as i32);
        }
        if exponent.fract() == 0.0 && self.lower < 0.0 {
            let mirrored = (-self).intersection(Self::NONNEGATIVE).powf(exponent);
            let left = if exponent % 2.0 == 0.0 { mirrored } else { -mirrored };
            return left.hull(self.intersection(Self::NONNEGATIVE).powf(exponent));
        }
        let at = |u: f64| match u.powf(exponent) {
            exact if u == 1.0 || (u == 0.0 && exponent > 0.0) => Self::point(exact),
            rounded => around(rounded),
        };
        self.intersection(Self::NONNEGATIVE).monotone(at).intersection(Self::NONNEGATIVE)
    }

    /// The square roots of its nonnegative numbers.
    pub fn sqrt(self) -> Self {
        let at = |u: f64| match u.sqrt() {
            exact if u == 0.0 || u == 1.0 => Self::point(exact),
            rounded => Self::new(rounded.next_down(), rounded.next_up()),
        };
        self.intersection(Self::NONNEGATIVE).monotone(at)
    }

    /// The exponentials.
    pub fn exp(self) -> Self {
        let at = |u: f64| if u == 0.0 { Self::ONE } else { around(u.exp()) };
        self.monotone(at).intersection(Self::NONNEGATIVE)
    }

    /// The natural logarithms of its positive numbers.
    pub fn ln(self) -> Self {
        if self.upper <= 0.0 {
            return Self::EMPTY;
        }
        let at = |u: f64| if u == 1.0 { Self::ZERO } else { around(u.ln()) };
        self.intersection(Self::NONNEGATIVE).monotone(at)
    }

    /// The sines.
    pub fn sin(self) -> Self {
        self.wave(|u| if u == 0.0 { Self::ZERO } else { around(u.sin()) }, FRAC_PI_2)
    }

    /// The cosines.
    pub fn cos(self) -> Self {
        self.wave(|u| around(u.cos()), 0.0)
    }

    /// The range of a wave of period 2π that is 1 at `crest`.
    fn wave(self, at: impl Fn(f64) -> Self, crest: f64) -> Self {
        let unit = Self::new(-1.0, 1.0);
        if self.is_empty() || self.width() >= TAU {
            return if self.is_empty() { self } else { unit };
        }
        // A crest that rounding may have moved out of the interval counts as inside.
        let slack = LIBRARY_ERROR * (1.0 + self.magnitude());
        let reaches = |phase: f64| {
            ((self.lower - phase) / TAU - slack).ceil() <= (self.upper - phase) / TAU + slack
        };
        let ends = self.monotone(at).intersection(unit);
        Self::new(
            if reaches(crest + PI) { -1.0 } else { ends.lower },
            if reaches(crest) { 1.0 } else { ends.upper },
        )
    }

    /// The values of `function`, where it is defined.
    pub fn call(self, function: Function) -> Self {
        match function {
            Function::Exp => self.exp(),
            Function::Log => self.ln(),
            Function::Sqrt => self.sqrt(),
            Function::Sin => self.sin(),
            Function::Cos => self.cos(),
            Function::Abs => self.abs(),
            Function::Sign => self.monotone(|u| Self::point(function.apply(u))),
            _ => Self::WHOLE,
        }
    }
}

/// A function of one argument that a tape may hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unary {
    Power(f64),
    Call(Function),
}

impl Unary {
    /// Whether it is defined at every number of `u`.
    pub(crate) fn is_defined(self, u: Interval) -> bool {
        match self {
            Self::Power(k) => {
                (k.fract() == 0.0 || u.lower >= 0.0) && (k >= 0.0 || !u.contains(0.0))
            }
            Self::Call(Function::Log) => u.lower > 0.0,
            Self::Call(Function::Sqrt) => u.lower >= 0.0,
            Self::Call(_) => true,
        }
    }

    /// Encloses the derivative of this order, from 0 to 3. It is unbounded across a pole, a kink
    /// or a jump, so that Taylor's theorem holds with it.
    pub(crate) fn derivative(self, u: Interval, order: u32) -> Interval {
        let function = match self {
            Self::Power(k) if order == 0 => return u.powf(k),
            Self::Call(function) if order == 0 => return u.call(function),
            Self::Power(k) if k < 0.0 && u.lower < 0.0 && u.upper > 0.0 => return Interval::WHOLE,
            Self::Power(k) => {
                let factor =
                    (0..order).fold(Interval::ONE, |c, i| c * (Interval::point(k) - f64::from(i)));
                let exponent = Interval::point(k) - f64::from(order);
                let power = exponent.monotone(|exponent| u.powf(exponent));
                return factor * if power.is_empty() { Interval::WHOLE } else { power };
            }
            Self::Call(function) => function,
        };
        let crosses_zero = u.lower < 0.0 && u.upper > 0.0;
        match (function, order) {
            (Function::Exp, _) => u.exp(),
            (Function::Log, _) => {
                Self::Power(-1.0).derivative(u.intersection(Interval::NONNEGATIVE), order - 1)
            }
            (Function::Sqrt, _) => Self::Power(0.5).derivative(u, order),
            (Function::Sin, 1) => u.cos(),
            (Function::Sin, _) => -Self::Call(function).derivative(u, order - 2),
            (Function::Cos, _) => -Self::Call(Function::Sin).derivative(u, order - 1),
            (Function::Abs, 1) if u.contains(0.0) => Interval::new(-1.0, 1.0),
            (Function::Abs, 1) => u.call(Function::Sign),
            (Function::Abs, _) if !crosses_zero => Interval::ZERO,
            (Function::Sign, _) if !u.contains(0.0) => Interval::ZERO,
            (Function::Abs, 2) | (Function::Sign, 1) => Interval::NONNEGATIVE,
            _ => Interval::WHOLE,
        }
    }
}
