// Carries an unfinished problem from one dispatch to the next. Scaling is redone, to the same bits.

#set solves = "solve" in parts
#set of_variables = [["x", "x"], ["answer_x", "kept[tid].answer_x"] if solves else ["regularisation", "primal_regularisation"]]
#set of_rows = [["z", "z"], ["s", "s"], ["answer_z", "kept[tid].answer_z"] if solves else ["softness", "softness"]] + ([["t", "t"], ["u", "u"]] if elastic else []) + ([["axis", "axes"]] if cone_size else [])
#set of_cones = ["s.x", "s.y", "z.x", "z.y", "spread"]

/// Records whether the problem has `finished`, and if not, where it stands.
fn suspend(finished: bool) {
    finish_reading();
    if lane == 0 {
        scratch[scratch_finished] = f32(finished);
    }
    if !finished {
        #call real_variables()
            #for name, value in of_variables
            scratch[scratch_{{ name }} + j] = {{ value }}[k];
            #endfor
        #endcall
        #call real_rows()
            #for name, value in of_rows
            scratch[scratch_{{ name }} + inner(k, i)] = {{ value }}[k];
            #endfor
        #endcall
        #call real_cones()
            #for part in of_cones
            scratch[scratch_pairs + 5 * c + {{ loop.index0 }}] = cone_state[cone_of(k)].{{ part }};
            #endfor
        #endcall
        if lane == 0 {
            #if not solves
            scratch[scratch_product] = relaxed_product;
            #endif
            #for field in progress_fields
            scratch[scratch_progress + {{ loop.index0 }}] = progress.{{ field }};
            #endfor
        }
    }
}

fn resume() {
    #call variables()
        primal_regularisation[k] = 1.0;
    #endcall
    softness = Rows();
    #if not solves
    relaxed_product = scratch[scratch_product];
    #endif
    #call real_variables()
        #for name, value in of_variables
        {{ value }}[k] = scratch[scratch_{{ name }} + j];
        #endfor
    #endcall
    #call real_rows()
        #for name, value in of_rows
        {{ value }}[k] = scratch[scratch_{{ name }} + inner(k, i)];
        #endfor
    #endcall
    // Padding is not stored. In a cone it has the softness of the softest row.
    var softest = softness;
    {% call pool("softest") %}max(total, value){% endcall %}
    #call rows()
        softness[k] = select(select(1.0, softest[k], softest[k] > 0.0), softness[k], softness[k] > 0.0);
    #endcall
    #call real_cones()
        #for part in of_cones
        cone_state[cone_of(k)].{{ part }} = scratch[scratch_pairs + 5 * c + {{ loop.index0 }}];
        #endfor
    #endcall
    #for field in progress_fields
    progress.{{ field }} = scratch[scratch_progress + {{ loop.index0 }}];
    #endfor
}
