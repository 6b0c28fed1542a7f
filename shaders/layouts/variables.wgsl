{# Loops over a lane's variables, which go to the lanes in turn. Each turn is a *slot*. Where the last falls short, the
   other lanes hold padding: a variable with no terms. The loops are unrolled, so that private arrays have constant
   indices and stay in registers. With many variables a software adapter `rolls` them, and compiles far sooner.
   In a body, `k` indexes the lane's own arrays. #}

#macro variables()
#if rolls
for (var k = 0u; k < rolled({{ held }}); k++) {
{{ caller() }}}
#else
#for k in range(held)
{ const k = {{ k }};
{{ caller() }}}
#endfor
#endif
#endmacro

{# This also gives the variable's place `j` in the problem. It does not branch, since lanes that part need not meet again
   for the next shuffle. So padding gets the place of one that exists, and `real` is false for it. #}
#macro indexed_variables()
#if rolls
for (var k = 0u; k < rolled({{ held }}); k++) { let j = min(k * LANES + lane, N - 1); let real = k * LANES + lane < N;
{{ caller() }}}
#else
#for k in range(held)
#set short = (k + 1) * lanes > n
{ const k = {{ k }}; {{ "const" if thread else "let" }} j = {{ "min(k * LANES + lane, N - 1)" if short else "k * LANES + lane" }};
{{ "let real = k * LANES + lane < N" if short else "const real = true" }};
{{ caller() }}}
#endfor
#endif
#endmacro

{# This branches round the padding, so it may be used only after the last shuffle. #}
#macro real_variables()
#set body = caller
#call indexed_variables()
if real {
{{ body() }}}
#endcall
#endmacro
