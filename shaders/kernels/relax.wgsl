// Relaxes each solution to kappa.

#include "solver/mod.wgsl"

@compute @workgroup_size({{ width }})
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let problem = enter(group, index);
    if together(problem >= extent.count) {
        return;
    }
    #if not thread
    seek_scratch(problem, 0);
    if together(dispatch.index > 0 && scratch[scratch_finished] != 0.0) {
        return;
    }
    #endif
    seek_problems(problem, 0);
    seek_solutions(problem, 0);
    seek_relaxed(problem, 0);
    fetch_problems();
    prepare();
    fetch_solutions();

    #if thread
    start_relaxing(settings.kappa);
    relax(settings.kappa, pause());
    #else
    if dispatch.index == 0 {
        start_relaxing(settings.kappa);
    } else {
        resume();
    }
    relax(settings.kappa, pause());
    suspend(!relaxing());
    if together(relaxing()) {
        return;
    }
    #endif
    write_relaxed();
    flush_relaxed();
}
