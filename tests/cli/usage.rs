//! The command's messages, exit codes and the layout of what it writes.

use std::{fs, io};

use serde_json::{Value, json};

use crate::Folder;

const PROBLEM: &str = r#"{"Q": [[1, 0], [0, 1]], "q": [-2, -1], "G": [1, 1], "h": 1}"#;

#[test]
fn bad_usage_is_exit_2_with_the_cause() {
    let folder = Folder::with(PROBLEM);
    for (arguments, part) in [
        ("solve", "<IN>"),
        ("solve in.json", "--output"),
        ("solve absent.json -o out.json", "absent.json: cannot be opened"),
        ("solve in.txt -o out.json", "in.txt: the name must end in .npz or .json"),
        ("solve in.json -o out.csv", "out.csv: the name must end in"),
        ("solve in.json -o absent/out.json", "there is no folder absent"),
        ("solve in.json -o ./in.json", "would replace the problems"),
        ("solve in.json -o out.json --kappa -1", "from 0 to 1e30"),
        ("solve in.json -o out.json --threads 0", "--threads"),
        ("solve in.json -o out.json --count 3", "--count"),
        ("solve in.json -o out.json --backend gpu --precision f64", "f32 only"),
        ("solve --workload boxes", "collision, contact"),
        ("solve --workload dense32 --count 999999999", "--count is at most"),
        ("bench in.json --plot out.svg", "--plot"),
        ("bench --plot out.png", "must end in .svg"),
        ("bench --budget nan", "--budget"),
    ] {
        let outcome = folder.run(arguments);
        assert!(outcome.code == 2 && outcome.stderr.contains(part), "{arguments}: {outcome:?}");
        assert!(outcome.stdout.is_empty() && !folder.path("out.json").exists());
    }
}

#[test]
fn a_bad_file_is_named_and_leaves_the_old_answers() {
    let folder = Folder::with(r#"{"Q": [[1, 0], [0]], "q": [1, 1]}"#);
    fs::write(folder.path("out.json"), "[1]").unwrap();
    let outcome = folder.run("solve in.json -o out.json");
    assert!(outcome.code == 2 && outcome.stderr.starts_with("error: in.json: `Q` is ragged"), "{outcome:?}");
    assert_eq!(folder.answers(), json!([1]));
}

#[test]
fn an_unsolved_problem_is_exit_3_even_with_no_reader_on_stdout() {
    let folder = Folder::with(r#"{"Q": 1, "q": NaN}"#);
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let output = folder.command("solve in.json -o out.json --backend cpu").stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(3), &b""[..]));
    assert!(folder.answers()["status"].is_string());
}

fn shape(value: &Value) -> Vec<usize> {
    let lists = std::iter::successors(value.as_array(), |list| list.first()?.as_array());
    lists.map(Vec::len).collect()
}

