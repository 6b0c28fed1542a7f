//! The layout of a buffer, which shaders, accessors and the host all read.
//!
//! A buffer is a head of shared fields for each direction, then a record for each problem and
//! direction. Heads and records are padded to four words.

use std::ops::Range;

use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Field {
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
    pub fn vector(name: &'static str, len: usize) -> Self {
        Self { name, len, rank: 1, shared: false, public: true, offset: 0 }
    }

    pub fn scalar(name: &'static str) -> Self {
        Self { rank: 0, ..Self::vector(name, 1) }
    }

    pub fn hidden(self) -> Self {
        Self { public: false, ..self }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    pub fields: Vec<Field>,
    pub head: usize,
    pub stride: usize,
    pub directions: usize,
    /// The fewest words in a binding, which cannot be empty.
    least: usize,
}

impl Table {
    pub fn new(directions: usize, parts: &[&[Field]]) -> Self {
        let mut fields = parts.concat();
        let (mut head, mut stride) = (0, 0);
        for field in &mut fields {
            let end = if field.shared { &mut head } else { &mut stride };
            field.offset = *end;
            *end += field.len;
        }
        Self {
            fields,
            head: head.next_multiple_of(4),
            stride: stride.next_multiple_of(4),
            directions,
            least: 4,
        }
    }

    /// So many bytes for each problem, whose fields are those of a WGSL struct.
    pub fn each(bytes: usize) -> Self {
        Self { fields: Vec::new(), head: 0, stride: bytes / 4, directions: 1, least: bytes / 4 }
    }

    /// So many bytes for the whole batch.
    pub fn once(bytes: usize) -> Self {
        Self { head: bytes / 4, stride: 0, ..Self::each(bytes) }
    }

    /// The field with this name that callers may rely on, in the `buffer` that has this layout.
    pub fn public(&self, buffer: &str, name: &str) -> Result<&Field, Error> {
        let found = self.fields.iter().find(|field| field.public && field.name == name);
        found.ok_or_else(|| Error::invalid("field", format!("`{buffer}` has no `{name}`")))
    }

    pub fn words(&self, count: usize) -> usize {
        self.stride.saturating_mul(count).saturating_add(self.head).saturating_mul(self.directions)
    }

    /// The size of a binding.
    pub fn bytes(&self, count: usize) -> u64 {
        (self.words(count).max(self.least) as u64).saturating_mul(4)
    }

    /// The bytes that each problem adds.
    pub fn bytes_each(&self) -> u64 {
        4 * (self.stride * self.directions) as u64
    }

    /// The most problems that fit in `bytes`.
    pub fn room(&self, bytes: u64) -> usize {
        let spare = bytes.saturating_sub(4 * self.words(0) as u64);
        spare.checked_div(self.bytes_each()).map_or(usize::MAX, |room| room as usize)
    }

    #[inline]
    pub fn range(&self, field: &Field, problem: usize, direction: usize) -> Range<usize> {
        let record = self.head * self.directions + (problem * self.directions + direction) * self.stride;
        let start = field.offset + if field.shared { direction * self.head } else { record };
        start..start + field.len
    }
}
