{# Functions that fold the entries of C, by rows or by columns. The body is an expression of an `entry` and
   the `value` of its column or its row. A row's also has the `total` so far; a column's terms are summed. #}

#macro fold_rows(name, given="f32", folded="f32")
#set out = "array<" ~ folded ~ ", " ~ [slots | length, 1] | max ~ ">"
fn {{ name }}(values: array<{{ given }}, {{ held }}>) -> {{ out }} {
    var totals = {{ out }}();
    #for v in range(held)
    #for c in range(lanes)
    {
        let own = values[{{ v }}];
        let value = {{ "subgroupShuffleXor(own, " ~ c ~ "u)" if c else "own" }};
        #for k in range(dense)
        { let entry = C[{{ k }}][{{ v }}][{{ c }}]; let total = totals[{{ k }}]; totals[{{ k }}] = {{ caller() }}; }
        #endfor
    }
    #endfor
    #endfor
    #for k in range(dense, slots | length)
    { let entry = units[{{ k }}]; let value = values[{{ (k - dense) % held }}]; let total = totals[{{ k }}]; totals[{{ k }}] = {{ caller() }}; }
    #endfor
    return totals;
}
#endmacro

#macro fold_columns(name, folded="f32")
fn {{ name }}(values: Rows) -> array<{{ folded }}, {{ held }}> {
    var totals = array<{{ folded }}, {{ held }}>();
    #for v in range(held)
    #for c in range(lanes)
    {
        var sum = {{ folded }}();
        #for k in range(dense)
        { let entry = C[{{ k }}][{{ v }}][{{ c }}]; let value = values[{{ k }}]; sum {{ "+=" if k else "=" }} {{ caller() }}; }
        #endfor
        totals[{{ v }}] {{ "+= subgroupShuffleXor(sum, " ~ c ~ "u)" if c else "= sum" }};
    }
    #endfor
    #endfor
    #for k in range(dense, slots | length)
    { let entry = units[{{ k }}]; let value = values[{{ k }}]; totals[{{ (k - dense) % held }}] += {{ caller() }}; }
    #endfor
    return totals;
}
#endmacro
