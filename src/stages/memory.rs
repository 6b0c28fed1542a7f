//! A module's buffers by name: on the host as vectors, and on the device as arrays of the same records.
#![cfg_attr(not(feature = "_gpu"), allow(dead_code))]

use super::Record;

/// A buffer on the host, as the device's bytes. `start` is an offset in those.
pub(crate) trait Column: Sync {
    fn write(&self, start: usize, out: &mut [u8]);

    /// Replaces its records from there on, or adds to them. Fails on bytes that are no record.
    fn read(&mut self, start: usize, bytes: &[u8]) -> Option<()>;

    #[cfg(test)]
    fn bytes(&self) -> usize;
}

impl<T: Record> Column for Vec<T> {
    fn write(&self, start: usize, out: &mut [u8]) {
        let records = self[start / T::STRIDE..].iter();
        records.zip(out.chunks_exact_mut(T::STRIDE)).for_each(|(record, out)| record.write(out));
    }

    fn read(&mut self, start: usize, bytes: &[u8]) -> Option<()> {
        for (at, bytes) in (start / T::STRIDE..).zip(bytes.chunks_exact(T::STRIDE)) {
            match self.get_mut(at) {
                Some(record) => *record = T::read(bytes)?,
                None => self.push(T::read(bytes)?),
            }
        }
        Some(())
    }

    #[cfg(test)]
    fn bytes(&self) -> usize {
        self.len() * T::STRIDE
    }
}

/// A module's buffers on the host. Each is empty until it is given or written.
pub(crate) trait Memory: Default + Send + Sync {
    fn column(&self, name: &str) -> Option<&dyn Column>;
    fn column_mut(&mut self, name: &str) -> Option<&mut dyn Column>;
}

/// One of those buffers on the device.
#[cfg(feature = "_gpu")]
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct BufferLayout {
    pub name: &'static str,
    /// The WGSL type of its records, and the structs that make that.
    pub kind: String,
    pub declarations: Vec<super::Declaration>,
    /// Its bytes for each pair or world.
    pub bytes: usize,
}

#[cfg(feature = "_gpu")]
impl BufferLayout {
    pub fn new<T: Record>(name: &'static str, prefix: &str, each: usize) -> Self {
        let bytes = each.saturating_mul(T::STRIDE);
        Self { name, kind: T::kind(prefix), declarations: T::declarations(prefix), bytes }
    }
}

/// Defines a module's [`Memory`]: each buffer's name, its record, and how many of those a pair or a world has.
macro_rules! memory {
    (
        $(#[$meta:meta])* $vis:vis struct $name:ident($($sizes:ident: $kind_of_sizes:ty)?) {
            $($(#[$doc:meta])* $field:ident: [$kind:ty; $each:expr],)*
        }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Debug, Default)]
        $vis struct $name {
            $($(#[$doc])* pub $field: Vec<$kind>,)*
        }

        #[cfg(feature = "_gpu")]
        impl $name {
            pub fn layouts(prefix: &str, $($sizes: $kind_of_sizes)?) -> Vec<$crate::stages::BufferLayout> {
                vec![$($crate::stages::BufferLayout::new::<$kind>(stringify!($field), prefix, $each)),*]
            }
        }

        impl $crate::stages::Memory for $name {
            fn column(&self, name: &str) -> Option<&dyn $crate::stages::Column> {
                match name {
                    $(stringify!($field) => Some(&self.$field),)*
                    _ => None,
                }
            }

            fn column_mut(&mut self, name: &str) -> Option<&mut dyn $crate::stages::Column> {
                match name {
                    $(stringify!($field) => Some(&mut self.$field),)*
                    _ => None,
                }
            }
        }
    };
}
pub(crate) use memory;
