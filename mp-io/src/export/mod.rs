//! A solution as a stand-alone evaluator in C99 or `no_std` Rust.
//!
//! The code is a fixed look-up routine, that of [`Evaluator`](mp_core::Evaluator) without its
//! walk, over constant tables. Parts of the routine that a solution does not need are left out.

mod arrays;
mod cost;
mod source;
mod steps;
mod tables;

use std::io::Write;
use std::path::Path;

use mp_core::Solution;

use crate::{Error, Result, write_file};
use tables::Tables;

/// The language of exported code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    /// C99, with no library.
    C,
    /// Rust that uses only `core`.
    Rust,
}

/// The floating-point type of exported code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// 64 bits.
    #[default]
    Double,
    /// 32 bits. Polynomials and nonlinear expressions, whose terms cancel, still take 64.
    Single,
}

/// The options of an export.
#[derive(Clone, Debug)]
#[must_use]
pub struct Export<'a> {
    solution: &'a Solution,
    language: Language,
    precision: Precision,
    name: String,
}

/// A generated evaluator, and what it costs to run.
#[derive(Clone, Debug)]
pub struct Code<'a> {
    export: Export<'a>,
    tables: Tables,
    cost: cost::Cost,
}

impl<'a> Export<'a> {
    /// An export in double precision that defines `mp_evaluate`. Without an index in
    /// `solution`, the code tries every region.
    pub fn new(solution: &'a Solution, language: Language) -> Self {
        Self { solution, language, precision: Precision::Double, name: "mp".into() }
    }

    /// Sets the prefix of the function `<name>_evaluate`.
    pub fn name(self, name: &str) -> Result<Self> {
        if !name.starts_with(|c: char| c.is_ascii_alphabetic())
            || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        {
            return Err(Error::input(format!(
                "the prefix {name:?} must start with a letter, and hold only ASCII letters, digits and `_`"
            )));
        }
        Ok(Self { name: name.into(), ..self })
    }

    /// Sets the precision.
    pub fn precision(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// Generates the code. It fails if a number does not fit the precision.
    pub fn generate(&self) -> Result<Code<'a>> {
        let tables = Tables::new(self.solution, self.precision)?;
        let cost = cost::Cost::of(&tables);
        Ok(Code { export: self.clone(), tables, cost })
    }
}

impl Code<'_> {
    /// Writes the file through a temporary one, so that a failure damages no earlier file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        write_file(path, |writer| source::write(writer, self))
    }

    /// Writes the text of the file, without ever holding all of it.
    pub fn write(&self, mut writer: impl Write) -> Result<()> {
        source::write(&mut writer, self).map_err(Error::output)
    }

    /// The size of the constant tables, which can stay in flash memory.
    pub fn constant_bytes(&self) -> usize {
        self.cost.constant_bytes
    }

    /// The size of the arrays on the stack. The compiler adds registers and return addresses.
    pub fn stack_bytes(&self) -> usize {
        self.cost.stack_bytes
    }

    /// The most floating-point operations and comparisons of a look-up that ends in one leaf of the
    /// search tree, as all do but those within the border tolerance of one of its planes.
    pub fn operations(&self) -> usize {
        self.cost.operations
    }

    /// A bound on the operations of any look-up: that of one which visits every leaf.
    pub fn operations_on_borders(&self) -> usize {
        self.cost.operations_on_borders
    }
}
