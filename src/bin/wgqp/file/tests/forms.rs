//! Files as people save them.

use wgqp::{Array, Shape};

use super::*;
use crate::file::output::Values;

const INF: f32 = f32::INFINITY;

#[test]
fn every_numpy_encoding_gives_the_same_problem() {
    for name in ["plain", "compressed", "integers", "big_endian", "fortran", "none"] {
        let problem = parse::<f32>(fixture(name), Format::Npz).unwrap();
        assert_eq!((problem.shape, problem.batch_axis), (Shape::new(2, 0, 3), Some(3)), "{name}");
        assert_eq!(problem.array(Array::Q), [2.0, 0.0, 0.0, 4.0], "{name}");
        assert_eq!(problem.array(Array::q), [-2.0, -4.0, -4.0, 4.0, 2.0, -8.0], "{name}");
        assert_eq!(problem.array(Array::G), (-9_i8..9).map(f32::from).collect::<Vec<_>>(), "{name}");
        assert_eq!(problem.array(Array::h), [1.0, 2.0, 200.0], "{name}");
    }
}

#[test]
fn none_is_recognised_in_the_older_pickle_protocol() {
    let none = npy("|O", &[], b"\x80\x03cnumpy.core.multiarray\n_reconstruct\nq\x00b\x89]q\x0cNatq\rb.");
    let one = npy("|i1", &[], &[1]);
    let problem = parse::<f32>(archive(&[("P", &one), ("q", &one), ("G", &none)]), Format::Npz).unwrap();
    assert_eq!(problem.shape, Shape::new(1, 0, 0));
}

#[test]
fn every_text_encoding_gives_the_same_problem() {
    let text = with_cost("\r\n\"G\": [1, 2],\r\n\"h\": 3\r\n");
    let marked = format!("\u{feff}{text}");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let wide = [utf16(&marked, u16::to_le_bytes), utf16(&marked, u16::to_be_bytes)];
    let unmarked = parse::<f32>(utf16(&text, u16::to_le_bytes), Format::Json).unwrap_err();
    assert!(unmarked.to_string().contains("line 1"), "{unmarked}");
    for bytes in wide.into_iter().chain([text.into(), marked.into()]) {
        let problem = parse::<f32>(bytes, Format::Json).unwrap();
        assert_eq!((problem.array(Array::G), problem.array(Array::h)), (&[1.0, 2.0][..], &[3.0][..]));
    }
}

#[test]
fn infinity_and_nan_have_many_spellings() {
    let h = |word: &str| problem(&format!(r#""G": [1, 1], "h": [{word}]"#)).array(Array::h)[0];
    for word in ["Infinity", "inf", "+Inf", r#""inf""#, r#""Infinity""#, "1e39", "1e999"] {
        assert_eq!(h(word), INF, "{word}");
    }
    assert_eq!(["-Infinity", r#""-inf""#].map(h), [-INF; 2]);
    assert!(["NaN", r#""nan""#].map(h).iter().all(|value| value.is_nan()));
}

#[test]
fn f64_keeps_every_bit() {
    let (fine, huge) = (0.1 + 0.2, 1e300_f64);
    let text = parse::<f64>(format!(r#"{{"Q": {fine:?}, "q": {huge:?}}}"#), Format::Json).unwrap();
    let [quadratic, linear] = [fine, huge].map(|value| npy("<f8", &[], &value.to_le_bytes()));
    let binary = parse::<f64>(archive(&[("Q.npy", &quadratic), ("q.npy", &linear)]), Format::Npz).unwrap();
    for problem in [text, binary] {
        assert_eq!((problem.array(Array::Q), problem.array(Array::q)), (&[fine][..], &[huge][..]));
    }
}

#[test]
fn null_and_empty_blocks_have_no_rows() {
    for members in [r#""A": null, "b": null"#, r#""G": [], "h": [], "rho": []"#, r#""lb": [], "grad_x": []"#]
    {
        let problem = problem(members);
        assert_eq!((problem.shape, problem.batch_axis, problem.grad_x), (Shape::new(2, 0, 0), None, None));
    }
}

#[test]
fn a_batch_of_one_or_none_keeps_its_axis() {
    let from_file = |name| parse::<f32>(fixture(name), Format::Npz).unwrap();
    assert_eq!(from_file("no_rows").batch_axis, Some(1));
    assert_eq!(from_file("no_problems").batch().unwrap().count(), 0);
    assert_eq!(problem(r#""grad_x": [[1, 0]]"#).batch_axis, Some(1));
    let empty = parse::<f32>(r#"{"Q": [], "q": [], "G": [], "h": []}"#, Format::Json).unwrap();
    assert_eq!(empty.batch().unwrap().count(), 0);
}

#[test]
fn scalars_spread_over_rows() {
    let problem = problem(r#""A": [1, 2], "b": 3, "G": [[1, 0], [0, 1]], "h": 5, "rho": 7"#);
    assert_eq!(problem.shape, Shape::new(2, 1, 2));
    assert_eq!(
        [Array::b, Array::h, Array::rho].map(|array| problem.array(array)),
        [&[3.0][..], &[5.0; 2], &[7.0; 2]]
    );
}

const BOUNDED: &str = r#""G": [3, 4], "h": [5], "rho": 2, "lb": [[1, "-inf"], [-3, -4]], "ub": 9"#;

#[test]
fn bounds_are_arrays_of_their_own() {
    let bounded = problem(BOUNDED);
    assert_eq!((bounded.shape, bounded.batch_axis), (Shape::new(2, 0, 1), Some(2)));
    assert_eq!(bounded.optional(Array::lb), Some(&[1.0, -INF, -3.0, -4.0][..]));
    assert_eq!(bounded.optional(Array::ub), Some(&[9.0, 9.0][..]));
    assert_eq!(problem(r#""lb": [1, 2]"#).optional(Array::ub), None);
}

#[test]
fn gradients_return_to_each_key_and_shape() {
    let problem = parse::<f32>(with_cost(BOUNDED).replace('Q', "P"), Format::Json).unwrap();
    let counting: Vec<_> = (1_u8..=10).map(f32::from).collect();
    let outputs = problem.map_back(|array| &counting[..problem.array(array).len()]);
    let expected: [(&str, &[usize], &[f32]); 7] = [
        ("grad_P", &[2, 2], &[1.0, 2.0, 3.0, 4.0]),
        ("grad_q", &[2], &[1.0, 2.0]),
        ("grad_G", &[2], &[1.0, 2.0]),
        ("grad_h", &[1], &[1.0]),
        ("grad_rho", &[], &[1.0]),
        ("grad_lb", &[2, 2], &[1.0, 2.0, 3.0, 4.0]),
        ("grad_ub", &[], &[1.0 + 2.0]),
    ];
    assert_eq!(outputs.len(), expected.len());
    for (output, (key, shape, values)) in outputs.iter().zip(expected) {
        assert_eq!(
            (&*output.key, &*output.shape, &output.values),
            (key, shape, &Values::Reals(values.into()))
        );
    }
}