#[test]
fn answers_have_a_batch_axis_only_if_an_input_has() {
    for (grad_x, axis) in [("[1, 0]", &[][..]), ("[[1, 0]]", &[1]), ("[[1, 0], [0, 1], [1, 1]]", &[3])] {
        let folder = Folder::with(&PROBLEM.replace('}', &format!(r#", "lb": 0, "grad_x": {grad_x}}}"#)));
        folder.run("solve in.json -o out.json --backend cpu");
        let answers = folder.answers();
        for (key, len) in [("x", 2), ("y", 0), ("z", 3), ("s", 3), ("t", 3)] {
            assert_eq!(shape(&answers[key]), [axis, &[len]].concat(), "{key}");
        }
        for key in
            "objective status iterations primal_residual dual_residual complementarity grad_status".split(' ')
        {
            assert!(!answers[key].is_null() && shape(&answers[key]) == axis, "{key}");
        }
        assert_eq!((shape(&answers["grad_Q"]), shape(&answers["grad_G"])), (vec![2, 2], vec![2]));
        assert!(answers["grad_h"].is_number() && answers["grad_lb"].is_number());
    }
}

#[test]
fn an_empty_batch_is_solved_but_not_timed() {
    let folder = Folder::with(r#"{"Q": [[1, 0], [0, 1]], "q": []}"#);
    assert_eq!(folder.run("solve in.json -o out.json --backend cpu").code, 0);
    assert_eq!(folder.answers()["x"], json!([]));
    assert_eq!(folder.run("bench in.json --backend cpu").code, 2);
}

#[cfg(feature = "_gpu")]
#[test]
fn shader_prints_the_functions_that_the_library_gives() {
    use wgqp::{Array, Settings, Shape, gpu::Schema};

    let folder = Folder::with(PROBLEM);
    let every_flag = "shader --variables 3 --equalities 1 --inequalities 2 --with rho --prefix foot \
                      --tolerance 1e-3 --max-iterations 17";
    let loose = Settings::new().tolerance(1e-3).max_iterations(17);
    for (arguments, schema, prefix, settings) in [
        ("shader --variables 2", Schema::new(Shape::new(2, 0, 0)), "qp", Settings::new()),
        (every_flag, Schema::new(Shape::new(3, 1, 2)).with(&[Array::rho]), "foot", loose),
    ] {
        let outcome = folder.run(arguments);
        assert_eq!((outcome.code, outcome.stderr.as_str()), (0, ""), "{arguments}");
        let expected = schema.functions(prefix, &settings).unwrap();
        assert!(outcome.stdout.trim_end() == expected.trim_end(), "{arguments}");
    }
}

#[cfg(feature = "_gpu")]
#[test]
fn shader_prints_nothing_for_bad_usage() {
    let folder = Folder::with(PROBLEM);
    for (arguments, part) in [
        ("shader", "--variables"),
        ("shader --variables 0", "at least one variable"),
        ("shader --variables 13", "the limit is 12"),
        ("shader --variables 2 --equalities 1 --inequalities 48", "the limit is 48"),
        ("shader --variables 2 --prefix 1a", "`prefix`"),
        ("shader --variables 2 --tolerance 0", "`tolerance`"),
    ] {
        let outcome = folder.run(arguments);
        assert!(outcome.code == 2 && outcome.stderr.contains(part), "{arguments}: {outcome:?}");
        assert!(outcome.stdout.is_empty(), "{arguments}");
    }
}

/// Mesa looks for a display while it lists its adapters.
#[cfg(feature = "_gpu")]
#[test]
fn a_run_without_a_display_prints_no_error() {
    let folder = Folder::with(PROBLEM);
    for backend in ["auto", "gpu"] {
        let mut command = folder.command(&format!("solve in.json -o out.json --backend {backend}"));
        for name in ["XDG_RUNTIME_DIR", "WAYLAND_DISPLAY", "DISPLAY", "NODEVICE_SELECT"] {
            command.env_remove(name);
        }
        let output = command.output().unwrap();
        assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(0), ""));
    }
}

#[test]
fn a_warm_benchmark_takes_fewer_iterations_on_each_backend() {
    let folder =
        Folder::with(r#"{"Q": [[2, 1], [1, 2]], "q": [[-9, -2], [3, -7], [-1, -1]], "lb": 0, "ub": 2}"#);
    for backend in &["cpu", "gpu"][..1 + usize::from(cfg!(feature = "_gpu"))] {
        let [cold, warm] = ["", "--warm"].map(|flag| {
            let outcome = folder.run(&format!("bench in.json --json --backend {backend} {flag}"));
            serde_json::from_str::<Value>(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome:?}"))
        });
        assert_eq!(
            (&cold["warm"], &warm["warm"], &warm["solved"]),
            (&json!(false), &json!(true), &json!(1.0))
        );
        let iterations = |run: &Value| run["iterations"].as_f64().unwrap();
        assert!(0.0 < iterations(&warm) && iterations(&warm) < iterations(&cold), "{cold} {warm}");
    }
}
