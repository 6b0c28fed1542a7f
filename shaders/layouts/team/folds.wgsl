{# Functions that fold the entries of C, by rows or by columns. The body is an expression of an `entry` and
   the `value` of its column or its row. A row's also has the `total` so far; a column's terms are summed. #}

#macro fold_rows(name, given="f32", folded="f32")
#set out = "array<" ~ folded ~ ", " ~ [rounds | length, 1] | max ~ ">"
fn {{ name }}(values: array<{{ given }}, {{ held }}>) -> {{ out }} {
    var totals = {{ out }}();
    #for v in range(held)
    #for c in range(lanes)
    {
        let own = values[{{ v }}];
        #if c == 0
        let value = own;
        #elif given == "f32"
        let value = subgroupShuffleXor(own, {{ c }}u);
        #else
        let value = vec2f(subgroupShuffleXor(own.x, {{ c }}u), subgroupShuffleXor(own.y, {{ c }}u));
        #endif
        #for k in range(rounds | length)
        { let entry = C[{{ k }}][{{ v }}][{{ c }}]; let total = totals[{{ k }}]; totals[{{ k }}] = {{ caller() }}; }
        #endfor
    }
    #endfor
    #endfor
    return totals;
}
#endmacro

#macro fold_columns(name)
fn {{ name }}(values: Rows) -> Variables {
    var totals = Variables();
    #for v in range(held)
    {
        var sums = Block();
        #for k in range(rounds | length)
        #for c in range(lanes)
        { let entry = C[{{ k }}][{{ v }}][{{ c }}]; let value = values[{{ k }}]; sums[{{ c }}] {{ "+=" if k else "=" }} {{ caller() }}; }
        #endfor
        #endfor
        totals[{{ v }}] = scatter(sums);
    }
    #endfor
    return totals;
}
#endmacro
