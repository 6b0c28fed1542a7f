{# Loops over what a lane holds of its problem. They are unrolled, so that private arrays have
   constant indices and stay in registers. In a body, `k` indexes the lane's own arrays.

   Variables go to the lanes in turn, and so are the rows of each kind. Each turn is a *slot*.
   Where one falls short, the other lanes hold padding: a variable with no terms, or a row that is off. A lane
   gets whole cones, each padded to the size of the largest, and the bounds of its own variables. #}

#macro variables()
#for k in range(held)
{ const k = {{ k }};
{{ caller() }}}
#endfor
#endmacro

#macro rows()
#for k in range(slots | length)
{ const k = {{ k }};
{{ caller() }}}
#endfor
#endmacro

{# The body gets the row's kind, which is "tail" for all of a cone's rows but the first. #}
#macro rows_by_kind()
#for slot in slots
{ const k = {{ loop.index0 }};
{{ caller(slot.kind) }}}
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

#macro inequalities()
#set body = caller
#call(kind) constraints(equalities=false)
{{ body(kind) }}
#endcall
#endmacro

#macro cones()
#for slot in slots
#if slot.kind == "cone"
{ const k = {{ loop.index0 }};
{{ caller() }}}
#endif
#endfor
#endmacro

{# Entry `e` of a cone's tail is its row `k + 1 + e`. #}
#macro tail()
#for e in range(cone_size - 1)
{ const e = {{ e }};
{{ caller() }}}
#endfor
#endmacro

{# Gives all rows of each cone one of `values`. The body joins a `total` so far with the next `value`. #}
#macro pool(values)
#set join = caller
#call cones()
    var total = {{ values }}[k];
    #call tail()
        let value = {{ values }}[k + 1 + e];
        total = {{ join() }};
    #endcall
    {% for e in range(cone_size) %}{{ values }}[k + {{ e }}] = total; {% endfor %}
#endcall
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

{# The rest also give a place in the problem: `j` for a variable, `i` for a row of C and `c` for a cone. They do not
   branch, since lanes that part need not meet again for the next shuffle. So padding gets the place of something
   that exists, and `real` is false for it. Both sides of a two-sided row get its one `i`, and the lower
   is left out unless `mirrored`. #}

#macro indexed_variables()
#for k in range(held)
#set short = (k + 1) * lanes > n
{ const k = {{ k }}; {{ "const" if thread else "let" }} j = {{ "min(k * LANES + lane, N - 1)" if short else "k * LANES + lane" }};
{{ "let real = k * LANES + lane < N" if short else "const real = true" }};
{{ caller() }}}
#endfor
#endmacro

#macro indexed_rows(first=0, end=all_rows, mirrored=true)
#for slot in slots
#if slot.first >= first and slot.first < end and (mirrored or not slot.opposite or slot.first >= r)
{ const k = {{ loop.index0 }};
#if slot.kind in ["cone", "tail"]
let real = cone_rows({{ slot.cone }}).y > {{ slot.offset }}; let i = select({{ slot.first }}u, cone_rows({{ slot.cone }}).x + {{ slot.offset }}, real);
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

{# These branch round the padding. A team may use them only after its last shuffle. #}

#macro real_variables()
#set body = caller
#call indexed_variables()
if real {
{{ body() }}}
#endcall
#endmacro

#macro real_rows(first=0, end=all_rows, mirrored=true)
#set body = caller
#call indexed_rows(first, end, mirrored)
if real {
{{ body() }}}
#endcall
#endmacro

#macro real_cones()
#set body = caller
#call indexed_cones()
if real {
{{ body() }}}
#endcall
#endmacro
