//! Sensitivity analysis, path following and parametric nonlinear programming.
