// Solves each problem, from a cold start or from the solution that is already there.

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
    fetch_problems();
    let at_origin = prepare();
    #if warm
    fetch_solutions();
    #endif

    #if team
    start(at_origin, true);
    iterate(pause());
    #else
    if dispatch.index == 0 {
        start(at_origin, true);
    } else {
        resume();
    }
    iterate(pause());
    suspend(!running());
    if anywhere(running()) {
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
