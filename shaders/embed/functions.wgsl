{# The solver as functions for a caller's shader. Names without the prefix get it afterwards. #}
// wgqp's solver for {{ n }} variables, {{ m }} equalities and {{ r - m }} inequalities.
// Names with `_inner_` in them are not for use, and may change.

#include "embed/values.wgsl"

#macro declare(name, fields)
struct {{ prefix }}_{{ name }} {
    #for field in fields if field.public and field.len
    {{ field.name }}: {{ ["f32", "array<f32, " ~ field.len ~ ">", "array<array<f32, " ~ n ~ ">, " ~ field.len // n ~ ">"][field.rank] }},
    #endfor
#endmacro

{# Calls its body with each value's place in the struct, and its entry in the field. #}
#macro values(fields)
#for field in fields if field.public
#for e in range(field.len)
{{ caller(field.name, field.name ~ ["", "[" ~ e ~ "]", "[" ~ e // n ~ "][" ~ e % n ~ "]"][field.rank], e) }}
{%- endfor %}
#endfor
#endmacro

#macro load(table, source)
#call(name, place, e) values(table.fields)
    {{ table.name }}[{{ table.name }}_{{ name }} + {{ e }}] = {{ source }}.{{ place }};
#endcall
#endmacro

#macro store(table)
#call(name, place, e) values(table.fields)
    out.{{ place }} = {{ table.name }}[{{ table.name }}_{{ name }} + {{ e }}];
#endcall
#endmacro

#set problems, solutions, relaxed, seeds, steps = tables
#set cotangents = {"name": "seeds", "fields": seeds.fields | rejectattr("name", "eq", "status") | list}
{{ declare("Problem", problems.fields) }}}

{{ declare("Solution", solutions.fields) }}}

{{ declare("Relaxed", relaxed.fields) }}    inner: array<f32, {{ relaxed.stride }}>,
}

{{ declare("Cotangents", cotangents.fields) }}}

{{ declare("Gradients", problems.fields) }}    status: f32,
}

#for name, warm in [["solve", false], ["solve_warm", true]]
fn {{ prefix }}_{{ name }}(problem: {{ prefix }}_Problem{{ ", from_point: " ~ prefix ~ "_Solution" if warm else "" }}) -> {{ prefix }}_Solution {
{{ load(problems, "problem") }}
{{- load(solutions, "from_point") if warm else "" }}
    start(prepare(), {{ "true" if warm else "false" }});
    iterate();
    write_solution();
    var out: {{ prefix }}_Solution;
{{ store(solutions) }}    return out;
}

#endfor
fn {{ prefix }}_relax(problem: {{ prefix }}_Problem, solution: {{ prefix }}_Solution, kappa: f32) -> {{ prefix }}_Relaxed {
{{ load(problems, "problem") }}{{ load(solutions, "solution") }}
    prepare();
    start_relaxing(kappa);
    relax(kappa, HUGE);
    write_relaxed();
    var out: {{ prefix }}_Relaxed;
    out.inner = relaxed;
{{ store(relaxed) }}    return out;
}

fn {{ prefix }}_backward(problem: {{ prefix }}_Problem, point: {{ prefix }}_Relaxed, cotangents: {{ prefix }}_Cotangents) -> {{ prefix }}_Gradients {
{{ load(problems, "problem") }}{{ load(cotangents, "cotangents") }}
    relaxed = point.inner;
    solve_sensitivity(factor_sensitivity());
    var out: {{ prefix }}_Gradients;
    out.status = steps[steps_status];
#call(name, place, e) values(problems.fields)
    out.{{ place }} = gradient_{{ name }}({{ e }});
#endcall
    return out;
}

#filter uncommented
const settings = Settings({{ tolerance }}, {{ max_iterations }}, 0.0, 1, 0.0);
#include "constants.wgsl"
#include "buffers.wgsl"
#include "solver/mod.wgsl"
#include "solver/gradient.wgsl"
#endfilter
