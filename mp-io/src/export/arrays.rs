//! The tables of an export as constant arrays.

use std::io::{self, Write};

use super::tables::{Entries, PAGE, Tables};
use super::{Export, Language, Precision};
use crate::number::push_integer;

const LINE_WIDTH: usize = 88;

pub(super) fn type_name(tables: &Tables, entries: &Entries<'_>, language: Language) -> String {
    let bits = 8 * tables.entry_bytes(entries);
    match (language, entries) {
        (Language::C, Entries::Index(_)) => format!("uint{bits}_t"),
        (Language::C, _) => if bits == 32 { "float" } else { "double" }.into(),
        (Language::Rust, Entries::Index(_)) => format!("u{bits}"),
        (Language::Rust, _) => format!("f{bits}"),
    }
}

pub(super) fn push_literal(
    text: &mut String,
    value: f64,
    precision: Precision,
    language: Language,
) {
    let mut buffer = zmij::Buffer::new();
    match precision {
        Precision::Double => text.push_str(buffer.format(value)),
        Precision::Single => text.push_str(buffer.format(value as f32)),
    }
    if precision == Precision::Single && language == Language::C {
        text.push('f');
    }
}

pub(super) fn write(
    writer: &mut dyn Write,
    export: &Export<'_>,
    tables: &Tables,
) -> io::Result<()> {
    let (language, prefix) = (export.language, &export.name);
    for (name, entries) in tables.arrays() {
        let (kind, length) = (type_name(tables, &entries, language), entries.len());
        let (upper, bytes) = (name.to_uppercase(), length * tables.entry_bytes(&entries));
        if language == Language::Rust {
            writer.write_all(b"#[rustfmt::skip]\n#[allow(clippy::all)]\n")?;
        }
        match (&entries, language) {
            (Entries::Packed(values), Language::C) => {
                let pages = bytes.div_ceil(PAGE);
                writeln!(writer, "static const {prefix}_table {prefix}_{name}[{pages}] = {{")?;
                write_pages(writer, values, export, ["\"", "\",\n"])?;
                writeln!(writer, "}};")?;
            }
            (Entries::Packed(values), Language::Rust) => {
                writeln!(writer, "static {upper}: [u8; {bytes}] = *b\"\\")?;
                write_pages(writer, values, export, ["", "\\\n"])?;
                writeln!(writer, "\";")?;
            }
            (_, Language::C) => {
                writeln!(writer, "static const {kind} {prefix}_{name}[{length}] = {{")?;
                write_literals(writer, &entries, export)?;
                writeln!(writer, "}};")?;
            }
            (_, Language::Rust) => {
                writeln!(writer, "static {upper}: [{kind}; {length}] = [")?;
                write_literals(writer, &entries, export)?;
                writeln!(writer, "];")?;
            }
        }
    }
    Ok(())
}

fn write_literals(
    writer: &mut dyn Write,
    entries: &Entries<'_>,
    export: &Export<'_>,
) -> io::Result<()> {
    let mut line = String::new();
    for k in 0..entries.len() {
        line.push(' ');
        let mut real = |values: &[f64], precision| {
            push_literal(
                &mut line,
                values.get(k).copied().unwrap_or(0.0),
                precision,
                export.language,
            );
        };
        match entries {
            Entries::Real(values) | Entries::Packed(values) => real(values, export.precision),
            Entries::Wide(values) => real(values, Precision::Double),
            Entries::Index(indices) => {
                push_integer(&mut line, indices.get(k).copied().unwrap_or(0))
            }
        }
        line.push(',');
        if line.len() > LINE_WIDTH - 4 || k + 1 == entries.len() {
            writeln!(writer, "   {line}")?;
            line.clear();
        }
    }
    Ok(())
}

/// Writes the bytes of `values` as they stand in a string, a page to a line between two `marks`.
fn write_pages(
    writer: &mut dyn Write,
    values: &[f64],
    export: &Export<'_>,
    marks: [&str; 2],
) -> io::Result<()> {
    // A space would be skipped at the start of a line, and a question mark may start a trigraph.
    let spell = |byte: u8| match export.language {
        _ if byte.is_ascii_graphic() && !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        Language::C => format!("\\{byte:03o}"),
        Language::Rust => format!("\\x{byte:02x}"),
    };
    let spellings: Vec<_> = (0..=u8::MAX).map(spell).collect();
    let (size, mut line) =
        (if export.precision == Precision::Single { 4 } else { 8 }, String::new());
    for page in values.chunks(PAGE / size) {
        line.clear();
        for &value in page {
            let bits = if size == 4 { (value as f32).to_bits().into() } else { value.to_bits() };
            line.extend(
                bits.to_le_bytes()[..size].iter().map(|&byte| &*spellings[usize::from(byte)]),
            );
        }
        write!(writer, "{}{line}{}", marks[0], marks[1])?;
    }
    Ok(())
}
