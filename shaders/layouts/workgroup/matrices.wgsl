// A workgroup's matrices, in its memory, four columns (a quad) at a time. Only the rows that have a bound
// are kept. A matrix that does not fit is read from the problem, and scaled, at each use.

const QUADS = (N + 3) / 4u;
/// An odd stride spreads rows over the banks of workgroup memory.
const STRIDE = QUADS | 1;
const TILES = QUADS * (QUADS + 1) / 2;
/// Spare lanes split the rows of a sum down a column into this many parts.
const PARTS = min(LANES / QUADS, 8u);
/// See `rolled`: a software adapter also unrolls a loop over an array of 32 or fewer.
const SHORTEST = {{ 33 if software else 1 }};

/// The lower triangle of the Newton matrix, then of its factor, in tiles of 4 × 4: a row, then a tile.
var<workgroup> H: array<array<vec4f, TILES>, 4>;
var<workgroup> all_rows: array<f32, max(DENSE, SHORTEST)>;
#if holds_Q
var<workgroup> Q: array<vec4f, N * STRIDE>;
#endif
#if holds_C
var<workgroup> C: array<vec4f, max(DENSE, 1) * STRIDE>;
#else
/// Each kept row's scale, with its number in the empty fraction.
var<workgroup> row_scales: array<u32, DENSE>;
#endif
var<workgroup> column_scales: array<vec4f, QUADS>;

/// The rows that are kept, and the place among them of each of this lane's: `DENSE` for none.
var<private> live_rows: u32;
var<private> places: array<u32, {{ [slots | length, 1] | max }}>;
var<private> own_diagonal: f32;

/// Four entries of a row or a column of the user's, whose entries are `spacing` apart from `start` on.
fn given_quad(start: u32, spacing: u32, quad: u32) -> vec4f {
    let columns = 4 * quad + vec4u(0, 1, 2, 3);
    let at = start + min(columns, vec4u(N - 1)) * spacing;
    return select(vec4f(), vec4f(problems[at.x], problems[at.y], problems[at.z], problems[at.w]), columns < vec4u(N));
}

fn given_C(i: u32, quad: u32) -> vec4f {
    #if two_sided
    let start = select(problems_G + (i - select(u32(R), u32(M), i < R)) * N, problems_A + i * N, i < M);
    return given_quad(start, 1, quad) * select(-1.0, 1.0, i < R);
    #else
    return given_quad(select(problems_G + (i - M) * N, problems_A + i * N, i < M), 1, quad);
    #endif
}

/// Four entries of the scaled symmetric part of the user's Q.
fn scaled_Q(j: u32, quad: u32) -> vec4f {
    let entries = 0.5 * given_quad(problems_Q + j * N, 1, quad) + 0.5 * given_quad(problems_Q + j, N, quad);
    return max(entries * column_scales[quad], vec4f(-HUGE)) * (kept[tid].scales.cost * column_scales[j / 4][j % 4]);
}

/// Four entries of the scaled Q, whose padding is zero.
fn Q_quad(j: u32, quad: u32) -> vec4f {
    let row = min(j, N - 1);
    return select(vec4f(), {{ "Q[row * STRIDE + quad]" if holds_Q else "scaled_Q(row, quad)" }}, j < N);
}

fn C_quad(place: u32, quad: u32) -> vec4f {
    #if holds_C
    return C[place * STRIDE + quad];
    #else
    let both = row_scales[place];
    return given_C(both & ~INFINITE_BITS, quad) * column_scales[quad] * bitcast<f32>(both & INFINITE_BITS);
    #endif
}

fn largest_bits(entries: vec4f) -> u32 {
    return max(max(size_bits(entries.x), size_bits(entries.y)), max(size_bits(entries.z), size_bits(entries.w)));
}

