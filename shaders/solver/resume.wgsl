// Carries an unfinished problem from one dispatch to the next. Its rows are in scratch memory already, and scaling is
// redone, to the same bits.

#set solves = "solve" in parts
#set carried = [["x", "x"], ["other", "kept[tid].answer_x" if solves else "primal_regularisation"]]

/// Records whether the problem has `finished`, and where it stands.
fn suspend(finished: bool) {
    #call indexed_variables()
        #for name, value in carried
        scratch[own].saved_{{ name }}[k * LANES + lane] = {{ value }}[k];
        #endfor
    #endcall
    if lane == 0 {
        scratch[own].finished = u32(finished);
        scratch[own].progress = progress;
        #if not solves
        scratch[own].product = relaxed_product;
        #endif
    }
}

fn resume() {
    #call indexed_variables()
        #for name, value in carried
        {{ value }}[k] = scratch[own].saved_{{ name }}[k * LANES + lane];
        #endfor
    #endcall
    progress = scratch[own].progress;
    #if not solves
    relaxed_product = scratch[own].product;
    #endif
}
