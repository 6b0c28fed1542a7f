// A workgroup's rows. Only those that are on get a place in scratch memory, in this order: equalities, single rows, cones,
// bounds. A row's two sides are neighbours, the lower first, and so are a variable's bounds.
//
// C is kept by quads. Each row knows the quads in which it is not zero, and each quad its rows, so zeros cost nothing.

const SINGLES = {{ singles }}u;
const CONES = {{ cone_count }}u;
/// `column_rows` has a column for each quad, and one for the heads of cones.
const COLUMNS = QUADS + 1;

/// Where each section of places ends, and how many cones are on.
struct Ends {
    singles: u32,
    dense: u32,
    all: u32,
    cones: u32,
}

var<private> ends: Ends;

fn is_equality(k: u32) -> bool {
    return k < M;
}

fn is_bound(k: u32) -> bool {
    return {{ "k >= ends.dense" if sides else "false" }};
}

fn is_in_cone(k: u32) -> bool {
    return {{ "(k >= ends.singles) & (k < ends.dense)" if cone_runs else "false" }};
}

fn is_tail(k: u32) -> bool {
    return head_of(k) != k;
}

fn is_mirror(k: u32) -> bool {
    return {{ "(k >= M) & (k < ends.singles) & ((k - M) % 2 == 0)" if two_sided else "false" }};
}

fn is_upper_side(k: u32) -> bool {
    return {{ "(k >= M) & (k < ends.singles) & ((k - M) % 2 == 1)" if two_sided else "false" }};
}

fn is_lower_bound(k: u32) -> bool {
    return is_bound(k) & {{ "((k - ends.dense) % 2 == 0)" if sides | length == 2 else "true" if "lb" in sides else "false" }};
}

fn opposite_of(k: u32) -> u32 {
    let first = select(u32(M), ends.dense, is_bound(k));
    return select(k, first + ((k - first) ^ 1), {{ "is_bound(k) | " if sides | length == 2 else "" }}is_mirror(k) | is_upper_side(k));
}

fn is_in_cone_that_is_off(k: u32) -> bool {
    return false;
}

fn head_of(k: u32) -> u32 {
    return {{ "select(k, first_of_cone(select(0u, cone_of(k), is_in_cone(k))), is_in_cone(k))" if cone_runs else "k" }};
}

#if cone_runs
fn cone_of(k: u32) -> u32 {
    return {{ "(k - ends.singles) / " ~ cone_size if cone_size else "cone_numbers[k]" }};
}

fn first_of_cone(number: u32) -> u32 {
    return {{ "ends.singles + number * " ~ cone_size if cone_size else "cone_places[number].x" }};
}

fn cone_end(k: u32) -> u32 {
    return {{ "k + " ~ cone_size if cone_size else "cone_places[cone_of(k)].y" }};
}

#endif
fn is_single_on(i: u32) -> bool {
    return !is_off(below_infinity(problems[problems_h + i - M])){{ " | !is_off(negated(problems[problems_l + i - M]))" if two_sided else "" }};
}

fn is_bounded(j: u32) -> bool {
    return false{% for side in sides %} | !is_off({{ "negated" if side == "lb" else "below_infinity" }}(problems[problems_{{ side }} + j])){% endfor %};
}

