// The method, in the layout asked for, with the `parts` that the kernel uses. src/cpu/method/ has the same
// steps under the same names, and docs/method.md explains them. Start at a layout's iterate.wgsl.
//
// Several problems may run in step, so none branches on its own. A step takes a flag, `which`, and changes
// only the problems that have it; it is skipped unless `anywhere` finds one. Every function that looks
// across lanes must be called by all of them.
//
// `z[k]` is row `k`'s entry of a vector. Where such vectors live is up to the layout, and the filter `within` puts that
// in front of their names. src/gpu/vectors.rs lists them.

#from "layouts/variables.wgsl" import variables, indexed_variables, real_variables
#from "layouts/cones.wgsl" import tail, polar
#from "layouts/" ~ ("team" if team else "workgroup") ~ "/loops.wgsl" import rows, constraints, cones, opposites, indexed_rows, indexed_cones, absent_rows, fold_rows, fold_columns, places, chosen_rows

#macro inequalities()
#set body = caller
#call(kind) constraints(equalities=false)
{{ body(kind) }}
#endcall
#endmacro

{# Gives all rows of each cone one of `values`. The body joins a `total` so far with the next `value`. #}
#macro pool(values)
#set join = caller
#call cones()
    var total = {{ values }}[k];
    #call tail()
        let value = {{ values }}[at];
        total = {{ join() }};
    #endcall
    #call tail(first=0)
        {{ values }}[at] = total;
    #endcall
#endcall
#endmacro

#filter within("kept[tid]" if team else "scratch[own]", housed_vectors)
#include "solver/state.wgsl"
#include "layouts/" ~ ("team" if shuffles else "workgroup") ~ "/lanes.wgsl"
#if in_registers
#include "layouts/team/cost.wgsl"
#endif
#if not team
#include "layouts/workgroup/memory.wgsl"
#endif
#for name in ["bounds", "progress", "kkt", "output", "rows/pair", "rows/equality", "rows/hard", "rows/single"]
#include "solver/" ~ name ~ ".wgsl"
#endfor
#if elastic
#include "solver/rows/elastic.wgsl"
#endif
#if opposed
#include "solver/rows/bound.wgsl"
#endif
#for name in ["frame", "point", "force", "kind"] if cone_runs
#include "solver/rows/cone/" ~ name ~ ".wgsl"
#endfor
#if "solve" in parts or "relax" in parts
#for name in ["load", "scaling", "interior", "sizes", "regularisation"] + ([] if team else ["resume"])
#include "solver/" ~ name ~ ".wgsl"
#endfor
#endif
#if "solve" in parts
#for name in ["convexity", "start", "termination", "newton", "certificate"]
#include "solver/" ~ name ~ ".wgsl"
#endfor
#include "layouts/" ~ ("team" if team else "workgroup") ~ "/iterate.wgsl"
#endif
#if "relax" in parts and not geometric
#include "solver/kappa.wgsl"
#endif
#for name in ["relax", "sensitivity"] if name in parts
#include "solver/" ~ name ~ ".wgsl"
#endfor
#endfilter

#if not inline
/// The steps that one dispatch may take.
const STEPS = {{ steps_per_dispatch }}u;

fn is_past_count(problem: u32) -> bool {
    return {{ "anywhere(problem >= extent.count)" if team or browser else "problem >= extent.count" }};
}
#endif
