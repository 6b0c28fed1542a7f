//! The command from end to end on the CPU, against answers worked out on paper.

use std::fs;

use serde_json::{Value, json};

use crate::Folder;

fn flatten(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| vec![value.as_f64().unwrap()], |list| list.iter().flat_map(flatten).collect())
}

#[track_caller]
pub fn assert_near(value: &Value, expected: &[f64], tolerance: f64) {
    let found = flatten(value);
    let near = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= tolerance);
    assert!(near && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[track_caller]
fn solve(folder: &Folder, arguments: &str) -> Value {
    let outcome = folder.run(&format!("solve {arguments} -o out.json --backend cpu"));
    assert_eq!(outcome.code, 0, "{outcome:?}");
    folder.answers()
}

#[test]
fn bounds_clamp_and_carry_the_gradient() {
    let folder = Folder::with(
        r#"{"P": [[1, 0], [0, 1]], "q": [[3, -5], [-0.5, -4]], "lb": [-1, "-inf"], "ub": 2, "grad_x": [1, 10]}"#,
    );
    let answers = solve(&folder, "in.json --kappa 1e-5");
    assert_near(&answers["x"], &[-1.0, 2.0, 0.5, 2.0], 1e-3);
    assert_near(&answers["z"], &[2.0, 0.0, 0.0, 3.0, 0.0, 0.0, 0.0, 2.0], 1e-3);
    assert_near(&answers["grad_lb"], &[1.0, 0.0], 1e-2);
    assert_near(&answers["grad_ub"], &[20.0], 1e-2);
    assert_near(&answers["grad_q"], &[0.0, 0.0, -1.0, 0.0], 1e-2);
    assert_eq!(answers["grad_status"], json!(["solved", "solved"]));
}

#[test]
fn a_compliant_cone_gives_way_and_bounds_follow_its_rows() {
    // The unit disc, pushed from a distance of 5, grows by its force: r = 1 + (5 - r).
    let folder = Folder::with(
        r#"{"Q": [[1, 0], [0, 1]], "q": [-3, -4], "G": [[0, 0], [-1, 0], [0, -1]], "h": [1, 0, 0], "cones": [3],
            "compliance_G": [1, 0, 0], "ub": 10, "grad_x": [0.6, 0.8]}"#,
    );
    let answers = solve(&folder, "in.json --kappa 0");
    assert_near(&answers["x"], &[1.8, 2.4], 1e-4);
    assert_near(&answers["z"], &[2.0, -1.2, -1.6, 0.0, 0.0], 1e-4);
    assert_near(&answers["s"], &[3.0, 1.8, 2.4, 8.2, 7.6], 1e-4);
    assert_near(&answers["objective"], &[4.5 - 15.0 + 2.0], 1e-4);
    assert_near(&answers["grad_compliance_G"], &[1.0, 0.36, 0.64], 1e-3);
    assert!(answers["grad_cones"].is_null());
}

#[test]
fn a_scalar_penalty_gets_the_sum_of_its_rows() {
    // Both rows give way, so x = -q - rho.
    let folder = Folder::with(
        r#"{"Q": [[1, 0], [0, 1]], "q": [-5, -7], "G": [[1, 0], [0, 1]], "h": 0, "rho": 2, "grad_x": [1, 3]}"#,
    );
    let answers = solve(&folder, "in.json");
    assert_near(&answers["t"], &[3.0, 5.0], 1e-3);
    assert_near(&answers["grad_rho"], &[-4.0], 1e-2);
}

