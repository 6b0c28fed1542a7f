// What every kernel is told about its dispatch.

#include "extent.wgsl"

/// Long work is recorded as several dispatches, each of a bounded number of steps. Where scratch memory has room for only
/// some of the problems, they go in waves.
struct Dispatch {
    index: u32,
    /// The first problem of the wave.
    first: u32,
}

const DIRECTIONS = {{ directions }}u;

@group(0) @binding(0) var<uniform> settings: Settings;
#if kernel != "count"
@group(0) @binding(1) var<uniform> extent: Extent;
@group(0) @binding(2) var<uniform> dispatch: Dispatch;
#endif

/// A workgroup's place in a grid that wraps at `GRID_ROW`.
fn flatten(group: vec3u) -> u32 {
    return group.y * GRID_ROW + group.x;
}
