{# Loops over what a lane holds of its problem. They are unrolled, so that private arrays have
   constant indices and stay in registers. In a body, `k` indexes the lane's own arrays.

   Variables are dealt to the lanes in turn, and so are the rows of each kind. Where a round of the
   deal falls short, the other lanes hold padding: a variable with no terms, or a row that is off. A lane
   gets whole cones, each padded to the size of the largest, and the bounds of its own variables. #}

#macro variables()
#for k in range(held)
{ const k = {{ k }};
{{ caller() }}}
#endfor
#endmacro

#macro rows()
#for k in range(rounds | length)
{ const k = {{ k }};
{{ caller() }}}
#endfor
#endmacro

{# The body gets the row's kind, which is "tail" for all of a cone's rows but the first. #}
#macro rows_by_kind()
#for round in rounds
{ const k = {{ loop.index0 }};
{{ caller(round.kind) }}}
#endfor
#endmacro

{# One body for each constraint, with `k` its first row. It gets the kind, which ends the names of its functions
   in solver/rows/. #}
#macro constraints(equalities=true)
#for round in rounds
#if round.kind != "tail" and (equalities or round.kind != "equality")
{ const k = {{ loop.index0 }};
{{ caller(round.kind) }}}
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
#for round in rounds
#if round.kind == "cone"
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

{# The `lower` and `upper` bound of each variable, if there are both. #}
#macro bound_pairs()
#for v in range(held if sides | length == 2 else 0)
{ const lower = {{ dense + v }}; const upper = {{ dense + held + v }};
{{ caller() }}}
#endfor
#endmacro

{# The rest leave out the padding. `j` is the variable's place in the problem, and `i` the row's in C. #}

#macro real_variables()
#for k in range(held)
{ const k = {{ k }}; {{ "const" if thread else "let" }} j = k * LANES + lane; {{ "if j < N " if (k + 1) * lanes > n else "" }}{
{{ caller() }}}}
#endfor
#endmacro

#macro real_rows(first=0, end=all_rows)
#for round in rounds
#if round.first >= first and round.first < end
#set i, real = [round.first ~ " + lane", "if lane < " ~ round.len ~ " " if round.len < lanes else ""]
#if round.kind in ["cone", "tail"]
#set i, real = ["cone_rows(" ~ round.cone ~ ").x + " ~ round.offset, "if cone_rows(" ~ round.cone ~ ").y > " ~ round.offset ~ " "]
#endif
{ const k = {{ loop.index0 }}; {{ "const" if thread and round.kind not in ["cone", "tail"] else "let" }} i = {{ i }}; {{ real }}{
{{ caller() }}}}
#endif
#endfor
#endmacro

{# `c` is the cone's place in the problem. #}
#macro real_cones()
#for round in rounds
#if round.kind == "cone"
{ const k = {{ loop.index0 }}; let c = {{ round.cone }} + lane; if lane < {{ round.len }} {
{{ caller() }}}}
#endif
#endfor
#endmacro
