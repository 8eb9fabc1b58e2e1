//! Pointwise LP, QP, NLP and MILP solvers behind one set of traits.
