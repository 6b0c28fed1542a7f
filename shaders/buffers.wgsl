// The kernel's buffers, whose layouts come from src/gpu/records.rs. After `seek_NAME`, entry `e` of
// a field is `NAME[NAME_field + e]`. The thread layout works on a private copy of the record, which
// `fetch_NAME` and `flush_NAME` move four words at a time; elsewhere those two do nothing.

#for table in tables
#set name = table.name
#if thread
#if not inline
@group(0) @binding({{ table.binding }}) var<storage, read_write> {{ name }}_memory: array<vec4f>;
var<private> {{ name }}_start: u32;
#endif
var<private> {{ name }}: array<f32, {{ [table.head + table.stride, 1] | max }}>;
#for field in table.fields
const {{ name }}_{{ field.name }} = {{ field.offset + (0 if field.shared else table.head) }};
#endfor
#if not inline

fn seek_{{ name }}(problem: u32, direction: u32) {
    {{ name }}_start = {{ table.head // 4 }}u + (problem * {{ table.directions }}u + direction) * {{ table.stride // 4 }}u;
}

fn fetch_{{ name }}() {
    #for at in range(0, table.head + table.stride, 4)
    {
        let four = {{ name }}_memory[{% if at < table.head %}{{ at // 4 }}{% else %}{{ name }}_start + {{ (at - table.head) // 4 }}{% endif %}];
        {% for e in range(4) %}{{ name }}[{{ at + e }}] = four[{{ e }}]; {% endfor %}
    }
    #endfor
}

fn flush_{{ name }}() {
    #for at in range(table.head, table.head + table.stride, 4)
    {{ name }}_memory[{{ name }}_start + {{ (at - table.head) // 4 }}] = vec4f({% for e in range(4) %}{{ name }}[{{ at + e }}], {% endfor %});
    #endfor
}
#endif
#else
@group(0) @binding({{ table.binding }}) var<storage, read_write> {{ name }}: array<f32>;
#for field in table.fields
var<private> {{ name }}_{{ field.name }}: u32;
#endfor

fn seek_{{ name }}(problem: u32, direction: u32) {
    let start = {{ table.head * table.directions }}u + (problem * {{ table.directions }}u + direction) * {{ table.stride }}u;
    #for field in table.fields
    {{ name }}_{{ field.name }} = {% if field.shared %}direction * {{ table.head }}u{% else %}start{% endif %} + {{ field.offset }}u;
    #endfor
}

fn fetch_{{ name }}() {}

fn flush_{{ name }}() {}
#endif
#endfor
