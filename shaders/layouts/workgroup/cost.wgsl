// A workgroup's Q, in scratch memory: for each quad, all the rows. Each row knows the quads in which it is not zero.

var<private> own_diagonal: Variables;

fn Q_at(j: u32, quad: u32) -> u32 {
    return quad * 4 * QUADS + j;
}

/// Loads the symmetric part of Q. Returns the largest `size_bits` that this lane saw in it.
fn load_cost() -> u32 {
    var worst = 0u;
    triangles = vec2(false);
    for (var j = lane; j < rolled(4 * QUADS); j += LANES) {
        var quads = 0u;
        for (var quad = 0u; quad < rolled(QUADS); quad++) {
            let across = select(vec4f(), given_quad(problems_Q + min(j, N - 1) * N, 1, quad), j < N);
            let entries = 0.5 * across + 0.5 * select(vec4f(), given_quad(problems_Q + min(j, N - 1), N, quad), j < N);
            let columns = 4 * quad + vec4u(0, 1, 2, 3);
            triangles |= vec2(any((across != vec4f()) & (columns < vec4u(j))), any((across != vec4f()) & (columns > vec4u(j))));
            worst = max(worst, largest_bits(across));
            Q[Q_at(j, quad)] = entries;
            quads |= u32(largest_bits(entries) > 0) << quad;
        }
        Q_quads[j] = quads;
    }
    read_diagonal();
    return worst;
}

fn read_diagonal() {
    var diagonal = Variables();
    #call indexed_variables()
        if real {
            diagonal[k] = Q[Q_at(j, j / 4)][lane % 4];
        }
    #endcall
    own_diagonal = diagonal;
}

/// Applies the column and cost scales to Q.
fn scale_cost() {
    publish(0, kept[tid].column_scale);
    for (var j = lane; j < rolled(N); j += LANES) {
        let scale = kept[tid].scales.cost * published[j / 4][lane % 4];
        for (var quads = Q_quads[j]; quads != 0; quads &= quads - 1) {
            let quad = firstTrailingBit(quads);
            Q[Q_at(j, quad)] = max(Q[Q_at(j, quad)] * published[quad], vec4f(-HUGE)) * scale;
        }
    }
    read_diagonal();
}

fn Q_diagonal() -> Variables {
    return own_diagonal;
}

// The product with Q, and with `_sizes` that of the entries' magnitudes.
#for suffix, size in [["", ""], ["_sizes", "abs"]]

fn Q_times{{ suffix }}(values: Variables) -> Variables {
    publish(0, values);
    var out = Variables();
    #call indexed_variables()
        var sum = 0.0;
        for (var quads = select(0u, Q_quads[j], real); quads != 0; quads &= quads - 1) {
            let quad = firstTrailingBit(quads);
            sum += dot({{ size }}(Q[Q_at(j, quad)]), {{ size }}(published[quad]));
        }
        out[k] = sum;
    #endcall
    return out;
}
#endfor

fn Q_tile(quads: vec2u) -> Tile {
    return Tile({% for row in range(4) %}Q[Q_at(4 * quads.x + {{ row }}, quads.y)], {% endfor %});
}

/// H = Q.
fn copy_Q() {
    synchronise();
    for (var listed = lane; listed < column_starts[QUADS]; listed += LANES) {
        write_tile(listed_tile(listed), Q_tile(listed_tile(listed)));
    }
}
