//! The WGSL files in shaders/, which are minijinja templates.

use std::sync::LazyLock;

use minijinja::{Environment, UndefinedBehavior, Value, syntax::SyntaxConfig};

use super::guard::device_error;
use crate::Error;

macro_rules! files {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../../shaders/", $name))),)*]
    };
}

const FILES: &[(&str, &str)] = files!(
    "buffers.wgsl" "constants.wgsl" "dispatch.wgsl" "extent.wgsl" "kernel.wgsl" "loops.wgsl"
    "rotation.wgsl" "stages.wgsl" "stamp.wgsl"

    "collision/backward.wgsl" "collision/clip.wgsl" "collision/declarations.wgsl" "collision/kernels.wgsl"
    "collision/meeting.wgsl" "collision/pair.wgsl" "collision/point.wgsl" "collision/polygon.wgsl"
    "collision/shape.wgsl" "collision/smooth.wgsl" "collision/touch.wgsl"

    "contact/backward.wgsl" "contact/cone.wgsl" "contact/declarations.wgsl" "contact/kernels.wgsl"
    "contact/model.wgsl" "contact/mover.wgsl" "contact/relax.wgsl" "contact/sliding.wgsl" "contact/sums.wgsl"

    "embed/accessors.wgsl" "embed/functions.wgsl" "embed/values.wgsl"

    "kernels/count.wgsl" "kernels/gradient.wgsl" "kernels/relax.wgsl" "kernels/sensitivity.wgsl"
    "kernels/solve.wgsl" "kernels/sum.wgsl" "kernels/tally.wgsl" "kernels/tangent.wgsl"

    "layouts/team/cholesky.wgsl" "layouts/team/folds.wgsl" "layouts/team/lanes.wgsl"
    "layouts/team/matrices.wgsl" "layouts/workgroup/cholesky.wgsl" "layouts/workgroup/folds.wgsl"
    "layouts/workgroup/lanes.wgsl" "layouts/workgroup/matrices.wgsl"

    "simulation/declarations.wgsl" "simulation/kernels.wgsl" "simulation/motion.wgsl"

    "solver/certificate.wgsl" "solver/damping.wgsl" "solver/gradient.wgsl" "solver/guess.wgsl" "solver/iterate.wgsl"
    "solver/kkt.wgsl" "solver/linesearch.wgsl" "solver/load.wgsl" "solver/measure.wgsl" "solver/mod.wgsl"
    "solver/output.wgsl" "solver/progress.wgsl" "solver/relax.wgsl" "solver/resume.wgsl"
    "solver/scaling.wgsl" "solver/sensitivity.wgsl" "solver/start.wgsl" "solver/state.wgsl"

    "solver/rows/bound.wgsl" "solver/rows/elastic.wgsl" "solver/rows/equality.wgsl" "solver/rows/hard.wgsl"
    "solver/rows/pair.wgsl" "solver/rows/single.wgsl"
    "solver/rows/cone/frame.wgsl" "solver/rows/cone/kind.wgsl" "solver/rows/cone/point.wgsl"
);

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
    templates.add_filter("xor", |a: u32, b: u32| a ^ b);
    for (name, text) in FILES {
        templates.add_template(name, text)?;
    }
    Ok(templates)
});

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
