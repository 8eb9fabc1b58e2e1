//! The random QCQPs of Pangia (2023).
