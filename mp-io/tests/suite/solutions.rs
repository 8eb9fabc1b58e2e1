use std::f64::consts::LN_2;
use std::fs;
use std::path::Path;

use mp_core::{AffineLaw, Cell, Guarantee, Region, Solution, Status};
use mp_io::{load_solution, read_solution, save_solution, write_file};

use crate::samples::{everything, json, levels, plane, problem};

#[test]
fn files_of_version_1_read_and_write_as_they_always_did() {
    for (name, solution) in [("version-1.json", everything()), ("version-1-levels.json", levels())]
    {
        let written = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        save_solution(&solution, &written).unwrap();
        let fixture = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name);
        assert_eq!(load_solution(&fixture).unwrap(), solution);
        assert_eq!(fs::read_to_string(written).unwrap(), fs::read_to_string(fixture).unwrap());
    }
}

/// A point, its status, and the variables and the objective there.
type Known = (&'static [f64], Status, &'static [f64]);

/// These files were written by `mp solve` and are never regenerated. The values follow from their
/// models by hand.
#[test]
fn solved_files_of_version_1_give_their_known_values() {
    use Status::{Infeasible, Optimal, Outside, Unbounded, Unresolved};
    let files: [(&str, f64, &[Known]); 9] = [
        (
            "affine",
            1e-14,
            &[
                (&[0.25, 0.5], Optimal, &[0.25, 0.5, 0.3125]),
                (&[-2.0, 1.5], Optimal, &[-0.5, 1.5, 2.5]),
                (&[0.5, 0.5], Optimal, &[0.5, 0.5, 0.5]),
                (&[1.0, 1.0], Infeasible, &[]),
                (&[3.0, 0.0], Outside, &[]),
            ],
        ),
        ("kept", 1e-14, &[(&[-2.0, 1.5], Optimal, &[-0.5]), (&[1.0, 1.0], Infeasible, &[])]),
        (
            "partial",
            1e-14,
            &[(&[-1.0, 0.5], Optimal, &[0.0, 0.5, 0.25]), (&[1.0, -1.0], Unresolved, &[])],
        ),
        (
            "rational",
            1e-14,
            &[
                (&[0.8], Optimal, &[1.25, 1.25]),
                (&[0.0], Infeasible, &[]),
                (&[-0.5], Unbounded, &[]),
            ],
        ),
        // At a vertex of the interpolation, x = log t.
        ("interpolated", 1e-6, &[(&[2.0], Optimal, &[LN_2, 2.0 - 2.0 * LN_2])]),
        (
            "mixed-binary",
            1e-14,
            &[(&[0.25], Optimal, &[-0.25, 0.0, -0.25]), (&[0.5], Optimal, &[1.5, 1.0, -1.5])],
        ),
        ("mixed-binary-kept", 1e-14, &[(&[0.25], Optimal, &[0.0]), (&[0.5], Optimal, &[1.0])]),
        ("bilevel", 1e-12, &[(&[6.0], Optimal, &[3.0, 1.5, 4.5])]),
        ("multiobjective", 1e-14, &[(&[0.25], Optimal, &[0.75, 0.1875])]),
    ];
    for (name, tolerance, known) in files {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/solved");
        let solution = load_solution(folder.join(format!("{name}.json"))).unwrap();
        assert!(read_solution(json(&solution).as_bytes()).unwrap() == solution, "{name}");
        for (point, status, values) in known {
            let answer = solution.evaluate(point).unwrap();
            let found: Vec<_> = answer.x.iter().copied().chain(answer.objective).collect();
            assert_eq!(
                (answer.status, found.len()),
                (*status, values.len()),
                "{name} at {point:?}"
            );
            let agree = found.iter().zip(*values).all(|(a, b)| (a - b).abs() <= tolerance);
            assert!(agree, "{name} at {point:?}: {found:?}");
        }
    }
}

