/// How many problems there are, and the workgroups that the kernels need for them.
struct Extent {
    grids: array<vec4u, 3>,
    count: u32,
    /// The count before it was clamped to the capacity.
    requested: u32,
}

const GRID_ROW = {{ grid_row }}u;
