// Writes each problem's own gradients and their status, a word to an invocation.

#include "solver/gradient.wgsl"
#set table = tables | selectattr("name", "eq", "gradients") | first

@compute @workgroup_size({{ element_width }})
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let at = flatten(group) * {{ element_width }}u + index;
    let record = at / {{ table.stride }}u;
    let word = at % {{ table.stride }}u;
    let problem = record / DIRECTIONS;
    if problem >= extent.count {
        return;
    }
    seek_relaxed(problem, 0);
    seek_steps(problem, record % DIRECTIONS);
    var value = 0.0;
    #for field in table.fields if field.len and not field.shared
    if word - {{ field.offset }}u < {{ field.len }}u {
        value = {% if field.name == "status" %}steps[steps_status]{% else %}gradient_{{ field.name }}(word - {{ field.offset }}u){% endif %};
    }
    #endfor
    gradients[{{ table.head }}u * DIRECTIONS + at] = value;
}
