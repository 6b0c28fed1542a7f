// The working memory of one problem: all of it in the thread layout, a lane's share otherwise.
//
// Names follow docs/method.md: C = [A; G] and d = [b; h]; an inequality has the pair (s, z), and
// an elastic one also (t, u), with u = rho - z. A hard row has rho = t = 0 and u = 1.

alias Variables = array<f32, {{ n if thread else 1 }}>;
alias Rows = array<f32, {{ [r if thread else (r + width - 1) // width, 1] | max }}>;

/// What is read or written only once or twice an iteration.
struct Kept {
#if thread
    /// The lower triangle of the scaled Q.
    Q: array<f32, {{ triangle }}>,
#endif
    q: Variables,
    d: Rows,
    /// The user's d.
    bound: Rows,
#if elastic
    rho: Rows,
#endif
    /// Takes the user's row to the scaled one. Zero where the row is off.
    row_scale: Rows,
    /// Takes the scaled x to the user's.
    column_scale: Variables,
    best_x: Variables,
    best_z: Rows,
    scales: Scales,
#if stash
    /// Holds `progress` during a step.
    parked: Progress,
#endif
#if stash and kept_words % 2 == 0
    /// An odd size spreads neighbouring threads over the banks of workgroup memory.
    padding: f32,
#endif
}

#if stash
// Workgroup memory takes what would otherwise spill from a thread's registers.
var<workgroup> kept: array<Kept, {{ width }}>;
var<private> seat: u32;
#else
var<private> kept: array<Kept, 1>;
const seat = 0;
#endif

/// A zero that compilers cannot see through.
var<private> unseen_zero: u32;

/// Makes the compiler read `kept` afresh from here on, rather than hold its values in registers.
fn let_go() {
    #if stash
    seat += unseen_zero;
    #endif
}

/// The sizes that scaling found.
struct Scales {
    /// Takes the user's cost to the scaled one.
    cost: f32,
    /// The largest diagonal entry of the scaled Q.
    curvature: f32,
    /// The size of x where x itself vanishes.
    least_x: f32,
    /// The size of the dual terms where they vanish: 1 if the cost is zero, else 0.
    least_dual: f32,
    least_row_scale: f32,
    least_column_scale: f32,
}

/// Where the problem stands in the iteration. src/cpu/group.rs explains the fields.
struct Progress {
#for field in progress_fields
    {{ field }}: f32,
#endfor
}

// The phases: how a running problem is iterating.
const BOLD = 0.0;
const CAREFUL = 1.0;
const FEASIBILITY = 2.0;
const RELAXING = 3.0;

var<private> progress: Progress;

// The iterate. z includes the equalities' multipliers.
var<private> x: Variables;
var<private> z: Rows;
var<private> s: Rows;
var<private> t: Rows;
var<private> u: Rows;

// What one iteration computes from it.
var<private> Qx: Variables;
/// C'z.
var<private> force: Variables;
/// Qx + q + C'z.
var<private> residual: Variables;
/// Cx - d.
var<private> excess: Rows;
var<private> weights: Rows;
var<private> dx: Variables;
var<private> dz: Rows;
/// The predictor's ds dz, then the corrector's ds. Likewise for t.
var<private> change_s: Rows;
var<private> change_t: Rows;

fn running() -> bool {
    return progress.status == UNSOLVED;
}

/// Ends the problem if it is running and `condition` holds.
fn stop(condition: bool, status: f32) {
    progress.status = select(progress.status, status, condition && running());
}

/// The largest magnitudes in a pair like (x, z); `HUGE` for any that is not finite.
fn norms(of_variables: Variables, of_rows: Rows) -> vec2f {
    var sizes = vec4f();
    #call variables()
        sizes.x = max(sizes.x, magnitude(of_variables[k]));
    #endcall
    #call rows()
        sizes.y = max(sizes.y, magnitude(of_rows[k]));
    #endcall
    return all_max4(sizes).xy;
}