/// Gives a place to each row whose scale is not zero.
fn place_rows() {
    #call real_rows(end=r)
        all_rows[inner(k, i)] = kept[tid].row_scale[k];
    #endcall
    workgroupBarrier();
    #call rows()
        places[k] = DENSE;
    #endcall
    live_rows = 0;
    for (var other = 0u; other < rolled(DENSE); other++) {
        let on = all_rows[other] > 0.0;
        #call real_rows(end=r)
            places[k] = select(places[k], live_rows, on & (other == inner(k, i)));
        #endcall
        live_rows += u32(on);
    }
}

/// Loads C, with scales of 1. Returns the largest `size_bits` that this lane saw in C and Q.
fn load_matrices() -> u32 {
    place_rows();
    var worst = 0u;
    for (var at = lane; at < N * N; at += LANES) {
        let bits = size_bits(problems[problems_Q + at]);
        worst = max(worst, bits);
        triangles |= vec2((at % N) < (at / N), (at % N) > (at / N)) & vec2(bits > 0);
    }
    own_diagonal = select(0.0, problems[problems_Q + min(lane, N - 1) * (N + 1)], lane < N);
    for (var quad = 0u; quad < rolled(QUADS); quad++) {
        #call real_rows(end=r)
            let entries = given_C(inner(k, i), quad);
            worst = max(worst, largest_bits(entries));
            if places[k] < DENSE {
                {{ "C[places[k] * STRIDE + quad] = entries" if holds_C else "row_scales[places[k]] = ONE_BITS | inner(k, i)" }};
            }
        #endcall
    }
    if lane < QUADS {
        column_scales[lane] = vec4f(1.0);
    }
    workgroupBarrier();
    return worst;
}

/// Applies the row, column and cost scales to C and Q.
fn scale_matrices() {
    let own = kept[tid].column_scale[0];
    own_diagonal = sealed(own_diagonal * own) * (kept[tid].scales.cost * own);
    post(own);
    if lane < QUADS {
        column_scales[lane] = posted_quad(lane);
    }
    workgroupBarrier();
    for (var quad = 0u; quad < rolled(QUADS); quad++) {
        let columns = column_scales[quad];
        #call real_rows(end=r)
            if places[k] < DENSE {
                #if holds_C
                C[places[k] * STRIDE + quad] = C[places[k] * STRIDE + quad] * columns * kept[tid].row_scale[k];
                #else
                row_scales[places[k]] = (bitcast<u32>(kept[tid].row_scale[k]) & INFINITE_BITS) | inner(k, i);
                #endif
            }
        #endcall
        #if holds_Q
        if lane < N {
            Q[lane * STRIDE + quad] = scaled_Q(lane, quad);
        }
        #endif
    }
    workgroupBarrier();
}

fn Q_diagonal() -> Variables {
    return Variables(own_diagonal);
}

// The product with Q, and with `_sizes` that of the entries' magnitudes.
#for suffix, size in [["", ""], ["_sizes", "abs"]]

fn Q_times{{ suffix }}(values: Variables) -> Variables {
    post({{ size }}(values[0]));
    var sum = 0.0;
    for (var quad = 0u; quad < select(0u, QUADS, lane < N); quad++) {
        sum += dot({{ size }}(Q_quad(lane, quad)), posted_quad(quad));
    }
    return Variables(sum);
}
#endfor

/// Whatever reads `all_rows` passes another barrier before this can be called again.
fn share_rows(values: Rows) {
    #call rows()
        if places[k] < DENSE {
            all_rows[places[k]] = values[k];
        }
    #endcall
    workgroupBarrier();
}

/// Each lane's own variable's total, from the `sums` of a quad over a part of the rows.
fn sum_parts(sums: vec4f) -> f32 {
    post4(sums);
    var total = 0.0;
    for (var part = 0u; part < select(0u, PARTS, lane < N); part++) {
        total += board[turn + part * QUADS + lane / 4][lane % 4];
    }
    return total;
}

/// A tile's rows.
alias Tile = mat4x4f;

fn tile_at(down: u32, across: u32) -> u32 {
    return down * (down + 1) / 2 + across;
}

