// Sums the gradients of shared arrays over the batch, a word to a workgroup. There is no portable
// float atomic, and a fixed order gives the same bits on every run.

#include "solver/gradient.wgsl"
#set table = tables | selectattr("name", "eq", "gradients") | first

const LANES = {{ reduce_width }}u;
const WORDS = {{ [table.head, 1] | max }}u;
var<workgroup> sums: array<f32, LANES>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let at = flatten(group);
    if at >= WORDS * DIRECTIONS {
        return;
    }
    let word = at % WORDS;
    var sum = 0.0;
    #for field in table.fields if field.len and field.shared
    if word - {{ field.offset }}u < {{ field.len }}u {
        for (var problem = lane; problem < extent.count; problem += LANES) {
            seek_relaxed(problem, 0);
            seek_steps(problem, at / WORDS);
            sum += gradient_{{ field.name }}(word - {{ field.offset }}u);
        }
    }
    #endfor
    sums[lane] = sum;
    for (var reach = LANES / 2; reach > 0; reach /= 2) {
        workgroupBarrier();
        if lane < reach {
            sums[lane] += sums[lane + reach];
        }
    }
    if lane == 0 {
        gradients[at] = sums[0];
    }
}
