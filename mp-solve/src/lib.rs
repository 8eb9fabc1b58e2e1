//! Multiparametric programming: classify a problem, solve it and verify the answer.
