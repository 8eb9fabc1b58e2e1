//! Errors that name their place: the file, the line and column, and an excerpt of the source.

use std::fmt;
use std::io;
use std::ops::Range;
use std::path::Path;

/// The characters of a long line that an excerpt shows on each side of the fault.
const EXCERPT_REACH: usize = 60;

/// A result whose error is an [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be read or written. It displays with its place and an excerpt.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug, Default)]
struct Details {
    message: String,
    file: Option<String>,
    line: Option<usize>,
    column: Option<usize>,
    /// The source line, and the marks to print under it.
    excerpt: Option<(String, String)>,
    output: Option<io::Error>,
}

impl Error {
    pub(crate) fn input(message: impl fmt::Display) -> Self {
        Self(Box::new(Details { message: message.to_string(), ..Details::default() }))
    }

    pub(crate) fn unreadable(cause: io::Error) -> Self {
        Self::input(format!("cannot read the file: {cause}"))
    }

    pub(crate) fn output(cause: io::Error) -> Self {
        let message = format!("cannot write: {cause}");
        Self(Box::new(Details { message, output: Some(cause), ..Details::default() }))
    }

    /// A fault in the bytes `span` of `source`.
    pub(crate) fn at(source: &str, span: Range<usize>, message: impl fmt::Display) -> Self {
        let (before, rest) = source.split_at(source.floor_char_boundary(span.start));
        let lead = before.rsplit('\n').next().unwrap_or_default();
        let rest = rest.lines().next().unwrap_or_default();
        let column = lead.chars().count();
        let hidden = column.saturating_sub(EXCERPT_REACH);
        let mut shown = String::from(if hidden > 0 { "…" } else { "" });
        shown.extend(lead.chars().skip(hidden));
        let width =
            rest.char_indices().take(EXCERPT_REACH).filter(|(i, _)| *i < span.len()).count();
        let marks = " ".repeat(shown.chars().count()) + &"^".repeat(width.max(1));
        shown += &clipped(rest);

        let mut error = Self::input(message).on_line(before.matches('\n').count() + 1);
        error.0.column = Some(column + 1);
        error.0.excerpt = Some((printable(&shown), marks));
        error
    }

    pub(crate) fn on_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn with_remark(mut self, remark: &str) -> Self {
        self.0.message += &format!(" ({remark})");
        self
    }

    /// Names the file that the error is about.
    #[must_use]
    pub fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        self.0.file = Some(path.as_ref().display().to_string());
        self
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The line of the fault, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// The column of the fault, in characters and counted from 1.
    pub fn column(&self) -> Option<usize> {
        self.0.column
    }

    /// What the system said, if a write failed. Every other error is a fault of the input.
    pub fn write_failure(&self) -> Option<&io::Error> {
        self.0.output.as_ref()
    }
}

/// `text` without the control characters that would break a line or steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// The start of `text`, short enough for a message.
pub(crate) fn clipped(text: &str) -> String {
    match text.char_indices().nth(EXCERPT_REACH) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, file, line, column, excerpt, .. } = &*self.0;
        match (file, line, column) {
            (Some(file), Some(line), Some(column)) => write!(f, "{file}:{line}:{column}: ")?,
            (Some(file), Some(line), None) => write!(f, "{file}, line {line}: ")?,
            (Some(file), None, _) => write!(f, "{file}: ")?,
            (None, Some(line), Some(column)) => write!(f, "line {line}, column {column}: ")?,
            (None, Some(line), None) => write!(f, "line {line}: ")?,
            (None, None, _) => {}
        }
        f.write_str(&printable(message))?;
        if let (Some((text, marks)), Some(line)) = (excerpt, line) {
            let gutter = " ".repeat(line.to_string().len());
            write!(f, "\n {line} | {text}\n {gutter} | {marks}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

impl From<mp_core::Error> for Error {
    fn from(error: mp_core::Error) -> Self {
        Self::input(error)
    }
}
