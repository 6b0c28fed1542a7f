// A lane's share of the working memory of its problem.
//
// Names follow docs/method.md: C = [A; -G; G; -I; I] and d = [b; -l; h; -lb; ub], and z has a multiplier for each row.

/// The lanes that share a problem.
const LANES = {{ lanes }}u;

alias Variables = array<f32, {{ held }}>;
alias Rows = array<f32, {{ [slots | length, 1] | max }}>;

/// What is read or written only once or twice an iteration.
struct Kept {
#if team
    /// This lane's part of the scaled Q.
    Q: Triangle,
#endif
    q: Variables,
    d: Rows,
#if elastic
    /// Zero where the row cannot be violated.
    rho: Rows,
#endif
#if compliant
    /// R.
    compliance: Rows,
#endif
    /// Takes the user's row to the scaled one. Zero where the row is off.
    row_scale: Rows,
    /// Takes the scaled x to the user's.
    column_scale: Variables,
#if "solve" in parts
    /// What will be returned: the solution, the best iterate or a certificate.
    answer_x: Variables,
    answer_z: Rows,
#endif
#if "sensitivity" in parts
    /// The right-hand side of the derivatives' system.
    seed_x: Variables,
    seed_z: Rows,
#endif
    scales: Scales,
#if spill
    /// Holds `progress` during a step.
    parked: Progress,
#endif
#if spill and kept_words % 2 == 0
    /// An odd size spreads neighbouring threads over the banks of workgroup memory.
    padding: f32,
#endif
}

#if spill
// Workgroup memory takes what would otherwise crowd a thread's registers.
var<workgroup> kept: array<Kept, {{ width }}>;
/// The thread's index in its workgroup.
var<private> tid: u32;
#else
var<private> kept: array<Kept, 1>;
const tid = 0;
#endif

/// A zero that compilers cannot see through.
var<private> unseen_zero: u32;

/// Makes the compiler read `kept` afresh from here on, rather than hold its values in registers.
fn let_go() {
    #if spill
    tid += unseen_zero;
    #endif
}

/// The sizes that scaling found.
struct Scales {
    /// Takes the user's cost to the scaled one.
    cost: f32,
    /// The largest diagonal entry of the scaled Q.
    curvature: f32,
    /// The largest entry of the scaled q; 1 if the whole cost is zero.
    slope: f32,
    /// The size of x where x itself vanishes.
    least_x: f32,
}

// The iterate. An inequality has the pair (s, z), and an elastic one also (t, u), with u = rho - z.
// A pair that a row does not have is zero, and so is every pair of a row that is off.
var<private> x: Variables;
var<private> z: Rows;
var<private> s: Rows;
var<private> t: Rows;
var<private> u: Rows;

// What one iteration computes from it.
var<private> Qx: Variables;
/// Qx + q + C'z.
var<private> dual_residual: Variables;
/// Cx - d - Rz.
var<private> primal_residual: Rows;
/// What is added to each diagonal entry of the Newton matrix.
var<private> primal_regularisation: Variables;
/// How far each row's variables move for a unit of force on it. Regularisation is a share of this.
var<private> softness: Rows;
/// The diagonal of W.
var<private> weights: Rows;
/// The rows' right-hand side in the Newton system: dz = W C dx + rhs.
var<private> rhs: Rows;
var<private> dx: Variables;
var<private> C_dx: Rows;
var<private> dz: Rows;
/// Until dz is known, the steps in s and t lack that part.
var<private> ds: Rows;
var<private> dt: Rows;
/// The predictor's ds dz, and its dt du.
var<private> second_order_s: Rows;
var<private> second_order_t: Rows;
/// How far each row gives way for a unit of force: by its compliance, or else by the regularisation.
var<private> give: Rows;
/// Each row's a in the derivatives' system.
var<private> ratio: Rows;

/// Whether this lane has seen an entry of the user's Q below the diagonal, and above it.
var<private> triangles: vec2<bool>;

/// The one entry of each bound's row.
var<private> units: Rows;

fn is_on(k: u32) -> bool {
    return kept[tid].row_scale[k] > 0.0;
}

/// Whether a row is in a cone, and not its first.
fn is_tail(k: u32) -> bool {
    return {{ "(k >= " ~ first_cone ~ ") & (k < " ~ dense ~ ") & ((k - " ~ first_cone ~ ") % " ~ cone_size ~ " != 0)" if cone_size else "false" }};
}

/// Whether a row is the lower side of a two-sided one.
fn is_mirror(k: u32) -> bool {
    return {{ "(k >= " ~ first_mirror ~ ") & (k < " ~ (first_mirror + mirrors) ~ ")" if two_sided else "false" }};
}

/// The place of the user's row `i` where lower sides have places too: after the other rows of G.
fn inner(k: u32, i: u32) -> u32 {
    return i{{ " + select(select(0u, " ~ (r - m) ~ "u, is_mirror(k)), " ~ two_sided ~ "u, k >= " ~ dense ~ ")" if two_sided else "" }};
}

/// The penalty rho; zero where the row cannot be violated.
fn penalty(k: u32) -> f32 {
    return {{ "kept[tid].rho[k]" if elastic else "0.0" }};
}

fn compliance(k: u32) -> f32 {
    return {{ "kept[tid].compliance[k]" if compliant else "0.0" }};
}

#for name, type, each in [["variable", "Variables", variables], ["row", "Rows", rows]]
/// The largest magnitude that this lane holds; `HUGE` if one is not finite.
fn largest_{{ name }}(values: {{ type }}) -> f32 {
    var most = 0u;
    #call each()
        most = max(most, size_bits(values[k]));
    #endcall
    return magnitude(bitcast<f32>(min(most, INFINITE_BITS - 1)));
}

#endfor
