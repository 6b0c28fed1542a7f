//! One array in NumPy's `.npy` format.
//!
//! Every size in the header is checked before it is used, and values go straight to their place in
//! the precision of the run, so that reading takes no memory beyond the result.

use std::io::{self, Read, Write};

use wgqp::Real;

use super::arrays::{Arrays, Fault, MAX_AXES, Tensor, narrow, tuple, zeros};

const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit.
const MAX_HEADER_BYTES: usize = 10_000;
/// A pickled `None` takes about 150.
const MAX_PICKLE_BYTES: u64 = 512;
const CHUNK_VALUES: usize = 8192;

/// Reads the array `key`, of `size` bytes with its header, into `arrays`.
pub fn read<T: Real>(
    mut source: impl Read,
    size: u64,
    key: &'static str,
    arrays: &mut Arrays<T>,
) -> Result<(), Fault> {
    let fault = |cause: String| Fault::at(key, cause);
    let Header { descr, fortran_order, shape } = Header::read(&mut source).map_err(fault)?;
    if descr.trim_start_matches(['|', '<', '>']).starts_with('O') {
        return expect_none(source, &shape).map_err(fault);
    }
    let element = Element::parse(&descr)
        .ok_or_else(|| fault(format!("has the type {descr:?}; save it as float32, float64 or integers")))?;
    if shape.len() > MAX_AXES {
        return Err(fault(format!("has {} axes, and no array has more than {MAX_AXES}", shape.len())));
    }
    let len = shape.iter().fold(1_usize, |len, &axis| len.saturating_mul(axis));
    if len > arrays.room() || shape.iter().any(|&axis| axis > arrays.limit()) {
        let (shape, limit) = (tuple(&shape), arrays.limit());
        return Err(fault(format!(
            "has shape {shape}, which takes the file past the limit of {limit} values"
        )));
    }
    if len as u64 * element.bytes as u64 > size {
        return Err(fault(format!("is truncated: shape {} does not fit in {size} bytes", tuple(&shape))));
    }

    let mut values = zeros(key, len)?;
    let mut buffer = vec![0; CHUNK_VALUES.min(len) * element.bytes];
    for start in (0..len).step_by(CHUNK_VALUES) {
        let chunk = &mut buffer[..CHUNK_VALUES.min(len - start) * element.bytes];
        source.read_exact(chunk).map_err(|error| fault(unreadable(error)))?;
        for (index, bytes) in (start..).zip(chunk.chunks_exact(element.bytes)) {
            let place = if fortran_order { row_major(index, &shape) } else { index };
            values[place] = narrow(key, element.decode(bytes)).map_err(fault)?;
        }
    }
    // Reaching the end is also what makes the archive compare its checksum.
    if source.read(&mut [0]).map_err(|error| fault(unreadable(error)))? > 0 {
        return Err(fault(format!("holds more data than its shape {} needs", tuple(&shape))));
    }
    arrays.rounded |= !matches!(element.kind, Kind::Single) && element.bytes >= size_of::<T>();
    arrays.insert(Tensor { key, shape, values });
    Ok(())
}

/// Whether an array holds any `float64` value. One that cannot be read does not.
pub fn is_double(mut source: impl Read) -> bool {
    Header::read(&mut source).is_ok_and(|Header { descr, shape, .. }| {
        !shape.contains(&0)
            && Element::parse(&descr).is_some_and(|element| matches!(element.kind, Kind::Double))
    })
}

/// Writes the header of a row-major array, padded so that the values are aligned.
pub fn write_header(sink: &mut impl Write, descr: &str, shape: &[usize]) -> io::Result<()> {
    let text = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {}, }}", tuple(shape));
    let before = MAGIC.len() + 4;
    let width = (before + text.len() + 1).next_multiple_of(64) - before - 1;
    sink.write_all(MAGIC)?;
    sink.write_all(&[1, 0])?;
    sink.write_all(&(width as u16 + 1).to_le_bytes())?;
    writeln!(sink, "{text:width$}")
}

fn unreadable(error: io::Error) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => "is truncated".to_owned(),
        _ => format!("is damaged: {error}"),
    }
}

/// The row-major place of the value that is at `index` in column-major order.
fn row_major(mut index: usize, shape: &[usize]) -> usize {
    shape.iter().fold(0, |place, &axis| {
        let coordinate = index % axis;
        index /= axis;
        place * axis + coordinate
    })
}

