//! What is written reads back, and a failed write changes nothing.

use std::io;

use wgqp::{Array, Status};

use super::*;
use crate::file::{
    Source, json,
    output::{Output, Values},
    replace, save,
};

#[test]
fn both_formats_read_back_exactly() {
    let values = [0.1_f32, -1e-30, f32::MAX, f32::NEG_INFINITY];
    let output =
        |key: &str, shape| Output { key: key.into(), shape, values: Values::Reals(values[..].into()) };
    let outputs = [output("Q", vec![2, 2]), output("q", vec![2, 2])];
    let folder = tempfile::tempdir().unwrap();
    for name in ["out.npz", "out.JSON"] {
        let path = folder.path().join(name);
        save(&path, Format::of(&path).unwrap(), &outputs).unwrap();
        let problem = Source::<f32>::open(&path).unwrap().problem;
        assert_eq!((problem.array(Array::q), problem.batch_axis), (&values[..], Some(2)));
    }
}

#[test]
fn json_has_status_names_and_empty_rows() {
    let outputs: [Output<'_, f32>; 2] = [
        Output { key: "status".into(), shape: vec![], values: Values::Statuses(&[Status::MaxIterations]) },
        Output { key: "y".into(), shape: vec![2, 0], values: Values::Reals(Vec::new().into()) },
    ];
    let mut text = Vec::new();
    json::write(&mut text, &outputs).unwrap();
    assert_eq!(text, b"{\n  \"status\": \"max_iterations\",\n  \"y\": [[], []]\n}\n");
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_other() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.json");
    fs::write(&path, "old").unwrap();
    let outcome = replace(&path, |file| file.write_all(b"half").and(Err(io::ErrorKind::StorageFull.into())));
    assert_eq!(outcome.unwrap_err().kind(), io::ErrorKind::StorageFull);
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn replacing_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = tempfile::tempdir().unwrap();
    let (path, link) = (folder.path().join("out.json"), folder.path().join("link.json"));
    fs::write(&path, "old").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&path, &link).unwrap();
    replace(&link, |file| file.write_all(b"new")).unwrap();
    assert_eq!(fs::read(&path).unwrap(), b"new");
    assert_eq!(fs::metadata(&path).unwrap().permissions().mode() & 0o777, 0o640);
}
