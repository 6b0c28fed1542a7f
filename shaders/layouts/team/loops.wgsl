{# Loops over the rows that a lane of a team holds, unrolled as those of layouts/variables.wgsl are. The rows of each kind
   go to the lanes in turn, and padding is a row that is off. A lane gets whole cones, each padded to the size of the largest,
   and the bounds of its own variables. #}

{# A body that changes nothing unless a flag is set may name it as `only`, which lets a workgroup skip the loop. #}
#macro rows(only="")
#for k in range(slots | length)
{ const k = {{ k }};
{{ caller() }}}
#endfor
#endmacro

{# One body for each constraint, with `k` its first row. It gets the kind, which ends the names of its functions
   in solver/rows/. #}
#macro constraints(equalities=true)
#for slot in slots
#if slot.kind != "tail" and (equalities or slot.kind != "equality")
{ const k = {{ loop.index0 }};
{{ caller(slot.kind) }}}
#endif
#endfor
#endmacro

#macro cones()
#for slot in slots
#if slot.kind == "cone"
{ const k = {{ loop.index0 }};
{{ caller() }}}
#endif
#endfor
#endmacro

{# The `lower` and `upper` side of each two-sided row; and with `bounds`, each variable's bounds if it has both. #}
#macro opposites(bounds=true)
#for slot in slots
#if slot.opposite and (bounds or loop.index0 < dense)
{ const lower = {{ loop.index0 }}; const upper = {{ slot.opposite }};
{{ caller() }}}
#endif
#endfor
#endmacro

{# These also give a place in the problem, and whether it is `real`: `i` for a row of C and `c` for a cone. Both sides of a
   two-sided row get its one `i`, and the lower is left out unless `mirrored`. The rows may be only those of A, or of G. #}

#macro indexed_rows(first=0, end=all_rows, mirrored=true)
#for slot in slots
#if slot.first >= first and slot.first < end and (mirrored or not slot.opposite or slot.first >= r)
{ const k = {{ loop.index0 }};
#if slot.kind in ["cone", "tail"]
let own_cone = given_cone({{ slot.cone }} + lane); let real = own_cone.y > {{ slot.offset }}; let i = select({{ slot.first }}u, own_cone.x + {{ slot.offset }}, real);
#elif slot.len < lanes
let real = lane < {{ slot.len }}; let i = {{ slot.first }} + min(lane, {{ slot.len - 1 }});
#else
const real = true; {{ "const" if thread else "let" }} i = {{ slot.first }} + lane;
#endif
{{ caller() }}}
#endif
#endfor
#endmacro

#macro indexed_cones()
#for slot in slots
#if slot.kind == "cone"
{ const k = {{ loop.index0 }}; let real = lane < {{ slot.len }}; let c = {{ slot.cone }} + min(lane, {{ slot.len - 1 }});
{{ caller() }}}
#endif
#endfor
#endmacro

{# The rows `i` that the other loops leave out, with the `slack` of each. A team holds them all. #}
#macro absent_rows()
#set unused = caller
#endmacro

{# Folds each row of C, by a `step` that is an expression of the `total` so far, an `entry`, and its variable's `value`
   among `values`. Each of those has so many `parts`. The body gets each row's `total`. #}
#macro fold_rows(values, step="total + entry * value", folded="f32", parts=1)
{
    let by_variable = {{ values }};
    var totals = array<{{ folded }}, {{ [slots | length, 1] | max }}>();
    #for v in range(held)
    #for c in range(lanes)
    {
        let value = {{ "subgroupShuffleXor(by_variable[" ~ v ~ "], " ~ c ~ "u)" if c else "by_variable[" ~ v ~ "]" }};
        #for k in range(dense)
        { let entry = C[{{ k }}][{{ v }}][{{ c }}]; let total = totals[{{ k }}]; totals[{{ k }}] = {{ step }}; }
        #endfor
    }
    #endfor
    #endfor
    #for k in range(dense, slots | length)
    { let entry = units[{{ k }}]; let value = by_variable[{{ (k - dense) % held }}]; let total = totals[{{ k }}]; totals[{{ k }}] = {{ step }}; }
    #endfor
    #for k in range(slots | length)
    { const k = {{ k }}; let total = totals[k];
    {{ caller() }}}
    #endfor
}
#endmacro

{# Sets `totals` to the sums down the columns of C of a `term`, which has so many `parts`. It is an expression of an `entry`
   and of its row's `value`, which is an expression of `k`. #}
#macro fold_columns(totals, value, term="entry * value", parts=1)
{
    #for v in range(held)
    #for c in range(lanes)
    {
        var sum = {{ "vec2f()" if parts == 2 else "0.0" }};
        #for k in range(dense)
        { const k = {{ k }}; let entry = C[k][{{ v }}][{{ c }}]; let value = {{ value }}; sum {{ "+=" if k else "=" }} {{ term }}; }
        #endfor
        {{ totals }}[{{ v }}] {{ "+= subgroupShuffleXor(sum, " ~ c ~ "u)" if c else "= sum" }};
    }
    #endfor
    #endfor
    #for k in range(dense, slots | length)
    { const k = {{ k }}; let entry = units[k]; let value = {{ value }}; {{ totals }}[{{ (k - dense) % held }}] += {{ term }}; }
    #endfor
}
#endmacro
