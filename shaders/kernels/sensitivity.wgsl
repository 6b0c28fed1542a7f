// Turns seeds into steps, for up to STEPS directions on one factorisation.

#include "solver/mod.wgsl"

@compute @workgroup_size({{ width }})
fn main(place: Place) {
    let problem = enter(place);
    if is_past_count(problem) {
        return;
    }
    seek_problems(problem, 0);
    seek_relaxed(problem, 0);
    fetch_problems();
    fetch_relaxed();
    let usable = factor_sensitivity();
    #if directions == 1
    const direction = 0u;
    {
    #else
    for (var direction = dispatch.index * STEPS; direction < min((dispatch.index + 1) * STEPS, DIRECTIONS); direction++) {
    #endif
        seek_seeds(problem, direction);
        seek_steps(problem, direction);
        fetch_seeds();
        solve_sensitivity(usable);
        flush_steps();
    }
}
