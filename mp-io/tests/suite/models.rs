use mp_core::{Expr, Problem, Relation, Sense};
use mp_io::{from_json, from_toml, read_model, to_toml};

const DECLARATIONS: &str = "\n[variables]\nx = { min = 0 }\n[parameters]\nt = { max = 1 }\n";

fn with_objective(text: &str) -> mp_io::Result<Problem> {
    from_toml(&format!("minimize = \"{text}\"{DECLARATIONS}"))
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, value) in [
        ("-x^2", -9.0),
        ("2^x^2", 512.0),
        ("2**-t*x", 0.75),
        ("12/x/t", 2.0),
        ("x - t - 1", 0.0),
        ("x*-t + +1e-1*.5E+2", -1.0),
        ("--x", 3.0),
        ("LOG(exp(x)) + abs(1 - t)*sqrt(4) + sin(0) + cos(pi)", 4.0),
        ("x² − 2·t × (t + 1)³ ÷ 4", -18.0),
    ] {
        let found = with_objective(text).unwrap().objective().eval(&[3.0], &[2.0]);
        assert!((found - value).abs() < 1e-12, "{text} gave {found}");
    }
}

#[test]
fn a_fault_has_its_line_its_column_and_its_cause() {
    for (text, column, cause) in [
        ("x + (t", 17, "`(` is never closed"),
        ("x + t)", 18, "closes no"),
        ("θ + xx", 13, "unknown name `θ`"),
        ("x − xx", 17, "did you mean `x`?"),
        ("sine(x)", 13, "did you mean `sin`?"),
        ("max(x, t)", 13, "abs(a - b)"),
        ("e^x", 13, "`exp(a)`"),
        ("|x|", 13, "`abs(…)`"),
        ("2x", 14, "needs a `*`"),
        ("0,5*x", 14, "decimals take a point"),
        ("x/(1 - 1)", 15, "division by zero"),
        ("x + log(0)", 17, "no finite value"),
        ("1e999*x", 13, "beyond double precision"),
        ("x <= 1", 15, "belongs in `subject_to`"),
        ("x\\t+ *", 18, "expected a number"),
    ] {
        let error = with_objective(text).unwrap_err();
        assert!(error.message().contains(cause), "{text}: {error}");
        assert_eq!(error.line(), Some(1));
        assert!(text.contains('\\') || error.column() == Some(column), "{text}: {error}");
    }
    let error = from_toml(&format!("minimize = 'x'\nsubject_to = [\n  'x < t',\n]{DECLARATIONS}"));
    assert_eq!(
        error.unwrap_err().in_file("m.toml").to_string(),
        "m.toml:3:6: a strict `<` is not supported: write `<=`\n 3 |   'x < t',\n   |      ^"
    );
}

