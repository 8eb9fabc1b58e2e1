//! Boolean combinations of sign conditions, judged from partial knowledge of the signs.

use crate::Signs;

/// The index of a polynomial, and the signs allowed to it.
pub(crate) type Literal = (usize, Signs);

/// The points that meet every literal of `inside`, but no list of `outside` in full.
#[derive(Clone, Default)]
pub(crate) struct Formula {
    pub(crate) inside: Vec<Literal>,
    pub(crate) outside: Vec<Vec<Literal>>,
    /// Whether only points with a whole neighbourhood in the set count.
    pub(crate) generic: bool,
}

impl Formula {
    /// Whether the formula holds for all, or for none, of the signs that each polynomial may take.
    pub(crate) fn verdict(&self, signs: &[Signs]) -> Option<bool> {
        let may = |&(index, allowed): &Literal| signs[index].meets(allowed);
        if !self.inside.iter().all(may) {
            return Some(false);
        }
        let sure = self.inside.iter().all(|&(index, allowed)| signs[index].implies(allowed));
        if sure && !self.outside.iter().any(|set| set.iter().all(may)) {
            return Some(true);
        }
        self.is_contradictory(signs.to_vec()).then_some(false)
    }

    /// Whether the formula holds at a point, in a box where `known` holds.
    pub(crate) fn holds_at(
        &self,
        known: &[Signs],
        mut sign_of: impl FnMut(usize) -> Signs,
    ) -> bool {
        let mut signs = known.to_vec();
        for k in self.open_polynomials(known) {
            let sign = sign_of(k);
            if self.inside.iter().any(|&(other, allowed)| other == k && !sign.meets(allowed)) {
                return false;
            }
            // A zero says nothing of the signs around it.
            if !(self.generic && sign == Signs::ZERO) {
                signs[k] = sign;
            }
        }
        self.verdict(&signs) == Some(true)
    }

    /// Unit propagation: to stay out of a set that has one literal left, a point must break it.
    fn is_contradictory(&self, mut signs: Vec<Signs>) -> bool {
        self.inside.iter().for_each(|&(index, allowed)| signs[index] = signs[index] & allowed);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for set in &self.outside {
                let mut open =
                    set.iter().filter(|(index, allowed)| !signs[*index].implies(*allowed));
                match (open.next().copied(), open.next()) {
                    (None, _) => return true,
                    (Some((index, allowed)), None) if signs[index].meets(allowed) => {
                        signs[index] = signs[index] & !allowed;
                        changed = true;
                    }
                    _ => {}
                }
            }
        }
        signs.contains(&Signs::NONE)
    }

    /// The polynomials on which the verdict still depends, given `signs`.
    pub(crate) fn open_polynomials(&self, signs: &[Signs]) -> Vec<usize> {
        let possible =
            |set: &&Vec<Literal>| set.iter().all(|(k, allowed)| signs[*k].meets(*allowed));
        let literals = self.inside.iter().chain(self.outside.iter().filter(possible).flatten());
        let mut open: Vec<_> =
            literals.filter(|(k, allowed)| !signs[*k].implies(*allowed)).map(|(k, _)| *k).collect();
        open.sort_unstable();
        open.dedup();
        open
    }
}
