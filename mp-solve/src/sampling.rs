//! Where in an unbounded parameter set it is worth drawing points.

use mp_core::Solution;

/// The range of each parameter, with an infinite end replaced by one a few scales away.
pub(crate) fn sampling_box(solution: &Solution) -> Vec<(f64, f64)> {
    const SCALES_OUT: f64 = 4.0;
    let close = |((min, max), scale): ((f64, f64), &f64)| {
        let (anchor, reach) = (0f64.max(min).min(max), SCALES_OUT * scale);
        (
            if min.is_finite() { min } else { anchor - reach },
            if max.is_finite() { max } else { anchor + reach },
        )
    };
    solution.problem().parameter_ranges().into_iter().zip(solution.scales()).map(close).collect()
}
