//! Every solution of the KKT equations, whatever its signs: the tables of the paper.

use mp_algebra::{Poly, RationalFunction, Signs};
use mp_core::{Problem, RationalLaw, Restriction, Stop};
use rustc_hash::FxHashSet;

use super::bases::{Bases, Signed};
use super::piece::Piece;
use super::program::Recovery;

/// The distinct laws of all bases. Pivots on one or two pairs lead from any basis to any other.
pub(super) fn enumerate(
    bases: &mut Bases<'_>,
    recovery: &Recovery,
) -> Result<Vec<RationalLaw>, Stop> {
    let (mut found, mut seen) = (vec![bases.root.basis], FxHashSet::from_iter([bases.root.basis]));
    let (live, mut done) = (bases.live.clone(), 0);
    while let Some(&basis) = found.get(done) {
        for &pair in &live {
            for &other in &live {
                found
                    .extend(bases.neighbour(basis, pair, other)?.filter(|next| seen.insert(*next)));
            }
        }
        done += 1;
    }
    let (mut laws, mut distinct) = (Vec::new(), FxHashSet::default());
    for basis in found {
        let law = Piece::new(bases, Signed { basis, sign: Signs::POSITIVE })?.law(bases, recovery);
        let polys: Vec<_> = law.numerators().chain([law.denominator()]).cloned().collect();
        let all = polys.iter().chain(law.multipliers().iter().map(|(_, poly)| poly));
        bases.tableau.reserve(all.map(|poly| 4 * poly.bytes()).sum())?;
        if distinct.insert((polys, law.multipliers().to_vec())) {
            laws.push(law);
        }
    }
    Ok(laws)
}

/// A candidate on one line: its variables, and its multipliers that are not zero.
pub(super) fn describe(law: &RationalLaw, problem: &Problem) -> String {
    let names: Vec<_> = problem.parameters().iter().map(|parameter| parameter.name()).collect();
    let formula = |above: &Poly| {
        RationalFunction::new(above, law.denominator()).unwrap_or_default().format(&names)
    };
    let variables = problem.variables();
    let values = variables
        .iter()
        .zip(law.numerators())
        .map(|(x, above)| format!("{} = {}", x.name(), formula(above)));
    let multipliers = law.multipliers().iter().filter_map(|(restriction, above)| {
        let owner = match *restriction {
            Restriction::Constraint(k) => {
                problem.constraints().get(k).map(|_| format!("constraint {}", k + 1))?
            }
            Restriction::Lower(k) => format!("min of {}", variables.get(k)?.name()),
            Restriction::Upper(k) => format!("max of {}", variables.get(k)?.name()),
        };
        Some(format!("multiplier of {owner} = {}", formula(above)))
    });
    values.chain(multipliers).collect::<Vec<_>>().join(", ")
}
