//! The default precision and the second try in `f64`, on a problem whose answer `f32` rounds away.

use std::fs;

use crate::{Folder, answers::assert_near};

/// `x0 = 1.1` and `x0 + 0.01 x1 = 1.100011`, so `x1` is 0.0011. Rounding `b` to `f32` makes it 0.0010967.
/// No `f32` number meets `1.9 x2 = 1.96`. The second problem is all zeros, which `f32` solves exactly.
const LEVER: &str = r#"{
    "P": [[1, 0, 0], [0, 1, 0], [0, 0, 1]], "q": 0, "ub": 1e300, "grad_x": [[0, 1, 0], [0, 0, 0]],
    "A": [[1, 0, 0], [1, 0.01, 0], [0, 0, 1.9]], "b": [[1.1, 1.100011, 1.96], [0, 0, 0]]
}"#;
const TIGHT: &str = "-o out.json --tolerance 1e-11 --kappa 0";

#[test]
fn json_and_float64_files_are_solved_in_f64() {
    let folder = Folder::with(LEVER);
    fs::write(folder.path("in.npz"), include_bytes!("files/lever.npz")).unwrap();
    for file in ["in.json", "in.npz"] {
        let outcome = folder.run(&format!("solve {file} -o out.json"));
        assert!(outcome.code == 0 && outcome.stdout.contains("in f64"), "{outcome:?}");
        assert!(!outcome.stdout.contains("second try"), "{outcome:?}");
        let x = &folder.answers()["x"];
        assert_near(&(if x[0].is_array() { &x[0] } else { x })[1], &[0.0011], 1e-9);
    }
}

#[cfg(feature = "_gpu")]
#[test]
fn behind_the_gpu_it_solves_the_files_own_values_and_says_so() {
    let folder = Folder::with(LEVER);
    let outcome = folder.run(&format!("solve in.json {TIGHT} --backend gpu"));
    assert!(outcome.code == 0 && !outcome.stderr.contains("warning"), "{outcome:?}");
    for part in ["in f32", "second try  1 problem, on the CPU in f64", "second try  1 gradient,"] {
        assert!(outcome.stdout.contains(part), "{outcome:?}");
    }
    let answers = folder.answers();
    assert_near(&answers["x"][0][1], &[0.0011], 1e-8);
    assert_near(&answers["s"][0], &[f32::MAX.into(); 3], 1e32);
    assert_near(&answers["grad_A"][1], &[-110.0, -0.11, -100.0 * 1.96 / 1.9], 2e-5);
    assert_eq!(answers["grad_status"], serde_json::json!(["solved", "solved"]));
}

#[test]
fn a_named_precision_and_bench_rule_it_out() {
    let folder = Folder::with(LEVER);
    for (precision, code) in [("f32", 3), ("f64", 0)] {
        let outcome = folder.run(&format!("solve in.json {TIGHT} --backend cpu --precision {precision}"));
        assert!(outcome.code == code && !outcome.stdout.contains("second try"), "{outcome:?}");
    }
    let outcome = folder.run("bench in.json --json --backend cpu --tolerance 1e-11");
    assert!(outcome.stdout.contains(r#""solved":0.5"#), "{outcome:?}");
}

#[test]
fn it_serves_the_built_in_workloads() {
    let outcome = Folder::with("").run("solve --workload dense16 --count 9 --tolerance 1e-11 --backend cpu");
    assert!(outcome.code == 0 && outcome.stdout.contains("second try  9 problems"), "{outcome:?}");
}

#[cfg(all(unix, feature = "_gpu"))]
#[test]
fn a_pipe_is_read_once_and_its_rounded_values_serve() {
    use std::io::Write;

    let folder = Folder::with("");
    std::os::unix::fs::symlink("/dev/stdin", folder.path("pipe.json")).unwrap();
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(LEVER.as_bytes()).unwrap();
    drop(writer);
    let output = folder.command(&format!("solve pipe.json {TIGHT} --backend gpu")).stdin(reader).output();
    let output = output.unwrap();
    let warning = "the second try used values rounded to f32, because pipe.json: cannot be read again";
    assert!(
        output.status.success() && String::from_utf8_lossy(&output.stderr).contains(warning),
        "{output:?}"
    );
    assert_near(&folder.answers()["x"][0][1], &[0.0010967], 1e-7);
}
