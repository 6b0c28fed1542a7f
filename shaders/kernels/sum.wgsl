// Sums the gradients of shared arrays over the batch, in two passes. There is no portable float atomic, and a
// fixed order gives the same bits on every run.
//
// Problem `p` belongs to slice `p % SLICES`. The first pass sums each slice, and the second sums the slices.
// Neighbouring invocations take neighbouring words, so that they read the same record together.

#set table = tables | selectattr("name", "eq", "sums") | first
const SLICES = {{ slices }}u;
/// The words of one slice's sums: those of the shared gradients, for each direction.
const WORDS = {{ [table.head // slices, 1] | max }}u;
const ALL_WORDS = WORDS * DIRECTIONS;

#if first_pass
#include "solver/gradient.wgsl"

fn gradient(word: u32) -> f32 {
    #for field in table.fields if field.len
    if word - {{ field.offset }}u < {{ field.len }}u {
        return gradient_{{ field.name }}(word - {{ field.offset }}u);
    }
    #endfor
    return 0.0;
}

#endif
@compute @workgroup_size({{ element_width }})
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let at = flatten(group) * {{ element_width }}u + index;
    var sum = 0.0;
    #if first_pass
    if at < SLICES * ALL_WORDS {
        for (var problem = at / ALL_WORDS; problem < extent.count; problem += SLICES) {
            seek_relaxed(problem, 0);
            seek_steps(problem, at % ALL_WORDS / WORDS);
            sum += gradient(at % WORDS);
        }
        sums[at] = sum;
    }
    #else
    if at < ALL_WORDS {
        for (var slice = 0u; slice < min(SLICES, extent.count); slice++) {
            sum += sums[slice * ALL_WORDS + at];
        }
        gradients[at] = sum;
    }
    #endif
}
