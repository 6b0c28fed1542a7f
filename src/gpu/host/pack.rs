//! Moves values between the caller's arrays and a buffer's records.

use std::ops::Range;

use super::fleet::Cargo;
use crate::{
    Error,
    gpu::{Table, device::device_error},
    view::View,
};

/// For each of a job's inputs and outputs, the arrays that are its first fields.
pub(super) struct Arrays<'a> {
    pub inputs: Vec<Vec<View<'a, f32>>>,
    pub outputs: Vec<Vec<&'a mut [f32]>>,
}

impl Cargo for Arrays<'_> {
    fn pack(&self, input: usize, table: &Table, problems: Range<usize>, out: wgpu::WriteOnly<'_, [u8]>) {
        pack(table, &self.inputs[input], problems, out);
    }

    fn unpack(
        &mut self,
        output: usize,
        table: &Table,
        problems: Range<usize>,
        bytes: &[u8],
    ) -> Result<(), Error> {
        unpack(
            table,
            bytemuck::try_cast_slice(bytes).map_err(device_error)?,
            problems,
            &mut self.outputs[output],
        );
        Ok(())
    }
}

/// Writes `problems` as records. `views` are the table's first fields, with every direction of a
/// problem together; an absent one is written as zeros.
fn pack(table: &Table, views: &[View<'_, f32>], problems: Range<usize>, mut out: wgpu::WriteOnly<'_, [u8]>) {
    let present = table.fields.iter().zip(views).filter(|(field, _)| field.len > 0);
    let (shared, own): (Vec<_>, Vec<_>) = present.partition(|(field, _)| field.shared);
    for (fields, problems) in [(shared, 0..1), (own, problems)] {
        for (place, problem) in problems.enumerate() {
            for direction in 0..table.directions {
                for &(field, view) in &fields {
                    let words = table.range(field, place, direction);
                    let mut out = out.slice(4 * words.start..4 * words.end);
                    if view.len == 0 {
                        out.fill(0);
                    } else {
                        out.copy_from_slice(bytemuck::cast_slice(
                            &view.of(problem)[direction * field.len..][..field.len],
                        ));
                    }
                }
            }
        }
    }
}

/// Reads the records of `problems` into `outputs`, which are the table's first fields. A shared
/// field is a sum, and is added to what earlier parts of the batch left.
fn unpack(table: &Table, words: &[f32], problems: Range<usize>, outputs: &mut [&mut [f32]]) {
    let present = table.fields.iter().zip(outputs).filter(|(field, _)| field.len > 0);
    let (shared, mut own): (Vec<_>, Vec<_>) = present.partition(|(field, _)| field.shared);
    for (field, out) in shared {
        for (direction, out) in out.chunks_exact_mut(field.len).enumerate() {
            for (out, part) in out.iter_mut().zip(&words[table.range(field, 0, direction)]) {
                *out += part;
            }
        }
    }
    let records = words[table.words(0)..].chunks_exact(table.stride);
    for (index, record) in (problems.start * table.directions..problems.end * table.directions).zip(records) {
        for (field, out) in &mut own {
            if field.len == 1 {
                out[index] = record[field.offset];
            } else {
                out[index * field.len..][..field.len].copy_from_slice(&record[field.offset..][..field.len]);
            }
        }
    }
}
