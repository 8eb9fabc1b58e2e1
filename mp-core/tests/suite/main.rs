//! Tests of `mp-core` through its public interface.

mod expressions;
mod problems;
mod solutions;