#[test]
fn a_wrong_model_is_refused_with_the_reason() {
    for (head, tail, cause) in [
        ("", "", "`minimize` or `maximize`"),
        ("minimize = 'x'\nsubject_too = []", "", "did you mean `subject_to`?"),
        ("minimize = 'x'\nmaximize = 'x'", "", "not both"),
        ("minimize = 'x'\nsubject_to = ['x + t']", "", "`<=`"),
        ("minimize = 'x'\nparameter_set = ['x <= t']", "", "only parameters"),
        ("minimize = 'x'", "x = {}", "`x` is declared twice"),
        ("minimize = 'x'", "u = { min = 2, max = 1 }", "line 6, column 1: the parameter `u`"),
        ("minimize = 'x'", "u = { min = nan }", "needs a number"),
        ("objective = 'x'", "", "did you mean `minimize`?"),
        ("minimize = 'x'", "u = { lb = 1 }", "did you mean `min`?"),
        ("minimize = 'x'", "u = { min = 't' }", "belongs in `subject_to`"),
        ("minimize = 'x'", "u = { min = 0,5 }", "decimals take a point"),
        ("minimize = 'x'", "u = { mx = 1 }", "did you mean `max`?"),
        ("minimize = 'x'", "subject_to = ['x <= 1']", "move it above"),
        ("minimize = 'x'", "[objectives]\na = 'x'", "replaces it"),
        ("", "[objectives]\nrisk = 'x'\n[scalarization]\nminimize = ['rsik']", "mean `risk`?"),
        ("", "[[level]]\ncontrols = ['t']\nminimize = 'x'", "this is a parameter"),
        ("", "[[level]]\ncontrols = ['x']", "needs `minimize`"),
    ] {
        let error = from_toml(&format!("{head}{DECLARATIONS}{tail}")).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn long_sums_are_read_and_deep_nests_refused() {
    let sum = with_objective(&vec!["0.5*x*t"; 100_000].join(" + ")).unwrap();
    assert_eq!(from_toml(&to_toml(&sum)).unwrap().objective().eval(&[1.0], &[2.0]), 100_000.0);
    for opening in ["(", "sin(", "x^", "x^(x)^", "x^(", "x*", "-(1 + "] {
        let error = with_objective(&(opening.repeat(100_000) + "x")).unwrap_err().to_string();
        assert!(error.contains("nested") && error.len() < 600, "{error}");
    }
}

/// A solution file holds its model as text, so what was accepted once must be accepted again.
#[test]
fn the_deepest_models_can_be_written_and_read_back() {
    let steps: [fn(&Expr, Expr) -> Expr; 6] = [
        |x, inner| x + -0.5 * inner,
        |x, inner| x - 0.5 * inner,
        |x, inner| x.pow(-inner),
        |x, inner| x.pow(-(inner + 1)),
        |x, inner| x * -(x + inner),
        |x, inner| (-inner).pow(2) / -x,
    ];
    for step in steps {
        let mut model = Problem::builder();
        let x = model.variable("x", ..);
        let ever_deeper = std::iter::successors(Some(x.clone()), |e| Some(step(&x, e.clone())));
        let deepest = ever_deeper.take_while(|e| e.depth() <= Expr::MAX_DEPTH).last().unwrap();
        let again = from_toml(&to_toml(&model.minimize(&deepest).build().unwrap())).unwrap();
        let value = |expr: &Expr| expr.eval(&[0.9], &[]).atan();
        assert!((value(again.objective()) - value(&deepest)).abs() < 1e-9);
    }
}

#[test]
fn a_model_past_a_limit_is_refused() {
    let variables: String = (0..2001).map(|i| format!("x{i} = {{}}\n")).collect();
    let (_, fewer) = variables.split_once('\n').unwrap();
    let rows = "'x1 <= 1',".repeat(25_001);
    let limits = "[[scalarization.limit]]\nof = 'a'\n".repeat(1001);
    for (text, cause) in [
        (format!("minimize = 'x0'\n[variables]\n{variables}"), "the limit is 2000"),
        (format!("subject_to = [{rows}]\n[variables]\n{fewer}"), "the limit is 25000"),
        (format!("objectives.a = '1'\n[scalarization]\nminimize = 'a'\n{limits}"), "1001 weights"),
        (format!("minimize = {}", "[".repeat(100_000)), "nested"),
        (format!("minimize = '0.{}'", "1".repeat(1000)), "1000 digits"),
    ] {
        assert!(from_toml(&text).unwrap_err().message().contains(cause), "{cause}");
    }
}

#[test]
fn every_section_is_read_and_written_back() {
    let levels = "name = \"a \\\"b\\\"\"\nparameter_set = ['θ1 + a = 1']\n\
        [variables]\nz = { type = 'binary' }\ny = { min = '1/4', max = 1_000 }\n\
        [parameters]\nθ1 = { min = -inf, max = 1e30 }\na = {}\n\
        [[level]]\ncontrols = ['y']\nmaximize = 'y'\nsubject_to = ['0 ≤ y ≤ 9*z']\n\
        [[level]]\ncontrols = ['z']\nminimize = 'θ1*z'";
    let problem = from_toml(levels).unwrap();
    assert_eq!((problem.variables()[1].name(), problem.variables()[1].min()), ("y", 0.25));
    assert_eq!((problem.parameters()[0].name(), problem.binaries()), ("θ1", vec![0]));
    assert_eq!((problem.sense(), problem.constraints().len()), (Sense::Maximize, 2));
    assert_eq!(problem.parameter_set()[0].relation(), Relation::Equal);
    assert_eq!(from_toml(&to_toml(&problem)).unwrap(), problem);

    let objectives = "variables.x = {}\n[objectives]\nb = 'x'\na = 'x^2'\n[scalarization]\n\
        minimize = ['a']\n[[scalarization.limit]]\nof = ['b', 'a']\nmax = 13.5";
    let problem = from_toml(objectives).unwrap();
    let limit = &problem.scalarization().unwrap().limits()[0];
    assert_eq!((limit.objectives().len(), limit.min(), limit.max()), (2, None, Some(13.5)));
    assert_eq!(from_toml(&to_toml(&problem)).unwrap(), problem);
}

pub(crate) const MATRICES: &str = r#"{"c": [[1], [2]], "Q": [[2, 0], [0, 4]], "H": [[1], [0]],
 "A": [[1, 1], [1, -1]], "b": [3, 0], "F": [[1], [0]], "A_t": [[1], [-1]], "b_t": [1, 1],
 "equality_indices": [1], "binary_indices": [0]}"#;

#[test]
fn the_matrix_form_is_read_and_checked() {
    let problem = from_json(MATRICES).unwrap();
    assert_eq!(problem.objective().eval(&[1.0, 2.0], &[0.5]), 9.0 + 5.5);
    assert_eq!(problem.constraints()[0].residual().eval(&[1.0, 2.0], &[0.5]), -0.5);
    assert!(problem.constraints()[1].is_equality() && problem.binaries() == [0]);
    for (from, to, cause) in [
        ("\"F\": [[1], [0]]", "\"F\": [[1]]", "`F` is 1 by 1, but must be 2 by 1"),
        ("[1, -1]]", "[1]]", "line 2, column 16: row 2 of `A`"),
        ("\"b\": [3, 0],", "", "`b` is missing"),
        ("\"b\":", "\"b\": [], \"b\":", "given twice"),
        ("[3, 0]", "[3, -Infinity]", "must be finite"),
        ("[3, 0]", "[3, 1e999]", "finite number"),
        ("binary_indices", "binary_indexes", "did you mean `binary_indices`?"),
        ("indices\": [1]", "indices\": [2]", "counted from 0"),
    ] {
        let error = from_json(&MATRICES.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_model_is_the_same_however_it_was_saved() {
    let text = "# café\nminimize = \"é\"\n[variables]\né = { min = -1 }\n";
    let wide =
        |bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(bytes).collect();
    let variants: [Vec<u8>; 8] = [
        [b"# stray \xe9\n", text.as_bytes()].concat(),
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        text.replace('\n', "\r").into(),
        wide(u16::to_le_bytes, &format!("\u{feff}{text}")),
        wide(u16::to_be_bytes, text),
        text.chars().map(|c| c as u8).collect(),
        text.replace("\"é\"", "“é”").replace('-', "−").into(),
        text.replace("min", "Min").into(),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in variants {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(read_model(&file).unwrap(), from_toml(text).unwrap());
    }
}

#[test]
fn another_code_page_is_refused_where_it_changes_a_name() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let read = |lead: &[u8], tail: &[u8]| {
        // "цена" in Windows-1251.
        let text = [b"minimize = 'x'\nvariables.x = {}\n", lead, b"\xf6\xe5\xed\xe0", tail];
        std::fs::write(&file, text.concat()).unwrap();
        read_model(&file).map_err(|error| error.to_string())
    };
    assert!(read(b"# ", b"").is_ok());
    assert!(read(b"parameters.", b" = {}").unwrap_err().contains("save the file as UTF-8"));
    assert!(read(b"subject_to = 'x <= ", b"'").unwrap_err().contains("read as Windows-1252"));
}
