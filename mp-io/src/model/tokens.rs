//! The words of an expression, with the signs that come along when one is pasted from a paper.

use std::ops::Range;

use mp_core::Relation;

pub(super) const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token {
    Number,
    Name,
    Superscript,
    Plus,
    Minus,
    Times,
    Over,
    Caret,
    Open,
    Close,
    Compare(Relation),
    Other(char),
    End,
}

/// The first token of `text` at or after the byte `from`, and its bytes.
pub(super) fn next(text: &str, from: usize) -> (Token, Range<usize>) {
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
    let rest = text[from..].trim_start_matches(is_blank);
    let start = text.len() - rest.len();
    let run = |holds: fn(char) -> bool| rest.len() - rest.trim_start_matches(holds).len();
    let (token, length) = match (rest.chars().next(), rest.as_bytes()) {
        (None, _) => (Token::End, 0),
        (_, [b'*', b'*', ..]) => (Token::Caret, 2),
        (_, [b'<', b'=', ..] | [b'=', b'<', ..]) => (Token::Compare(Relation::AtMost), 2),
        (_, [b'>', b'=', ..] | [b'=', b'>', ..]) => (Token::Compare(Relation::AtLeast), 2),
        (_, [b'=', b'=', ..]) => (Token::Compare(Relation::Equal), 2),
        (_, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) => (Token::Number, number_length(rest)),
        (Some(c), _) if SUPERSCRIPTS.contains(&c) => {
            (Token::Superscript, run(|c| SUPERSCRIPTS.contains(&c)))
        }
        (Some(c), _) if c.is_alphabetic() || c == '_' => {
            (Token::Name, run(|c| c.is_alphanumeric() || c == '_'))
        }
        (Some(c), _) => (sign(c), c.len_utf8()),
    };
    (token, start..start + length)
}

fn sign(c: char) -> Token {
    match c {
        '+' => Token::Plus,
        '-' | '−' | '–' | '‐' | '‑' => Token::Minus,
        '*' | '×' | '·' | '⋅' | '∗' => Token::Times,
        '/' | '÷' | '∕' => Token::Over,
        '^' => Token::Caret,
        '(' => Token::Open,
        ')' => Token::Close,
        '≤' | '⩽' | '≦' => Token::Compare(Relation::AtMost),
        '≥' | '⩾' | '≧' => Token::Compare(Relation::AtLeast),
        '=' => Token::Compare(Relation::Equal),
        other => Token::Other(other),
    }
}

fn number_length(text: &str) -> usize {
    let after = text.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let exponent = after
        .strip_prefix(['e', 'E'])
        .map(|rest| rest.strip_prefix(['+', '-', '−']).unwrap_or(rest))
        .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    let after =
        exponent.map_or(after, |rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()));
    text.len() - after.len()
}
