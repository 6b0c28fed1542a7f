// Solves each problem, from a cold start or from the solution that is already there.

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
    fetch_problems();
    let at_origin = prepare();
    #if warm
    fetch_solutions();
    #endif

    #if team
    start(at_origin, true);
    iterate();
    write_solution();
    flush_solutions();
    #else
    if dispatch.index == 0 {
        start(at_origin, true);
    } else {
        resume();
    }
    iterate();
    let finished = !anywhere(running());
    if finished {
        write_solution();
    }
    let broken = has_broken_down();
    suspend(finished & !broken);
    // If no dispatch follows, an earlier answer must not pass for this problem's.
    if (lane == 0) & (!finished | broken) {
        solutions[solutions_status] = progress.status;
    }
    #endif
}
