// Where a problem stands in the iteration. src/cpu/method/progress.rs explains the fields, and src/phase.rs the phases.

struct Progress {
#for field in progress_fields
    {{ field }}: f32,
#endfor
}

var<private> progress: Progress;

fn running() -> bool {
    return progress.status == UNSOLVED;
}

fn in_phase(phase: f32) -> bool {
    return running() & (progress.phase == phase);
}

/// Ends the problem if it is running.
fn stop(which: bool, status: f32) {
    progress.status = select(progress.status, status, which & running());
}

/// The damping to start with, given that of a problem with few rows.
fn first_damping(damping: f32) -> f32 {
    return damping * max(f32(R) / FEW_ROWS, 1.0);
}

/// Starts an attempt, forgetting what has been learnt about convergence.
fn begin(which: bool, phase: f32) {
    progress.phase = select(progress.phase, phase, which);
    progress.damping = select(progress.damping, first_damping(DAMPING), which);
    progress.stalled = select(progress.stalled, 0.0, which);
    progress.moved = select(progress.moved, 1.0, which);
    progress.mark = select(progress.mark, HUGE, which);
    progress.expected_primal = select(progress.expected_primal, HUGE, which);
    progress.expected_dual = select(progress.expected_dual, HUGE, which);
}

/// Notes progress if the error has fallen markedly, and returns whether it has.
fn note_error(which: bool, error: f32) -> bool {
    let fallen = which & (error < progress.mark * 0.9);
    progress.mark = select(progress.mark, error, fallen);
    progress.stalled = select(progress.stalled, 0.0, fallen);
    return fallen;
}

/// A fall in the `gap` is progress too: it comes first where some terms are far smaller than others.
fn note_error_and_gap(which: bool, error: f32, gap: f32) {
    let fallen = note_error(which, error) | (which & (gap < progress.gap_mark * 0.3));
    progress.gap_mark = select(progress.gap_mark, gap, fallen);
    progress.stalled = select(progress.stalled, 0.0, fallen);
}

/// Counts a step of this `length`.
fn note_step(which: bool, length: f32, moved: f32) {
    let left = select(1.0, 1.0 - 0.9 * length, which);
    progress.iterations += f32(which);
    progress.stalled += f32(which);
    progress.expected_primal *= left;
    progress.expected_dual *= left;
    progress.moved = select(progress.moved, moved, which);
}
