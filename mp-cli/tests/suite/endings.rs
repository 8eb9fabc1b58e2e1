//! Bad input, limits, interrupts, closed pipes and full disks.

use std::io::Read;
use std::process::Stdio;

use crate::{BOX, Folder};

#[test]
fn bad_input_exits_with_2_and_damages_nothing() {
    let folder = Folder::solved(BOX);
    let before = folder.read("s.json");
    folder.write("bad.toml", &BOX.replace("(y - b)", "(y - bb)"));
    for (arguments, cause) in [
        ("solve bad.toml -o s.json", "bad.toml:2:30: unknown name `bb`"),
        ("solve missing.toml -o s.json", "missing.toml"),
        ("solve s.json", "a solution file, not a model"),
        ("solve model.toml -o model.toml", "it is the input"),
        ("solve model.toml -o nowhere/s.json", "folder does not exist"),
        ("solve model.toml -o -", "name of a file"),
        ("solve model.toml -o s.json --tol -1", "tolerance"),
        ("solve model.toml -o s.json --keep z", "unknown variable `z`"),
        ("solve model.toml --threads 0", "threads"),
        ("solve model.toml --time-limit nan", "seconds"),
        ("eval model.toml --at a=1", "not a solution file"),
        ("eval s.json --at a=1", "no value for `b`"),
        ("eval s.json", "--points"),
        ("show s.json --region 10", "9 regions"),
        ("export s.json -o law.c --name 1x", "prefix"),
    ] {
        let (out, error) = folder.run(arguments, 2);
        assert!(out.is_empty() && error.contains(cause), "{arguments}: {error}");
    }
    assert!(folder.read("s.json") == before && folder.read("model.toml") == BOX);
}

/// The nearest point of a cube of `n` dimensions, which has 3ⁿ regions.
fn cube(n: usize) -> String {
    let list =
        |entry: fn(usize) -> String, between| (0..n).map(entry).collect::<Vec<_>>().join(between);
    format!(
        "minimize = '{}'\n[variables]\n{}\n[parameters]\n{}",
        list(|i| format!("(x{i} - t{i})^2"), " + "),
        list(|i| format!("x{i} = {{ min = 0, max = 1 }}"), "\n"),
        list(|i| format!("t{i} = {{ min = -2, max = 2 }}"), "\n"),
    )
}

#[test]
fn a_limit_exits_with_3_and_keeps_the_partial_solution() {
    let folder = Folder::with_model(&cube(6));
    for (limit, word) in [("--max-regions 5", "region-limit"), ("--time-limit 0", "time-limit")] {
        let out = folder.run(&format!("solve model.toml -o s.json --json {limit}"), 3).0;
        assert!(out.contains("\"complete\":false"));
        assert!(out.contains(word) && folder.read("s.json").contains(word));
        assert!(folder.run("show s.json", 0).0.ends_with("unresolved\n"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_keeps_the_partial_solution() {
    let folder = Folder::with_model(&cube(17));
    let mut command = folder.command("solve model.toml -o s.json --threads 1 --time-limit 20");
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let id = child.id().to_string();
    let catches_interrupts = || {
        let status = std::fs::read_to_string(format!("/proc/{id}/status")).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        u64::from_str_radix(caught.trim(), 16).unwrap() & 2 != 0
    };
    while !catches_interrupts() {
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
    std::process::Command::new("sh").args(["-c", &format!("kill -INT {id}")]).status().unwrap();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(3));
    assert!(folder.read("s.json").contains("\"stop\": \"interrupt\""));
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let folder = Folder::solved(BOX);
    folder.write("points.csv", &format!("a,b\n{}", "0.5,0.25\n".repeat(100_000)));
    let mut command = folder.command("eval s.json --points points.csv");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 100]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

/// Runs `mp` from a shell, after `setup`.
#[cfg(target_os = "linux")]
fn in_shell(folder: &Folder, setup: &str, arguments: &str) -> std::process::Output {
    let script = format!("{setup}; exec \"$0\" {arguments}");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_mp")]).current_dir(&folder.0).output().unwrap()
}

/// A limit on the size of files fails a write part-way, just as a full disk does. Unless its signal
/// is ignored, it kills the process there.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_or_a_kill_during_a_write_keeps_the_earlier_file() {
    let folder = Folder::solved(BOX);
    folder.write("curve.toml", &format!("parameter_set = 'b == a'{BOX}"));
    let writers = [
        ("solve model.toml -o", "old.json"),
        ("export s.json -o", "old.c"),
        ("export s.json -o", "old.rs"),
        #[cfg(feature = "plot")]
        ("plot s.json -o", "old.png"),
        #[cfg(feature = "plot")]
        ("trace curve.toml --from a=0,b=0 --step 0.5 --plot", "old.svg"),
    ];
    for (setup, code) in
        [("trap '' XFSZ; ulimit -f 1", Some(1)), ("ulimit -c 0; ulimit -f 1", None)]
    {
        for (command, file) in writers {
            folder.write(file, "earlier");
            let count = || std::fs::read_dir(&folder.0).unwrap().count();
            let (before, output) =
                (count(), in_shell(&folder, setup, &format!("{command} {file}")));
            assert_eq!((output.status.code(), &*folder.read(file)), (code, "earlier"), "{command}");
            let is_told = String::from_utf8_lossy(&output.stderr).contains("cannot write");
            assert!(code.is_none() || is_told && count() == before, "{command}");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn standard_output_on_a_full_disk_exits_with_1() {
    let folder = Folder::solved(BOX);
    for arguments in
        ["solve model.toml", "show s.json", "eval s.json --at a=0,b=0", "verify s.json"]
    {
        let output = in_shell(&folder, "exec > /dev/full", arguments);
        assert_eq!(output.status.code(), Some(1), "{arguments}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_stream_is_appended_to() {
    let folder = Folder::solved(BOX);
    folder.write("log", "earlier\n");
    assert!(in_shell(&folder, "exec 3>> log", "solve model.toml -o /dev/fd/3").status.success());
    assert_eq!(folder.read("log"), format!("earlier\n{}", folder.read("s.json")));
}

#[test]
fn a_file_is_written_though_nobody_reads_the_summary() {
    let folder = Folder::solved(BOX);
    for (arguments, file) in [("solve model.toml -o", "new.json"), ("export s.json -o", "new.c")] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status = folder.command(&format!("{arguments} {file}")).stdout(writer).status();
        assert!(status.unwrap().success() && folder.read(file).len() > 1000);
    }
}
