//! Tests of `mp-solve` through its public interface.

mod absolute;
mod index;
mod models;
mod verify;
