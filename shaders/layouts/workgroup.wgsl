// One problem a workgroup: the linear algebra, looped, with the matrices in workgroup memory.
// A matrix that does not fit there is read from the problem, and scaled, at each use.

#include "layouts/lanes.wgsl"

/// An odd stride spreads the rows of C over the banks of workgroup memory.
const STRIDE = N | 1;
const TRIANGLE = {{ triangle }};

/// The lower triangle of the Newton matrix, then its factor.
var<workgroup> H: array<f32, TRIANGLE>;
var<workgroup> reciprocal_pivots: array<f32, VARIABLES>;
var<workgroup> column_scales: array<f32, VARIABLES>;
#if holds_Q
var<workgroup> Q: array<f32, TRIANGLE>;
#endif
#if holds_C
var<workgroup> C: array<f32, {{ [r, 1] | max }} * STRIDE>;
#else
var<workgroup> row_scales: array<f32, R>;
#endif

fn lower(a: u32, b: u32) -> u32 {
    return a * (a + 1) / 2 + b;
}

fn given_C(i: u32, j: u32) -> f32 {
    return problems[select(problems_G + (i - M) * N, problems_A + i * N, i < M) + j];
}

/// An entry of the scaled symmetric part of the user's Q, for `a >= b`.
fn scaled_Q(a: u32, b: u32) -> f32 {
    let entry = 0.5 * problems[problems_Q + a * N + b] + 0.5 * problems[problems_Q + b * N + a];
    return entry * column_scales[b] * (kept[seat].scales.cost * column_scales[a]);
}

fn Q_at(a: u32, b: u32) -> f32 {
    return {% if holds_Q %}Q[lower(a, b)]{% else %}scaled_Q(a, b){% endif %};
}

fn C_at(i: u32, j: u32) -> f32 {
    return {% if holds_C %}C[i * STRIDE + j]{% else %}given_C(i, j) * column_scales[j] * row_scales[i]{% endif %};
}

/// Loads C, with unit kept[seat].scales. Returns the largest `size_bits` that this lane saw in C and Q.
fn load_matrices() -> u32 {
    var worst = 0u;
    for (var at = lane; at < N * N; at += WIDTH) {
        worst = max(worst, size_bits(problems[problems_Q + at]));
    }
    for (var at = lane; at < R * N; at += WIDTH) {
        let entry = given_C(at / N, at % N);
        worst = max(worst, size_bits(entry));
        #if holds_C
        C[at / N * STRIDE + at % N] = entry;
        #endif
    }
    #if not holds_C
    #call variables()
        column_scales[j] = 1.0;
    #endcall
    #call rows()
        row_scales[i] = 1.0;
    #endcall
    #endif
    workgroupBarrier();
    return worst;
}

/// Applies the row, column and cost scales to C and Q.
fn scale_matrices() {
    workgroupBarrier();
    #call variables()
        column_scales[j] = kept[seat].column_scale[k];
    #endcall
    workgroupBarrier();
    #call rows()
        #if holds_C
        for (var j = 0u; j < rolled(N); j++) {
            C[i * STRIDE + j] = C[i * STRIDE + j] * column_scales[j] * kept[seat].row_scale[k];
        }
        #else
        row_scales[i] = kept[seat].row_scale[k];
        #endif
    #endcall
    #if holds_Q
    #call variables()
        for (var b = 0u; b <= j; b++) {
            Q[lower(j, b)] = scaled_Q(j, b);
        }
    #endcall
    #endif
    workgroupBarrier();
}

/// The diagonal of the user's Q.
fn given_diagonal() -> Variables {
    return Variables(problems[problems_Q + min(lane, N - 1) * (N + 1)]);
}

fn Q_diagonal() -> Variables {
    let j = min(lane, N - 1);
    return Variables(Q_at(j, j));
}

/// The largest magnitude in each row of C, with its columns scaled by `v`.
fn row_maxima(v: Variables) -> Rows {
    share_variables(v);
    var out = Rows();
    for (var j = 0u; j < rolled(N); j++) {
        #call rows()
            out[k] = max(out[k], abs(C_at(i, j) * all_variables[j]));
        #endcall
    }
    return out;
}

/// Spare lanes split the rows of C'v into this many parts.
const PARTS = min(WIDTH / N, 8u);

// The products, and with `_sizes` those of the entries' magnitudes.
#for suffix, size in [["", ""], ["_sizes", "abs"]]

