//! No bytes make a reader panic, and whatever is read is a batch that the solver accepts.

#![no_main]

#[allow(dead_code, unused_imports, reason = "the writers are not fuzzed")]
#[path = "../../src/bin/wgqp/file/mod.rs"]
mod file;

use std::io::{Cursor, Write};

use file::Format;
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

/// Low enough that an allocation which escapes the limit stands out.
const LIMIT: usize = 1 << 16;
const NPY_MAGIC: &[u8] = b"\x93NUMPY";
/// The names that arrays get, in order: every key, the newer ones early, and OSQP's.
const KEYS: [&str; 3] = [
    "Q q G h A b lb ub rho cones compliance_A compliance_G grad_x l warm_x warm_y warm_z",
    "Q q G l warm_x warm_z h A b warm_y lb cones",
    "P q A l u warm_x warm_z grad_x",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| match bytes {
    [b'P', b'K', ..] => read(bytes, Format::Npz),
    [0x93, ..] => KEYS.iter().for_each(|keys| read(&archive(bytes, keys), Format::Npz)),
    _ => read(bytes, Format::Json),
});

fn read(bytes: &[u8], format: Format) {
    read_as::<f32>(bytes, format);
    read_as::<f64>(bytes, format);
}

fn read_as<T: wgqp::Real>(bytes: &[u8], format: Format) {
    match file::read::<T>(Cursor::new(bytes), format, LIMIT) {
        Ok(problem) => assert!(problem.batch().is_ok(), "{problem:?}"),
        Err(fault) => assert!(!fault.to_string().is_empty()),
    }
}

/// Zips `.npy` files that lie end to end, so that mutations of them get past the checksums.
fn archive(mut bytes: &[u8], keys: &str) -> Vec<u8> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for key in keys.split(' ') {
        let Some(rest) = bytes.get(1..) else { break };
        let next = rest.windows(NPY_MAGIC.len()).position(|window| window == NPY_MAGIC);
        let (entry, rest) = bytes.split_at(next.map_or(bytes.len(), |at| at + 1));
        archive.start_file(key, options).unwrap();
        archive.write_all(entry).unwrap();
        bytes = rest;
    }
    archive.finish().unwrap().into_inner()
}
