//! A cost that holds only one triangle, and the files of OSQP, which do.

use crate::{Folder, answers::assert_near};

#[test]
fn a_lone_triangle_is_refused_with_both_cures() {
    for (key, matrix) in
        [("P", "[[2, 2], [0, 2]]"), ("Q", "[[2, 0], [2, 2]]"), ("Q", "[[1e4, 5], [0, 0.01]]")]
    {
        let folder = Folder::with(&format!(r#"{{"{key}": {matrix}, "q": [[-3, -3], [-6, -6]]}}"#));
        let outcome = folder.run("solve in.json -o out.json --backend cpu");
        let words = ["one triangle is all zero and the other is not.", "Q + Q' - diag(Q)", "(Q + Q') / 2"];
        assert!(outcome.code == 2 && words.iter().all(|words| outcome.stderr.contains(words)), "{outcome:?}");
    }
}

#[test]
fn the_message_names_the_first_such_problem_in_solve_and_bench() {
    let folder = Folder::with(
        r#"{"q": 1, "Q": [[[2, 0, 1], [0, 2, 0], [1, 0, 2]], [[2, 0, 0], [0, 2, -1], [0, 0, 2]]]}"#,
    );
    for arguments in ["solve in.json -o out.json", "bench in.json"] {
        let outcome = folder.run(&format!("{arguments} --backend cpu"));
        assert!(outcome.code == 2 && outcome.stderr.contains("first in problem 1."), "{outcome:?}");
    }
}

#[test]
fn other_costs_are_taken() {
    for matrix in [
        "2",
        "[[0, 0], [0, 0]]",
        "[[1, -0.0], [0, 2]]",
        "[[1, 1e-3], [0, 2]]",
        "[[1, 1e-6], [0, 0]]",
        "[[2, 1], [0.5, 2]]",
        "[[2, NaN], [0, 2]]",
        "[[2, 1, 0], [0, 2, 0], [0, 1, 2]]",
    ] {
        let folder = Folder::with(&format!(r#"{{"Q": {matrix}, "q": 0}}"#));
        let outcome = folder.run("solve in.json -o out.json --backend cpu");
        assert_eq!(outcome.stderr, "", "{matrix}");
    }
}

/// On the line `x0 + x1 = 1`, with `x1` at its limit of 0.7.
#[test]
fn osqps_keys_are_read_as_it_means_them() {
    for cost in ["[[4, 1], [0, 2]]", "[[4, 1], [1, 2]]"] {
        let rows = r#""A": [[1, 1], [1, 0], [0, 1]], "l": [1, 0, -1e30], "u": [1, 0.7, 0.7]"#;
        let folder = Folder::with(&format!(r#"{{"P": {cost}, "q": [1, 1], {rows}, "grad_x": [1, 0]}}"#));
        let outcome = folder.run("solve in.json -o out.json --kappa 0");
        assert_eq!(outcome.code, 0, "{outcome:?}");
        let found = folder.answers();
        assert_near(&found["x"], &[0.3, 0.7], 1e-6);
        assert_near(&found["z"], &[-2.9, 0.0, 0.2], 1e-6);
        assert_near(&found["grad_l"], &[1.0, 0.0, 0.0], 1e-6);
        assert_near(&found["grad_u"], &[0.0, 0.0, -1.0], 1e-6);
    }
}

/// With no row active, `x = (1, 1)` and the gradient of `x0` for `q` is `(-2, 1) / 3`.
#[test]
fn the_gradient_of_osqps_cost_is_that_of_its_upper_triangle() {
    let folder =
        Folder::with(r#"{"P": [[2, 1], [0, 2]], "q": -3, "A": [[1, 0]], "l": [-9], "grad_x": [3, 0]}"#);
    assert_eq!(folder.run("solve in.json -o out.json --kappa 0").code, 0);
    assert_near(&folder.answers()["grad_P"], &[-2.0, -1.0, 0.0, 1.0], 1e-6);
}

#[test]
fn what_osqp_would_misread_is_refused() {
    for (text, cause) in [
        (r#""P": [[2, 0], [1, 2]], "A": [[1, 0]], "u": 1"#, "one triangle"),
        (r#""P": [[2, 0], [0, 2]], "A": [[1, 0]], "b": 1, "u": 1"#, "`b` cannot be mixed with OSQP's"),
    ] {
        let outcome = Folder::with(&format!(r#"{{{text}, "q": 1}}"#)).run("solve in.json -o out.json");
        assert!(outcome.code == 2 && outcome.stderr.contains(cause), "{outcome:?}");
    }
}
