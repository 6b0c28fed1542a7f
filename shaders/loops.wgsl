{# Loops over the entries that an invocation owns. They are unrolled, so that private arrays have
   constant indices and stay in registers. In the body, `k` indexes the invocation's own arrays,
   and `j` (a variable) or `i` (a row of C) is the entry's place in the whole problem. #}

#macro variables()
#if thread
#for j in range(n)
{ const k = {{ j }}; const j = k;
{{ caller() }}}
#endfor
#else
if lane < N { const k = 0; let j = lane;
{{ caller() }}}
#endif
#endmacro

#macro rows(first=0, end=r)
#if thread
#for i in range(first, end)
{ const k = {{ i }}; const i = k;
{{ caller() }}}
#endfor
#elif end > first
#for k in range(first // width, (end + width - 1) // width)
#set partial = k * width < first or (k + 1) * width > end
{ const k = {{ k }}; let i = k * WIDTH + lane; {% if partial %}if i - {{ first }} < {{ end - first }} {% endif %}{
{{ caller() }}}}
#endfor
#endif
#endmacro
