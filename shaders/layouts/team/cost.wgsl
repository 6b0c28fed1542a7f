// Q in registers, unrolled. A lane holds its variables' rows of a symmetric matrix as far as the block on the diagonal.

#macro lower(v, w)
{{ v * (v + 1) // 2 + w }}
{%- endmacro %}

alias Triangle = array<Block, {{ held * (held + 1) // 2 }}>;

/// The Newton matrix, then its factor.
var<private> H: Triangle;

{# Loads the row of a matrix that begins at `start` into `out` if it is `wanted`, and notes its largest bits in `worst`.
   The sign is shifted out: a compiler would keep each `size_bits` in a register, for scaling to use again. #}
#macro load_row(out, start, wanted)
#for w in range(held)
#for c in range(lanes)
    #set column = (w * lanes) ~ "u + (" ~ c ~ "u ^ lane)"
    #if (w + 1) * lanes > n
    {{ out }}[{{ w }}][{{ c }}] = select(0.0, problems[{{ start }} + min({{ column }}, N - 1)], {{ wanted }} & ({{ column }} < N));
    #else
    {{ out }}[{{ w }}][{{ c }}] = select(0.0, problems[{{ start }} + {{ column }}], {{ wanted }});
    #endif
    worst = max(worst, bitcast<u32>({{ out }}[{{ w }}][{{ c }}]) << 1);
#endfor
#endfor
#endmacro

/// Loads the symmetric part of Q. Returns the largest `size_bits` that this lane saw in it.
fn load_cost() -> u32 {
    var worst = 0u;
    var given = array<array<Block, {{ held }}>, {{ held }}>();
    triangles = vec2(false);
    #call indexed_variables()
        {{ load_row("given[k]", "problems_Q + j * N", "real") }}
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
    return worst >> 1;
}

/// Applies the column and cost scales to Q.
fn scale_cost() {
    let scales = kept[tid].column_scale;
    #for w in range(held)
    {
        let columns = gather(scales[{{ w }}]);
        #for c in range(lanes)
        #for v in range(w, held)
        kept[tid].Q[{{ lower(v, w) }}][{{ c }}] = sealed(kept[tid].Q[{{ lower(v, w) }}][{{ c }}] * columns[{{ c }}]) * (kept[tid].scales.cost * scales[{{ v }}]);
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

#include "layouts/team/cholesky.wgsl"
#if team
#include "layouts/team/rows.wgsl"
#endif
