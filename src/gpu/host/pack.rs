//! Moves values between the caller's arrays and a buffer's records.

use std::ops::Range;

use wgpu::WriteOnly;

use super::scheduler::{Packer, piece};
use crate::{
    Error,
    gpu::{Table, device::device_error},
    threads::Threads,
    view::View,
};

/// For each of a job's inputs and outputs, the arrays that are its first fields.
pub(super) struct Arrays<'a> {
    pub inputs: Vec<Vec<View<'a, f32>>>,
    pub outputs: Vec<Vec<&'a mut [f32]>>,
}

impl Packer for Arrays<'_> {
    fn pack_shared(&self, input: usize, table: &Table, out: WriteOnly<'_, [u8]>) {
        pack(table, &self.inputs[input], true, 0..1, out);
    }

    fn pack(&self, input: usize, table: &Table, problems: Range<usize>, out: WriteOnly<'_, [u8]>) {
        pack(table, &self.inputs[input], false, problems, out);
    }

    /// A shared field is a sum, and is added to what earlier chunks of the batch left.
    fn unpack(
        &mut self,
        output: usize,
        table: &Table,
        problems: Range<usize>,
        bytes: &[u8],
        threads: &Threads,
    ) -> Result<(), Error> {
        let words: &[f32] = bytemuck::try_cast_slice(bytes).map_err(device_error)?;
        let present = table.fields.iter().zip(&mut self.outputs[output]).filter(|(field, _)| field.len > 0);
        let (shared, own): (Vec<_>, Vec<_>) = present.partition(|(field, _)| field.shared);
        for (field, out) in shared {
            for (direction, out) in out.chunks_exact_mut(field.len).enumerate() {
                out.iter_mut()
                    .zip(&words[table.range(field, 0, direction)])
                    .for_each(|(out, chunk)| *out += chunk);
            }
        }

        let (first, len) = (problems.start * table.directions, piece(table) * table.directions);
        let own =
            own.into_iter().map(|(field, out)| (field, out[first * field.len..].chunks_mut(len * field.len)));
        let mut own: Vec<_> = own.collect();
        let pieces = words[table.words(0)..].chunks(len * table.stride).map(|records| {
            (
                records,
                own.iter_mut().filter_map(|(field, out)| Some((*field, out.next()?))).collect::<Vec<_>>(),
            )
        });
        threads.share(problems.len().div_ceil(piece(table)), pieces, |pieces| {
            for (records, mut outputs) in pieces {
                for (index, record) in records.chunks_exact(table.stride).enumerate() {
                    for (field, out) in &mut outputs {
                        match field.len {
                            1 => out[index] = record[field.offset],
                            len => out[index * len..][..len].copy_from_slice(&record[field.offset..][..len]),
                        }
                    }
                }
            }
            Ok(())
        })
    }
}

/// Writes the `shared` fields of `problems`, or the others. `views` are the table's first fields, with every
/// direction of a problem together; an absent one is written as zeros.
fn pack(
    table: &Table,
    views: &[View<'_, f32>],
    shared: bool,
    problems: Range<usize>,
    mut out: WriteOnly<'_, [u8]>,
) {
    let fields = table.fields.iter().zip(views).filter(|(field, _)| field.len > 0 && field.shared == shared);
    let (fields, stride) = (fields.collect::<Vec<_>>(), if shared { table.head } else { table.stride });
    let records =
        problems.flat_map(|problem| (0..table.directions).map(move |direction| (problem, direction)));
    for (place, (problem, direction)) in records.enumerate() {
        for &(field, view) in &fields {
            let start = place * stride + field.offset;
            let mut out = out.slice(4 * start..4 * (start + field.len));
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
