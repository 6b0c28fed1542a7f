{# As in layouts/team/folds.wgsl. #}

#macro fold_rows(name, given="f32", folded="f32")
#set out = "array<" ~ folded ~ ", " ~ [slots | length, 1] | max ~ ">"
fn {{ name }}(values: array<{{ given }}, 1>) -> {{ out }} {
    {{ "post(values[0])" if given == "f32" else "post4(values[0].xyxy)" if given == "vec2f" else "post4(values[0].xyzz)" }};
    var totals = {{ out }}();
    for (var quad = 0u; quad < rolled(QUADS); quad++) {
        let at = turn + 4 * quad;
        let four = array({% for c in range(4) %}board[at + {{ c }}].{{ {"f32": "x", "vec2f": "xy", "vec3f": "xyz"}[given] }}, {% endfor %});
        #for k in range(dense)
        if places[{{ k }}] < live_rows {
            let entries = C_quad(places[{{ k }}], quad);
            #for c in range(4)
            { let entry = entries[{{ c }}]; let value = four[{{ c }}]; let total = totals[{{ k }}]; totals[{{ k }}] = {{ caller() }}; }
            #endfor
        }
        #endfor
    }
    #for k in range(dense, slots | length)
    { let entry = units[{{ k }}]; let value = values[{{ (k - dense) % held }}]; let total = totals[{{ k }}]; totals[{{ k }}] = {{ caller() }}; }
    #endfor
    return totals;
}
#endmacro

#macro fold_columns(name, folded="f32")
fn {{ name }}(values: Rows) -> array<{{ folded }}, 1> {
    share_rows(values);
    var sums = array<{{ folded }}, 4>();
    for (var place = lane / QUADS; place < select(0u, live_rows, lane < PARTS * QUADS); place += PARTS) {
        let entries = C_quad(place, lane % QUADS);
        let value = all_rows[place];
        #for c in range(4)
        { let entry = entries[{{ c }}]; sums[{{ c }}] += {{ caller() }}; }
        #endfor
    }
    var totals = array({{ folded }}(
        #for part in ([""] if folded == "f32" else [".x", ".y"])
        sum_parts(vec4f({% for c in range(4) %}sums[{{ c }}]{{ part }}, {% endfor %})),
        #endfor
    ));
    #for k in range(dense, slots | length)
    { let entry = units[{{ k }}]; let value = values[{{ k }}]; totals[{{ (k - dense) % held }}] += {{ caller() }}; }
    #endfor
    return totals;
}
#endmacro
