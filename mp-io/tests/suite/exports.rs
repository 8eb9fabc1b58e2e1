//! Exported code is compiled with warnings as errors, run, and compared with the library.

use std::fs;
use std::path::Path;
use std::process::Command;

use mp_core::internal::SearchTree;
use mp_core::{AffineLaw, Borders, Cell, Guarantee, Region, Solution, Status};
use mp_io::{Export, Language, Precision};

use crate::samples::{everything, fraction, levels, problem};

const STATUSES: [Status; 5] =
    [Status::Optimal, Status::Infeasible, Status::Unbounded, Status::Outside, Status::Unresolved];

/// Two laws that compete everywhere, so that x is 1 just where `function` of t is below u.
fn contest(function: &str) -> Solution {
    let text = format!(
        "minimize = 'x*({function} - u)'\nvariables.x = {{}}\nparameters = {{ t = {{}}, u = {{}} }}"
    );
    let region =
        |x| Region::optimal(Cell::default(), AffineLaw::new(vec![0.0, 0.0, x])).with_thin(true);
    let builder = Solution::builder(&problem(&text), "by hand", Guarantee::Exact);
    builder.regions(vec![region(0.0), region(1.0)]).borders(Borders::BetterSide).build().unwrap()
}

/// A fenced line of so many regions that their rows are exported as bytes, with a law in each.
fn staircase(steps: u32) -> Solution {
    let problem = problem("minimize = 'x'\nvariables.x = {}\nparameters.t = { min = -4, max = 4 }");
    let edge = |k: u32| 4.0 * f64::from(k) / f64::from(steps) - 2.0;
    let step = |k| {
        let law = AffineLaw::new(vec![f64::from(k).sin(), edge(k) / 3.0]);
        Region::optimal(Cell::new(vec![-1.0, -edge(k), 1.0, edge(k + 1)]), law)
    };
    let tree = SearchTree::new(Vec::new(), Vec::new(), [Vec::from_iter(0..steps)]).unwrap();
    let builder = Solution::builder(&problem, "by hand", Guarantee::Exact)
        .regions((0..steps).map(step).collect())
        .elsewhere(Status::Infeasible);
    builder.tree(tree.with_fences(vec![1.0, 2.125, -1.0, 2.125])).build().unwrap()
}

/// x = 10⁹·(s + t) where s + t ≤ 0, which the border band would carry to 1 and more.
fn cliff() -> Solution {
    let problem = problem("minimize = 'x'\nvariables.x = {}\nparameters = { s = {}, t = {} }");
    let region =
        Region::optimal(Cell::new(vec![1.0, 1.0, 0.0]), AffineLaw::new(vec![1e9, 1e9, 0.0]));
    Solution::builder(&problem, "by hand", Guarantee::Exact).regions(vec![region]).build().unwrap()
}

/// Steps that reach a hair over their borders, on which a thin or the earlier one counts.
fn ranked() -> Solution {
    let problem = problem("minimize = 'x'\nvariables.x = {}\nparameters.t = { min = -4, max = 4 }");
    let step = |(from, to, x): (f64, f64, f64)| {
        Region::optimal(Cell::new(vec![-1.0, -from, 1.0, to]), AffineLaw::new(vec![0.0, x]))
    };
    let steps = [(0.0, 1.0, 0.0), (-4.0, 1e-10, 1.0), (1.0 - 1e-10, 4.0, 2.0)].map(step);
    let regions = [&steps[..], &[step((1.0, 1.0, 3.0)).with_thin(true)]].concat();
    let builder = Solution::builder(&problem, "by hand", Guarantee::Exact);
    builder.regions(regions).borders(Borders::EarlierRegion).build().unwrap()
}

