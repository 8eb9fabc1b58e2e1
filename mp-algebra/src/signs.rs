//! Sets of signs.

use std::cmp::Ordering;
use std::ops::{BitAnd, BitOr, Mul, Neg, Not};

/// A subset of {negative, zero, positive}: what a condition allows, or what a polynomial may take.
///
/// `|`, `&` and `!` act on the sets; `-` and `*` act on their members.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Signs(u8);

impl Signs {
    /// No sign.
    pub const NONE: Self = Self(0);
    /// `< 0`
    pub const NEGATIVE: Self = Self(0b001);
    /// `== 0`
    pub const ZERO: Self = Self(0b010);
    /// `> 0`
    pub const POSITIVE: Self = Self(0b100);
    /// `<= 0`
    pub const NONPOSITIVE: Self = Self(0b011);
    /// `>= 0`
    pub const NONNEGATIVE: Self = Self(0b110);
    /// `!= 0`
    pub const NONZERO: Self = Self(0b101);
    /// Every sign.
    pub const ANY: Self = Self(0b111);

    /// Whether the sets share a sign.
    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether every sign of this set is in `other`.
    pub fn implies(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// Whether the set has exactly one sign.
    pub fn is_single(self) -> bool {
        self.0.is_power_of_two()
    }

    pub(crate) fn of<T: Default + Ord>(value: &T) -> Self {
        value.cmp(&T::default()).into()
    }
}

impl From<Ordering> for Signs {
    /// The sign of a value that compares so with zero.
    fn from(ordering: Ordering) -> Self {
        match ordering {
            Ordering::Less => Self::NEGATIVE,
            Ordering::Equal => Self::ZERO,
            Ordering::Greater => Self::POSITIVE,
        }
    }
}

impl BitOr for Signs {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Signs {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for Signs {
    type Output = Self;
    fn not(self) -> Self {
        Self(self.0 ^ Self::ANY.0)
    }
}

impl Neg for Signs {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.reverse_bits() >> 5)
    }
}

impl Mul for Signs {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let times_zero = if other == Self::NONE { Self::NONE } else { Self::ZERO };
        [(Self::POSITIVE, other), (Self::NEGATIVE, -other), (Self::ZERO, times_zero)]
            .into_iter()
            .filter(|(sign, _)| self.meets(*sign))
            .fold(Self::NONE, |all, (_, product)| all | product)
    }
}
