// Writes each problem's own gradients and their status. An invocation takes one row of Q, A or G, with its
// entry of each vector, or else one bound.

#include "solver/gradient.wgsl"
#set fields = (tables | selectattr("name", "eq", "gradients") | first).fields
#set own = fields | selectattr("len") | rejectattr("shared") | map(attribute="name") | list

/// Where a row's values go, in whichever of three arrays it belongs to, if that one is wanted.
struct Place {
    wanted: bool,
    start: u32,
}

#for name, arrays, width in [["matrix", "QAG", n], ["vector", ["q", "b", "" if "l" in optional else "h"], 1]]
fn {{ name }}_place(row: u32) -> Place {
    #for array, first, end in [[arrays[0], 0, n], [arrays[1], n, n + m], [arrays[2], n + m, n + r]] if array in own
    if row - {{ first }}u < {{ end - first }}u {
        return Place(true, gradients_{{ array }} + (row - {{ first }}u) * {{ width }}u);
    }
    #endfor
    return Place();
}

#endfor
@compute @workgroup_size({{ element_width }})
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let at = flatten(group) * {{ element_width }}u + index;
    let record = at / (N + ALL_ROWS);
    let row = at % (N + ALL_ROWS);
    let problem = record / DIRECTIONS;
    if problem >= extent.count {
        return;
    }
    seek_relaxed(problem, 0);
    seek_steps(problem, record % DIRECTIONS);
    seek_gradients(problem, record % DIRECTIONS);
    let own = pair(row);
    let matrix = matrix_place(row);
    if matrix.wanted {
        #for column in range(n)
        gradients[matrix.start + {{ column }}] = matrix_gradient(row, own, {{ column }});
        #endfor
    }
    let vector = vector_place(row);
    if vector.wanted {
        gradients[vector.start] = select(-own.y, own.y, row < N);
    }
    #set firsts = {"rho": n + m, "compliance_A": n, "compliance_G": n + m, "lb": n + r, "ub": all_rows, "l": n + m, "h": n + m}
    #for field in fields if field.name in own and field.name in firsts and (field.name != "h" or "l" in optional)
    if row - {{ firsts[field.name] }}u < {{ field.len }}u {
        let entry = row - {{ firsts[field.name] }}u;
        gradients[gradients_{{ field.name }} + entry] = gradient_{{ field.name }}(entry);
    }
    #endfor
    if row == 0 {
        gradients[gradients_status] = steps[steps_status];
    }
}
