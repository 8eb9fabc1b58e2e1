//! The text of an export: a template, with the tables and the expressions filled in.
//!
//! In a template, `@if WORD` … `@end` is kept where the word holds, a line `@NAME` is a block of
//! text, and `$NAME` is a value.

use std::io::{self, Write};

use mp_core::internal::ROUNDING_IN_BANDS;
use mp_core::{Borders, Relation, Solution, Status, Tolerances};

use super::arrays::{self, push_literal, type_name};
use super::cost::Cost;
use super::tables::{Entries, PAGE, Tables};
use super::{Code, Language, Precision, steps};

pub(super) fn write(writer: &mut dyn Write, code: &Code<'_>) -> io::Result<()> {
    let Code { export, tables, cost } = code;
    let language = export.language;
    let template = match language {
        Language::C => include_str!("evaluator.c.in"),
        Language::Rust => include_str!("evaluator.rs.in"),
    };
    let curves = set_curves(tables, language);
    let objective = tables.cost.as_ref().map_or(String::new(), |tape| {
        let output = tape.outputs()[0];
        let result = if language == Language::C {
            format!("return s{output};")
        } else {
            format!("s{output}")
        };
        format!("{}    {result}\n", steps::statements(tape, language))
    });
    let calls =
        |name: &str| [&curves, &objective].iter().any(|code| code.contains(&format!("mp_{name}(")));
    let holds = |word: &str| match word {
        "set_rows" => !tables.set_rows.is_empty(),
        "set_curves" => tables.set_curves.is_some(),
        "packed" => tables.is_packed(),
        "plain" => !tables.is_packed(),
        "fences" => !tables.fences.is_empty(),
        "tree" => !tables.children.is_empty(),
        "strict" => tables.has_strict_rows(),
        "sides" => !tables.side.is_empty(),
        "rational" => !tables.fractions.is_empty(),
        "polynomials" => tables.has_polynomials(),
        "binary" => tables.binary.contains(&1),
        "cost" => tables.cost.is_some(),
        "no_cost" => tables.cost.is_none(),
        "either_side" => export.solution.borders() == Borders::EitherSide,
        "in_order" => export.solution.borders() == Borders::EarlierRegion,
        "affine" => !tables.laws.is_empty(),
        "no_affine" => tables.laws.is_empty(),
        "size" => calls("size") || tables.has_polynomials() || tables.set_curves.is_some(),
        // Of the functions that a tape calls, these are also called by the others.
        "undefined" => ["undefined", "log", "sqrt", "wave"].into_iter().any(calls),
        "exp" | "log" => calls(word) || calls("sqrt"),
        "power" => ["power", "exp", "log", "sqrt"].into_iter().any(calls),
        _ => calls(word),
    };
    let values = values(export.solution, tables, cost, language);
    let named = |code: &str| match language {
        Language::C => prefixed(code, &export.name),
        Language::Rust => code
            .replace("mp_evaluate", "$ENTRY")
            .replace("mp_", "")
            .replace("$ENTRY", &format!("{}_evaluate", export.name)),
    };

    let mut kept = Vec::new();
    for line in template.split_inclusive('\n') {
        let fill = |line: String, (name, value): &(&str, String)| line.replace(name, value);
        let mut put = |text: String| writer.write_all(text.as_bytes());
        match line.trim() {
            directive if directive.starts_with("@if ") => kept.push(holds(&directive[4..])),
            "@end" => drop(kept.pop()),
            _ if kept.contains(&false) => {}
            "@DESCRIPTION" => put(description(export.solution, cost))?,
            "@TABLES" => arrays::write(writer, export, tables)?,
            "@CURVES" => put(named(&curves))?,
            "@COST" => put(named(&objective))?,
            _ => put(named(&values.iter().fold(line.to_owned(), fill)))?,
        }
    }
    Ok(())
}

/// C has one name space, so every name at file scope takes the prefix.
fn prefixed(code: &str, name: &str) -> String {
    let upper = format!("{}_", name.to_uppercase());
    let parts: Vec<_> = code.split("mp_").map(|part| part.replace("MP_", &upper)).collect();
    parts.join(&format!("{name}_"))
}