#[test]
fn f64_resolves_what_f32_cannot() {
    let answers = solve(&Folder::with(r#"{"Q": 1, "q": -1.00000002}"#), "in.json --precision f64");
    assert_near(&answers["x"], &[1.00000002], 5e-9);
}

#[test]
fn a_numpy_file_with_no_rows_solves() {
    let folder = Folder::with("");
    fs::write(folder.path("in.npz"), include_bytes!("files/no_rows.npz")).unwrap();
    let answers = solve(&folder, "in.npz");
    assert_near(&answers["x"], &[1.0, 1.0], 1e-4);
    assert_near(&answers["grad_q"], &[-0.5, 0.0], 1e-3);
    assert_eq!(answers["grad_b"], json!([[]]));
}

#[test]
fn each_problem_has_its_own_status() {
    let folder = Folder::with(r#"{"Q": 1, "q": [[1], [NaN], [1]], "lb": 0, "ub": [[1], [1], [-1]]}"#);
    let outcome = folder.run("solve in.json -o out.json --backend cpu");
    assert!(
        outcome.code == 3 && outcome.stdout.contains("1 solved, 1 infeasible, 1 invalid_input"),
        "{outcome:?}"
    );
    assert_eq!(folder.answers()["status"], json!(["solved", "invalid_input", "infeasible"]));
}

#[test]
fn settings_reach_the_solver_and_its_refusals_are_exit_2() {
    let folder = Folder::with(&json!({"Q": vec![vec![0; 513]; 513], "q": vec![0; 513]}).to_string());
    for (arguments, code, part) in [
        ("--workload dense16 --count 4 --max-iterations 1", 3, "4 max_iterations"),
        ("--workload contact --count 4 --tolerance 2", 2, "tolerance"),
        ("in.json -o out.json", 2, "in.json: too many"),
    ] {
        let outcome = folder.run(&format!("solve {arguments} --backend cpu"));
        assert!(outcome.code == code && format!("{outcome:?}").contains(part), "{outcome:?}");
    }
}

#[test]
fn every_workload_is_solved_the_same_each_time() {
    let folder = Folder::with("");
    for name in ["collision", "contact", "elastic", "dense16", "dense32"] {
        let arguments = format!("--workload {name} --count 50");
        let answers = solve(&folder, &arguments);
        assert_eq!(answers["status"], json!(vec!["solved"; 50]));
        assert_eq!(answers, solve(&folder, &arguments));
        assert_eq!(flatten(&answers["t"]).iter().any(|&violation| violation > 0.1), name == "elastic");
    }
}

#[test]
fn a_third_of_the_contact_boxes_stay_at_rest() {
    let velocities = flatten(&solve(&Folder::with(""), "--workload contact --count 300")["x"]);
    let resting = velocities.chunks(6).filter(|velocity| velocity.iter().all(|v| v.abs() < 1e-3)).count();
    assert!((70..170).contains(&resting), "{resting}");
}

fn bench(folder: &Folder, arguments: &str) -> Vec<Value> {
    let outcome = folder.run(&format!("bench {arguments} --json --backend cpu --threads 1"));
    assert_eq!(outcome.code, 0, "{outcome:?}");
    let runs: Vec<Value> = outcome.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    for run in &runs {
        assert!(run["backend"] == "cpu" && run["adapter"].is_string(), "{run}");
        assert!(run["forward_us"].is_f64() && run["forward_backward_us"].is_f64(), "{run}");
    }
    runs
}

#[test]
fn bench_on_a_file_is_one_object_with_the_share_solved() {
    let runs = bench(&Folder::with(r#"{"Q": 1, "q": [[1], [NaN]]}"#), "in.json");
    assert_eq!((runs.len(), &runs[0]["count"], &runs[0]["solved"]), (1, &json!(2), &json!(0.5)));
}

#[test]
fn the_sweep_starts_at_one_problem_and_draws_its_workloads() {
    let folder = Folder::with("");
    let runs = bench(&folder, "--workload contact --budget 2 --plot out.svg");
    assert_eq!((&runs[0]["workload"], &runs[0]["count"]), (&json!("contact"), &json!(1)));
    let svg = fs::read_to_string(folder.path("out.svg")).unwrap();
    assert!(svg.contains("contact") && !svg.contains("collision"));
}

#[cfg(feature = "_gpu")]
#[test]
fn a_sweep_does_not_spend_its_budget_unrolling_a_large_shape() {
    let outcome = Folder::with("{}").run("bench --workload elastic --backend gpu --budget 1");
    assert!(
        outcome.stdout.contains("skipped gpu/thread from a batch of 1: the shape is too large"),
        "{outcome:?}"
    );
    assert!(outcome.stdout.lines().any(|line| line.starts_with("gpu/workgroup")), "{outcome:?}");
}

#[test]
fn the_default_kappa_follows_the_units_of_the_cost() {
    let folder = Folder::with(
        r#"{"Q": [[[1e-4]], [[1e4]]], "q": [[-5e-5], [-5e3]], "lb": 0, "ub": 1, "grad_x": [[1e-4], [1e4]]}"#,
    );
    assert_near(&solve(&folder, "in.json")["grad_q"], &[-1.0, -1.0], 0.02);
}

/// Two opposite rows leave no room to relax in.
#[test]
fn a_gradient_that_is_not_solved_is_exit_3() {
    let folder = Folder::with(r#"{"Q": 1, "q": 1, "G": [[1], [-1]], "h": [1, -1], "grad_x": 1}"#);
    let outcome = folder.run("solve in.json -o out.json --kappa 0.1");
    assert_eq!((outcome.code, &folder.answers()["status"]), (3, &json!("solved")), "{outcome:?}");
}
