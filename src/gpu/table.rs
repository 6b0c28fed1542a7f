//! The one definition of each buffer's layout, which shaders, accessors and the host all read.
//!
//! A buffer is a head of shared fields for each direction, then a record for each problem and
//! direction. Heads and records are padded to four words.

use std::ops::Range;

use super::{Role, Schema};
use crate::{Array, shape::PerArray};

/// The fields of `Progress` in the shaders.
pub(super) const PROGRESS: [&str; 12] = [
    "status",
    "phase",
    "iterations",
    "damping",
    "primal",
    "dual",
    "complementarity",
    "mark",
    "stalled",
    "expected_dual",
    "lag",
    "next_search",
];

#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    pub name: &'static str,
    /// Its words: none if it is absent.
    pub len: usize,
    /// 0 for a scalar, 1 for a vector, 2 for a matrix.
    pub rank: usize,
    pub shared: bool,
    /// Whether callers may rely on it.
    pub public: bool,
    /// Its place in the head or the record.
    pub offset: usize,
}

impl Field {
    fn vector(name: &'static str, len: usize) -> Self {
        Self { name, len, rank: 1, shared: false, public: true, offset: 0 }
    }

    fn scalar(name: &'static str) -> Self {
        Self { rank: 0, ..Self::vector(name, 1) }
    }

    fn hidden(self) -> Self {
        Self { public: false, ..self }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Table {
    pub fields: Vec<Field>,
    pub head: usize,
    pub stride: usize,
    pub directions: usize,
}

impl Table {
    /// The layout of a role's buffer, if it is an array of records. `x`, `y` and `z` always follow
    /// one another, so that shaders can treat them as one.
    pub fn of(role: Role, schema: &Schema) -> Option<Self> {
        let (n, m, p) = (schema.shape.variables, schema.shape.equalities, schema.shape.inequalities);
        let point =
            [("x", n), ("y", m), ("z", p), ("s", p), ("t", p)].map(|(name, len)| Field::vector(name, len));
        let status = Field::scalar("status");
        let arrays = |present: PerArray<bool>, shared: PerArray<bool>| {
            Array::map(|array| Field {
                rank: if matches!(array, Array::Q | Array::A | Array::G) { 2 } else { 1 },
                shared: shared[array as usize],
                ..Field::vector(array.name(), if present[array as usize] { schema.len(array) } else { 0 })
            })
        };
        Some(match role {
            Role::Problems => Self::new(1, &[&arrays(Array::map(|_| true), schema.shared)]),
            Role::Solutions => {
                let figures =
                    ["objective", "iterations", "primal_residual", "dual_residual", "complementarity"];
                Self::new(1, &[&point, &[status], &figures.map(Field::scalar)])
            }
            Role::Relaxed => {
                let factors = [
                    Field::vector("give", schema.len(Array::rho)),
                    Field::vector("compliance", m + p),
                    Field::vector("row_scale", m + p),
                    Field::vector("column_scale", n),
                    Field::scalar("cost"),
                    Field::scalar("damping"),
                    Field::scalar("stiffness"),
                ];
                Self::new(1, &[&point, &[status], &factors.map(Field::hidden)])
            }
            Role::Cotangents => Self::new(schema.directions, &[&point[..3], &[status.hidden()]]),
            Role::Sensitivities => Self::new(schema.directions, &[&point[..3], &[status]]),
            Role::Gradients => {
                Self::new(schema.directions, &[&arrays(schema.gradients, schema.summed), &[status]])
            }
            Role::Tangents => {
                Self::new(schema.directions, &[&arrays(schema.tangents, schema.shared_tangents)])
            }
            Role::Count | Role::Tally => return None,
        })
    }

    /// What an unfinished problem keeps between dispatches.
    pub fn scratch(schema: &Schema) -> Self {
        let (n, rows) = (schema.shape.variables, schema.shape.rows());
        let soft = if schema.elastic { rows } else { 0 };
        let fields = [
            ("finished", 1),
            ("progress", PROGRESS.len()),
            ("x", n),
            ("best_x", n),
            ("z", rows),
            ("s", rows),
            ("best_z", rows),
            ("t", soft),
            ("u", soft),
        ];
        Self::new(1, &[&fields.map(|(name, len)| Field::vector(name, len).hidden())])
    }

    fn new(directions: usize, parts: &[&[Field]]) -> Self {
        let mut fields = parts.concat();
        let (mut head, mut stride) = (0, 0);
        for field in &mut fields {
            let end = if field.shared { &mut head } else { &mut stride };
            field.offset = *end;
            *end += field.len;
        }
        Self { fields, head: head.next_multiple_of(4), stride: stride.next_multiple_of(4), directions }
    }

    pub fn words(&self, count: usize) -> usize {
        self.stride.saturating_mul(count).saturating_add(self.head).saturating_mul(self.directions)
    }

    /// The size of a binding, which cannot be empty.
    pub fn bytes(&self, count: usize) -> u64 {
        (self.words(count).max(4) as u64).saturating_mul(4)
    }

    #[inline]
    pub fn range(&self, field: &Field, problem: usize, direction: usize) -> Range<usize> {
        let record = self.head * self.directions + (problem * self.directions + direction) * self.stride;
        let start = field.offset + if field.shared { direction * self.head } else { record };
        start..start + field.len
    }
}