fn values(
    solution: &Solution,
    tables: &Tables,
    cost: &Cost,
    language: Language,
) -> Vec<(&'static str, String)> {
    let default = Tolerances::DEFAULT;
    let (border, domain, magnitude) = match tables.precision {
        Precision::Double => (default.border, default.domain, default.magnitude),
        // A few roundings of each term of a row, so that no value falls between two regions.
        Precision::Single => (4.0 * f64::from(f32::EPSILON), 2.0 * f64::from(f32::EPSILON), 1.0),
    };
    let real = |value| {
        let mut text = String::new();
        push_literal(&mut text, value, tables.precision, language);
        text
    };
    let elsewhere = match solution.elsewhere() {
        Status::Infeasible => "Infeasible",
        Status::Unbounded => "Unbounded",
        _ => "Unresolved",
    };
    let closed_end =
        if tables.has_strict_rows() { "strict_start[region]" } else { "row_start[region + 1]" };
    let closed_end = match language {
        Language::C => closed_end.into(),
        Language::Rust => closed_end.to_uppercase().replace("REGION", "region"),
    };
    vec![
        ("$CLOSED_END", closed_end),
        ("$ROUNDING", real(ROUNDING_IN_BANDS)),
        ("$FENCES", (tables.fences.len() / (tables.parameters + 1)).to_string()),
        ("$PAGE", PAGE.to_string()),
        ("$BITS", format!("uint{}_t", 8 * tables.entry_bytes(&Entries::Real(&[])))),
        ("$REAL", type_name(tables, &Entries::Real(&[]), language)),
        ("$PARAMETERS", tables.parameters.to_string()),
        ("$OUTPUTS", tables.outputs.len().to_string()),
        ("$VARIABLES", tables.binary.len().to_string()),
        ("$SET_ROWS", (tables.set_rows.len() / (tables.parameters + 1)).to_string()),
        ("$NODES", (tables.children.len() / 2).to_string()),
        ("$DEPTH", cost.depth.to_string()),
        ("$BORDER", real(border)),
        ("$DOMAIN", real(domain)),
        ("$MAGNITUDE", real(magnitude)),
        ("$LARGEST", real(tables.largest())),
        (
            "$ELSEWHERE",
            if language == Language::C { elsewhere.to_uppercase() } else { elsewhere.into() },
        ),
    ]
}

fn set_curves(tables: &Tables, language: Language) -> String {
    let Some((tape, relations)) = &tables.set_curves else { return String::new() };
    let at_most = |left, right| format!("mp_at_most(s{left}, s{right})");
    let tests = tape.outputs().chunks_exact(2).zip(relations).flat_map(|(sides, relation)| {
        let forward = (*relation != Relation::AtLeast).then(|| at_most(sides[0], sides[1]));
        forward
            .into_iter()
            .chain((*relation != Relation::AtMost).then(|| at_most(sides[1], sides[0])))
    });
    let all = tests.collect::<Vec<_>>().join("\n        && ");
    let result = if language == Language::C { format!("return {all};") } else { all };
    format!("{}    {result}\n", steps::statements(tape, language))
}

fn description(solution: &Solution, cost: &Cost) -> String {
    let problem = solution.problem();
    let mut lines = Vec::new();
    lines.extend(problem.name().map(|name| format!("Model: {name}.")));
    let partial = if solution.is_complete() { "" } else { ", partial" };
    lines.push(format!(
        "Solution: {} regions, {}{partial}.",
        solution.region_count(),
        solution.guarantee()
    ));
    lines.push(format!(
        "Memory: {} bytes of constants, {} bytes of arrays on the stack.",
        cost.constant_bytes, cost.stack_bytes
    ));
    lines.push(format!(
        "Operations: at most {}, or {} on a plane of the search tree.",
        cost.operations, cost.operations_on_borders
    ));
    lines.push(String::new());
    lines.extend(
        (0..)
            .zip(problem.parameters())
            .map(|(j, parameter)| format!("  theta[{j}]  {}", parameter.name())),
    );
    lines.extend(
        (0..)
            .zip(solution.outputs())
            .map(|(k, &i)| format!("  x[{k}]  {}", problem.variables()[i].name())),
    );
    // No line break, backslash or trigraph may end the comment or extend it.
    let is_harmless = |c: char| c.is_alphanumeric() || " _-+=.,:;'()[]%".contains(c);
    let comment = |line: &String| {
        format!("// {}", line.replace(|c| !is_harmless(c), " ")).trim_end().to_owned() + "\n"
    };
    lines.iter().map(comment).collect()
}
