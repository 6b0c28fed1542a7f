{# Loops over the rows that are on, as layouts/team/loops.wgsl has them. Here `k` is a row's place in scratch memory, and no
   loop's length is in the code. Lane `l` has charge of the places `l`, `l + LANES` and so on. In a loop over cones or
   over opposites a lane takes other places, so there is a barrier on either side. #}

#macro places(first, end)
for (var k = {{ "lane" if first == "0u" else first ~ " + (lane + LANES - " ~ first ~ " % LANES) % LANES" }}; k < {{ end }}; k += LANES) {
{{ caller() }}}
#endmacro

#macro rows(only="")
#set body = caller
#call places("0u", "select(0u, ends.all, " ~ only ~ ")" if only else "ends.all")
{{ body() }}
#endcall
#endmacro

#macro indexed_cones()
#if cone_runs
synchronise();
for (var number = lane; number < ends.cones; number += LANES) {
const real = true; let k = first_of_cone(number); let c = cone_origins[number];
{{ caller() }}}
synchronise();
#endif
#endmacro

#macro cones()
#set body = caller
#call indexed_cones()
{{ body() }}
#endcall
#endmacro

#macro constraints(equalities=true)
#set body = caller
#for kind, first, end in [[m and equalities and "equality", "0u", "u32(M)"], [singles and single_kind, "u32(M)", "ends.singles"], [sides and bound_kind, "ends.dense", "ends.all"]] if kind
#call places(first, end)
{{ body(kind) }}
#endcall
#endfor
#call cones()
{{ body("cone") }}
#endcall
#endmacro

#macro opposites(bounds=true)
#for wanted, first, end in [[two_sided, "M", "ends.singles"], [bounds and sides | length == 2, "ends.dense", "ends.all"]] if wanted
synchronise();
for (var lower = {{ first }} + 2 * lane; lower < {{ end }}; lower += 2 * LANES) {
let upper = lower + 1;
{{ caller() }}}
synchronise();
#endfor
#endmacro

#macro indexed_rows(first=0, end=all_rows, mirrored=true)
#set body = caller
#call places("u32(M)" if first else "0u", "ends.all" if end == all_rows else "ends.dense")
const real = true; let i = origins[k];
{{ "if !is_mirror(k) " if two_sided and not mirrored else "" }}{
{{ body() }}}
#endcall
#endmacro

#macro absent_rows()
#if singles
for (var i = M + lane; i < rolled(M + SINGLES); i += LANES) {
let slack = below_infinity(problems[problems_h + i - M]);
if !is_single_on(i) {
{{ caller() }}}}
#endif
#if cone_runs
for (var c = lane; c < rolled(CONES); c += LANES) {
let cone = given_cone(c); let of_head = below_infinity(problems[problems_h + cone.x - M]);
for (var i = cone.x; i < cone.x + select(0u, cone.y, is_off(of_head)); i++) {
let slack = select(0.0, of_head, i == cone.x);
{{ caller() }}}}
#endif
#if sides
for (var i = R + lane; i < rolled(ALL_ROWS); i += LANES) {
const slack = 0.0;
if !is_bounded((i - R) % N) {
{{ caller() }}}}
#endif
#endmacro

#macro fold_rows(values, step="total + entry * value", folded="f32", parts=1)
#set body = caller
{
    let by_variable = {{ values }};
    #for part in range(parts)
    publish({{ part }}, Variables({% for v in range(held) %}by_variable[{{ v }}]{{ "[" ~ part ~ "]" if parts > 1 else "" }}, {% endfor %}));
    #endfor
    #call rows()
        var total = {{ folded }}();
        for (var quads = row_quads[k]; quads != 0; quads &= quads - 1) {
            let quad = firstTrailingBit(quads);
            let entries = C[k * QUADS + quad];
            let fours = array({% for part in range(parts) %}published[{{ part }} * QUADS + quad], {% endfor %});
            #for c in range(4)
            { let entry = entries[{{ c }}]; let value = {{ "vec" ~ parts ~ "f" if parts > 1 else "" }}({% for part in range(parts) %}{{ ", " if part else "" }}fours[{{ part }}][{{ c }}]{% endfor %}); total = {{ step }}; }
            #endfor
        }
        {{ body() }}
    #endcall
}
#endmacro

{# The places `k` of the rows that have a bit in the expression `bits` of `word`. #}
#macro chosen_rows(bits)
for (var word = 0u; 32 * word < ends.all; word++) {
for (var left = {{ bits }}; left != 0; left &= left - 1) {
let k = 32 * word + firstTrailingBit(left);
{{ caller() }}}}
#endmacro

#macro fold_columns(totals, value, term="entry * value", parts=1)
synchronise();
for (var share = lane; share < rolled(SHARES * QUADS); share += LANES) {
    let quad = share / SHARES;
    var sums = array<{{ "vec2f" if parts == 2 else "f32" }}, 4>();
    #call chosen_rows("column_rows[word * COLUMNS + quad] & (FIRST_SHARE << (share % SHARES))")
        let entries = C[k * QUADS + quad];
        let value = {{ value }};
        #for c in range(4)
        { let entry = entries[{{ c }}]; sums[{{ c }}] += {{ term }}; }
        #endfor
    #endcall
    #for part in range(parts)
    column_sums[{{ part }} * SHARES * QUADS + share] = vec4f({% for c in range(4) %}sums[{{ c }}]{{ "[" ~ part ~ "]" if parts > 1 else "" }}, {% endfor %});
    #endfor
}
exchange();
#if parts == 1
{{ totals }} = collect(0);
#else
{
    let collected = array(collect(0), collect(1));
    {% for v in range(held) %}{{ totals }}[{{ v }}] = vec2f(collected[0][{{ v }}], collected[1][{{ v }}]); {% endfor %}
}
#endif
#endmacro
