//! NumPy's `.npz`: a zip archive with one `.npy` for each key.

use std::io::{self, BufWriter, Read, Seek, Write};

use wgqp::Real;
use zip::{CompressionMethod, ZipArchive, ZipWriter, write::SimpleFileOptions};

use super::{
    arrays::{Arrays, Fault},
    npy,
    output::{Output, Values},
};

pub fn read<T: Real>(source: impl Read + Seek, arrays: &mut Arrays<T>) -> Result<(), Fault> {
    let mut archive = ZipArchive::new(source)
        .map_err(|error| Fault::new(format!("is truncated, or not an .npz archive ({error})")))?;
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index);
        let name = entry
            .map(|entry| String::from_utf8_lossy(entry.name_raw()).into_owned())
            .map_err(|error| Fault::new(format!("is damaged at array {}: {error}", index + 1)))?;
        let key = arrays.claim(name.strip_suffix(".npy").unwrap_or(&name))?;
        let entry =
            archive.by_index(index).map_err(|error| Fault::at(key, format!("cannot be read: {error}")))?;
        let size = entry.size();
        npy::read(entry, size, key, arrays)?;
    }
    Ok(())
}

/// Whether an archive holds any `float64` value. One that cannot be read does not.
pub fn is_double(source: impl Read + Seek) -> bool {
    ZipArchive::new(source).is_ok_and(|mut archive| {
        (0..archive.len()).any(|index| archive.by_index(index).is_ok_and(npy::is_double))
    })
}

pub fn write<T: Real>(sink: impl Write + Seek, outputs: &[Output<'_, T>]) -> io::Result<()> {
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    let (real, integer) = (format!("{order}f{}", size_of::<T>()), format!("{order}i4"));
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    let mut archive = ZipWriter::new(sink);
    for Output { key, shape, values } in outputs {
        archive.start_file(format!("{key}.npy"), options)?;
        let mut entry = BufWriter::new(&mut archive);
        let descr = if matches!(values, Values::Reals(_)) { &real } else { &integer };
        npy::write_header(&mut entry, descr, shape)?;
        let mut write_integer = |value: u32| entry.write_all(&value.to_ne_bytes());
        match values {
            Values::Counts(counts) => counts.iter().copied().try_for_each(write_integer)?,
            Values::Statuses(all) => all.iter().try_for_each(|status| write_integer(status.code().into()))?,
            Values::Reals(reals) => entry.write_all(bytemuck::cast_slice(reals))?,
        }
        entry.flush()?;
    }
    archive.finish()?.flush()
}
