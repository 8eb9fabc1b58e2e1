//! Sensitivities, paths and the quadratic method, against closed forms and pointwise solves.

mod fiacco;
mod path;
mod quadratic;

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}
