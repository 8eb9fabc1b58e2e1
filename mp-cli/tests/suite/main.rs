//! The `mp` command, run as a user runs it.

mod commands;
mod endings;

use std::path::PathBuf;
use std::process::Command;

/// The nearest point of the unit box to (a, b): nine regions.
const BOX: &str = r#"
minimize = "(x - a)^2 + (y - b)^2"
variables = { x = { min = 0, max = 1 }, y = { min = 0, max = 1 } }
parameters = { a = { min = -2, max = 2 }, b = { min = -2, max = 2 } }
"#;

/// A folder with `model.toml` in it.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with_model(model: &str) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.write("model.toml", model);
        folder
    }

    fn solved(model: &str) -> Self {
        let folder = Self::with_model(model);
        folder.run("solve model.toml -o s.json", 0);
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mp"));
        command.args(arguments.split(' ')).current_dir(&self.0);
        command
    }

    /// Checks the exit code, and gives standard output and standard error.
    fn run(&self, arguments: &str, code: i32) -> (String, String) {
        let output = self.command(arguments).output().unwrap();
        let [out, error] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "mp {arguments}: {out}{error}");
        (out, error)
    }
}

/// The number under `column` in the last row of a CSV table.
fn last(table: &str, column: &str) -> f64 {
    let place = table.lines().next().unwrap().split(',').position(|name| name == column).unwrap();
    table.lines().last().unwrap().split(',').nth(place).unwrap().parse().unwrap()
}
