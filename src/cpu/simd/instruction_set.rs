//! Which SIMD instructions run.

use fearless_simd::{Level, Simd};

use crate::Error;

/// The environment variable that overrides the choice, for tests and benchmarks.
const VARIABLE: &str = "WGQP_SIMD";

#[derive(Clone, Copy, Debug)]
pub struct InstructionSet {
    pub name: &'static str,
    pub level: Level,
}

impl InstructionSet {
    /// Those that this processor has, widest first. SSE4.2 would gain little over SSE2 for its
    /// compile time.
    pub fn available() -> Vec<Self> {
        let best = Level::new();
        // The unit tests would compile every kernel a second time. The others run each instruction set.
        #[cfg(all(target_arch = "x86_64", test))]
        let sets = [("SSE2", best.as_sse2().map(Simd::level))];
        #[cfg(all(target_arch = "x86_64", not(test)))]
        let sets = [
            ("AVX-512", best.as_avx512().map(Simd::level)),
            ("AVX2", best.as_avx2().map(Simd::level)),
            ("SSE2", best.as_sse2().map(Simd::level)),
        ];
        #[cfg(target_arch = "aarch64")]
        let sets = [("NEON", best.as_neon().map(Simd::level))];
        // WebAssembly cannot ask at run time, so the compiler's flags decide.
        #[cfg(target_feature = "simd128")]
        let sets = [("SIMD128", best.as_wasm_simd128().map(Simd::level))];
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_feature = "simd128")))]
        let sets = [("baseline SIMD", Some(fearless_simd::dispatch!(best, simd => simd.level())))];
        sets.into_iter().filter_map(|(name, level)| Some(Self { name, level: level? })).collect()
    }

    /// The widest, or the one that the environment names.
    pub fn choose() -> Result<Self, Error> {
        Self::named(&std::env::var(VARIABLE).unwrap_or_default())
    }

    /// The one with this name, whatever its case and hyphens; the widest, for an empty name.
    fn named(name: &str) -> Result<Self, Error> {
        let (sets, plain) = (Self::available(), |name: &str| name.to_lowercase().replace('-', ""));
        sets.iter().copied().find(|set| name.is_empty() || plain(set.name) == plain(name)).ok_or_else(|| {
            let names: Vec<_> = sets.iter().map(|set| plain(set.name)).collect();
            Error::invalid(VARIABLE, format!("this processor has {}, and not {name}", names.join(", ")))
        })
    }
}

/// Evaluates `$work`, a `Result`, with the instruction set enabled and `$simd` as its token.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    ($level:expr, $simd:ident => $work:expr) => {
        dispatch!(@try $level, $simd, $work, as_avx512 as_avx2 as_sse2)
    };
    (@try $level:expr, $simd:ident, $work:expr, $($set:ident)*) => {
        $(if const { !cfg!(test) || matches!(stringify!($set).as_bytes(), b"as_sse2") } && let Some($simd) = $level.$set() {
            fearless_simd::Simd::vectorize($simd, #[inline(always)] || $work)
        } else)* {
            Err($crate::Error::invalid("backend", "this processor has no SSE2"))
        }
    };
}
#[cfg(target_arch = "x86_64")]
pub(crate) use dispatch;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use fearless_simd::dispatch;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_found_by_its_name_and_an_unknown_one_is_refused() {
        for set in InstructionSet::available() {
            assert_eq!(InstructionSet::named(&set.name.to_lowercase()).unwrap().name, set.name);
        }
        assert!(InstructionSet::named("mmx").unwrap_err().to_string().contains("and not mmx"));
    }
}