/// The inverse of `tile_at`.
fn corner(at: u32) -> vec2u {
    let down = u32(sqrt(f32(2 * at + 1)) - 0.5);
    return vec2u(down, at - tile_at(down, 0));
}

fn read_tile(at: u32) -> Tile {
    return Tile(H[0][at], H[1][at], H[2][at], H[3][at]);
}

fn write_tile(at: u32, tile: Tile) {
    #for row in range(4)
    H[{{ row }}][at] = tile[{{ row }}];
    #endfor
}

fn Q_tile(at: vec2u) -> Tile {
    return Tile({% for row in range(4) %}Q_quad(4 * at.x + {{ row }}, at.y), {% endfor %});
}

/// H = Q.
fn copy_Q() {
    for (var at = lane; at < TILES; at += LANES) {
        write_tile(at, Q_tile(corner(at)));
    }
}

/// The side, in tiles, of the square that one lane sums. A larger one reads C less often.
const SPAN = {{ span }}u;

/// H = Q + C'WC, over the dense rows.
fn gram() {
    share_rows(weights);
    for (var at = lane; at < tile_at((QUADS + SPAN - 1) / SPAN, 0); at += LANES) {
        let first = SPAN * corner(at);
        var sums = array<Tile, SPAN * SPAN>();
        for (var place = 0u; place < live_rows; place++) {
            let weight = all_rows[place];
            #for a in range(span)
            let across_{{ a }} = C_quad(place, min(first.y + {{ a }}, QUADS - 1));
            var down_{{ a }} = across_{{ a }};
            if first.x != first.y {
                down_{{ a }} = C_quad(place, min(first.x + {{ a }}, QUADS - 1));
            }
            #endfor
            #for part in range(span * span)
            sums[{{ part }}] += outer(weight * down_{{ part // span }}, across_{{ part % span }});
            #endfor
        }
        #for part in range(span * span)
        {
            let quads = first + vec2u({{ part // span }}, {{ part % span }});
            if (quads.y <= quads.x) & (quads.x < QUADS) {
                write_tile(tile_at(quads.x, quads.y), sums[{{ part }}]);
            }
        }
        #endfor
    }
    workgroupBarrier();
    for (var at = lane; at < rolled(TILES); at += LANES) {
        write_tile(at, read_tile(at) + Q_tile(corner(at)));
    }
    #if cone_size
    share_rows(tilts);
    #for slot in slots
    #if slot.kind == "cone"
    add_couplings({{ loop.index0 }}, {{ slot.cone }}, {{ slot.len }});
    #endif
    #endfor
    #endif
}

#if cone_size
/// Adds to H what W has off its diagonal, for the `count` cones from `first` on, whose lanes hold them at `k`.
fn add_couplings(k: u32, first: u32, count: u32) {
    let size = select(0u, cone_rows(first).y, places[k] < DENSE);
    post4(vec4f(f32(places[k]), f32(size), cone_state[cone_of(k)].coupling));
    for (var at = lane; at < TILES; at += LANES) {
        let quads = corner(at);
        var sum = read_tile(at);
        for (var c = 0u; c < rolled(count); c++) {
            let cone = board[turn + c];
            let head = min(u32(cone.x), DENSE - 1);
            var down = vec4f();
            var across = vec4f();
            for (var place = head + 1; place < head + u32(cone.y); place++) {
                down += all_rows[place] * C_quad(place, quads.x);
                across += all_rows[place] * C_quad(place, quads.y);
            }
            if cone.y > 0.0 {
                sum += outer(down, cone.z * C_quad(head, quads.y) + cone.w * across) + outer(cone.z * C_quad(head, quads.x), across);
            }
        }
        write_tile(at, sum);
    }
}
#endif

fn outer(down: vec4f, across: vec4f) -> Tile {
    return Tile(down.x * across, down.y * across, down.z * across, down.w * across);
}
