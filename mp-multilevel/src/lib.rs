//! Multilevel programs solved from the inside out.
