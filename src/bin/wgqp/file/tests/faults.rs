//! Bad files get a message with the key and the cause, and never a panic.

use wgqp::Array;

use super::*;

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, format: Format, part: &str) {
    let message = parse::<f32>(bytes, format).unwrap_err().to_string();
    assert!(message.contains(part), "{part:?} is not in {message:?}");
}

#[test]
fn bad_members_are_named() {
    for (members, part) in [
        (r#""roh": 1"#, "`roh` is not a known key (did you mean `rho`?)"),
        (r#""a": 1"#, "did you mean `A`?"),
        (r#""g": 1"#, "the linear cost is `q`"),
        (r#""H": 1"#, "the Hessian is `Q`"),
        (r#""l": 1"#, "`G` is missing, but `l` is given"),
        (r#""q": [1, 2]"#, "`q` is given twice"),
        (r#""A": null, "A": null"#, "`A` is given twice"),
        (r#""P": [[1, 0], [0, 1]]"#, "`P` is another name for `Q`"),
        (r#""G": [[1, 2], [3]]"#, "`G` is ragged: a list of 1 follows one of 2 (line 1, column"),
        (r#""G": [[1, 2], 3]"#, "`G` is ragged"),
        (r#""G": [1, []]"#, "`G` is ragged"),
        (r#""G": [[[[1]]]]"#, "`G` has more than 3 axes"),
        (r#""G": [1, 2]"#, "`h` is missing, but `G` has 1 row"),
        (r#""b": [1]"#, "`A` is missing, but `b` is given"),
        (r#""G": [], "h": [1]"#, "`h` has shape (1,), but needs (0,)"),
        (r#""G": [[1, 2, 3]], "h": 1"#, "`G` has shape (1, 3), but needs (1, 2)"),
        (r#""G": [1, 2], "h": 1, "rho": [1, 2]"#, "`rho` has shape (2,), but needs (1,)"),
        (r#""G": [1, 1], "h": 1, "cones": [1, 1]"#, "`cones` adds up to 2 rows, but `G` has 1"),
        (r#""G": [1, 1], "h": 1, "cones": [0.5]"#, "`cones` holds 0.5"),
        (r#""G": [1, 1], "h": 1, "cones": [0, 1]"#, "`cones` holds 0"),
        (r#""G": [1, 1], "h": 1, "cones": [[1], [1]]"#, "one list for the whole batch"),
        (r#""G": [1, 1], "h": 1, "compliance_G": [1, 1]"#, "`compliance_G` has shape (2,)"),
        (r#""G": [1, 1], "h": 1, "compliance_g": 1"#, "did you mean `compliance_G`"),
        (r#""lb": [[1], [2]]"#, "flatten the column"),
        (r#""lb": [[0, 0]], "ub": [[1, 1], [2, 2]]"#, "`ub` has a batch of 2, but `lb` has 1"),
        (r#""grad_x": 1"#, "`grad_x` is a scalar"),
        (r#""b": 1e39"#, "`b` holds 1e39, which is too large for f32"),
        (r#""b": 1e999"#, "`b` holds 1e999, which is too large"),
        (r#""h": [null]"#, "`h` holds null"),
        (r#""h": ["1,5"]"#, "`h` holds \"1,5\", which is not a number"),
        (r#""h": true"#, "`h` is not valid"),
    ] {
        assert_refused(with_cost(members), Format::Json, part);
    }
}

#[test]
fn bad_documents_are_explained() {
    for (text, part) in [
        (&b" "[..], "is empty"),
        (b"[1]", "expected an object"),
        (br#"{"q": [1]}"#, "`Q` is missing"),
        (br#"{"Q": [[1, 2]], "q": [1, 2]}"#, "`Q` has shape (1, 2), but must be square"),
        (br#"{"Q": 1, "q": [1"#, "`q` is truncated"),
        (br#"{"Q": 1, "q": 1} {}"#, "trailing characters"),
        (b"{\"\xe9\": 1}", "is not valid UTF-8"),
    ] {
        assert_refused(text, Format::Json, part);
    }
}

#[test]
fn bad_archives_are_explained() {
    for (entry, part) in [
        (npy("<f8", &[1 << 30, 1 << 30, 1 << 30], &[]), "past the limit of 10000 values"),
        (npy("<f8", &[1 << 30, 0], &[]), "past the limit"),
        (npy("<f8", &[90, 90], &[]), "`Q` is truncated"),
        (npy("<f8", &[1], &[0; 7]), "`Q` is truncated"),
        (npy("<f4", &[1], &[0; 8]), "`Q` holds more data"),
        (npy("<c8", &[1], &[0; 8]), "`Q` has the type \"<c8\""),
        (npy("<f8", &[], &1e39_f64.to_le_bytes()), "`Q` holds 1e39"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "`Q` has a header of 4294967295 bytes"),
    ] {
        assert_refused(archive(&[("Q.npy", &entry)]), Format::Npz, part);
    }
    assert_refused(archive(&[("arr_0.npy", &[])]), Format::Npz, "name the arrays");
    assert_refused(fixture("object"), Format::Npz, "`Q` is a pickled Python object");
    assert_refused(&fixture("plain")[..500], Format::Npz, "is truncated");

    let mut flipped = fixture("plain");
    let at = flipped.windows(8).position(|bytes| bytes == 200_f64.to_le_bytes()).unwrap();
    flipped[at] ^= 1;
    assert_refused(flipped, Format::Npz, "`h` is damaged");
}

#[test]
fn the_limit_covers_json() {
    assert_refused(
        with_cost(&format!(r#""h": {:?}"#, vec![0; LIMIT])),
        Format::Json,
        "`h` takes the file past",
    );
}

fn mutate(rng: &mut fastrand::Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    let at = rng.usize(..bytes.len());
    match rng.u8(..5) {
        0 => bytes.truncate(at),
        1 => drop(bytes.remove(at)),
        2 => bytes.insert(at, rng.choice(*b"[](),\"\\-e019").unwrap()),
        3 => bytes[at] = rng.choice(*b"[](),\"\\-e019").unwrap(),
        _ => bytes[at] = rng.u8(..),
    }
    bytes
}

#[test]
fn a_mutated_archive_is_refused_or_read_right() {
    let mut rng = fastrand::Rng::with_seed(1);
    for name in ["plain", "compressed", "none"] {
        let bytes = fixture(name);
        let original = parse::<f32>(&bytes, Format::Npz).unwrap();
        for _ in 0..2000 {
            if let Ok(problem) = parse::<f32>(mutate(&mut rng, &bytes), Format::Npz) {
                assert!(
                    Array::ALL.iter().all(|&array| problem.array(array) == original.array(array)),
                    "{problem:?}"
                );
            }
        }
    }
}

#[test]
fn mutated_text_and_headers_are_refused_or_make_a_batch() {
    let mut rng = fastrand::Rng::with_seed(2);
    let text = with_cost(r#""G": [[1, 2]], "h": [[Infinity], [1]], "rho": 2, "lb": "-inf", "b": []"#);
    let (matrix, vector) = (npy("<i2", &[1, 2, 2], &[1; 8]), npy("|u1", &[2], &[1; 2]));
    let mut accepted = 0;
    for _ in 0..3000 {
        let binary = archive(&[("Q", &mutate(&mut rng, &matrix)), ("q", &vector)]);
        let outcomes =
            [parse::<f32>(mutate(&mut rng, text.as_bytes()), Format::Json), parse(binary, Format::Npz)];
        for problem in outcomes.into_iter().flatten() {
            assert!(problem.batch().is_ok(), "{problem:?}");
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}
