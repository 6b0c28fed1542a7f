// A workgroup's Newton matrix, a tile to a lane. Each tile takes only the rows that touch both its quads.

fn outer(down: vec4f, across: vec4f) -> Tile {
    return Tile(down.x * across, down.y * across, down.z * across, down.w * across);
}

/// H = Q + C'WC. Returns what is yet to be added to its diagonal, which is nothing.
fn gram() -> Variables {
    synchronise();
    for (var listed = lane; listed < column_starts[QUADS]; listed += LANES) {
        let quads = listed_tile(listed);
        var sum = Tile();
        #set both = "column_rows[word * COLUMNS + quads.x] & column_rows[word * COLUMNS + quads.y]"
        #call chosen_rows(both)
            sum += outer(weights[k] * C[k * QUADS + quads.x], C[k * QUADS + quads.y]);
        #endcall
        #if cone_runs
        #call chosen_rows(both ~ " & column_rows[word * COLUMNS + QUADS]")
            let coupling = cone_state[cone_of(k)].coupling;
            var down = vec4f();
            var across = vec4f();
            for (var at = k + 1; at < cone_end(k); at++) {
                down += tilts[at] * C[at * QUADS + quads.x];
                across += tilts[at] * C[at * QUADS + quads.y];
            }
            sum += outer(down, coupling.x * C[k * QUADS + quads.y] + coupling.y * across) + outer(coupling.x * C[k * QUADS + quads.x], across);
        #endcall
        #endif
        write_tile(quads, sum + Q_tile(quads));
    }
    return Variables();
}
