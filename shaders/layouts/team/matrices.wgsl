// A team's matrices, unrolled so that they stay in registers. A lane holds the whole of each of its rows of
// C, and its variables' rows of a symmetric matrix as far as the block on the diagonal.

#macro lower(v, w)
{{ v * (v + 1) // 2 + w }}
{%- endmacro %}

alias Triangle = array<Block, {{ held * (held + 1) // 2 }}>;

var<private> C: array<array<Block, {{ held }}>, {{ [dense, 1] | max }}>;
/// The Newton matrix, then its factor.
var<private> H: Triangle;

{# Loads the row of a matrix that begins at `start` into `out`, and notes its largest bits in `worst`.
   The sign is shifted out: a compiler would keep each `size_bits` in a register, for scaling to use again. #}
#macro load_row(out, start)
#for w in range(held)
#for c in range(lanes)
    #set column = (w * lanes) ~ "u + (" ~ c ~ "u ^ lane)"
    #if (w + 1) * lanes > n
    {{ out }}[{{ w }}][{{ c }}] = select(0.0, problems[{{ start }} + min({{ column }}, N - 1)], real & ({{ column }} < N));
    #else
    {{ out }}[{{ w }}][{{ c }}] = select(0.0, problems[{{ start }} + {{ column }}], real);
    #endif
    worst = max(worst, bitcast<u32>({{ out }}[{{ w }}][{{ c }}]) << 1);
#endfor
#endfor
#endmacro

/// Loads C and the symmetric part of Q. Returns the largest `size_bits` that this lane saw in them.
fn load_matrices() -> u32 {
    var worst = 0u;
    var given = array<array<Block, {{ held }}>, {{ held }}>();
    triangles = vec2(false);
    #call indexed_variables()
        {{ load_row("given[k]", "problems_Q + j * N") }}
        #for w in range(held)
        #for c in range(lanes)
        #set column = "(" ~ (w * lanes) ~ "u + (" ~ c ~ "u ^ lane))"
        triangles |= vec2({{ column }} < j, {{ column }} > j) & vec2(given[k][{{ w }}][{{ c }}] != 0.0);
        #endfor
        #endfor
    #endcall
    #for v in range(held)
    #for w in range(v + 1)
    #for c in range(lanes)
    #set mirrored = "given[" ~ w ~ "][" ~ v ~ "][" ~ c ~ "]"
    kept[tid].Q[{{ lower(v, w) }}][{{ c }}] = 0.5 * given[{{ v }}][{{ w }}][{{ c }}] + 0.5 * {{ "subgroupShuffleXor(" ~ mirrored ~ ", " ~ c ~ "u)" if c else mirrored }};
    #endfor
    #endfor
    #endfor
    #call indexed_rows(end=m)
        {{ load_row("C[k]", "problems_A + i * N") }}
    #endcall
    #call indexed_rows(first=m, end=r)
        {{ load_row("C[k]", "problems_G + (i - M) * N") }}
    #endcall
    #call opposites(bounds=false)
        #for w in range(held)
        {% for c in range(lanes) %}C[lower][{{ w }}][{{ c }}] = -C[upper][{{ w }}][{{ c }}]; {% endfor %}
        #endfor
    #endcall
    return worst >> 1;
}

/// Applies the row, column and cost scales to C and Q.
fn scale_matrices() {
    let own = kept[tid].column_scale;
    let by_row = kept[tid].row_scale;
    #for w in range(held)
    {
        let columns = gather(own[{{ w }}]);
        #for c in range(lanes)
        #for v in range(w, held)
        kept[tid].Q[{{ lower(v, w) }}][{{ c }}] = sealed(kept[tid].Q[{{ lower(v, w) }}][{{ c }}] * columns[{{ c }}]) * (kept[tid].scales.cost * own[{{ v }}]);
        #endfor
        #for k in range(dense)
        C[{{ k }}][{{ w }}][{{ c }}] = C[{{ k }}][{{ w }}][{{ c }}] * columns[{{ c }}] * by_row[{{ k }}];
        #endfor
        #endfor
    }
    #endfor
}

fn Q_diagonal() -> Variables {
    return Variables({% for v in range(held) %}kept[tid].Q[{{ lower(v, v) }}][0], {% endfor %});
}

// The product with Q, and with `_sizes` that of the entries' magnitudes.
#for suffix, size in [["", ""], ["_sizes", "abs"]]

fn Q_times{{ suffix }}(values: Variables) -> Variables {
    var out = Variables();
    #for w in range(held)
    {
        let across = gather(values[{{ w }}]);
        var down = Block();
        #for v in range(w, held)
        #for c in range(lanes)
        {
            let entry = {{ size }}(kept[tid].Q[{{ lower(v, w) }}][{{ c }}]);
            out[{{ v }}] += entry * {{ size }}(across[{{ c }}]);
            #if v > w
            down[{{ c }}] += entry * {{ size }}(values[{{ v }}]);
            #endif
        }
        #endfor
        #endfor
        #if w + 1 < held
        out[{{ w }}] += scatter(down);
        #endif
    }
    #endfor
    return out;
}
#endfor

/// H = Q.
fn copy_Q() {
    H = kept[tid].Q;
}

/// H = Q + C'WC, over the dense rows.
///
/// Two lanes want each entry of a block on the diagonal. They differ in the top bit of its index, and each
/// sums over the half of the team that shares its own.
fn gram() {
    #for v in range(held)
    #for a in range(lanes)
    {
        var weighted = Rows();
        #for k in range(dense)
        weighted[{{ k }}] = weights[{{ k }}] * C[{{ k }}][{{ v }}][{{ a }}];
        #endfor
        #call cones()
            let head = C[k][{{ v }}][{{ a }}];
            let coupling = cone_state[cone_of(k)].coupling;
            var sum = 0.0;
            #call tail()
                sum += tilts[k + 1 + e] * C[k + 1 + e][{{ v }}][{{ a }}];
            #endcall
            weighted[k] += coupling.x * sum;
            #call tail()
                weighted[k + 1 + e] += tilts[k + 1 + e] * (coupling.x * head + coupling.y * sum);
            #endcall
        #endcall
        #for w in range(v + 1)
        #for c in range(lanes) if w < v or c == 0 or a // (bits | select("le", c) | max) % 2 == 0
        {
            let part = {% for k in range(dense) %}{{ " + " if k else "" }}weighted[{{ k }}] * C[{{ k }}][{{ w }}][{{ a | xor(c) }}]{% else %}0.0f{% endfor %};
            H[{{ lower(v, w) }}][{{ c }}] {{ "+= subgroupShuffleXor(part, " ~ a ~ "u)" if a else "= part" }};
        }
        #endfor
        #endfor
    }
    #endfor
    #for w in range(v + 1)
    #for c in range(lanes)
    #if w == v and c
    H[{{ lower(v, w) }}][{{ c }}] += subgroupShuffleXor(H[{{ lower(v, w) }}][{{ c }}], {{ c }}u);
    #endif
    H[{{ lower(v, w) }}][{{ c }}] += kept[tid].Q[{{ lower(v, w) }}][{{ c }}];
    #endfor
    #endfor
    #endfor
}
