// Relaxes each solution to kappa.

#include "solver/mod.wgsl"

@compute @workgroup_size({{ width }})
fn main(place: Place) {
    let problem = enter(place);
    if is_past_count(problem) {
        return;
    }
    #if not team
    if anywhere((dispatch.index > 0) & (scratch[own].finished != 0)) {
        return;
    }
    #endif
    seek_problems(problem, 0);
    seek_solutions(problem, 0);
    seek_relaxed(problem, 0);
    fetch_problems();
    prepare();
    fetch_solutions();

    #if team
    start_relaxing(settings.kappa);
    relax(settings.kappa, HUGE);
    write_relaxed();
    flush_relaxed();
    #else
    if dispatch.index == 0 {
        start_relaxing(settings.kappa);
    } else {
        resume();
        residuals(false);
    }
    relax(settings.kappa, f32((dispatch.index + 1) * STEPS));
    let finished = !anywhere(relaxing());
    if finished {
        write_relaxed();
    }
    let broken = has_broken_down();
    suspend(finished & !broken);
    if (lane == 0) & (!finished | broken) {
        relaxed[relaxed_status] = progress.status;
        relaxed[relaxed_usable] = 0.0;
    }
    #endif
}
