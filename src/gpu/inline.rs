//! WGSL for a caller's own shader, made safe to paste there by giving every name a prefix.

use std::collections::HashSet;

use super::{Schema, shader};
use crate::{Error, Settings};

/// Stands for the prefix while the names without one are found.
const MARK: &str = "PREFIX";

impl Schema {
    /// WGSL functions that give the index of every value in the buffers, such as
    /// `PREFIX_G(problem, row, column)`, to put in front of the caller's own shader.
    ///
    /// # Errors
    /// As [`size`](Self::size), or a `prefix` that is not a WGSL name.
    pub fn accessors(&self, prefix: &str) -> Result<String, Error> {
        self.check()?;
        check_prefix(prefix)?;
        shader::accessors(*self, prefix)
    }

    /// The solver as self-contained WGSL functions, `PREFIX_solve` and others, for a kernel that
    /// holds its problem in registers. Only the shape, the arrays that problems have and their cones matter.
    ///
    /// # Errors
    /// A shape too large for [`Layout::Thread`](crate::Layout::Thread), an invalid setting, or a
    /// `prefix` that is not a WGSL name.
    pub fn functions(&self, prefix: &str, settings: &Settings) -> Result<String, Error> {
        self.check()?;
        settings.check()?;
        check_prefix(prefix)?;
        functions(self.plain(), prefix, settings)
    }
}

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

fn functions(schema: Schema, prefix: &str, settings: &Settings) -> Result<String, Error> {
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
