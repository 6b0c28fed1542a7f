//! The warning about a cost that holds only one triangle.

use crate::{Folder, answers::assert_near};

#[test]
fn a_lone_triangle_warns_and_keeps_its_meaning() {
    for (key, matrix) in [("P", "[[2, 2], [0, 2]]"), ("Q", "[[2, 0], [2, 2]]")] {
        let folder = Folder::with(&format!(r#"{{"{key}": {matrix}, "q": [[-3, -3], [-6, -6]]}}"#));
        let outcome = folder.run("solve in.json -o out.json --backend cpu");
        let cause = format!("warning: in.json: one triangle of `{key}` is all zero and the other is not.");
        let cure = format!("{key} + {key}' - diag({key})\n");
        assert!(outcome.stderr.starts_with(&cause) && outcome.stderr.ends_with(&cure), "{outcome:?}");
        assert_eq!((outcome.code, outcome.stderr.lines().count()), (0, 1));
        assert_near(&folder.answers()["x"], &[1.0, 1.0, 2.0, 2.0], 1e-3);
    }
}

#[test]
fn the_warning_names_the_first_such_problem_in_solve_and_bench() {
    let folder = Folder::with(
        r#"{"q": 1, "Q": [[[2, 0, 1], [0, 2, 0], [1, 0, 2]], [[2, 0, 0], [0, 2, -1], [0, 0, 2]]]}"#,
    );
    for arguments in ["solve in.json -o out.json", "bench in.json"] {
        let outcome = folder.run(&format!("{arguments} --backend cpu"));
        assert!(outcome.code == 0 && outcome.stderr.contains("first in problem 1."), "{outcome:?}");
    }
}

#[test]
fn other_costs_do_not_warn() {
    for matrix in [
        "2",
        "[[0, 0], [0, 0]]",
        "[[1, -0.0], [0, 2]]",
        "[[2, 1], [0.5, 2]]",
        "[[2, NaN], [0, 2]]",
        "[[2, 1, 0], [0, 2, 0], [0, 1, 2]]",
    ] {
        let folder = Folder::with(&format!(r#"{{"Q": {matrix}, "q": 0}}"#));
        let outcome = folder.run("solve in.json -o out.json --backend cpu");
        assert_eq!(outcome.stderr, "", "{matrix}");
    }
}
