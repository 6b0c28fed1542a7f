// Solves each problem, from a cold start or from the solution that is already there.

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
    fetch_problems();
    let at_origin = prepare();
    #if warm
    fetch_solutions();
    #endif

    #if thread
    let cold = start(at_origin, true);
    #else
    var cold = false;
    if dispatch.index == 0 {
        cold = start(at_origin, true);
    } else {
        resume();
    }
    #endif
    if together(running()) {
        iterate(cold, pause());
    }
    #if not thread
    suspend(!running());
    if together(running()) {
        // If no dispatch follows, an earlier answer must not pass for this problem's.
        if lane == 0 {
            solutions[solutions_status] = UNSOLVED;
        }
        return;
    }
    #endif
    write_solution();
    flush_solutions();
}
