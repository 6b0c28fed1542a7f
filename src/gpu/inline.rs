//! Makes the solver's WGSL safe to paste beside a caller's, by giving every name a prefix.

use std::collections::HashSet;

use super::{Schema, shader};
use crate::{Error, Settings};

/// Stands for the prefix while the names without one are found.
const MARK: &str = "PREFIX";

pub(super) fn check_prefix(prefix: &str) -> Result<(), Error> {
    if prefix.starts_with(|first: char| first.is_ascii_alphabetic()) && prefix.chars().all(in_word) {
        Ok(())
    } else {
        Err(Error::invalid(
            "prefix",
            format!("{prefix:?} is not a letter followed by letters, digits and `_`"),
        ))
    }
}

pub(super) fn functions(schema: Schema, prefix: &str, settings: &Settings) -> Result<String, Error> {
    let source = shader::functions(schema, MARK, settings)?;
    let declared: HashSet<&str> = source.lines().filter_map(declared_name).collect();
    let mut out = String::with_capacity(2 * source.len());
    let mut in_struct = false;
    for line in source.split_inclusive('\n') {
        in_struct = line.starts_with("struct ") || (in_struct && !line.starts_with('}'));
        let mut rest = line;
        while let Some(start) = rest.find(in_word).filter(|_| !line.starts_with("//")) {
            let (before, from_word) = rest.split_at(start);
            let (word, after) =
                from_word.split_at(from_word.find(|next| !in_word(next)).unwrap_or(from_word.len()));
            let member = before.ends_with('.') || (in_struct && after.starts_with(':'));
            match word.strip_prefix(MARK) {
                Some(public) => out.extend([before, prefix, public]),
                None if !member && declared.contains(word) => out.extend([before, prefix, "_inner_", word]),
                None => out.extend([before, word]),
            }
            rest = after;
        }
        out.push_str(rest);
    }
    Ok(out)
}

fn in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// The name that a line declares at module scope, where declarations are not indented.
fn declared_name(line: &str) -> Option<&str> {
    let openings = ["fn ", "const ", "struct ", "alias ", "var<private> "];
    let rest = openings.iter().find_map(|opening| line.strip_prefix(opening))?;
    rest.split(|next| !in_word(next)).next()
}