#[test]
fn any_layout_and_order_of_keys_will_do() {
    let value: serde_json::Value = serde_json::from_str(&json(&everything())).unwrap();
    for text in [format!("{value}"), format!("\u{feff}{value:#}").replace('\n', "\r\n")] {
        assert_eq!(read_solution(text.as_bytes()).unwrap(), everything());
    }
}

#[test]
fn a_file_of_many_blocks_is_lossless_and_independent_of_the_threads() {
    let region = |k: i32| {
        let row =
            |shift: f64| (0..6).map(|j| (f64::from(k * 6 + j) + shift).sin().powi(9)).collect();
        Region::optimal(Cell::new(row(0.0)), AffineLaw::new(row(0.5)))
    };
    let problem =
        problem("minimize = 'x'\nvariables = { x = {}, y = {} }\nparameters = { a = {}, b = {} }");
    let builder = Solution::builder(&problem, "by hand", Guarantee::Exact);
    let solution = builder.regions((0..30_000).map(region).collect()).build().unwrap();
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| json(&solution))
    });
    assert!(one == three && one.len() > 8 << 20);
    assert!(read_solution(one.as_bytes()).unwrap() == solution);
}

#[test]
fn a_newer_or_damaged_file_gets_a_clear_error() {
    let text = json(&everything());
    let message = |text: &str| read_solution(text.as_bytes()).unwrap_err().to_string();
    assert!(
        message(&text.replace("\"version\": 1", "\"version\": 2").replace("\"law\"", "\"rule\""))
            .contains("newer")
    );
    assert!(message("minimize = 'x'").contains("not a solution file"));
    for (from, to, cause) in [
        ("\"law\"", "\"rule\"", "region 1: unknown field `rule`"),
        ("\"region_count\": 6", "\"region_count\": 7", "6 of its 7"),
        ("\"c1\"", "\"c2\"", "region 1"),
        ("[5,1,3]", "[6,1,3]", "tree"),
        ("\"1/3\"", "\"1/0\"", "not a fraction"),
        ("[0,2]]", "[0,4000000000]]", "degree"),
        ("[5,1,3]", "[1,5,3]", "tree"),
        ("[1,2]\n", "[1,1]\n", "tree"),
        ("[0.25,0,0]\n", "[0.25],[0],[0]\n", "3 entries"),
        ("\"1/3\"", &format!("\"1/{}\"", "3".repeat(100_001)), "digits"),
        ("[[[-1,[]],", &format!("[[{}", "[1,[2000]],".repeat(50_000)), "memory"),
        ("{\"status\":\"optimal\"", "{\"status\":\"infeasible\"", "one law"),
        ("\"objective\": 0.001", "\"objective\": -1", "tolerances"),
        ("\"notes\": [", &format!("\"notes\": [{}", "\"\",".repeat(10_000)), "notes"),
        ("x + y <=", "x + z <=", "its model"),
    ] {
        let found = message(&text.replace(from, to));
        assert!(found.contains("damaged") && found.contains(cause), "{found}");
    }
    let cuts = (60..text.len() - 1).filter(|&end| text.is_char_boundary(end));
    cuts.for_each(|end| assert!(message(&text[..end]).contains("damaged")));
}

#[test]
fn a_failed_write_leaves_the_earlier_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("kept.json");
    save_solution(&plane(), &path).unwrap();
    let error = write_file(&path, |writer| {
        writer.write_all(&[b' '; 1 << 20])?;
        Err(std::io::ErrorKind::StorageFull.into())
    });
    assert!(error.unwrap_err().write_failure().is_some());
    assert_eq!(load_solution(&path).unwrap(), plane());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn a_write_follows_a_link_and_keeps_the_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (path, link) = (folder.path().join("file"), folder.path().join("link"));
    fs::write(&path, "earlier").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&path, &link).unwrap();
    save_solution(&plane(), &link).unwrap();
    assert_eq!(load_solution(&path).unwrap(), plane());
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o640);
}
