//! Scalarizations and Pareto fronts of multiobjective programs.
