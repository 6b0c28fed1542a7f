// The solver, in the layout asked for, with the `parts` that the kernel uses.

#include "solver/state.wgsl"
#include "layouts/thread.wgsl" if thread else "layouts/workgroup.wgsl"
#include "solver/cholesky.wgsl"
#include "solver/kkt.wgsl"
#include "solver/output.wgsl"
#if "solve" in parts or "relax" in parts
#for name in ["scaling", "linesearch", "start", "measure", "certificate", "iterate"]
#include "solver/" ~ name ~ ".wgsl"
#endfor
#if not thread
#include "solver/resume.wgsl"
#endif
#endif
#if "relax" in parts
#include "solver/relax.wgsl"
#endif
#if "sensitivity" in parts
#include "solver/sensitivity.wgsl"
#endif

#if not inline
/// The steps that one dispatch may take.
const STEPS = {{ steps_per_dispatch }}u;

/// Takes this invocation's place, and returns the problem that it works on.
fn enter(group: vec3u, index: u32) -> u32 {
    unseen_zero = group.z;
    #if thread
    #if stash
    seat = index;
    #endif
    return flatten(group) * {{ width }}u + index;
    #else
    lane = index;
    return flatten(group);
    #endif
}

/// The iteration at which this dispatch hands a problem over to the next.
fn pause() -> f32 {
    return {% if thread %}HUGE{% else %}f32((dispatch.index + 1) * STEPS){% endif %};
}
#endif
