//! All that a plan is made from: one or more batches of QPs, the stages round each, and the buffers between.

use super::{Operation, Recipe, Roles, Table};
use crate::{Error, Kappa, Layout, Settings};

/// An operation, after the index of the part that it is of.
pub(crate) type Command = (usize, Operation);

/// What a [`Plan`](super::generic::Plan) does: solving, collision, contact or simulation.
pub trait Program {
    /// The buffers that its caller gives.
    type Role: Roles;

    /// The name of one that holds as many records as its slice has room for, and their size.
    const OPEN: Option<(&str, usize)> = None;

    /// The buffers without which it can record nothing.
    fn needs(&self) -> Vec<Self::Role> {
        Vec::new()
    }

    /// Checks its values.
    fn blueprint(&self, layout: Layout) -> Result<Blueprint, Error>;
}

/// One batch of QPs and its stages, with the values that they start with.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    pub recipe: Recipe,
    /// Its problems for each one that the plan counts, as a world has many pairs.
    pub each: usize,
    pub settings: Settings,
    pub kappa: Kappa,
    /// Values for the stages that can change without compiling them again.
    pub parameters: [f32; 4],
}

impl Part {
    pub fn new(recipe: Recipe) -> Self {
        Self { recipe, each: 1, settings: Settings::new(), kappa: Kappa::NONE, parameters: [0.0; 4] }
    }
}

/// A program's parts and buffers.
#[derive(Clone, Debug, PartialEq)]
pub struct Blueprint {
    pub(crate) parts: Vec<Part>,
    /// The buffers that the stages and the caller share. Each part has the solver's to itself.
    pub(crate) tables: Vec<(&'static str, Table)>,
}

impl Blueprint {
    /// With the buffers of the parts' stages.
    pub(crate) fn new(parts: Vec<Part>) -> Self {
        let tables = parts.iter().flat_map(|part| {
            let layouts = part.recipe.stages.iter().flat_map(|stages| &stages.buffers);
            layouts.map(|layout| (layout.name, Table::each(layout.bytes.saturating_mul(part.each))))
        });
        Self { tables: tables.collect(), parts }
    }

    /// Of one `part`, with its operations as the commands.
    pub(crate) fn in_order(part: Part) -> (Self, Vec<Command>) {
        let commands = part.recipe.operations.iter().map(|&operation| (0, operation)).collect();
        (Self::new(vec![part]), commands)
    }

    /// Of one `part`, whose count a caller's buffer may give.
    pub(crate) fn counted(mut part: Part) -> Self {
        part.recipe.operations.push(Operation::Count);
        let count = (super::Role::Count.name(), part.recipe.table(super::Role::Count));
        let mut blueprint = Self::new(vec![part]);
        blueprint.tables.push(count);
        blueprint
    }

    pub(crate) fn table(&self, name: &'static str) -> Result<&Table, Error> {
        let found = self.tables.iter().find(|(own, _)| *own == name);
        found
            .map(|(_, table)| table)
            .ok_or_else(|| Error::Buffer { name, reason: "is not of this plan".into() })
    }

    /// The buffers that some stage uses.
    pub(crate) fn used(&self) -> impl Iterator<Item = &(&'static str, Table)> {
        let operations = self.parts.iter().flat_map(|part| &part.recipe.operations);
        self.tables.iter().filter(move |(name, _)| {
            operations
                .clone()
                .any(|operation| matches!(operation, Operation::Stage(stage) if stage.uses(name)))
        })
    }

    /// Whether its pipelines and buffers are those of `other`.
    pub(crate) fn serves(&self, other: &Self) -> bool {
        self.parts
            .iter()
            .map(|part| (&part.recipe, part.each))
            .eq(other.parts.iter().map(|part| (&part.recipe, part.each)))
    }
}
