use mp_io::internal::parse_assignments;
use mp_io::{AnswerTable, DecimalMark, PointReader};

use crate::samples::{everything, fraction, levels, plane};

fn read(mut reader: PointReader<'_>) -> mp_io::Result<Vec<f64>> {
    let mut points = Vec::new();
    loop {
        match reader.next_batch()? {
            [] => return Ok(points),
            batch => points.extend(batch),
        }
    }
}

pub(crate) fn points(bytes: &[u8]) -> mp_io::Result<Vec<f64>> {
    read(PointReader::new(plane().problem(), bytes)?)
}

#[test]
fn a_table_is_the_same_however_it_was_saved() {
    let texts = [
        "a,é\n1.5,-2\n1234.5,0.125",
        "\u{feff}A,É\r\n1.5,-2\r\n\r\n,\r\n1234.5,0.125\r\n",
        "Values of a and é\r\rnote;é;a\r\"x\ry\";−2;1,5\r;0,125;1.234,5\r",
        "sep=\t\n a \t\"é\"\t\n1,5\t-2\t\n# more\n1 234,5\t1,25E-1\t\n",
        "id,a,é\n# b,1,13\n#a1,1.5,-2\n#remark\n,1234.5,0.125\n",
        "a,é,parameter.a\n7,-2,1.5\n7,0.125,1234.5\n",
        "# a é\n1.5   -2\n1234.5 0.125\n",
        "a,é\n\"1,5\",-2\na,é\n\"1234,5\",\"0,125\"\n",
    ];
    for text in texts {
        let wide = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [text.as_bytes().to_vec(), wide] {
            assert_eq!(points(&bytes).unwrap(), [1.5, -2.0, 1234.5, 0.125], "{text}");
        }
    }
    assert_eq!(points(b"a;\xe9\n1,234;2\n").unwrap(), [1.234, 2.0]);
    let one_column = PointReader::new(fraction().problem(), &b"t\n1,234\n0,5\n"[..]).unwrap();
    assert_eq!(read(one_column).unwrap(), [1.234, 0.5]);
}

#[test]
fn a_bad_row_is_reported_with_its_line() {
    for (text, line, cause) in [
        ("title\r\n\r\na,é\r\n1,2\r\n\r\n1,x\r\n", 6, "`x` under `é`"),
        ("a,é\n1,2\n1", 3, "no value for `é`"),
        ("a,é\n#NAME?,2\n", 2, "not a finite number"),
        ("a,é\n#n/a,2\n", 2, "not a finite number"),
        ("id,a,é\n#a1,,2\n", 2, "no value for `a`"),
        ("a,é\n1,inf\n", 2, "not a finite number"),
        ("a,é\n1,5,2,5\n", 2, "decimal commas need semicolons"),
        ("a,é,note\n1,2,\"open\n3,4,x\n", 2, "never closed"),
        ("a;é\n1.234;2\n", 2, "ambiguous"),
        ("a\té\n1,234\t2\n", 2, "ambiguous"),
        ("a,é,a\n", 1, "several columns"),
        ("title\na,b\n1,2\n", 2, "no column for `é`"),
    ] {
        let error = points(text.as_bytes()).unwrap_err();
        assert!(error.line() == Some(line) && error.message().contains(cause), "{text}: {error}");
    }
    let mixed = PointReader::new(fraction().problem(), &b"t\n0.5\n1,2\n"[..]).unwrap();
    assert_eq!(read(mixed).unwrap_err().line(), Some(3));
    let told = PointReader::new(plane().problem(), "a;é\n1.234;2\n".as_bytes()).unwrap();
    assert_eq!(read(told.decimal_mark(DecimalMark::Comma)).unwrap(), [1234.0, 2.0]);
}

#[test]
fn a_long_table_keeps_its_order_and_its_bits() {
    let values: Vec<_> =
        (0..80_000).map(|k| f64::from(k).sin() * 10f64.powi(k % 40 - 20)).collect();
    let (solution, mut text) = (plane(), Vec::new());
    let table = AnswerTable::new(&solution);
    table.write_header(&mut text).unwrap();
    table.write_rows(&values, &mut text).unwrap();
    assert!(points(&text).unwrap() == values);
}

#[test]
fn the_columns_follow_the_model() {
    let text = |table: AnswerTable<'_>, points: &[f64]| {
        let mut text = Vec::new();
        table.write_header(&mut text).and_then(|()| table.write_rows(points, &mut text)).unwrap();
        String::from_utf8(text).unwrap()
    };
    let solution = everything();
    let found =
        text(AnswerTable::new(&solution).keep(&["X"]).unwrap(), &[-2.0, 0.0, 9.0, 0.0, -0.5, 0.0]);
    let start =
        "s,θ,status,objective,x,risk,region\n-2,0,unbounded,,,,3\n9,0,outside,,,,\n-0.5,0,optimal,";
    assert!(found.starts_with(start) && found.ends_with(",-0.5,0.25,1\n"), "{found}");
    assert_eq!(
        text(AnswerTable::new(&levels()), &[0.5]),
        "w,status,objective,y,region\n0.5,optimal,,5.5,1\n"
    );
}

#[test]
fn assignments_take_any_order_and_constant_expressions() {
    let parse = |text| parse_assignments(plane().problem(), text);
    assert_eq!(parse("É = −1/4, a=2").unwrap(), [Some(2.0), Some(-0.25)]);
    for bad in ["a=1,5", "a=1,a=2", "b=1", "a=nan"] {
        assert!(parse(bad).is_err(), "{bad}");
    }
}
