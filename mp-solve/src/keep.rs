//! Dropping the variables that are not needed, and merging the regions that then agree.

use mp_core::{Error, Result, Solution, Symbol};

/// Keeps only the variables with these names, in their order of declaration, and merges
/// neighbouring regions whose laws then agree. The result has no index.
pub fn keep(solution: Solution, names: &[impl AsRef<str>]) -> Result<Solution> {
    let problem = solution.problem().clone();
    let find = |name: &str| match problem.symbol(name) {
        Some(Symbol::Variable(index)) if solution.outputs().contains(&index) => Ok(index),
        _ => {
            let known: Vec<_> =
                solution.outputs().iter().map(|&i| problem.variables()[i].name()).collect();
            Err(Error::Setting(format!(
                "cannot keep {name:?}: the solution's variables are {}",
                known.join(", ")
            )))
        }
    };
    let outputs = names.iter().map(|name| find(name.as_ref())).collect::<Result<Vec<_>>>()?;
    mp_bnb::merge_regions(solution.into_builder().outputs(&outputs).build()?)
}
