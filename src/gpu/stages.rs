//! The kernels that collision, contact and simulation put round the solver's.

use std::{collections::BTreeMap, sync::Arc};

use minijinja::{Value, context};

use super::{
    Role, Roles, Schema, Stage,
    device::{Access, GRID_ROW, Port, Shader},
    inline::check_prefix,
    variant::WIDTH,
};
use crate::{Array, Error, Status, range::INFINITE, stages::BufferLayout};

/// The uniforms that every stage has: the count, the solver's settings, four words that are the module's own, and
/// whether the stage is smoothed.
const UNIFORMS: [(&str, Access); 4] = [
    ("extent", Access::Uniform),
    ("settings", Access::Uniform),
    ("parameters", Access::Uniform),
    ("indices", Access::Window),
];

/// What a module's [`Stage`]s are given. The solver's own buffers lie between them, out of the caller's sight.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stages {
    /// The file with the entry points, and the module's own values for it. shaders/stages.wgsl has the rest.
    pub shader: Shader,
    /// The module's buffers, and those that it only declares: other modules', and its constant.
    pub buffers: Vec<BufferLayout>,
    pub borrowed: Vec<BufferLayout>,
    /// The name and the bytes of a buffer that belongs to the plan.
    pub constant: Option<(&'static str, Arc<Vec<u8>>)>,
    /// The arrays that all problems share.
    pub shared: Vec<(Array, Vec<f32>)>,
}

impl Stages {
    /// The name of each binding.
    fn names(&self) -> impl Iterator<Item = &'static str> {
        let own = self.buffers.iter().chain(&self.borrowed).map(|layout| layout.name);
        UNIFORMS.into_iter().map(|(name, _)| name).chain(own).chain(Role::NAMED.iter().map(|&(_, name)| name))
    }

    pub(super) fn ports(&self, stage: &Stage) -> Vec<Port> {
        let port = |(binding, name): (usize, _)| match UNIFORMS.get(binding) {
            Some(&(_, access)) => Some(Port::new(binding as u32, access, name)),
            None => stage.uses(name).then_some(Port::new(binding as u32, Access::Storage, name)),
        };
        self.names().enumerate().filter_map(port).collect()
    }

    pub(super) fn shader(&self, schema: &Schema) -> Result<Shader, Error> {
        let layouts = self.buffers.iter().chain(&self.borrowed);
        let values = context! {
            accessors => schema.accessors("qp")?,
            slots => Value::from_pairs(self.names().zip(0_u32..)),
            buffers => layouts.clone().map(|layout| vec![layout.name.to_owned(), layout.kind.clone()]).collect::<Value>(),
            width => WIDTH,
            grid_row => GRID_ROW,
            ..context! { ..common(layouts), ..self.shader.values.clone() }
        };
        Ok(Shader::new(self.shader.file, values))
    }
}

/// What a caller's shader shares with the stages: the records of those `layouts` that are its own, and the constants in `file`.
pub(crate) fn declarations<R: Roles>(
    file: &'static str,
    prefix: &str,
    layouts: &[BufferLayout],
    values: Value,
) -> Result<String, Error> {
    check_prefix(prefix)?;
    let public = layouts.iter().filter(|layout| R::NAMED.iter().any(|&(_, name)| name == layout.name));
    Shader::new(file, context! { prefix, ..context! { ..common(public), ..values } }).source()
}

/// Named `f32` constants, for shaders/stages.wgsl to declare.
pub(crate) fn constants(named: &[(&str, f32)]) -> Value {
    named.iter().map(|(name, value)| vec![name.to_string(), format!("{value:e}")]).collect()
}

/// What shaders/records.wgsl needs.
fn common<'a>(layouts: impl Iterator<Item = &'a BufferLayout>) -> Value {
    let declarations: BTreeMap<_, _> =
        layouts.flat_map(|layout| &layout.declarations).map(|each| (&each.name, each)).collect();
    let records = declarations.into_values().map(|each| {
        let members = each.members.iter().map(|(name, kind)| vec![name.to_string(), kind.clone()]);
        context! { name => each.name.clone(), members => members.collect::<Value>() }
    });
    let statuses =
        Status::ALL.iter().map(|status| vec![status.name().to_uppercase(), status.code().to_string()]);
    context! { records => records.collect::<Value>(), statuses => statuses.collect::<Value>(), infinite => format!("{INFINITE:e}") }
}
