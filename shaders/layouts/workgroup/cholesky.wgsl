// A workgroup's factorisation, L L', in tiles of 4 × 4. A tile that no row and no entry of Q touches, and that elimination
// does not fill, is skipped. So separate bodies cost the sum of their parts.

const TILES = QUADS * (QUADS + 1) / 2;

/// A tile's rows.
alias Tile = mat4x4f;

#if holds_H
/// The lower triangle of the Newton matrix, then of its factor, with reciprocals on the diagonal.
var<workgroup> H: array<vec4f, 4 * TILES>;
#endif
/// For each quad, the others that it shares a row or an entry with; and the earlier ones with which it has a tile.
var<workgroup> linked_quads: array<u32, QUADS + 1>;
var<workgroup> earlier_quads: array<u32, QUADS>;
/// The tiles that are not skipped, column after column, and where each column starts among them.
var<workgroup> tile_list: array<u32, TILES>;
var<workgroup> column_starts: array<u32, QUADS + 1>;
var<workgroup> guards: array<vec2f, 4>;

/// A barrier for H.
fn share_tiles() {
    {{ "exchange" if holds_H else "synchronise" }}();
}

/// Where the tile with these quads, down and across, starts in H.
fn tile_at(quads: vec2u) -> u32 {
    return 4 * (quads.y * QUADS - quads.y * (quads.y + 1) / 2 + quads.x);
}

fn listed_tile(listed: u32) -> vec2u {
    return vec2u(tile_list[listed] % 32, tile_list[listed] / 32);
}

fn read_tile(quads: vec2u) -> Tile {
    let at = tile_at(quads);
    return Tile(H[at], H[at + 1], H[at + 2], H[at + 3]);
}

fn write_tile(quads: vec2u, tile: Tile) {
    #for row in range(4)
    H[tile_at(quads) + {{ row }}] = tile[{{ row }}];
    #endfor
}

/// Lists the tiles, given the `linked_quads` of the rows. Eliminating a quad passes its links on to the next that it has.
fn list_tiles() {
    synchronise();
    for (var quad = lane; quad < rolled(QUADS); quad += LANES) {
        linked_quads[quad] |= {% for row in range(4) %}Q_quads[4 * quad + {{ row }}] | {% endfor %}(1u << quad);
        earlier_quads[quad] = 0;
    }
    exchange();
    var listed = 0u;
    for (var quad = 0u; quad < select(0u, rolled(QUADS), lane == 0); quad++) {
        let later = (linked_quads[quad] >> quad) << quad;
        let below = later & (later - 1);
        linked_quads[min(firstTrailingBit(below), QUADS)] |= below;
        column_starts[quad] = listed;
        for (var left = later; left != 0; left &= left - 1) {
            let down = firstTrailingBit(left);
            tile_list[listed] = 32 * quad + down;
            earlier_quads[down] |= u32(down > quad) << quad;
            listed++;
        }
        column_starts[quad + 1] = listed;
    }
}

struct Factored {
    tile: Tile,
    positive: bool,
}

fn factor_tile(quad: u32) -> Factored {
    var tile = read_tile(vec2u(quad));
    var positive = true;
    #for c in range(4)
    {
        let guard = guards[{{ c }}];
        positive &= tile[{{ c }}][{{ c }}] > -guard.x;
        tile[{{ c }}][{{ c }}] = inverseSqrt(pivot(tile[{{ c }}][{{ c }}], guard));
        #for a in range(c + 1, 4)
        tile[{{ a }}][{{ c }}] *= tile[{{ c }}][{{ c }}];
        #for b in range(c + 1, a + 1)
        tile[{{ a }}][{{ b }}] -= tile[{{ a }}][{{ c }}] * tile[{{ b }}][{{ c }}];
        #endfor
        #endfor
    }
    #endfor
    return Factored(tile, positive);
}

