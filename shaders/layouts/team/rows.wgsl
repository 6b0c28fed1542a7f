// A team's rows, unrolled so that they stay in registers. A lane holds the whole of each of its rows of C. They are in
// this order: equalities, the lower sides of any two-sided rows, single rows, cones, lower bounds, upper bounds.

var<private> C: array<array<Block, {{ held }}>, {{ [dense, 1] | max }}>;
/// The one entry of each bound's row.
var<private> units: Rows;

fn is_equality(k: u32) -> bool {
    return k < {{ first_mirror }};
}

fn is_bound(k: u32) -> bool {
    return k >= {{ dense }};
}

fn is_in_cone(k: u32) -> bool {
    return (k >= {{ first_cone }}) & (k < {{ dense }});
}

/// Whether a row is in a cone, and not its first.
fn is_tail(k: u32) -> bool {
    return head_of(k) != k;
}

/// Whether a row is the lower side of a two-sided one.
fn is_mirror(k: u32) -> bool {
    return (k >= {{ first_mirror }}) & (k < {{ first_mirror + mirrors }});
}

fn is_upper_side(k: u32) -> bool {
    return is_mirror(k - {{ mirrors }});
}

fn is_lower_bound(k: u32) -> bool {
    return is_bound(k) & (k < {{ dense + held if "lb" in sides else 0 }});
}

/// A row's other side, or a variable's other bound. One that has none is its own.
fn opposite_of(k: u32) -> u32 {
    let of_bound = {{ "select(k - " ~ held ~ ", k + " ~ held ~ ", is_lower_bound(k))" if sides | length == 2 else "k" }};
    return select(select(select(k, k - {{ mirrors }}, is_upper_side(k)), k + {{ mirrors }}, is_mirror(k)), of_bound, is_bound(k));
}

/// Needs the `bound` of its head.
fn is_in_cone_that_is_off(k: u32) -> bool {
    return is_tail(k) & is_off(bound[head_of(k)]);
}

/// The first row of the constraint that a row is in.
fn head_of(k: u32) -> u32 {
    return {{ "select(k, k - (k - " ~ first_cone ~ ") % " ~ cone_size ~ ", is_in_cone(k))" if cone_size else "k" }};
}

#if cone_size
fn cone_of(k: u32) -> u32 {
    return (k - {{ first_cone }}) / {{ cone_size }};
}

fn cone_end(k: u32) -> u32 {
    return k + {{ cone_size }};
}

#endif
fn place_rows() {}

fn synchronise() {}

/// Loads the rows of C that are on. Returns the largest `size_bits` that this lane saw in A and G.
fn load_rows() -> u32 {
    var worst = 0u;
    #for matrix, first, end in [["A", 0, m], ["G", m, r]]
    #call indexed_rows(first, end)
        {{ load_row("C[k]", "problems_" ~ matrix ~ " + (i - " ~ first ~ ") * N", "is_on(k)") }}
    #endcall
    #endfor
    #call opposites(bounds=false)
        #for w in range(held)
        {% for c in range(lanes) %}C[lower][{{ w }}][{{ c }}] = -C[lower][{{ w }}][{{ c }}]; {% endfor %}
        #endfor
    #endcall
    #for k in range(dense, slots | length)
    units[{{ k }}] = select(1.0, -1.0, is_lower_bound({{ k }}));
    #endfor
    return worst >> 1;
}

/// Applies the row and column scales to C.
fn scale_rows_of_C() {
    let scales = kept[tid].column_scale;
    #for w in range(held)
    {
        let columns = gather(scales[{{ w }}]);
        #for c in range(lanes)
        #for k in range(dense)
        C[{{ k }}][{{ w }}][{{ c }}] = C[{{ k }}][{{ w }}][{{ c }}] * columns[{{ c }}] * row_scale[{{ k }}];
        #endfor
        #endfor
    }
    #endfor
    #for k in range(dense, slots | length)
    units[{{ k }}] *= scales[{{ (k - dense) % held }}] * row_scale[{{ k }}];
    #endfor
}

/// H = Q + C'WC, but for the bounds. Returns what those add to the diagonal.
///
/// Two lanes want each entry of a block on the diagonal. They differ in the top bit of its index, and each
/// sums over the half of the team that shares its own.
fn gram() -> Variables {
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
                sum += tilts[at] * C[at][{{ v }}][{{ a }}];
            #endcall
            weighted[k] += coupling.x * sum;
            #call tail()
                weighted[at] += tilts[at] * (coupling.x * head + coupling.y * sum);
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
    var added = Variables();
    #for k in range(dense, slots | length)
    added[{{ (k - dense) % held }}] += weights[{{ k }}] * abs(units[{{ k }}]);
    #endfor
    return added;
}
