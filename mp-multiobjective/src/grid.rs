//! Evenly spread points of a box.

/// At most `most` points of the box with these `ranges`: a grid that holds every corner, or where
/// the corners alone are too many, an additive recurrence with irrational steps.
pub(crate) fn spread(ranges: &[(f64, f64)], most: usize) -> Vec<Vec<f64>> {
    let between = |(min, max): (f64, f64), share: f64| min * (1.0 - share) + max * share;
    let moving = ranges.iter().filter(|(min, max)| min < max).count();
    if moving == 0 {
        return vec![ranges.iter().map(|range| range.0).collect()];
    }
    // The half keeps a whole root from being rounded down.
    let side = (most as f64 + 0.5).powf(1.0 / moving as f64) as usize;
    if side < 2 {
        let step = |axis: usize| (1.0 + axis as f64).mul_add(std::f64::consts::PI, 1.0).sqrt();
        let point = |k: usize| {
            let share = |axis| (0.5 + k as f64 * step(axis)).fract();
            ranges.iter().enumerate().map(|(axis, &range)| between(range, share(axis))).collect()
        };
        return (0..most).map(point).collect();
    }
    let point = |mut index: usize| {
        let coordinate = |&(min, max): &(f64, f64)| {
            if min >= max {
                return min;
            }
            let share = (index % side) as f64 / (side - 1) as f64;
            index /= side;
            between((min, max), share)
        };
        ranges.iter().map(coordinate).collect()
    };
    (0..side.pow(moving as u32)).map(point).collect()
}
