//! Moves values between a problem's arrays and those of one of its parts.

use crate::{Array, Real, Shape};

/// Stands for the origin of a row that is off and only fills a room, and of a row of zeros that fills out a cone.
pub const OFF: u16 = u16::MAX;
pub const FILLER: u16 = u16::MAX - 1;

/// A row is copied in blocks of this many entries, so up to one block is written past its end.
pub const BLOCK: usize = 8;

/// The problem's variable, or row, that each of a part's stands for.
#[derive(Clone, Copy)]
pub struct Origins<'a> {
    /// Those of its variables, its equalities and its inequalities.
    axes: [&'a [u16]; 3],
    /// The problem's.
    shape: Shape,
}

/// The axis that an array's rows run along, and whether it is a matrix.
fn axis_of(array: Array) -> (usize, bool) {
    let axis = match array {
        Array::Q | Array::q | Array::lb | Array::ub => 0,
        Array::A | Array::b | Array::compliance_A => 1,
        Array::G | Array::h | Array::rho | Array::compliance_G | Array::l => 2,
    };
    (axis, matches!(array, Array::Q | Array::A | Array::G))
}

/// Whether a `part` has all of an `array` of a problem of this `shape`, in its place.
pub fn has_all(part: Shape, shape: Shape, array: Array) -> bool {
    part == shape || (part.variables == shape.variables && axis_of(array).0 < 2)
}

impl<'a> Origins<'a> {
    pub fn new(all: &'a [u16], part: Shape, shape: Shape) -> Self {
        let (variables, rest) = all.split_at(part.variables);
        let (equalities, inequalities) = rest.split_at(part.equalities);
        Self { axes: [variables, equalities, inequalities], shape }
    }

    /// Copies the part's share of `values`, which are laid out as one problem's `array` is, to the start of `out`, which has a
    /// block to spare. A row that only fills its room gets what `padding` makes of its origin and of the value before it.
    #[inline(always)]
    pub fn gather<T: Real>(&self, array: Array, values: &[T], out: &mut [T], padding: impl Fn(u16, T) -> T) {
        let ((axis, is_matrix), columns, n) = (axis_of(array), self.axes[0], self.shape.variables);
        if !is_matrix {
            let mut last = T::default();
            for (out, &i) in out.iter_mut().zip(self.axes[axis]) {
                last = values.get(usize::from(i)).copied().unwrap_or_else(|| padding(i, last));
                *out = last;
            }
            return;
        }
        let (first, len) = (usize::from(columns[0]), columns.len());
        let (in_one_piece, padded) =
            (usize::from(columns[len - 1]) == first + len - 1, len.next_multiple_of(BLOCK));
        for (at, &i) in self.axes[axis].iter().enumerate() {
            let (out, row) = (&mut out[at * len..][..padded], values.get(usize::from(i) * n..));
            match row.map(|row| (row, row.get(first..first + padded).filter(|_| in_one_piece))) {
                None => out.fill(T::default()),
                Some((_, Some(row))) if padded == BLOCK => out[..BLOCK].copy_from_slice(&row[..BLOCK]),
                Some((_, Some(row))) => out.copy_from_slice(row),
                Some((row, None)) => {
                    out.iter_mut().zip(columns).for_each(|(out, &j)| *out = row[usize::from(j)])
                }
            }
        }
    }

    /// Has `write` bring the part's `values` to their places in `out`. A part with a matrix must have all the variables.
    #[inline(always)]
    pub fn scatter<T: Real>(&self, array: Array, values: &[T], out: &mut [T], write: impl Fn(&mut T, T)) {
        let ((axis, is_matrix), n) = (axis_of(array), self.shape.variables);
        if is_matrix {
            for (row, &i) in values.chunks_exact(n).zip(self.axes[axis]) {
                let out = out.get_mut(usize::from(i) * n..).unwrap_or_default();
                out.iter_mut().zip(row).for_each(|(out, &value)| write(out, value));
            }
        } else {
            for (&value, &i) in values.iter().zip(self.axes[axis]) {
                out.get_mut(usize::from(i)).into_iter().for_each(|out| write(out, value));
            }
        }
    }
}
