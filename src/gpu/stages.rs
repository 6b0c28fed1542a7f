//! The kernels that collision and contact put round the solver's.

use minijinja::{Value, context};

use super::{
    Role, Schema,
    device::{Access, BufferRanges, GRID_ROW, Port, Shader},
    inline::check_prefix,
    operation::Stage,
    variant::WIDTH,
};
use crate::{Array, Error, Status, range::INFINITE};

/// The uniforms that any stage may declare, besides the extent: the solver's settings, and four words that are
/// the module's own.
const UNIFORMS: [&str; 2] = ["settings", "parameters"];

/// A module's [`Stage`]s, and what they are given besides the caller's buffers. The solver's own
/// buffers lie between them, out of the caller's sight.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stages {
    /// The file with the entry points, and the module's own values for it. shaders/stages.wgsl has the rest.
    pub shader: Shader,
    /// The name of every buffer that the module's files declare.
    pub names: Vec<&'static str>,
    /// The buffers that belong to the plan.
    pub constants: BufferRanges,
    /// The arrays that all problems share.
    pub shared: Vec<(Array, Vec<f32>)>,
}

impl Stages {
    /// Each buffer's binding and name. Binding 0 is the extent.
    fn bindings(&self) -> impl Iterator<Item = (u32, &'static str)> {
        let solvers = Role::ALL.iter().map(|role| role.name()).filter(|name| !self.names.contains(name));
        (1..).zip(self.names.iter().copied().chain(solvers).chain(UNIFORMS))
    }

    pub(super) fn ports(&self, stage: &Stage) -> Vec<Port> {
        let used = self.bindings().filter_map(|(binding, name)| match UNIFORMS.contains(&name) {
            true => Some(Port::new(binding, Access::Uniform, name)),
            false => stage.uses(name).then_some(Port::new(binding, Access::Storage, name)),
        });
        used.chain([Port::new(0, Access::Uniform, "extent")]).collect()
    }

    pub(super) fn shader(&self, schema: &Schema) -> Result<Shader, Error> {
        let values = context! {
            accessors => schema.accessors("qp")?,
            slots => Value::from_pairs(self.bindings().map(|(binding, name)| (name, binding))),
            width => WIDTH,
            grid_row => GRID_ROW,
            ..context! { ..common(), ..self.shader.values.clone() }
        };
        Ok(Shader::new(self.shader.file, values))
    }
}

/// The records in `file`, which a caller's shader shares with the stages.
pub(crate) fn declarations(file: &'static str, prefix: &str, values: Value) -> Result<String, Error> {
    check_prefix(prefix)?;
    Shader::new(file, context! { prefix, ..context! { ..common(), ..values } }).source()
}

/// Named `f32` constants, for shaders/stages.wgsl to declare.
pub(crate) fn constants(named: &[(&str, f32)]) -> Value {
    named.iter().map(|(name, value)| vec![name.to_string(), format!("{value:e}")]).collect()
}

/// What every module's declarations use.
fn common() -> Value {
    let statuses =
        Status::ALL.iter().map(|status| vec![status.name().to_uppercase(), status.code().to_string()]);
    context! { statuses => statuses.collect::<Value>(), infinite => format!("{INFINITE:e}") }
}
