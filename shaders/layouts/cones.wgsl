{# Loops within the cone whose first row is `k`. They are unrolled if all cones have one small size, or are padded to it,
   unless that would only slow the compiler of a software adapter. #}

{# Each row `at` of its tail; or from the `first` row on. #}
#macro tail(first=1)
#if cone_size and not software
#for e in range(first, cone_size)
{ let at = u32(k) + {{ e }};
{{ caller() }}}
#endfor
#else
{ let tail_end = cone_end(k); for (var at = k + {{ first }}; at < tail_end; at++) {
{{ caller() }}}}
#endif
#endmacro

{# Declares `name` as the `Polar` form of the tail whose entries are the expression `entry` of `at`. #}
#macro polar(name, entry)
var {{ name }} = Polar();
#call tail()
    {{ name }}.length = max({{ name }}.length, magnitude({{ entry }}));
#endcall
{{ name }}.per_largest = inverse(power_of_two({{ name }}.length));
#call tail()
    let scaled = ({{ entry }}) * {{ name }}.per_largest;
    {{ name }}.per_length += scaled * scaled;
#endcall
{{ name }} = finish_polar({{ name }}.length, {{ name }}.per_length);
#endmacro
