//! What must hold for anything that a reader accepts.

use mp_core::Problem;

/// The value, or `None` for an error that can be shown.
pub fn accepted<T>(result: mp_io::Result<T>) -> Option<T> {
    result.inspect_err(|error| assert!(!error.to_string().is_empty())).ok()
}

/// Writes `problem` and reads it back, as a solution file does with its model.
pub fn rewritten(problem: &Problem) -> Problem {
    let text = mp_io::to_toml(problem);
    let again = mp_io::from_toml(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    assert_eq!(again.name(), problem.name());
    assert_eq!(again.variables(), problem.variables());
    assert_eq!(again.parameters(), problem.parameters());
    assert_eq!(again.constraints().len(), problem.constraints().len());
    again
}

/// Takes a model through the forms in which the methods read it.
pub fn use_model(problem: &Problem) {
    rewritten(problem);
    let _ = problem.to_matrices();
    let ranges = problem.parameter_ranges();
    let corner: Vec<f64> = ranges.iter().map(|range| range.0).collect();
    mp_core::CompiledProblem::new(problem).at(&corner);
}
