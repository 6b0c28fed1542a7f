// wgqp accessors for {{ n }} variables, {{ m }} equalities and {{ r - m }} inequalities.
// Each function gives the index of a value in its buffer, which is an array<f32>.

#include "embed/values.wgsl"
#for table in tables

#for field in table.fields if field.public and field.len
fn {{ prefix }}_{{ table.label }}{{ field.name }}(problem: u32{{ ", direction: u32" if table.directed else "" }}{{ ["", ", entry: u32", ", row: u32, column: u32"][field.rank] }}) -> u32 {
    #set direction = "direction" if table.directed else "0u"
    #if field.shared
    let start = {{ direction }} * {{ table.head }}u;
    #else
    let start = {{ table.head * table.directions }}u + (problem * {{ table.directions }}u + {{ direction }}) * {{ table.stride }}u;
    #endif
    return start + {{ field.offset }}u{{ ["", " + entry", " + row * " ~ n ~ "u + column"][field.rank] }};
}
#endfor
#endfor