/// Gives a place to each row that is on.
fn place_rows() {
    #call places("0u", "u32(M)")
        origins[k] = k;
    #endcall
    var end = u32(M);
    #if singles
    for (var first = 0u; first < rolled(SINGLES); first += LANES) {
        let i = M + min(first + lane, SINGLES - 1);
        let on = (first + lane < SINGLES) & is_single_on(i) & !misfit;
        let taken = running_total(u32(on)) * {{ 2 if two_sided else 1 }};
        if on {
            {% for side in range(2 if two_sided else 1) %}origins[end + taken.x + {{ side }}] = i; {% endfor %}
        }
        end += taken.y;
    }
    #endif
    ends = Ends(end, end, end, 0);
    #if cone_runs
    // The rows and the cones are counted together.
    const A_CONE = 8192u;
    for (var first = 0u; first < rolled(CONES); first += LANES) {
        let cone = given_cone(min(first + lane, CONES - 1));
        let on = (first + lane < CONES) & !is_off(below_infinity(problems[problems_h + cone.x - M])) & !misfit;
        let taken = running_total(select(0u, A_CONE + cone.y, on));
        let k = end + taken.x % A_CONE;
        let number = ends.cones + taken.x / A_CONE;
        for (var e = 0u; e < select(0u, cone.y, on); e++) {
            origins[k + e] = cone.x + e;
            {{ "" if cone_size else "cone_numbers[k + e] = number;" }}
        }
        if on {
            cone_origins[number] = first + lane;
            {{ "" if cone_size else "cone_places[number] = vec2u(k, k + cone.y);" }}
        }
        end += taken.y % A_CONE;
        ends.cones += taken.y / A_CONE;
    }
    ends.dense = end;
    #endif
    #if sides
    for (var first = 0u; first < rolled(N); first += LANES) {
        let j = min(first + lane, N - 1);
        let on = (first + lane < N) & is_bounded(j) & !misfit;
        let taken = running_total(u32(on)) * {{ sides | length }};
        if on {
            {% for side in sides %}origins[end + taken.x + {{ loop.index0 }}] = R + {{ loop.index0 }} * N + j; {% endfor %}
        }
        end += taken.y;
    }
    #endif
    ends.all = end;
    synchronise();
}

/// Loads the rows of C that are on, after Q. Returns the largest `size_bits` that this lane saw in A and G.
fn load_rows() -> u32 {
    var worst = 0u;
    #call indexed_rows()
        let start = select(problems_G + (min(i, R) - M) * N, problems_A + i * N, is_equality(k));
        let given = is_on(k) & !is_bound(k);
        let side = select(1.0, -1.0, is_mirror(k) | is_lower_bound(k));
        var quads = 0u;
        for (var quad = 0u; quad < rolled(QUADS); quad++) {
            var entries = vec4f();
            if given {
                entries = given_quad(start, 1, quad);
            }
            worst = max(worst, largest_bits(entries));
            #if sides
            entries += vec4f(vec4(is_bound(k)) & (4 * quad + vec4u(0, 1, 2, 3) == vec4u((i - R) % N)));
            #endif
            C[k * QUADS + quad] = entries * side;
            quads |= u32(largest_bits(entries) > 0) << quad;
        }
        row_quads[k] = quads;
    #endcall
    // The Newton matrix mixes a cone's rows.
    {% call pool("row_quads") %}total | value{% endcall %}
    synchronise();
    for (var column = lane; column < rolled({{ "COLUMNS" if cone_runs else "QUADS" }}); column += LANES) {
        var linked = 0u;
        for (var word = 0u; 32 * word < ends.all; word++) {
            var bits = 0u;
            for (var k = 32 * word; k < min(32 * word + 32, ends.all); k++) {
                let quads = row_quads[k];
                let touches = select(((quads >> column) & 1) == 1, is_in_cone(k) & !is_tail(k), column == QUADS);
                bits |= u32(touches) << (k % 32);
                linked |= select(0u, quads, touches);
            }
            column_rows[word * COLUMNS + column] = bits;
        }
        #if not in_registers
        linked_quads[column] = linked;
        #endif
    }
    #if not in_registers
    list_tiles();
    #endif
    synchronise();
    return worst;
}

/// Applies the row and column scales to C.
fn scale_rows_of_C() {
    publish(0, kept[tid].column_scale);
    #call rows()
        let scale = row_scale[k];
        for (var quads = row_quads[k]; quads != 0; quads &= quads - 1) {
            let quad = firstTrailingBit(quads);
            C[k * QUADS + quad] = C[k * QUADS + quad] * published[quad] * scale;
        }
    #endcall
    synchronise();
}

/// Whether the last factorisation was for Newton's method, with the `factored_weights`.
var<private> is_factor_kept: bool;

/// Whether that factorisation will serve this step, which it can if that is of Newton's method too.
fn has_same_weights(newton: bool) -> bool {
    var changed = !(is_factor_kept & newton);
    #call rows(only="newton")
        changed |= weights[k] != factored_weights[k];
        factored_weights[k] = weights[k];
    #endcall
    is_factor_kept = newton;
    return anywhere(!any_lane(changed));
}

#include "layouts/workgroup/" ~ ("gram_in_registers" if in_registers else "gram") ~ ".wgsl"
