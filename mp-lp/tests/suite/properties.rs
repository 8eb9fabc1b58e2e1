//! Seeded random programs against pointwise solves.

use mp_core::{ParametricSolver, Problem};
use mp_lp::ActiveSet;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::awkward::Awkward;
use crate::{context, oracle};

fn check(seeds: impl IntoIterator<Item = u64>, most_variables: usize) {
    for seed in seeds {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let case = Awkward::draw(&mut random, most_variables);
        let problem = Problem::from_matrices(&case.disguised()).unwrap();
        let solution = ActiveSet::new().solve(&problem, &context()).unwrap();
        if let Err(fault) = oracle::check(&case, &solution, &mut random) {
            panic!("seed {seed}: {fault}");
        }
    }
}

#[test]
fn awkward_programs_have_no_holes_overlaps_or_wrong_laws() {
    check(0..1000, 6);
}

#[test]
fn larger_awkward_programs_too() {
    check(0..40, 10);
}

/// Slopes that cancel to noise, borders far from the origin, pivots that rounding reorders, regions
/// near the resolution, cones whose data suggest a huge scale, vertices too far out to judge by,
/// steep laws beside a border, gaps at a distance, and a fixed parameter in a slanted side.
#[test]
fn programs_that_need_each_numerical_safeguard() {
    check(
        [
            1023, 7595, 29318, 8202, 8382, 8860, 10219, 12399, 12802, 21524, 23313, 23675, 44332,
            71955, 59509, 105565, 116734, 4550, 29476, 217255, 9395, 30112, 3026, 3058,
        ],
        6,
    );
}
