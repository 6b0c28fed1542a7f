// A lane's share of the working memory of its problem.
//
// Names follow docs/method.md: C = [A; -G; G; -I; I] and d = [b; -l; h; -lb; ub], and z has a multiplier for each row.

/// The lanes that share a problem.
const LANES = {{ lanes }}u;

alias Variables = array<f32, {{ held }}>;
#if team
alias Rows = array<f32, {{ [slots | length, 1] | max }}>;

#for name, type, len in private_vectors
var<private> {{ name }}: array<{{ type }}, {{ len }}>;
#endfor
#endif

/// What is read or written only once or twice an iteration.
struct Kept {
#if in_registers
    /// This lane's part of the scaled Q.
    Q: Triangle,
#endif
#for name in housed_vectors if team
    {{ name }}: Rows,
#endfor
    q: Variables,
    /// Takes the scaled x to the user's.
    column_scale: Variables,
#if "solve" in parts
    /// What will be returned: the solution, the best iterate or a certificate.
    answer_x: Variables,
#endif
#if "sensitivity" in parts
    /// The right-hand side of the derivatives' system.
    seed_x: Variables,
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

var<private> x: Variables;

// What one iteration computes from it.
var<private> Qx: Variables;
/// Qx + q + C'z.
var<private> dual_residual: Variables;
/// What is added to each diagonal entry of the Newton matrix.
var<private> primal_regularisation: Variables;
var<private> dx: Variables;

/// Whether this lane has seen an entry of the user's Q below the diagonal, and above it.
var<private> triangles: vec2<bool>;

fn is_on(k: u32) -> bool {
    return row_scale[k] > 0.0;
}

/// The penalty rho; zero where the row cannot be violated.
fn penalty(k: u32) -> f32 {
    return {{ "rho[k]" if elastic else "0.0" }};
}

/// The violation t.
fn violated_by(k: u32) -> f32 {
    return {{ "t[k]" if elastic else "0.0" }};
}

fn compliance(k: u32) -> f32 {
    return {{ "compliances[k]" if compliant else "0.0" }};
}

/// The largest magnitude that this lane holds; `HUGE` if one is not finite.
fn largest_variable(values: Variables) -> f32 {
    var most = 0u;
    #call variables()
        most = max(most, size_bits(values[k]));
    #endcall
    return magnitude(bitcast<f32>(most));
}

fn largest_force() -> f32 {
    var most = 0u;
    #call rows()
        most = max(most, size_bits(z[k]));
    #endcall
    return magnitude(bitcast<f32>(most));
}
