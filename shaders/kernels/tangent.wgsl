// Finds how far the tangents move the optimality conditions, a seed to an invocation.

#set given = (tables | selectattr("name", "eq", "tangents") | first).fields | selectattr("len") | map(attribute="name") | list

var<private> worst: u32;

/// A word of the tangents. One that is not finite is remembered, and counts as zero.
fn tangent(at: u32) -> f32 {
    let bits = size_bits(tangents[at]);
    worst = max(worst, bits);
    return select(0.0, tangents[at], bits < INFINITE_BITS);
}

fn variable_seed(j: u32) -> f32 {
    var seed = {{ "tangent(tangents_q + j)" if "q" in given else "0.0" }};
    #if "Q" in given
    for (var b = 0u; b < N; b++) {
        seed += 0.5 * (tangent(tangents_Q + j * N + b) + tangent(tangents_Q + b * N + j)) * relaxed[relaxed_x + b];
    }
    #endif
    #for matrix, dual, count in [["A", "y", m], ["G", "z", r - m]] if matrix in given
    for (var i = 0u; i < {{ count }}; i++) {
        seed += tangent(tangents_{{ matrix }} + i * N + j) * relaxed[relaxed_{{ dual }} + i];
    }
    #endfor
    return seed;
}

#for name, matrix, bound in [["equality", "A", "b"], ["inequality", "G", "h"]]
fn {{ name }}_seed(i: u32) -> f32 {
    var seed = {{ "-tangent(tangents_" ~ bound ~ " + i)" if bound in given else "0.0" }};
    #set sided = matrix == "G" and "l" in optional
    #if sided
    seed = seed * relaxed[relaxed_upper_share + i]{{ " - tangent(tangents_l + i) * relaxed[relaxed_lower_share + i]" if "l" in given else "" }};
    #endif
    #if matrix in given
    for (var j = 0u; j < N; j++) {
        seed += tangent(tangents_{{ matrix }} + i * N + j) * relaxed[relaxed_x + j];
    }
    #endif
    #if "compliance_" ~ matrix in given
    seed -= tangent(tangents_compliance_{{ matrix }} + i) * relaxed[relaxed_{{ "force" if sided else "y" if matrix == "A" else "z" }} + i];
    #endif
    #if matrix == "G" and "rho" in given
    seed += tangent(tangents_rho + i) * relaxed[relaxed_give + i];
    #endif
    return seed;
}

#endfor
@compute @workgroup_size({{ element_width }})
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    let at = flatten(group) * {{ element_width }}u + index;
    let record = at / (N + ALL_ROWS);
    let word = at % (N + ALL_ROWS);
    let problem = record / DIRECTIONS;
    if problem >= extent.count {
        return;
    }
    seek_relaxed(problem, 0);
    seek_tangents(problem, record % DIRECTIONS);
    seek_seeds(problem, record % DIRECTIONS);
    var seed: f32;
    if word < N {
        seed = variable_seed(word);
    } else if word < N + M {
        seed = equality_seed(word - N);
    } else if word < N + R {
        seed = inequality_seed(word - N - M);
    }
    #for side in sides
    #if side in given
    if word - {{ n + r + loop.index0 * n }}u < N {
        seed = {{ "" if side == "lb" else "-" }}tangent(tangents_{{ side }} + word - {{ n + r + loop.index0 * n }}u);
    }
    #endif
    #endfor
    seeds[seeds_x + word] = bitcast<f32>(select(bitcast<u32>(seed), worst, worst >= INFINITE_BITS));
}
