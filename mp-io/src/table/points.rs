//! Streaming parameter values from a CSV file of any length.

use std::io::{BufReader, Chain, Read};

use mp_core::Problem;

use super::decimal::{self, DecimalMark, Reading};
use super::header::{self, Header, trimmed};
use crate::encoding::{Lines, decoded, narrowed};
use crate::error::clipped;
use crate::{Error, Result};

const LONGEST_LINE: usize = 16 << 20;
/// The rows of one batch: enough for all threads, and few enough to stay small in memory.
const BATCH_ROWS: usize = 1 << 14;

/// Reads parameter values from CSV as people save it: in UTF-8, UTF-16 or Windows-1252, with
/// commas, semicolons or tabs, either decimal mark, a title, blank rows, and columns in any order.
pub struct PointReader<'a> {
    /// The file and then one spare line break, which only an open quotation reads on into.
    records: csv::Reader<Chain<Box<dyn Read + 'a>, &'static [u8]>>,
    header: Header,
    /// The mark that the caller gave, and the first that a number showed.
    given_mark: Option<DecimalMark>,
    seen_mark: Option<DecimalMark>,
    points: Vec<f64>,
}

/// A cell such as `1,234`, which waits for the rest of its batch to show the decimal mark.
struct Doubt {
    place: usize,
    line: usize,
    cell: String,
    mark: DecimalMark,
    as_thousands: f64,
}

/// A spreadsheet's `#N/A` or `####` is a damaged value, and `#a1` a label. Only a remark that fills
/// its row alone may go without the space.
fn is_comment(record: &csv::ByteRecord, headings: usize) -> bool {
    record.get(0).and_then(|first| first.strip_prefix(b"#")).map(decoded).is_some_and(|rest| {
        let is_remark = rest.is_empty() || (rest.starts_with(char::is_lowercase) && rest != "n/a");
        rest.starts_with(' ') || (is_remark && (record.len() == 1 || record.len() != headings))
    })
}

impl<'a> PointReader<'a> {
    /// Reads up to the header, which is the first line that names every parameter of `problem`.
    pub fn new(problem: &Problem, source: impl Read + 'a) -> Result<Self> {
        if problem.parameters().is_empty() {
            return Err(Error::input(
                "the model has no parameters, so there are no points to read",
            ));
        }
        let source = narrowed(source).map_err(Error::unreadable)?;
        // With a line break after it, the last row has a line number like every other.
        let mut source = BufReader::new(Lines::new(source, LONGEST_LINE).chain(&b"\n"[..]));
        let header = header::find(&mut source, &crate::names::parameters(problem))?;
        let source: Box<dyn Read> = Box::new(source);
        let records = header::csv_reader(source.chain(&b"\n"[..]), header.separator);
        Ok(Self { records, header, given_mark: None, seen_mark: None, points: Vec::new() })
    }

    /// Says which decimal mark the file uses, for one whose numbers leave that open.
    #[must_use]
    pub fn decimal_mark(self, mark: DecimalMark) -> Self {
        Self { given_mark: Some(mark), ..self }
    }

    /// The next points, one after another and in the order of the parameters. At the end of the
    /// file there are none.
    pub fn next_batch(&mut self) -> Result<&[f64]> {
        let (mut record, mut doubts) = (csv::ByteRecord::new(), Vec::new());
        self.points.clear();
        while self.points.len() < BATCH_ROWS * self.header.columns.len() {
            let first_line = self.header.line + self.records.position().line() as usize;
            let unreadable = |error| Error::input(error).on_line(first_line);
            if !self.records.read_byte_record(&mut record).map_err(unreadable)? {
                break;
            }
            if self.records.get_ref().get_ref().1.is_empty() {
                return Err(Error::input("a quotation mark is never closed").on_line(first_line));
            }
            if self.header.separator == b' ' {
                record = record.iter().filter(|cell| !cell.is_empty()).collect();
            }
            let line = self.header.line + self.records.position().line() as usize - 1;
            self.row(&record, line, &mut doubts)
                .map_err(|fault| Error::input(fault).on_line(line))?;
        }
        doubts.into_iter().try_for_each(|doubt| self.settle(doubt))?;
        Ok(&self.points)
    }

    fn row(
        &mut self,
        record: &csv::ByteRecord,
        line: usize,
        doubts: &mut Vec<Doubt>,
    ) -> Result<(), String> {
        let Header { cells: headings, columns, .. } = &self.header;
        let is_blank = |cell: &[u8]| trimmed(&decoded(cell)).is_empty();
        let cell = |column: usize| decoded(record.get(column).unwrap_or_default());
        if is_comment(record, headings.len()) {
            return Ok(());
        }
        let start = self.points.len();
        for &column in columns {
            let (text, name) = (cell(column), &headings[column]);
            let text = trimmed(&text);
            let value = match decimal::read(text) {
                Some(Reading::Sure(_, Some(mark)))
                    if self.given_mark.is_some_and(|given| given != mark) =>
                {
                    return Err(format!("`{text}` under `{name}` has the other decimal mark"));
                }
                // Under a single heading, `1,2` among decimal points is more likely two cells.
                Some(Reading::Sure(_, Some(mark)))
                    if headings.len() == 1 && self.seen_mark.is_some_and(|seen| seen != mark) =>
                {
                    return Err(format!("`{text}` has another decimal mark than the rows above"));
                }
                Some(Reading::Sure(value, mark)) => {
                    self.seen_mark = self.seen_mark.or(mark);
                    value
                }
                Some(Reading::Either { mark, as_decimal, as_thousands }) => {
                    doubts.push(Doubt {
                        place: self.points.len(),
                        line,
                        cell: text.into(),
                        mark,
                        as_thousands,
                    });
                    as_decimal
                }
                None if self.points.len() == start
                    && (record.iter().all(is_blank)
                        || columns
                            .iter()
                            .all(|&column| trimmed(&cell(column)) == headings[column])) =>
                {
                    return Ok(());
                }
                None if text.is_empty() => return Err(format!("there is no value for `{name}`")),
                None => {
                    return Err(format!(
                        "`{}` under `{name}` is not a finite number",
                        clipped(text)
                    ));
                }
            };
            self.points.push(value);
        }
        let named =
            headings.iter().rposition(|heading| !heading.is_empty()).map_or(0, |last| last + 1);
        if record.len() < named || !record.iter().skip(headings.len()).all(is_blank) {
            let is_split_number = self.header.separator == b',' && record.len() > named;
            let advice =
                if is_split_number { ": decimal commas need semicolons between cells" } else { "" };
            return Err(format!(
                "the row has {} cells and the header {}{advice}",
                record.len(),
                headings.len()
            ));
        }
        Ok(())
    }

    fn settle(&mut self, doubt: Doubt) -> Result<()> {
        // Semicolons separate cells where the comma is taken by decimals.
        let usual =
            if self.header.separator == b';' { DecimalMark::Comma } else { DecimalMark::Point };
        match self.given_mark {
            Some(given) if given != doubt.mark => self.points[doubt.place] = doubt.as_thousands,
            None if self.seen_mark.unwrap_or(usual) != doubt.mark => {
                let message = format!(
                    "`{}` is ambiguous, as it may be {} or {}: give the decimal mark (`--decimal point` or `--decimal comma`)",
                    doubt.cell, self.points[doubt.place], doubt.as_thousands
                );
                return Err(Error::input(message).on_line(doubt.line));
            }
            _ => {}
        }
        Ok(())
    }
}
