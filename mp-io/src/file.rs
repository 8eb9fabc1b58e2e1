//! Writing a file so that a failure never damages an earlier one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::{Error, Result};

/// Lets `fill` write a temporary file beside `path`, and renames that to `path` once it is on the
/// disk. A link is followed, an earlier file's permissions are kept, and a device or a pipe is
/// written directly.
pub fn write_file(
    path: impl AsRef<Path>,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path.as_ref(), fill).map_err(|cause| Error::output(cause).in_file(path))
}

fn replace(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let write = |file: &File| {
        let mut writer = BufWriter::with_capacity(1 << 16, file);
        fill(&mut writer)?;
        writer.flush()
    };
    let earlier = fs::metadata(path).ok();
    // A stream may be redirected to a file that holds earlier output.
    let is_stream = ["/dev/stdout", "/dev/stderr", "/dev/fd"].iter().any(|s| path.starts_with(s));
    if is_stream || earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
        return write(&File::options().append(true).open(path)?);
    }
    let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
    // Opened like any new file, so that the umask decides who may read it.
    let temporary = tempfile::Builder::new()
        .prefix(".mp-")
        .suffix(".tmp")
        .make_in(path.parent().unwrap_or(&path), |name| File::create_new(name))?;
    if let Some(earlier) = earlier {
        temporary.as_file().set_permissions(earlier.permissions())?;
    }
    write(temporary.as_file())?;
    temporary.as_file().sync_data()?;
    temporary.persist(&path).map(drop).map_err(|failure| failure.error)
}
