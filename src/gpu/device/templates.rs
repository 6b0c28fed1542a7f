//! The WGSL files in shaders/, which are minijinja templates.

use std::sync::LazyLock;

use include_dir::{Dir, File, include_dir};
use minijinja::{Environment, UndefinedBehavior, Value, syntax::SyntaxConfig};

use super::guard::device_error;
use crate::Error;

pub(crate) static SHADERS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/shaders");

pub(crate) static TEMPLATES: LazyLock<Result<Environment<'static>, minijinja::Error>> = LazyLock::new(|| {
    let mut templates = Environment::new();
    templates
        .set_syntax(SyntaxConfig::builder().line_statement_prefix("#").keep_trailing_newline(true).build()?);
    templates.set_undefined_behavior(UndefinedBehavior::Strict);
    templates.add_filter("uncommented", |text: &str| {
        let lines =
            text.lines().filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with("//"));
        lines.flat_map(|line| [line, "\n"]).collect::<String>()
    });
    templates.add_filter("within", within);
    templates.add_filter("xor", |a: u32, b: u32| a ^ b);
    templates.set_loader(|name| Ok(SHADERS.get_file(name).and_then(File::contents_utf8).map(str::to_owned)));
    Ok(templates)
});

/// Makes the arrays with these `names` members of a `holder`, wherever `text` indexes them.
fn within(text: &str, holder: &str, names: Vec<String>) -> String {
    let mut out = String::with_capacity(2 * text.len());
    for piece in text.split_inclusive('[') {
        let before = piece.strip_suffix('[').unwrap_or_default();
        let start =
            before.trim_end_matches(|last: char| last.is_alphanumeric() || matches!(last, '_' | '.')).len();
        if names.iter().any(|name| *name == before[start..]) {
            out.extend([&piece[..start], holder, ".", &piece[start..]]);
        } else {
            out.push_str(piece);
        }
    }
    out
}

/// A file, and the values that specialise it. Equal shaders have the same source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shader {
    pub file: &'static str,
    pub values: Value,
    trusted: bool,
    #[cfg(test)]
    edit: Option<(&'static str, &'static str)>,
}

impl Shader {
    pub fn new(file: &'static str, values: Value) -> Self {
        Self {
            file,
            values,
            trusted: false,
            #[cfg(test)]
            edit: None,
        }
    }

    /// Leaves out wgpu's runtime checks, and the clearing of workgroup memory.
    ///
    /// # Safety
    /// Whatever its buffers hold, the shader must end every loop, keep every index in range and
    /// divide no integer by zero.
    pub unsafe fn trusted(self) -> Self {
        Self { trusted: true, ..self }
    }

    pub fn is_trusted(&self) -> bool {
        self.trusted
    }

    pub fn source(&self) -> Result<String, Error> {
        let failed = |error: &_| device_error(format!("a shader could not be written: {error:#}"));
        let template = TEMPLATES.as_ref().map_err(failed)?.get_template(self.file);
        let source = template.and_then(|template| template.render(self.values.clone()));
        #[cfg(test)]
        let source =
            source.map(|text| self.edit.iter().fold(text, |text, (from, to)| text.replace(from, to)));
        source.map_err(|error| failed(&error))
    }

    /// The shader with one text replaced by another, if it has the first.
    #[cfg(test)]
    pub fn edited(self, edit: Option<(&'static str, &'static str)>) -> Self {
        Self { edit: edit.filter(|(from, _)| self.source().unwrap().contains(from)), ..self }
    }
}
