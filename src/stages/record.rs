//! Records that the host and the shaders share. Each is defined once, as a Rust struct: its WGSL struct and its
//! bytes follow from that, by WGSL's rules of alignment.
#![cfg_attr(not(feature = "_gpu"), allow(dead_code))]

use glam::{Mat3, Quat, Vec3, Vec3A, Vec4};

use crate::Status;

/// A WGSL struct: its name, and each member's name and type.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Declaration {
    pub name: String,
    pub members: Vec<(&'static str, String)>,
}

/// A value that a buffer can hold.
pub(crate) trait Record: Copy + Send + Sync {
    const ALIGN: usize;
    const SIZE: usize;
    /// From one to the next in an array.
    const STRIDE: usize = Self::SIZE.next_multiple_of(Self::ALIGN);

    /// Its WGSL type, where the names of structs have this `prefix`.
    fn kind(prefix: &str) -> String;

    /// The structs that it is made of, with its own last.
    fn declarations(_prefix: &str) -> Vec<Declaration> {
        Vec::new()
    }

    /// Both take bytes that start with it, and are long enough.
    fn write(&self, out: &mut [u8]);
    fn read(bytes: &[u8]) -> Option<Self>;
}

/// Places a struct's members one after another.
pub(crate) struct Cursor {
    pub end: usize,
    pub align: usize,
}

impl Cursor {
    pub const START: Self = Self { end: 0, align: 1 };

    /// The offset of the next member. One that is marked `host` has none.
    #[inline(always)]
    pub const fn place<T: Record>(&mut self, mark: &str) -> Option<usize> {
        if matches!(mark.as_bytes(), b"host") {
            return None;
        }
        let at = self.end.next_multiple_of(T::ALIGN);
        self.end = at + T::SIZE;
        self.align = if T::ALIGN > self.align { T::ALIGN } else { self.align };
        Some(at)
    }
}

impl Declaration {
    /// Adds a member, and to `all` the structs that it needs. One that is marked `flat` gives its own members instead.
    pub fn add<T: Record>(&mut self, name: &'static str, mark: &str, prefix: &str, all: &mut Vec<Self>) {
        let mut needed = T::declarations(prefix);
        match mark {
            "host" => return,
            "flat" => self.members.extend(needed.pop().into_iter().flat_map(|own| own.members)),
            _ => self.members.push((name, T::kind(prefix))),
        }
        all.extend(needed);
    }
}

