//! Numbers as the shortest text that reads back to the same bits.

pub(crate) fn push_number(text: &mut String, value: f64) {
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format(value);
    text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
}

pub(crate) fn push_integer(text: &mut String, value: usize) {
    if value >= 10 {
        push_integer(text, value / 10);
    }
    text.push(char::from(b'0' + (value % 10) as u8));
}