fn Q_times{{ suffix }}(v: Variables) -> Variables {
    share_variables(v);
    let a = min(lane, N - 1);
    var sum = 0.0;
    for (var b = 0u; b < rolled(N); b++) {
        sum += {{ size }}(Q_at(max(a, b), min(a, b))) * {{ size }}(all_variables[b]);
    }
    return Variables(sum);
}

fn C_times{{ suffix }}(v: Variables) -> Rows {
    share_variables(v);
    var out = Rows();
    for (var j = 0u; j < rolled(N); j++) {
        let entry = {{ size }}(all_variables[j]);
        #call rows()
            out[k] += {{ size }}(C_at(i, j)) * entry;
        #endcall
    }
    return out;
}

fn C_transposed_times{{ suffix }}(v: Rows) -> Variables {
    share_rows(v);
    var sum = 0.0;
    for (var i = lane / N; lane < PARTS * N && i < R; i += PARTS) {
        sum += {{ size }}(C_at(i, lane % N)) * {{ size }}(all_rows[i]);
    }
    #if width // n > 1
    partial[lane].x = sum;
    workgroupBarrier();
    #call variables()
        for (var part = 1u; part < rolled(PARTS); part++) {
            sum += partial[part * N + j].x;
        }
    #endcall
    workgroupBarrier();
    #endif
    return Variables(sum);
}
#endfor

/// H = Q.
fn copy_Q() {
    workgroupBarrier();
    #call variables()
        for (var b = 0u; b <= j; b++) {
            H[lower(j, b)] = Q_at(j, b);
        }
    #endcall
}

const TILE = {{ tile }}u;
const TILES = (N + TILE - 1) / TILE;

/// H = C' diag(weights) C, plus Q if `with_cost`, a square tile to a lane.
fn gram(with_cost: bool) {
    share_rows(weights);
    for (var index = lane; index < TILES * (TILES + 1) / 2; index += WIDTH) {
        // A short row of tiles and a long one fill one line of TILES + 1.
        let folded = vec2u(index / (TILES + 1), index % (TILES + 1));
        let corner = TILE * select(folded, vec2u(TILES - 1, TILES) - folded, folded.y > folded.x);
        var sums = array<f32, TILE * TILE>();
        for (var i = 0u; i < rolled(R); i++) {
            #for a in range(tile)
            let down_{{ a }} = all_rows[i] * C_at(i, min(corner.x + {{ a }}, N - 1));
            let across_{{ a }} = C_at(i, min(corner.y + {{ a }}, N - 1));
            #endfor
            #for at in range(tile * tile)
            sums[{{ at }}] += down_{{ at // tile }} * across_{{ at % tile }};
            #endfor
        }
        #for at in range(tile * tile)
        {
            let at = corner + vec2u({{ at // tile }}, {{ at % tile }});
            if at.x < N && at.y <= at.x {
                H[lower(at.x, at.y)] = select(0.0, Q_at(at.x, at.y), with_cost) + sums[{{ at }}];
            }
        }
        #endfor
    }
}

/// Factors H in place as L D L', a column at a time, leaving L D below the diagonal. Returns the
/// lane's own pivot.
fn cholesky(ridge: f32, share: f32) -> f32 {
    var own = HUGE;
    let row = lower(lane, 0);
    for (var j = 0u; j < rolled(N); j++) {
        workgroupBarrier();
        if lane >= j && lane < N {
            var taken = 0.0;
            for (var b = 0u; b < j; b++) {
                taken += H[row + b] * (H[lower(j, b)] * reciprocal_pivots[b]);
            }
            if lane == j {
                let found = pivot(H[row + j], taken, ridge, share);
                own = found.raw;
                reciprocal_pivots[j] = found.reciprocal;
            } else {
                H[row + j] -= taken;
            }
        }
    }
    return own;
}

/// The solution of L D L' v = b.
fn substitute(b: Variables) -> Variables {
    var left = b[0];
    workgroupBarrier();
    let reciprocal = reciprocal_pivots[min(lane, N - 1)];
    for (var j = 0u; j + 1 < rolled(N); j++) {
        if lane == j {
            all_variables[j] = left * reciprocal;
        }
        workgroupBarrier();
        if lane > j && lane < N {
            left -= H[lower(lane, j)] * all_variables[j];
        }
    }
    for (var j = rolled(N - 1); j > 0; j--) {
        if lane == j {
            all_variables[j] = left * reciprocal;
        }
        workgroupBarrier();
        if lane < j {
            left -= H[lower(j, lane)] * all_variables[j];
        }
    }
    return Variables(left * reciprocal);
}
