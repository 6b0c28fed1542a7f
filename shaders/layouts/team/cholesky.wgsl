// A team's factorisation, L D L'. It leaves L D below the diagonal of H, in the order of the lanes. A block
// on the diagonal also has the transpose above, for the way back.

#macro entry(v, column)
H[{{ v * (v + 1) // 2 + column // lanes }}][{{ column % lanes }}]
{%- endmacro %}

var<private> reciprocal_pivots: Variables;

/// Factors H in place, with `added` and `share` of the diagonal added. Returns whether this lane's pivots
/// were positive.
fn cholesky(added: Variables, share: f32) -> bool {
    var guards = array<vec2f, {{ held }}>();
    #for v in range(held)
    guards[{{ v }}] = pivot_guard({{ entry(v, v * lanes) }}, added[{{ v }}], share);
    #endfor
    #for block in range(0 if thread else held * (held + 1) // 2)
    H[{{ block }}] = reorder(H[{{ block }}]);
    #endfor
    forget_places();
    var positive = true;
    reciprocal_pivots = Variables();
    #for j in range(n)
    #set w, owner = [j // lanes, j % lanes]
    {
        let mine = lane == {{ owner }};
        positive &= !mine | ({{ entry(w, j) }} > -guards[{{ w }}].x);
        let per_pivot = from_lane(1.0 / pivot({{ entry(w, j) }}, guards[{{ w }}]), {{ owner }});
        reciprocal_pivots[{{ w }}] = select(reciprocal_pivots[{{ w }}], per_pivot, mine);
        let ratio_{{ w }} = select(0.0, {{ entry(w, j) }} * per_pivot, lane > {{ owner }});
        #for v in range(w + 1, held)
        let ratio_{{ v }} = {{ entry(v, j) }} * per_pivot;
        #endfor
        #for c in range(j + 1, n)
        {
            let below = from_lane({{ entry(c // lanes, j) }}, {{ c % lanes }});
            #for v in range(c // lanes, held)
            #if v == w
            {{ entry(v, c) }} = select({{ entry(v, c) }} - ratio_{{ v }} * below, below, mine);
            #else
            {{ entry(v, c) }} -= ratio_{{ v }} * below;
            #endif
            #endfor
        }
        #endfor
    }
    #endfor
    return positive;
}

/// This lane's entries of D.
fn pivots() -> Variables {
    return Variables({% for v in range(held) %}reciprocal(reciprocal_pivots[{{ v }}]), {% endfor %});
}

/// The solution of L D L' v = b.
fn substitute(b: Variables) -> Variables {
    forget_places();
    var v = b;
    #for j in range(n - 1)
    #set w, owner = [j // lanes, j % lanes]
    {
        let known = from_lane(v[{{ w }}] * reciprocal_pivots[{{ w }}], {{ owner }});
        #if owner + 1 < lanes
        v[{{ w }}] = select(v[{{ w }}], v[{{ w }}] - {{ entry(w, j) }} * known, lane > {{ owner }});
        #endif
        #for later in range(w + 1, held)
        v[{{ later }}] -= {{ entry(later, j) }} * known;
        #endfor
    }
    #endfor
    forget_places();
    #for w in range(held) | reverse
    #if w + 1 < held
    v[{{ w }}] -= scatter(reorder(Block(
        #for j in range(w * lanes, (w + 1) * lanes)
        {% for later in range(w + 1, held) | reverse %}{{ "" if loop.first else " + " }}{{ entry(later, j) }} * v[{{ later }}]{% endfor %},
        #endfor
    )));
    #endif
    #for j in range(w * lanes + 1, [(w + 1) * lanes, n] | min) | reverse
    v[{{ w }}] = select(v[{{ w }}], v[{{ w }}] - {{ entry(w, j) }} * from_lane(v[{{ w }}] * reciprocal_pivots[{{ w }}], {{ j % lanes }}), lane < {{ j % lanes }});
    #endfor
    v[{{ w }}] *= reciprocal_pivots[{{ w }}];
    #endfor
    return v;
}
