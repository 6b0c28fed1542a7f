// One problem a thread: the linear algebra, unrolled so that the matrices stay in registers.

#macro lower(a, b)
{{ a * (a + 1) // 2 + b if a >= b else b * (b + 1) // 2 + a }}
{%- endmacro %}

const lane = 0u;

var<private> C: array<Variables, {{ [r, 1] | max }}>;
/// The lower triangle of the Newton matrix, then its factor.
var<private> H: array<f32, {{ triangle }}>;

fn together(condition: bool) -> bool {
    return condition;
}

#for name, type in [["max", "f32"], ["sum", "f32"], ["max4", "vec4f"], ["sum4", "vec4f"]]
fn all_{{ name }}(own: {{ type }}) -> {{ type }} {
    return own;
}

#endfor
fn finish_reading() {}

fn rolled(bound: u32) -> u32 {
    return bound;
}

/// Loads C and the symmetric part of Q. Returns the largest of their entries' `size_bits`.
fn load_matrices() -> u32 {
    var worst = 0u;
    #for a in range(n)
    #for b in range(a + 1)
    {
        let pair = vec2f(problems[problems_Q + {{ a * n + b }}], problems[problems_Q + {{ b * n + a }}]);
        kept[seat].Q[{{ lower(a, b) }}] = {% if a == b %}pair.x{% else %}0.5 * pair.x + 0.5 * pair.y{% endif %};
        worst = max(worst, max(size_bits(pair.x), size_bits(pair.y)));
    }
    #endfor
    #endfor
    #for i in range(r)
    #for j in range(n)
    C[{{ i }}][{{ j }}] = problems[{% if i < m %}problems_A + {{ i * n + j }}{% else %}problems_G + {{ (i - m) * n + j }}{% endif %}];
    worst = max(worst, size_bits(C[{{ i }}][{{ j }}]));
    #endfor
    #endfor
    return worst;
}

/// Applies the row, column and cost scales to C and Q.
fn scale_matrices() {
    let columns = kept[seat].column_scale;
    #for a in range(n)
    #for b in range(a + 1)
    kept[seat].Q[{{ lower(a, b) }}] = kept[seat].Q[{{ lower(a, b) }}] * columns[{{ b }}] * (kept[seat].scales.cost * columns[{{ a }}]);
    #endfor
    #endfor
    #call rows()
        let scale = kept[seat].row_scale[k];
        #for j in range(n)
        C[k][{{ j }}] = C[k][{{ j }}] * columns[{{ j }}] * scale;
        #endfor
    #endcall
}

/// The diagonal of the user's Q.
fn given_diagonal() -> Variables {
    return Variables({% for j in range(n) %}problems[problems_Q + {{ j * (n + 1) }}], {% endfor %});
}

fn Q_diagonal() -> Variables {
    return Variables({% for j in range(n) %}kept[seat].Q[{{ lower(j, j) }}], {% endfor %});
}

/// The largest magnitude in each row of C, with its columns scaled by `v`.
fn row_maxima(v: Variables) -> Rows {
    var out = Rows();
    #call rows()
        #for j in range(n)
        out[k] = max(out[k], abs(C[k][{{ j }}] * v[{{ j }}]));
        #endfor
    #endcall
    return out;
}

// The products, and with `_sizes` those of the entries' magnitudes.
#for suffix, size in [["", ""], ["_sizes", "abs"]]

fn Q_times{{ suffix }}(v: Variables) -> Variables {
    let Q = kept[seat].Q;
    var out = Variables();
    #for a in range(n)
    out[{{ a }}] = {% for b in range(n) %}{{ " + " if b else "" }}{{ size }}(Q[{{ lower(a, b) }}] * v[{{ b }}]){% endfor %};
    #endfor
    return out;
}

fn C_times{{ suffix }}(v: Variables) -> Rows {
    var out = Rows();
    #for i in range(r)
    out[{{ i }}] = {% for j in range(n) %}{{ " + " if j else "" }}{{ size }}(C[{{ i }}][{{ j }}]) * {{ size }}(v[{{ j }}]){% endfor %};
    #endfor
    return out;
}

fn C_transposed_times{{ suffix }}(v: Rows) -> Variables {
    var out = Variables();
    #for i in range(r)
    #for j in range(n)
    out[{{ j }}] {{ "+=" if i else "=" }} {{ size }}(C[{{ i }}][{{ j }}]) * {{ size }}(v[{{ i }}]);
    #endfor
    #endfor
    return out;
}
#endfor

/// H = Q.
fn copy_Q() {
    H = kept[seat].Q;
}

/// H = C' diag(weights) C, plus Q if `with_cost`.
fn gram(with_cost: bool) {
    #for at in range(triangle)
    H[{{ at }}] = select(0.0, kept[seat].Q[{{ at }}], with_cost);
    #endfor
    #call rows()
        #for a in range(n)
        let weighted_{{ a }} = weights[k] * C[k][{{ a }}];
        #for b in range(a + 1)
        H[{{ lower(a, b) }}] += weighted_{{ a }} * C[k][{{ b }}];
        #endfor
        #endfor
    #endcall
}

/// Factors H in place as L D L', with L below the diagonal and 1/D on it. Returns the least pivot.
fn cholesky(ridge: f32, share: f32) -> f32 {
    var taken = Variables();
    var least = HUGE;
    #for j in range(n)
    {
        let found = pivot(H[{{ lower(j, j) }}], taken[{{ j }}], ridge, share);
        least = min(least, found.raw);
        H[{{ lower(j, j) }}] = found.reciprocal;
        #for a in range(j + 1, n)
        let column_{{ a }} = H[{{ lower(a, j) }}];
        let entry_{{ a }} = column_{{ a }} * found.reciprocal;
        H[{{ lower(a, j) }}] = entry_{{ a }};
        taken[{{ a }}] += entry_{{ a }} * column_{{ a }};
        #for b in range(j + 1, a)
        H[{{ lower(a, b) }}] -= entry_{{ a }} * column_{{ b }};
        #endfor
        #endfor
    }
    #endfor
    return least;
}

/// The solution of L D L' v = b.
fn substitute(b: Variables) -> Variables {
    var v = b;
    #for j in range(n)
    #for a in range(j + 1, n)
    v[{{ a }}] -= H[{{ lower(a, j) }}] * v[{{ j }}];
    #endfor
    v[{{ j }}] *= H[{{ lower(j, j) }}];
    #endfor
    #for j in range(n) | reverse
    #for a in range(j)
    v[{{ a }}] -= H[{{ lower(j, a) }}] * v[{{ j }}];
    #endfor
    #endfor
    return v;
}