/// Recognises `np.array(None)` by its last opcodes, which build the list `[None]`. Nothing is run.
fn expect_none(source: impl Read, shape: &[usize]) -> Result<(), String> {
    let mut pickle = Vec::new();
    source.take(MAX_PICKLE_BYTES).read_to_end(&mut pickle).map_err(unreadable)?;
    let protocol_3 = matches!(pickle[..], [.., 0x89, b']', b'q', _, b'N', b'a', b't', b'q', _, b'b', b'.']);
    let protocol_4 = pickle.ends_with(b"\x89]\x94Nat\x94b.");
    if shape.is_empty() && (protocol_3 || protocol_4) {
        return Ok(());
    }
    Err("is a pickled Python object other than None, such as a sparse matrix or ragged rows; \
         save a dense array of numbers"
        .to_owned())
}

struct Header {
    descr: String,
    fortran_order: bool,
    shape: Vec<usize>,
}

impl Header {
    fn read(source: &mut impl Read) -> Result<Self, String> {
        let mut start = [0; 8];
        source.read_exact(&mut start).map_err(unreadable)?;
        let mut len = [0; 4];
        let len_bytes = match start.strip_prefix(MAGIC) {
            Some([1, 0]) => 2,
            Some([2 | 3, 0]) => 4,
            _ => return Err("is not a NumPy array of format version 1, 2 or 3".to_owned()),
        };
        source.read_exact(&mut len[..len_bytes]).map_err(unreadable)?;
        let len = u32::from_le_bytes(len) as usize;
        if len > MAX_HEADER_BYTES {
            return Err(format!("has a header of {len} bytes, where the limit is {MAX_HEADER_BYTES}"));
        }
        let mut text = vec![0; len];
        source.read_exact(&mut text).map_err(unreadable)?;
        let text = String::from_utf8_lossy(&text);
        Self::parse(&text).ok_or_else(|| {
            let start: String = text.trim().chars().take(100).collect();
            format!("has a header that describes no plain array: {start:?}")
        })
    }

    /// Reads a Python dictionary such as `{'descr': '<f8', 'fortran_order': False, 'shape': (2, 3)}`.
    fn parse(text: &str) -> Option<Self> {
        let text = text.replace(char::is_whitespace, "").replace('"', "'");
        let after = |name: &str| Some(text.split_once(name)?.1);
        let descr = after("'descr':'")?.split_once('\'')?.0.to_owned();
        let fortran_order = match after("'fortran_order':")?.split([',', '}']).next()? {
            "True" => true,
            "False" => false,
            _ => return None,
        };
        let axes = after("'shape':(")?.split_once(')')?.0.split_terminator(',');
        // Python 2 marks long integers with an `L`.
        let shape = axes.map(|axis| axis.trim_end_matches('L').parse().ok()).collect::<Option<_>>()?;
        Some(Self { descr, fortran_order, shape })
    }
}

#[derive(Clone, Copy)]
enum Kind {
    Single,
    Double,
    Signed,
    Unsigned,
}

/// How one value is stored.
struct Element {
    kind: Kind,
    bytes: usize,
    big_endian: bool,
}

impl Element {
    fn parse(descr: &str) -> Option<Self> {
        let &[order @ (b'<' | b'>' | b'|'), kind, width] = descr.as_bytes() else { return None };
        let kind = match (kind, width) {
            (b'f', b'4') => Kind::Single,
            (b'f', b'8') => Kind::Double,
            (b'i', b'1' | b'2' | b'4' | b'8') => Kind::Signed,
            (b'u', b'1' | b'2' | b'4' | b'8') | (b'b', b'1') => Kind::Unsigned,
            _ => return None,
        };
        Some(Self { kind, bytes: usize::from(width - b'0'), big_endian: order == b'>' })
    }

    #[inline]
    fn decode(&self, bytes: &[u8]) -> f64 {
        let unused = 64 - 8 * self.bytes;
        let little = match *bytes {
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
            _ => bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)),
        };
        let bits = if self.big_endian { little.swap_bytes() >> unused } else { little };
        match self.kind {
            Kind::Single => f32::from_bits(bits as u32).into(),
            Kind::Double => f64::from_bits(bits),
            Kind::Signed => ((bits << unused) as i64 >> unused) as f64,
            Kind::Unsigned => bits as f64,
        }
    }
}
