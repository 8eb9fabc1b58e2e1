//! Model and solution files, formulas, code export and plots.