/// Solves L v = b, and L' v = b, for a factored tile.
fn forward(tile: Tile, b: vec4f) -> vec4f {
    var v = b;
    #for a in range(4)
    v[{{ a }}] = (v[{{ a }}]{% for c in range(a) %} - tile[{{ a }}][{{ c }}] * v[{{ c }}]{% endfor %}) * tile[{{ a }}][{{ a }}];
    #endfor
    return v;
}

fn backward(tile: Tile, b: vec4f) -> vec4f {
    var v = b;
    #for a in range(4) | reverse
    v[{{ a }}] = (v[{{ a }}]{% for c in range(a + 1, 4) %} - tile[{{ c }}][{{ a }}] * v[{{ c }}]{% endfor %}) * tile[{{ a }}][{{ a }}];
    #endfor
    return v;
}

/// Factors H in place, with `added` and `share` of the diagonal added. Returns whether the pivots were positive. Each lane
/// takes a row of a tile, in one column of tiles at a time.
fn cholesky(added: Variables, share: f32) -> bool {
    share_tiles();
    publish(0, added);
    var positive = true;
    for (var quad = 0u; quad < rolled(QUADS); quad++) {
        let rows = 4 * vec2u(column_starts[quad], column_starts[quad + 1]);
        let row = lane % 4;
        for (var at = rows.x + lane; at < rows.y; at += LANES) {
            let quads = listed_tile(at / 4);
            var left = H[tile_at(quads) + row];
            if quads.x == quad {
                guards[row] = pivot_guard(dot(left, vec4f(vec4u(row) == vec4u(0, 1, 2, 3))), published[quad][row], share);
            }
            for (var both = earlier_quads[quads.x] & earlier_quads[quad]; both != 0; both &= both - 1) {
                let earlier = firstTrailingBit(both);
                left -= H[tile_at(vec2u(quads.x, earlier)) + row] * read_tile(vec2u(quad, earlier));
            }
            H[tile_at(quads) + row] = left;
        }
        share_tiles();
        let found = factor_tile(quad);
        positive &= found.positive;
        for (var at = rows.x + 4 + lane; at < rows.y; at += LANES) {
            let place = tile_at(listed_tile(at / 4)) + row;
            H[place] = forward(found.tile, H[place]);
        }
        share_tiles();
        if lane == 0 {
            write_tile(vec2u(quad), found.tile);
        }
    }
    share_tiles();
    return positive;
}

/// The squares of this lane's entries on the diagonal of L.
fn pivots() -> Variables {
    var found = Variables();
    #call indexed_variables()
        let root = reciprocal(H[tile_at(vec2u(j / 4)) + j % 4][j % 4]);
        found[k] = root * root;
    #endcall
    return found;
}

/// The solution of L L' v = b. What is left of b, then of the solution of L y = b, and v are the parts of `published`.
fn substitute(b: Variables) -> Variables {
    publish(0, b);
    for (var quad = 0u; quad < rolled(QUADS); quad++) {
        let known = forward(read_tile(vec2u(quad)), published[quad]);
        for (var listed = column_starts[quad] + 1 + lane; listed < column_starts[quad + 1]; listed += LANES) {
            let quads = listed_tile(listed);
            published[quads.x] -= known * read_tile(quads);
        }
        if lane == 0 {
            published[QUADS + quad] = known;
        }
        exchange();
    }
    for (var done = 0u; done < rolled(QUADS); done++) {
        let quad = QUADS - 1 - done;
        let known = backward(read_tile(vec2u(quad)), published[QUADS + quad]);
        let linked = earlier_quads[quad];
        for (var earlier = min(firstTrailingBit(linked), quad) + lane; earlier < quad; earlier += LANES) {
            if ((linked >> earlier) & 1) == 1 {
                published[QUADS + earlier] -= read_tile(vec2u(quad, earlier)) * known;
            }
        }
        if lane == 0 {
            published[2 * QUADS + quad] = known;
        }
        exchange();
    }
    var solution = Variables();
    #call indexed_variables()
        solution[k] = select(0.0, published[2 * QUADS + j / 4][lane % 4], real);
    #endcall
    return solution;
}
