// The Newton matrix of a subgroup that has room for it in its registers. The rows that have a weight stream past it.

/// This lane's entries of a row of C.
fn entries_of(k: u32) -> Variables {
    var entries = Variables();
    #for v in range(held)
    entries[{{ v }}] = select(0.0, C[k * QUADS + min({{ v }} * LANES + lane, N - 1) / 4][lane % 4], {{ v }} * LANES + lane < N);
    #endfor
    return entries;
}

fn times(values: Variables, factor: f32) -> Variables {
    return Variables({% for v in range(held) %}values[{{ v }}] * factor, {% endfor %});
}

fn add_outer(down: Variables, across: Variables) {
    #for w in range(held)
    {
        let block = gather(across[{{ w }}]);
        #for v in range(w, held)
        {% for c in range(lanes) %}H[{{ v * (v + 1) // 2 + w }}][{{ c }}] += down[{{ v }}] * block[{{ c }}]; {% endfor %}
        #endfor
    }
    #endfor
}

/// H = Q + C'WC, but for the rows with one entry. Returns what those add to the diagonal.
fn gram() -> Variables {
    synchronise();
    copy_Q();
    var added = Variables();
    for (var first = 0u; first < ends.all; first += LANES) {
        let k = min(first + lane, ends.all - 1);
        let quads = row_quads[k];
        let weight = select(0.0, weights[k], (first + lane < ends.all) & (quads != 0));
        let quad = min(firstTrailingBit(quads), QUADS - 1);
        let entries = C[k * QUADS + quad];
        let filled = vec4f(entries != vec4f());
        // A cone's coupling takes some of its rows' weight away again, so they stay together.
        let alone = (countOneBits(quads) == 1) & (dot(filled, filled) == 1.0) & !is_in_cone(k);
        let square = weight * dot(entries, entries);
        let column = f32(4 * quad) + dot(filled, vec4f(0.0, 1.0, 2.0, 3.0));
        for (var left = subgroupBallot((weight != 0.0) & alone).x; left != 0; left &= left - 1) {
            let found = vec2f(from_lane(column, firstTrailingBit(left)), from_lane(square, firstTrailingBit(left)));
            #for v in range(held)
            added[{{ v }}] += select(0.0, found.y, found.x == f32({{ v }} * LANES + lane));
            #endfor
        }
        for (var left = subgroupBallot((weight != 0.0) & !alone).x; left != 0; left &= left - 1) {
            let row = entries_of(first + firstTrailingBit(left));
            add_outer(times(row, from_lane(weight, firstTrailingBit(left))), row);
        }
    }
    #if cone_runs
    for (var number = 0u; number < ends.cones; number++) {
        let k = first_of_cone(number);
        let coupling = cone_state[number].coupling;
        let head = times(entries_of(k), coupling.x);
        var sum = Variables();
        for (var at = k + 1; at < cone_end(k); at++) {
            let row = times(entries_of(at), tilts[at]);
            {% for v in range(held) %}sum[{{ v }}] += row[{{ v }}]; {% endfor %}
        }
        add_outer(sum, Variables({% for v in range(held) %}head[{{ v }}] + coupling.y * sum[{{ v }}], {% endfor %}));
        add_outer(head, sum);
    }
    #endif
    exchange();
    return added;
}
