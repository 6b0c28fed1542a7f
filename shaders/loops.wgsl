{# Loops over what a lane holds of its problem. They are unrolled, so that private arrays have
   constant indices and stay in registers. In a body, `k` indexes the lane's own arrays.

   Variables are dealt to the lanes in turn, and so are the rows of each kind. Where a round of the
   deal falls short, the other lanes hold padding: a variable with no terms, or a row that is off. #}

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

{# The body gets the row's kind, which starts the names of its functions in solver/rows/. #}
#macro rows_by_kind(equalities=true)
#for round in rounds
#if equalities or round.kind != "equality"
{ const k = {{ loop.index0 }};
{{ caller(round.kind) }}}
#endif
#endfor
#endmacro

#macro inequalities()
#set body = caller
#call(kind) rows_by_kind(equalities=false)
{{ body(kind) }}
#endcall
#endmacro

{# These two leave out the padding. `j` is the variable's place in the problem, and `i` the row's in C. #}

#macro real_variables()
#for k in range(held)
{ const k = {{ k }}; {{ "const" if thread else "let" }} j = k * LANES + lane; {{ "if j < N " if (k + 1) * lanes > n else "" }}{
{{ caller() }}}}
#endfor
#endmacro

#macro real_rows(first=0, end=r)
#for round in rounds
#if round.first >= first and round.first < end
{ const k = {{ loop.index0 }}; {{ "const" if thread else "let" }} i = {{ round.first }} + lane; {{ "if lane < " ~ round.len ~ " " if round.len < lanes else "" }}{
{{ caller() }}}}
#endif
#endfor
#endmacro
