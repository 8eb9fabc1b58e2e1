//! Tests of `mp-solve` through its public interface.

mod absolute;
mod index;
mod keep;
mod models;
mod verify;