/// Defines a struct that is a [`Record`]. A field may be marked `=> host` or `=> flat`.
macro_rules! record {
    (
        $(#[$meta:meta])* $vis:vis struct $name:ident {
            $($(#[$doc:meta])* $field_vis:vis $field:ident: $kind:ty $(=> $mark:ident)?,)*
        }
    ) => {
        $(#[$meta])*
        $vis struct $name {
            $($(#[$doc])* $field_vis $field: $kind,)*
        }

        const _: () = {
            use $crate::stages::{Cursor, Declaration, Record};

            const WHOLE: Cursor = {
                let mut cursor = Cursor::START;
                $(cursor.place::<$kind>(stringify!($($mark)?));)*
                cursor
            };

            impl Record for $name {
                const ALIGN: usize = WHOLE.align;
                const SIZE: usize = WHOLE.end.next_multiple_of(WHOLE.align);

                fn kind(prefix: &str) -> String {
                    format!("{prefix}_{}", stringify!($name))
                }

                fn declarations(prefix: &str) -> Vec<Declaration> {
                    let (mut own, mut all) = (Declaration { name: Self::kind(prefix), members: Vec::new() }, Vec::new());
                    $(own.add::<$kind>(stringify!($field), stringify!($($mark)?), prefix, &mut all);)*
                    all.push(own);
                    all
                }

                fn write(&self, out: &mut [u8]) {
                    let mut cursor = Cursor::START;
                    $(if let Some(at) = cursor.place::<$kind>(stringify!($($mark)?)) {
                        self.$field.write(&mut out[at..]);
                    })*
                }

                fn read(bytes: &[u8]) -> Option<Self> {
                    let mut cursor = Cursor::START;
                    Some(Self {$($field: <$kind>::read(
                        cursor.place::<$kind>(stringify!($($mark)?)).map_or(&[0; <$kind>::SIZE], |at| &bytes[at..]),
                    )?,)*})
                }
            }

            impl Record for [$name; 2] {
                const ALIGN: usize = WHOLE.align;
                const SIZE: usize = 2 * $name::SIZE;

                fn kind(prefix: &str) -> String {
                    format!("array<{}, 2>", $name::kind(prefix))
                }

                fn declarations(prefix: &str) -> Vec<Declaration> {
                    $name::declarations(prefix)
                }

                fn write(&self, out: &mut [u8]) {
                    self.iter().zip(out.chunks_mut($name::SIZE)).for_each(|(one, out)| one.write(out));
                }

                fn read(bytes: &[u8]) -> Option<Self> {
                    Some([$name::read(bytes)?, $name::read(&bytes[$name::SIZE..])?])
                }
            }

            #[allow(dead_code, reason = "only the public records need these")]
            impl $name {
                /// The size of one in a buffer on the device.
                pub const BYTES: usize = Self::SIZE;

                /// Its bytes on the device.
                #[allow(clippy::wrong_self_convention, reason = "records are large")]
                pub fn to_bytes(&self) -> [u8; Self::BYTES] {
                    let mut bytes = [0; Self::BYTES];
                    self.write(&mut bytes);
                    bytes
                }

                /// The one at the start of `bytes` from the device, if they are enough for one.
                pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
                    Self::read(bytes.get(..Self::BYTES)?)
                }
            }
        };
    };
}
pub(crate) use record;

/// For each Rust type: its WGSL type, its alignment, the plain type that has its bytes, and the ways there and back.
macro_rules! plain {
    ($($rust:ty: $kind:literal, $align:literal, $plain:ty, $to:expr, $from:expr;)*) => {$(
        impl Record for $rust {
            const ALIGN: usize = $align;
            const SIZE: usize = size_of::<$plain>();

            fn kind(_: &str) -> String {
                $kind.into()
            }

            #[inline]
            fn write(&self, out: &mut [u8]) {
                let to: fn(Self) -> $plain = $to;
                out[..Self::SIZE].copy_from_slice(bytemuck::bytes_of(&to(*self)));
            }

            #[inline]
            fn read(bytes: &[u8]) -> Option<Self> {
                let from: fn($plain) -> Option<Self> = $from;
                from(bytemuck::pod_read_unaligned(&bytes[..Self::SIZE]))
            }
        }
    )*};
}

fn padded<const N: usize>(vectors: [Vec3; N]) -> [Vec4; N] {
    vectors.map(|vector| vector.extend(0.0))
}

fn unpadded<const N: usize>(vectors: [Vec4; N]) -> Option<[Vec3; N]> {
    Some(vectors.map(Vec4::truncate))
}

plain! {
    f32: "f32", 4, f32, |same| same, Some;
    u32: "u32", 4, u32, |same| same, Some;
    bool: "u32", 4, u32, u32::from, |word| Some(word != 0);
    Option<u32>: "u32", 4, u32, |index| index.unwrap_or(u32::MAX), |word| Some(Some(word).filter(|&word| word != u32::MAX));
    Status: "u32", 4, u32, |status| status.code().into(), |word| Status::from_code(word.try_into().ok()?);
    [u32; 2]: "vec2u", 8, [u32; 2], |same| same, Some;
    [u32; 4]: "vec4u", 16, [u32; 4], |same| same, Some;
    [f32; 4]: "vec4f", 16, [f32; 4], |same| same, Some;
    Vec3: "vec3f", 16, Vec3, |same| same, Some;
    Vec3A: "vec3f", 16, Vec3, Vec3::from, |vector| Some(vector.into());
    Quat: "vec4f", 16, Quat, |same| same, Some;
    [Vec3; 2]: "array<vec3f, 2>", 16, [Vec4; 2], padded, unpadded;
    [Vec3; 4]: "array<vec3f, 4>", 16, [Vec4; 4], padded, unpadded;
    Mat3: "mat3x3f", 16, [Vec4; 3], |matrix| padded([matrix.x_axis, matrix.y_axis, matrix.z_axis]),
        |columns| unpadded(columns).map(|[x, y, z]| Mat3::from_cols(x, y, z));
}
