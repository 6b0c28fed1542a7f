// The method, in the layout asked for, with the `parts` that the kernel uses. src/cpu/method/ has the same
// steps under the same names, and docs/method.md explains them. Start at iterate.wgsl.
//
// Several problems may run in step, so none branches on its own. A step takes a flag, `which`, and changes
// only the problems that have it; it is skipped unless `anywhere` finds one. Every function that looks
// across lanes must be called by all of them.

#set layout = "layouts/team/" if team else "layouts/workgroup/"
#from layout ~ "folds.wgsl" import fold_rows, fold_columns
#include "solver/state.wgsl"
#for name in ["lanes", "matrices", "cholesky"]
#include layout ~ name ~ ".wgsl"
#endfor
#for name in ["progress", "kkt", "output", "rows/pair", "rows/equality", "rows/hard", "rows/single"]
#include "solver/" ~ name ~ ".wgsl"
#endfor
#if elastic
#include "solver/rows/elastic.wgsl"
#endif
#if opposed
#include "solver/rows/bound.wgsl"
#endif
#for name in ["frame", "point", "force", "kind"] if cone_size
#include "solver/rows/cone/" ~ name ~ ".wgsl"
#endfor
#if "solve" in parts or "relax" in parts
#for name in ["load", "scaling", "interior", "sizes", "regularisation"] + ([] if team else ["resume"])
#include "solver/" ~ name ~ ".wgsl"
#endfor
#endif
#if "solve" in parts
#for name in ["convexity", "start", "termination", "newton", "certificate", "iterate"]
#include "solver/" ~ name ~ ".wgsl"
#endfor
#endif
#if "relax" in parts and not geometric
#include "solver/kappa.wgsl"
#endif
#for name in ["relax", "sensitivity"] if name in parts
#include "solver/" ~ name ~ ".wgsl"
#endfor

#if not inline
/// The steps that one dispatch may take.
const STEPS = {{ steps_per_dispatch }}u;

/// The iteration at which this dispatch hands a problem over to the next.
fn pause() -> f32 {
    return {% if team %}HUGE{% else %}f32((dispatch.index + 1) * STEPS){% endif %};
}
#endif
