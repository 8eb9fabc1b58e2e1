use serde_json::Value;

use crate::{BOX, Folder, last};

#[test]
fn solve_reports_and_eval_looks_up() {
    let folder = Folder::with_model(BOX);
    let (out, error) = folder.run("solve model.toml -o s.json --json --threads 1", 0);
    let summary: Value = serde_json::from_str(&out).unwrap();
    assert!(
        summary["regions"] == 9 && summary["guarantee"] == "exact" && summary["complete"] == true
    );
    assert!(summary["seconds"].is_f64() && error.is_empty());
    assert!(folder.run("solve model.toml -o other.json --threads 3", 0).0.contains("x = a"));
    assert_eq!(folder.read("s.json"), folder.read("other.json"));

    let table = folder.run("eval s.json --at b=2,a=0.25", 0).0;
    assert!(table.starts_with("a,b,status,objective,x,y,region\n0.25,2,optimal,"));
    assert!(
        (last(&table, "x") - 0.25).abs() < 1e-12 && (last(&table, "objective") - 1.0).abs() < 1e-12
    );
    folder.write("points.csv", "B;a\n2;0,25\n");
    assert_eq!(folder.run("eval s.json --points points.csv", 0).0, table);
    assert!(folder.run("show s.json", 0).0.contains("multiplier [x <= 1] = 2*a - 2"));
}

#[test]
fn keep_works_on_solve_eval_and_export() {
    let folder = Folder::solved(BOX);
    folder.run("solve model.toml --keep Y -o kept.json", 0);
    for arguments in ["eval kept.json --at a=0,b=0.5", "eval s.json --keep y --at a=0,b=0.5"] {
        let table = folder.run(arguments, 0).0;
        assert!(
            table.starts_with("a,b,status,objective,y,region")
                && (last(&table, "y") - 0.5).abs() < 1e-12
        );
    }
    let report = folder.run("export s.json --lang c -o law.c --keep y --name box", 0).0;
    assert!(report.contains("bytes") && report.contains("operations"));
    let code = folder.read("law.c");
    assert!(
        code.contains("int box_evaluate(const double *theta, double *x)")
            && code.contains("BOX_OUTPUTS = 1")
    );
}

#[test]
fn verify_fails_on_a_changed_solution() {
    let folder = Folder::solved(BOX);
    assert!(folder.run("verify s.json --samples 50", 0).0.contains("passed"));
    let mut solution: Value = serde_json::from_str(&folder.read("s.json")).unwrap();
    solution["regions"][0]["law"][0] = serde_json::json!([0, 0, 0.5]);
    folder.write("s.json", &solution.to_string());
    assert!(folder.run("verify s.json --samples 50", 1).0.contains("FAILED"));
}

#[test]
fn trace_ends_where_the_curve_leaves_the_box() {
    let folder = Folder::with_model(&format!("parameter_set = 'b == a^2'{BOX}"));
    let table = folder.run("trace model.toml --from a=0,b=0 --step 0.1", 0).0;
    assert!(
        (last(&table, "a").abs() - 2f64.sqrt()).abs() < 1e-7
            && (last(&table, "y") - 1.0).abs() < 1e-7
    );
}

#[test]
fn a_model_without_parameters_needs_no_point() {
    let folder = Folder::solved("maximize = 'status'\nvariables.status = { max = 3 }");
    assert_eq!(last(&folder.run("eval s.json", 0).0, "variable.status"), 3.0);
}

#[cfg(feature = "plot")]
#[test]
fn plot_writes_the_picture_asked_for() {
    let folder = Folder::solved(BOX);
    folder.run("plot s.json -o map.svg", 0);
    assert!(folder.read("map.svg").contains(">9 regions<"));
    folder.run("plot s.json -o curves.png --variable x,y --fix b=0.5", 0);
    assert!(std::fs::read(folder.path("curves.png")).unwrap().starts_with(b"\x89PNG"));
    assert!(folder.run("plot s.json -o map.svg --fix a=1 --range A=0:1", 2).1.contains("both"));
    assert!(folder.run("plot s.json -o map.pdf", 2).1.contains(".svg"));
}

#[test]
fn a_sum_of_100_000_terms_goes_through_every_command() {
    let terms: Vec<_> = (0..100_000).map(|k| format!("{}*(x - a)^2", 1 + k % 3)).collect();
    let folder = Folder::solved(&BOX.replace("(x - a)^2", &terms.join(" + ")));
    assert!(folder.run("show s.json", 0).0.contains("objective = 199999*a^2\n"));
    let table = folder.run("eval s.json --at a=2,b=0.5", 0).0;
    assert_eq!((last(&table, "x"), last(&table, "objective")), (1.0, 199_999.0));
    folder.run("export s.json -o law.c", 0);
    assert!(folder.read("law.c").len() < 100_000);
}

#[cfg(unix)]
#[test]
fn a_file_on_standard_output_has_no_summary_in_it() {
    let folder = Folder::with_model(BOX);
    let (file, summary) = folder.run("solve model.toml -o /dev/stdout", 0);
    assert!(summary.contains("exact"));
    folder.write("s.json", &file);
    assert_eq!(last(&folder.run("eval s.json --at a=2,b=0", 0).0, "x"), 1.0);
    let (code, summary) = folder.run("export s.json --lang c -o /dev/stdout", 0);
    assert!(code.ends_with("}\n") && summary.contains("operations"));
}
