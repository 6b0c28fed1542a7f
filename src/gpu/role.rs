//! The solver's buffers, as its callers know them.

super::device::roles! {
    /// What a buffer is for. All but `Count` and `Tally` are arrays of `f32`.
    pub enum Role {
        /// The problems' arrays. Never written.
        Problems = "problems",
        /// What `solve` writes, and what `solve_warm` and `relax` start from.
        Solutions = "solutions",
        /// What `relax` writes, and where `backward` and `jvp` differentiate.
        Relaxed = "relaxed",
        /// The input of `backward`.
        Cotangents = "cotangents",
        /// The output of `backward`.
        Gradients = "gradients",
        /// The input of `jvp`.
        Tangents = "tangents",
        /// The output of `jvp`.
        Sensitivities = "sensitivities",
        /// One `u32`: the number of problems, where the GPU decides it.
        Count = "count",
        /// One [`Tally`](super::Tally): the output of `tally`.
        Tally = "tally",
    }

    /// The caller's buffers, each for a [`Role`]. One buffer may play several, in ranges that do not
    /// overlap. Each needs `STORAGE` usage, and an offset that the device can bind: 256 bytes by default.
    pub struct Buffers;
}
