//! Text as people save it: byte-order marks, UTF-16, Windows-1252, and any line ending.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The bytes of `source` without a byte-order mark, and turned into UTF-8 if they are UTF-16.
pub(crate) fn narrowed<'a>(mut source: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    source.by_ref().take(64).read_to_end(&mut start)?;
    let refuse = |what| Err(io::Error::other(format!("it is {what}: save it as UTF-8 text")));
    let zeros = |parity| start.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count();
    let wide = match start[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return refuse("in UTF-32"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return refuse("a workbook or an archive");
        }
        [0x1f, 0x8b, ..] => return refuse("compressed"),
        [0xff, 0xfe, ..] => UTF_16LE,
        [0xfe, 0xff, ..] => UTF_16BE,
        // Without a mark, UTF-16 shows by the zero half of each ASCII character.
        _ if zeros(1) > 4 * zeros(0) + start.len() / 8 => UTF_16LE,
        _ if zeros(0) > 4 * zeros(1) + start.len() / 8 => UTF_16BE,
        _ if zeros(0) + zeros(1) > start.len() / 8 => return refuse("binary"),
        _ => {
            while start.starts_with("\u{feff}".as_bytes()) {
                start.drain(..3);
            }
            return Ok(Box::new(Cursor::new(start).chain(source)));
        }
    };
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(Box::new(
        decoder.encoding(Some(wide)).strip_bom(true).build(Cursor::new(start).chain(source)),
    ))
}

/// `bytes` as UTF-8 or, if they are not that, as Windows-1252. Where most of the characters beyond
/// ASCII are UTF-8, only the stray bytes between them are.
pub(crate) fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return text.into();
    }
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let (mut sound, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    if sound < stray {
        return legacy(bytes);
    }
    bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())])
        .collect::<String>()
        .into()
}

/// Whether `text`, read as Windows-1252, was in another code page. No western word has four
/// accented letters in a row, and nearly every Cyrillic, Greek or East Asian one reads so.
pub(crate) fn is_garbled(text: &str) -> bool {
    let is_legacy = |c: char| matches!(c, '\u{80}'..='\u{24f}' | '\u{2000}'..='\u{2122}');
    text.split(|c| !is_legacy(c)).any(|run| run.chars().count() >= 4)
}

/// A reader that turns CRLF and CR into LF, and refuses a line longer than `longest` bytes.
pub(crate) struct Lines<R> {
    source: R,
    longest: usize,
    length: usize,
    after_return: bool,
}

impl<R> Lines<R> {
    pub(crate) fn new(source: R, longest: usize) -> Self {
        Self { source, longest, length: 0, after_return: false }
    }
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.source.read(buffer)?, 0);
            for i in 0..count {
                let byte = buffer[i];
                if !(self.after_return && byte == b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    self.length = if buffer[kept] == b'\n' { 0 } else { self.length + 1 };
                    kept += 1;
                }
                self.after_return = byte == b'\r';
            }
            if self.length > self.longest {
                let limit = self.longest >> 20;
                return Err(io::Error::other(format!("a line passes the limit of {limit} MiB")));
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
