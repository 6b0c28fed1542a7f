// A workgroup's factorisation, L L', a column of tiles at a time. Lane `q` has charge of row `q` of the tiles.

var<workgroup> guards: array<vec2f, 4 * QUADS>;
var<workgroup> solved_quads: array<vec4f, QUADS>;
/// The factor of this lane's tile on the diagonal, with reciprocals on its own diagonal.
var<private> own_tile: Tile;

struct Factored {
    tile: Tile,
    positive: bool,
}

fn factor_tile(quad: u32) -> Factored {
    var tile = read_tile(tile_at(quad, quad));
    var positive = true;
    #for c in range(4)
    {
        let guard = guards[4 * quad + {{ c }}];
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

/// Factors H in place, with `added` and `share` of the diagonal added. Returns whether the pivots that this
/// lane saw were positive.
fn cholesky(added: Variables, share: f32) -> bool {
    workgroupBarrier();
    if lane < 4 * QUADS {
        guards[lane] = pivot_guard(H[lane % 4][tile_at(lane / 4, lane / 4)][lane % 4], added[0], share);
    }
    var positive = true;
    for (var quad = 0u; quad < rolled(QUADS); quad++) {
        workgroupBarrier();
        if (lane >= quad) & (lane < QUADS) {
            let found = factor_tile(quad);
            positive &= found.positive;
            if lane == quad {
                own_tile = found.tile;
            } else {
                let tile = read_tile(tile_at(lane, quad));
                write_tile(tile_at(lane, quad), Tile({% for row in range(4) %}forward(found.tile, tile[{{ row }}]), {% endfor %}));
            }
        }
        workgroupBarrier();
        for (var later = lane; later < tile_at(QUADS - 1 - quad, 0); later += LANES) {
            let quads = corner(later) + quad + 1;
            let down = read_tile(tile_at(quads.x, quad));
            let across = read_tile(tile_at(quads.y, quad));
            #for row in range(4)
            H[{{ row }}][tile_at(quads.x, quads.y)] -= down[{{ row }}] * across;
            #endfor
        }
    }
    return positive;
}

/// The square of this lane's entry on the diagonal of L.
fn pivots() -> Variables {
    post4(vec4f({% for c in range(4) %}own_tile[{{ c }}][{{ c }}], {% endfor %}));
    let root = reciprocal(board[turn + min(lane / 4, QUADS - 1)][lane % 4]);
    return Variables(root * root);
}

/// The solution of L L' v = b.
fn substitute(b: Variables) -> Variables {
    post(b[0]);
    var left = posted_quad(min(lane, QUADS - 1));
    for (var quad = 0u; quad + 1 < rolled(QUADS); quad++) {
        if lane == quad {
            solved_quads[quad] = forward(own_tile, left);
        }
        workgroupBarrier();
        if (lane > quad) & (lane < QUADS) {
            left -= solved_quads[quad] * read_tile(tile_at(lane, quad));
        }
    }
    left = forward(own_tile, left);
    for (var done = 0u; done < rolled(QUADS); done++) {
        let quad = QUADS - 1 - done;
        if lane == quad {
            solved_quads[quad] = backward(own_tile, left);
        }
        workgroupBarrier();
        if lane < quad {
            left -= read_tile(tile_at(quad, lane)) * solved_quads[quad];
        }
    }
    return Variables(select(0.0, solved_quads[min(lane / 4, QUADS - 1)][lane % 4], lane < N));
}
