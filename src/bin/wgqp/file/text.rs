//! From the bytes of a text file to strict JSON.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::arrays::Fault;

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Fault> {
    // JSON starts with an ASCII character, so its zero bytes tell the encoding.
    let (encoding, mark) = match bytes {
        [0, 0, ..] | [0xFF, 0xFE, 0, 0, ..] | [_, 0, 0, 0, ..] => {
            return Err(Fault::new("is UTF-32 or not text; save it as UTF-8"));
        }
        [b'P', b'K', 3, 4, ..] => return Err(Fault::new("is a zip archive; name it .npz")),
        [0, _, ..] => (UTF_16BE, 0),
        [_, 0, ..] => (UTF_16LE, 0),
        _ => Encoding::for_bom(bytes).unwrap_or((UTF_8, 0)),
    };
    encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .ok_or_else(|| Fault::new(format!("is not valid {} text; save it as UTF-8", encoding.name())))
}

/// Puts quotes round the numbers that JSON has no way to write, such as Python's `-Infinity` and
/// `NaN`, or `1e999`. Lines keep their numbers.
pub fn quote_non_finite(text: &str) -> Cow<'_, str> {
    let bytes = text.as_bytes();
    let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b"+-.".contains(byte);
    let (mut quoted, mut copied, mut at, mut in_string) = (String::new(), 0, 0, false);
    while let Some(&byte) = bytes.get(at) {
        let word_len = if in_string { 0 } else { bytes[at..].iter().take_while(in_word).count() };
        if word_len == 0 {
            in_string ^= byte == b'"';
            at += if in_string && byte == b'\\' { 2 } else { 1 };
            continue;
        }
        let word = &text[at..at + word_len];
        if word.parse().is_ok_and(|value: f64| !value.is_finite()) {
            quoted.extend([&text[copied..at], "\"", word, "\""]);
            copied = at + word_len;
        }
        at += word_len;
    }
    if copied == 0 { Cow::Borrowed(text) } else { Cow::Owned(quoted + &text[copied..]) }
}
