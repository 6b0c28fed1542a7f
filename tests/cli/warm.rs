//! Files that hold a warm start.

use std::fs;

use serde_json::{Value, json};

use crate::Folder;

/// Its solutions are (2, 0), where a bound pushes, and (0.5, 1.5), where only the equality does.
const PROBLEM: &str = r#"{"Q": [[1, 0], [0, 1]], "q": [[-5, 2], [-1, -2]], "A": [1, 1], "b": 2, "G": [1, -1], "h": 3,
                          "lb": 0, "ub": 4}"#;

fn with(more: Value) -> Folder {
    let mut problem: Value = serde_json::from_str(PROBLEM).unwrap();
    problem.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    Folder::with(&problem.to_string())
}

#[test]
fn a_start_that_is_the_answer_takes_no_iterations() {
    let start = json!({"warm_x": [[2, 0], [0.5, 1.5]], "warm_y": [[3], [0.5]], "warm_z": [[0, 0, 5, 0, 0], [0, 0, 0, 0, 0]]});
    let (cold, warm) = (Folder::with(PROBLEM), with(start));
    for backend in &["cpu", "gpu"][..1 + usize::from(cfg!(feature = "_gpu"))] {
        let outcome = warm.run(&format!("solve in.json -o out.json --backend {backend}"));
        assert_eq!((outcome.code, &warm.answers()["iterations"]), (0, &json!([0, 0])), "{outcome:?}");
        assert_eq!(warm.answers()["x"], json!([[2.0, 0.0], [0.5, 1.5]]));
    }
    let iterations = [&cold, &warm].map(|folder| {
        let run: Value =
            serde_json::from_str(&folder.run("bench in.json --json --backend cpu").stdout).unwrap();
        run["iterations"].as_f64().unwrap()
    });
    assert!(iterations[0] > 0.0 && iterations[1] == 0.0, "{iterations:?}");
}

#[test]
fn a_poor_start_changes_no_answer() {
    let folder = with(json!({"warm_x": [1e6, "NaN"]}));
    assert_eq!(folder.run("solve in.json -o out.json --backend cpu").code, 0);
    let x: Vec<Vec<f64>> = serde_json::from_value(folder.answers()["x"].clone()).unwrap();
    assert!(x.concat().iter().zip([2.0, 0.0, 0.5, 1.5]).all(|(a, b)| (a - b).abs() < 1e-4), "{x:?}");
}

#[test]
fn a_start_that_does_not_fit_is_refused() {
    for (start, part) in [
        (json!({"warm_x": [0, 0, 0]}), "`warm_x` has shape (3,)"),
        (json!({"warm_x": [[0, 0]]}), "`warm_x` has a batch of 1"),
        (json!({"warm_x": [0, 0], "warm_z": [0]}), "and the bounds 4 more"),
        (json!({"warm_y": [0]}), "`warm_x` is missing"),
        (json!({"x": [0, 0]}), "a point to start from is `warm_x`"),
    ] {
        let folder = with(start);
        let outcome = folder.run("solve in.json -o out.json");
        assert!(outcome.code == 2 && outcome.stderr.contains(part), "{outcome:?}");
        assert!(!fs::exists(folder.path("out.json")).unwrap());
    }
}
