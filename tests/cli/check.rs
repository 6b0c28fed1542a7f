//! `wgqp check`, and naming a device.

use crate::Folder;

#[test]
fn check_reports_the_adapter_then_the_answers_then_the_verdict() {
    let outcome = Folder::with("").run("check --only thread --device 0");
    assert_eq!(outcome.code, 0, "{outcome:?}");
    let places =
        ["## wgqp", "| thread, 3 x 7, every kind of row | right |", "1 of 1 checks pass", "**Passed**"];
    let places = places.map(|part| outcome.stdout.find(part));
    assert!(places[0] == Some(0) && places.is_sorted(), "{outcome:?}");
}

#[test]
fn a_device_or_a_check_that_does_not_exist_is_bad_usage() {
    let folder = Folder::with("");
    for (arguments, part) in [
        ("check --only nothing", "no check"),
        ("check --device 42", "0 is "),
        ("solve --workload contact --device voodoo", "no adapter \"voodoo\""),
    ] {
        let outcome = folder.run(arguments);
        assert!(outcome.code == 2 && outcome.stderr.contains(part), "{arguments}: {outcome:?}");
    }
}
