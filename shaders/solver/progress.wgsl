// Where a problem stands in the iteration. src/cpu/method/progress.rs explains the fields, and src/phase.rs the phases.

struct Progress {
#for field in progress_fields
    {{ field }}: f32,
#endfor
}

var<private> progress: Progress;

/// Moves `progress` out of the registers for the length of a step, if there is other room for it.
fn park_progress() {
    #if spill
    kept[tid].parked = progress;
    #endif
}

fn fetch_progress() {
    #if spill
    progress = kept[tid].parked;
    #endif
}

fn running() -> bool {
    return progress.status == UNSOLVED;
}

fn in_phase(phase: f32) -> bool {
    return running() & (progress.phase == phase);
}

/// Whether the problem that is being solved is an auxiliary one.
fn seeking() -> bool {
    return in_phase(SEEKING_RAY) | in_phase(SEEKING_CONTRADICTION);
}

/// Ends the problem if it is running.
fn stop(which: bool, status: f32) {
    progress.status = select(progress.status, status, which & running());
}

/// Starts a phase, forgetting what has been learnt about convergence.
fn begin(which: bool, phase: f32) {
    progress.phase = select(progress.phase, phase, which);
    progress.stalled = select(progress.stalled, 0.0, which);
    progress.lowest = select(progress.lowest, HUGE, which);
    progress.last_primal = select(progress.last_primal, HUGE, which);
    progress.last_dual = select(progress.last_dual, HUGE, which);
}

/// Notes progress if the error has fallen markedly.
fn note_error(which: bool, error: f32) {
    let fallen = which & (error < progress.lowest * (1.0 - PROGRESS));
    progress.lowest = select(progress.lowest, error, fallen);
    progress.stalled = select(progress.stalled, 0.0, fallen);
}

/// Counts a step. Only one that is `expected` to reduce the error can stall.
fn note_step(which: bool, expected: bool) {
    progress.iterations += f32(which);
    progress.stalled += f32(expected);
}