fn cases(precision: Precision) -> Vec<(Solution, Vec<Vec<f64>>)> {
    // Quarters meet the borders exactly, in both precisions.
    let line = || (-10..=12).map(|k| f64::from(k) / 4.0);
    let grid = || {
        line()
            .flat_map(|s| line().map(move |t| vec![s, t]))
            .chain([vec![f64::NAN, 0.0], vec![0.0, f64::INFINITY]])
    };
    let builder = || {
        Solution::builder(&problem("minimize = 'x'\nvariables.x = {}"), "by hand", Guarantee::Exact)
    };
    let constant = vec![Region::optimal(Cell::default(), AffineLaw::new(vec![2.5]))];
    let without_tree = everything().into_builder().regions(everything().regions().to_vec());
    let mut cases = vec![
        (everything(), grid().collect()),
        (without_tree.build().unwrap(), grid().collect()),
        (levels(), line().map(|t| vec![t]).collect()),
        (fraction(), line().map(|t| vec![t]).collect()),
        (builder().regions(constant).build().unwrap(), vec![vec![]]),
        (builder().elsewhere(Status::Infeasible).build().unwrap(), vec![vec![]]),
        (cliff(), vec![vec![2f64.powi(-30), 0.0]]),
        (ranked(), line().map(|t| vec![t]).collect()),
    ];
    for steps in [4, 1 << 16] {
        let middles = line().map(|t| vec![t + 2f64.powi(-15)]);
        cases.push((staircase(steps), middles.collect()));
    }
    if precision == Precision::Double {
        cases[3].1.push(vec![-0.1]);
        for function in
            ["exp(t)", "log(t)", "sqrt(t)", "sin(t)", "cos(t)", "t^-3", "t^0.3", "abs(t)"]
        {
            let solution = contest(function);
            let value = |t: f64| solution.problem().objective().eval(&[1.0], &[t, 0.0]);
            let arguments =
                [1e-30, 0.01, 0.3, 0.74, 1.3, 2.9, 4.4, 5.6, 77.7, 650.0, -0.4, -2.2, -3.9, -40.0];
            let points = arguments.iter().filter(|&&t| value(t).is_finite());
            let points = points
                .flat_map(|&t| [-1e-13, 1e-13].map(|step| vec![t, value(t) * (1.0 + step)]))
                .collect();
            cases.push((solution, points));
        }
    }
    cases
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Runs a C program that prints a line per point, with all exports in one translation unit.
fn run_c(folder: &Path, cases: &[(Solution, Vec<Vec<f64>>)], real: &str) -> String {
    let (mut head, mut body) =
        (String::from("#include <math.h>\n#include <stdio.h>\n"), String::new());
    for (k, (solution, points)) in cases.iter().enumerate() {
        let entry =
            |t: &f64| format!("({real}){t:e},").replace("NaN", "NAN").replace("inf", "INFINITY");
        let rows: String = points
            .iter()
            .map(|point| format!("{{{}0}},", point.iter().map(entry).collect::<String>()))
            .collect();
        let (count, width, outputs) = (points.len(), points[0].len() + 1, solution.outputs().len());
        head += &format!(
            "#include \"case{k}\"\nstatic const {real} points{k}[][{width}] = {{{rows}}};\n"
        );
        body += &format!(
            "for (int p = 0; p < {count}; p++) {{ {real} x[{outputs}] = {{0}}; printf(\"%d\", case{k}_evaluate(points{k}[p], x));\n\
             for (int i = 0; i < {outputs}; i++) {{ printf(\" %.17g\", (double)x[i]); }} puts(\"\"); }}\n"
        );
    }
    fs::write(folder.join("main.c"), format!("{head}int main(void) {{\n{body}return 0; }}\n"))
        .unwrap();
    let flags = "-std=c99 -O2 -pedantic -Wall -Wextra -Wconversion -Wdouble-promotion -Wshadow -Werror main.c -o main";
    run(Command::new("cc").args(flags.split(' ')).current_dir(folder));
    run(&mut Command::new(folder.join("main")))
}

/// The same in Rust, with the exports as modules of a `no_std` crate.
fn run_rust(folder: &Path, cases: &[(Solution, Vec<Vec<f64>>)], real: &str) -> String {
    let (mut library, mut body) =
        (String::from("#![no_std]\n#![forbid(unsafe_code)]\n"), String::new());
    for (k, (_, points)) in cases.iter().enumerate() {
        let points = format!("{points:?}")
            .replace("NaN", &format!("{real}::NAN"))
            .replace("inf", &format!("{real}::INFINITY"));
        library += &format!("#[path = \"case{k}\"] pub mod case{k};\n");
        body += &format!(
            "for point in &{points} {{ let mut x = [0.0; cases::case{k}::OUTPUTS];\n\
             print!(\"{{}}\", cases::case{k}::case{k}_evaluate(point, &mut x) as i32);\n\
             for x in x {{ print!(\" {{x:e}}\"); }} println!(); }}\n"
        );
    }
    fs::write(folder.join("cases.rs"), library).unwrap();
    fs::write(folder.join("main.rs"), format!("fn main() {{\n{body}}}\n")).unwrap();
    for arguments in ["--crate-type=rlib cases.rs", "--extern cases=libcases.rlib main.rs"] {
        run(Command::new("rustc")
            .args(["--edition=2021", "-Dwarnings"])
            .args(arguments.split(' '))
            .current_dir(folder));
    }
    run(&mut Command::new(folder.join("main")))
}

fn agrees(language: Language, precision: Precision, real: &str, tolerance: f64) {
    let (folder, cases) = (tempfile::tempdir().unwrap(), cases(precision));
    for (k, (solution, _)) in cases.iter().enumerate() {
        let export = Export::new(solution, language).precision(precision).name(&format!("case{k}"));
        export.unwrap().generate().unwrap().save(folder.path().join(format!("case{k}"))).unwrap();
    }
    let output =
        if language == Language::C { run_c } else { run_rust }(folder.path(), &cases, real);
    let (mut lines, mut seen) = (output.lines(), Vec::new());
    for (k, (solution, points)) in cases.iter().enumerate() {
        for point in points {
            let found: Vec<f64> =
                lines.next().unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
            let wanted = solution.evaluate(point).unwrap();
            assert_eq!(STATUSES[found[0] as usize], wanted.status, "case {k} at {point:?}");
            for (found, wanted) in
                found[1..].iter().zip(wanted.x.iter().chain(std::iter::repeat(&0.0)))
            {
                assert!(
                    (found - wanted).abs() <= tolerance * (1.0 + wanted.abs()),
                    "case {k} at {point:?}: {found}, not {wanted}"
                );
            }
            seen.push(wanted.status);
        }
    }
    assert!(STATUSES.iter().all(|status| seen.contains(status)));
}

#[test]
fn c_agrees_with_the_library() {
    agrees(Language::C, Precision::Double, "double", 1e-14);
    agrees(Language::C, Precision::Single, "float", 1e-6);
}

#[test]
fn rust_agrees_with_the_library() {
    agrees(Language::Rust, Precision::Double, "f64", 1e-14);
    agrees(Language::Rust, Precision::Single, "f32", 1e-6);
}

#[test]
fn the_memory_is_that_of_the_tables() {
    let (levels, everything) = (levels(), everything());
    // Three range entries, a row, a law and two bounds, and eight indices of one byte.
    for (precision, bytes) in [(Precision::Double, 9 * 8 + 8), (Precision::Single, 9 * 4 + 8)] {
        let code = Export::new(&levels, Language::C).precision(precision).generate().unwrap();
        assert_eq!(code.constant_bytes(), bytes);
    }
    let code = Export::new(&everything, Language::C).generate().unwrap();
    assert!(code.operations() < code.operations_on_borders());
}

#[test]
fn what_cannot_be_exported_is_refused() {
    assert!(Export::new(&levels(), Language::C).name("a b").is_err());
    let huge = vec![Region::optimal(Cell::default(), AffineLaw::new(vec![1e300, 0.0]))];
    let solution = fraction().into_builder().regions(huge).build().unwrap();
    assert!(Export::new(&solution, Language::C).precision(Precision::Single).generate().is_err());
}
