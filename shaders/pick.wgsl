// Lists the problems that the host must see, and counts the others by status.

#include "extent.wgsl"

struct Picks {
    /// A bit for each status that the host wants, and whether it wants the problems with nearly dependent equalities.
    wanted: u32,
    doubts: u32,
    count: atomic<u32>,
    by_status: array<atomic<u32>, {{ codes }}>,
    problems: array<u32>,
}

const N = {{ n }}u;
const SOLVED = {{ solved }}u;

@group(0) @binding(0) var<uniform> extent: Extent;
@group(0) @binding(1) var<storage, read_write> picks: Picks;
@group(0) @binding(2) var<storage, read_write> solutions: array<f32>;
#if derivative
@group(0) @binding(3) var<storage, read_write> derivatives: array<f32>;
/// A byte for each problem: whether its answer is from a second try.
@group(0) @binding(4) var<storage, read_write> marks: array<u32>;
#else
@group(0) @binding(3) var<storage, read_write> problems: array<f32>;
/// Each problem's orthonormal rows, interleaved with the others'.
@group(0) @binding(4) var<storage, read_write> units: array<f32>;

#for field in fields
fn of_{{ field.name }}(problem: u32, at: u32) -> f32 {
    return {{ "problems[" ~ field.start ~ "u + " ~ field.stride ~ "u * problem + at]" if field.len else field.absent }};
}

#endfor
/// Whether row `i` of A, and then of G, is a rigid equality.
fn is_equality(problem: u32, i: u32) -> bool {
    if i < {{ m }}u {
        return of_compliance_A(problem, i) == 0.0;
    }
    let row = i - {{ m }}u;
    let is_hard = (of_rho(problem, row) >= {{ no_bound }}) & (of_compliance_G(problem, row) == 0.0);
    return is_hard & (of_l(problem, row) == of_h(problem, row));
}

fn unit(problem: u32, row: u32, j: u32) -> u32 {
    return (row * N + j) * extent.count + problem;
}

/// As src/second_try/dependence.rs, with a margin. `f32` cannot tell an exact repeat, so the host judges those too.
fn may_be_dependent(problem: u32) -> bool {
    var is_curved = true;
    for (var j = 0u; j < N; j++) {
        is_curved &= of_Q(problem, j * (N + 1)) > 0.0;
    }
    var rows = 0u;
    var trips = 0u;
    for (var i = 0u; i < {{ candidates }}u; i++) {
        if !is_equality(problem, i) {
            continue;
        }
        trips += (2 * rows + 4) * (N + 2);
        if (rows == N) | (trips > {{ most_trips }}u) {
            return true;
        }
        var largest = 0.0;
        for (var j = 0u; j < N; j++) {
            var entry = 0.0;
            if i < {{ m }}u {
                entry = of_A(problem, i * N + j);
            } else {
                entry = of_G(problem, (i - {{ m }}u) * N + j);
            }
            entry *= inverseSqrt(select(1.0, of_Q(problem, j * (N + 1)), is_curved));
            units[unit(problem, rows, j)] = entry;
            largest = max(largest, abs(entry));
        }
        if largest == 0.0 {
            continue;
        }
        let whole = rescale(problem, rows, 1.0 / largest);
        for (var earlier = 0u; earlier < rows; earlier++) {
            var along = 0.0;
            for (var j = 0u; j < N; j++) {
                along += units[unit(problem, rows, j)] * units[unit(problem, earlier, j)];
            }
            for (var j = 0u; j < N; j++) {
                units[unit(problem, rows, j)] -= along * units[unit(problem, earlier, j)];
            }
        }
        let left = rescale(problem, rows, 1.0);
        if !(left > whole * {{ least_pivot }}) {
            return true;
        }
        _ = rescale(problem, rows, 1.0 / left);
        rows++;
    }
    return false;
}

/// Returns the row's new length.
fn rescale(problem: u32, row: u32, factor: f32) -> f32 {
    var squares = 0.0;
    for (var j = 0u; j < N; j++) {
        let entry = units[unit(problem, row, j)] * factor;
        units[unit(problem, row, j)] = entry;
        squares += entry * entry;
    }
    return sqrt(squares);
}
#endif

@compute @workgroup_size({{ width }})
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let problem = (group.y * GRID_ROW + group.x) * {{ width }}u + lane;
    if problem >= extent.count {
        return;
    }
    let place = {{ solved_at.start }}u + {{ solved_at.stride }}u * problem;
    var status = u32(solutions[place]);
    #if derivative
    if status != SOLVED {
        return;
    }
    status = u32(derivatives[{{ derivative.start }}u + {{ derivative.stride }}u * problem]);
    let is_doubted = extractBits(marks[problem / 4], 8 * (problem % 4), 8u) != 0;
    #else
    let is_doubted = status == SOLVED && picks.doubts != 0 && may_be_dependent(problem);
    #endif
    if is_doubted | (extractBits(picks.wanted, status, 1u) != 0) {
        picks.problems[atomicAdd(&picks.count, 1u)] = problem;
        // It then has no share in a sum that is taken again.
        solutions[place] = 0.0;
    } else {
        atomicAdd(&picks.by_status[status], 1u);
    }
}
