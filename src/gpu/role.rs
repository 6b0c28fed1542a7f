//! Buffers as their callers know them.

/// What a module's buffers are for.
pub trait Roles: Copy + 'static {
    /// Each role and its buffer's name.
    const NAMED: &[(Self, &str)];

    /// Its place among those.
    fn index(self) -> usize;
}

/// Declares a module's public `Role`, with the name of each one's buffer.
macro_rules! roles {
    ($(#[$role_doc:meta])* pub enum Role { $($(#[$doc:meta])* $role:ident = $name:literal,)* }) => {
        $(#[$role_doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Role { $($(#[$doc])* $role,)* }

        impl Role {
            /// The buffer's name in messages.
            pub const fn name(self) -> &'static str {
                match self { $(Self::$role => $name,)* }
            }
        }

        impl $crate::gpu::Roles for Role {
            const NAMED: &[(Self, &str)] = &[$((Self::$role, $name)),*];

            fn index(self) -> usize {
                self as usize
            }
        }
    };
}
pub(crate) use roles;

roles! {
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
}
