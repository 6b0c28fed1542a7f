//! A file is read again in `f64` only if that can add digits, and only if it is still the same.

use wgqp::{Array, Originals};

use super::*;
use crate::file::Source;

#[test]
fn a_float32_file_is_not_read_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("in.npz");
    let single = npy("<f4", &[], &0.1_f32.to_le_bytes());
    for (q, expected) in [
        (single.clone(), None),
        (npy("<f8", &[], &0.1_f64.to_le_bytes()), Some(&[0.1][..])),
        (npy("<i4", &[], &16_777_217_i32.to_le_bytes()), Some(&[16_777_217.0])),
    ] {
        fs::write(&path, archive(&[("Q", &single), ("q", &q)])).unwrap();
        assert_eq!(Source::<f32>::open(&path).unwrap().original(Array::q), expected);
    }
}

#[test]
fn a_file_that_has_changed_gives_no_originals() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("in.json");
    for (later, fault) in
        [(r#""lb": [0.1, NaN]"#, None), (r#""lb": [0.2, NaN]"#, Some("has changed".to_owned()))]
    {
        fs::write(&path, with_cost(r#""lb": [0.1, NaN]"#)).unwrap();
        let source = Source::<f32>::open(&path).unwrap();
        fs::write(&path, with_cost(later)).unwrap();
        assert_eq!(source.original(Array::lb).map(|lb| lb[0]), fault.is_none().then_some(0.1));
        assert_eq!(source.fault().map(Fault::to_string), fault);
    }
}
