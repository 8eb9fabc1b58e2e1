//! A follower that is not linear or quadratic, directly below the leader.
//!
//! The leader optimises over [`conditions`] that every optimal reply meets, so its value is a bound.
//! An [`audit`] then seeks a better reply at the leader's choice. If there is one, a [`cut`] that no
//! optimal reply breaks removes that choice, as in Mitsos, Lemonidis and Barton (2008).

mod audit;
mod conditions;
mod cut;

pub(crate) use audit::{Witness, better_reply};
pub(crate) use conditions::{stationary_pieces, sufficient_pieces};
pub(crate) use cut::cut;
