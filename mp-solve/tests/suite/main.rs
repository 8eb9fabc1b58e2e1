//! Tests of `mp-solve` through its public interface.

mod absolute;
mod choice;
mod extremes;
mod index;
mod keep;
mod models;
mod verify;
