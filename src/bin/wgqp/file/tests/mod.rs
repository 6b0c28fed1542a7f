//! The readers and writers, checked by the values that come out.

mod faults;
mod forms;
mod originals;
mod writing;

use std::{fs, io::Cursor, io::Write};

use wgqp::Real;
use zip::{CompressionMethod, ZipWriter, write::SimpleFileOptions};

use super::{Fault, Format, Problem, npy, read};

const LIMIT: usize = 10_000;

fn parse<T: Real>(bytes: impl AsRef<[u8]>, format: Format) -> Result<Problem<T>, Fault> {
    read(Cursor::new(bytes), format, LIMIT)
}

/// JSON for two variables, with these members besides the cost.
fn with_cost(members: &str) -> String {
    format!(r#"{{"Q": [[2, 0], [0, 4]], "q": [1, -1], {members}}}"#)
}

fn problem(members: &str) -> Problem<f32> {
    parse(with_cost(members), Format::Json).unwrap()
}

/// A file that NumPy wrote.
fn fixture(name: &str) -> Vec<u8> {
    fs::read(format!("{}/tests/cli/files/{name}.npz", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn npy(descr: &str, shape: &[usize], data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    npy::write_header(&mut bytes, descr, shape).unwrap();
    [&bytes, data].concat()
}

fn archive(entries: &[(&str, &[u8])]) -> Vec<u8> {
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in entries {
        archive.start_file(name, options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
