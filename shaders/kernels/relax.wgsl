// Relaxes each solution to kappa.

#include "solver/mod.wgsl"

@compute @workgroup_size({{ width }})
fn main(place: Place) {
    let problem = enter(place);
    if anywhere(problem >= extent.count) {
        return;
    }
    #if not team
    seek_scratch(problem, 0);
    if anywhere((dispatch.index > 0) & (scratch[scratch_finished] != 0.0)) {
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
    relax(settings.kappa, pause());
    #else
    if dispatch.index == 0 {
        start_relaxing(settings.kappa);
    } else {
        resume();
        residuals(false);
    }
    relax(settings.kappa, pause());
    suspend(!relaxing());
    if anywhere(relaxing()) {
        return;
    }
    #endif
    write_relaxed();
    flush_relaxed();
}
