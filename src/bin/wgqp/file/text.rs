//! From the bytes of a text file to strict JSON.

use std::borrow::Cow;

use super::arrays::Fault;

/// Decodes UTF-8, or whatever a byte-order mark names.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Fault> {
    match encoding_rs::UTF_8.decode(bytes) {
        (text, _, false) => Ok(text),
        (_, encoding, true) => {
            Err(Fault::new(format!("is not valid {} text; save it as UTF-8", encoding.name())))
        }
    }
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
