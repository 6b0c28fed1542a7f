// What the kernels of collision, contact and simulation share.

{{ accessors }}
#include "extent.wgsl"
#for name, value in constants
const {{ name }}: f32 = {{ value }};
#endfor
const WIDTH = {{ width }};

/// The start of the solver's settings.
struct Settings {
    tolerance: f32,
    max_iterations: f32,
    kappa: f32,
}

@group(0) @binding({{ slots.extent }}) var<uniform> extent: Extent;
@group(0) @binding({{ slots.settings }}) var<uniform> settings: Settings;
@group(0) @binding({{ slots.parameters }}) var<uniform> parameters: vec4f;
@group(0) @binding({{ slots.indices }}) var<uniform> window: vec4u;
#for name in ["problems", "solutions", "relaxed", "cotangents", "gradients"]
@group(0) @binding({{ slots[name] }}) var<storage, read_write> {{ name }}: array<f32>;
#endfor
#for name, kind in buffers
@group(0) @binding({{ slots[name] }}) var<storage, read_write> {{ name }}: array<{{ kind }}>;
#endfor

/// Whether the stage is part of a smoothed call.
fn is_smoothed() -> bool {
    return window.x == 1;
}

/// The problem of an invocation, or its body, contact or pair among those of all problems, in a grid that wraps at `GRID_ROW`.
fn problem_of(id: vec3u) -> u32 {
    return id.y * GRID_ROW * WIDTH + id.x;
}

fn is_past_count(problem: u32) -> bool {
    return problem >= extent.count;
}

/// Whether no entry is larger than `limit`. It looks at the bits, so it is false for a NaN on any GPU.
fn within(value: vec3f, limit: f32) -> bool {
    return all((bitcast<vec3u>(value) & vec3u(0x7fffffff)) <= vec3u(bitcast<u32>(limit)));
}

/// Whether `x` and `z` hold an iterate, rather than a certificate or nothing.
fn has_point(status: u32) -> bool {
    return status == {{ prefix }}_SOLVED || status == {{ prefix }}_INACCURATE
        || status == {{ prefix }}_MAX_ITERATIONS;
}

#for name in ["solutions", "relaxed", "gradients"]
fn {{ name }}_vector(at: u32) -> vec3f {
    return vec3f({{ name }}[at], {{ name }}[at + 1], {{ name }}[at + 2]);
}

#endfor
#for name in ["problems", "cotangents"]
fn set_{{ name }}_vector(at: u32, value: vec3f) {
    {{ name }}[at] = value.x;
    {{ name }}[at + 1] = value.y;
    {{ name }}[at + 2] = value.z;
}

#endfor
