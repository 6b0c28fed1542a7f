//! JSON: one object, with a number or nested lists of numbers for each key.

use std::{
    borrow::Cow,
    fmt,
    io::{self, Read, Write},
};

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use wgqp::Real;

use super::{
    arrays::{Arrays, Fault, MAX_AXES, Tensor, is_bound, narrow},
    output::{Output, Values},
    text,
};

/// The most bytes in a JSON file, which is held in memory while it is read.
const MAX_BYTES: u64 = 1 << 31;

pub fn read<T: Real>(source: impl Read, arrays: &mut Arrays<T>) -> Result<(), Fault> {
    arrays.rounded = true;
    let mut bytes = Vec::new();
    let read = source.take(MAX_BYTES + 1).read_to_end(&mut bytes);
    if read.map_err(|error| Fault::new(format!("cannot be read: {error}")))? as u64 > MAX_BYTES {
        return Err(Fault::new(format!("is past the limit of {MAX_BYTES} bytes for JSON; use .npz")));
    }
    let text = text::decode(&bytes)?;
    if text.trim().is_empty() {
        return Err(Fault::new("is empty"));
    }
    let strict = text::quote_non_finite(&text);
    let mut parser = serde_json::Deserializer::from_str(&strict);
    let mut object = Object { arrays, key: None, fault: None };
    let Err(error) = parser.deserialize_map(&mut object).and_then(|()| parser.end()) else { return Ok(()) };

    let (line, column) = (error.line(), error.column());
    let message = error.to_string();
    let message = message.trim_end_matches(&format!(" at line {line} column {column}"));
    // Added quotes move the columns.
    let place = match strict {
        Cow::Borrowed(_) => format!("line {line}, column {column}"),
        Cow::Owned(_) => format!("line {line}"),
    };
    let cause = match object.key {
        _ if error.is_eof() => format!("is truncated ({place})"),
        Some(_) if error.is_data() && !message.starts_with("invalid type") => format!("{message} ({place})"),
        _ => format!("is not valid: {message} ({place})"),
    };
    Err(object.fault.unwrap_or_else(|| match object.key {
        Some(key) => Fault::at(key, cause),
        None => Fault::new(cause),
    }))
}

/// Reads the top-level object, and remembers what a parser's error cannot carry.
struct Object<'a, T> {
    arrays: &'a mut Arrays<T>,
    /// The key being read.
    key: Option<&'static str>,
    fault: Option<Fault>,
}

impl<'de, T: Real> Visitor<'de> for &mut Object<'_, T> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object with the keys `Q` and `q`")
    }

    fn visit_map<M: MapAccess<'de>>(self, mut map: M) -> Result<(), M::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let key = self.arrays.claim(&name).map_err(|fault| {
                self.fault = Some(fault);
                de::Error::custom("bad key")
            })?;
            self.key = Some(key);
            let (room, limit) = (self.arrays.room(), self.arrays.limit());
            let mut nest =
                Nest { key, room, limit, depth: 0, axes: None, lens: [None; _], values: Vec::new() };
            map.next_value_seed(&mut nest)?;
            self.key = None;
            if let Some(axes) = nest.axes {
                let shape = nest.lens[..axes].iter().flatten().copied().collect();
                self.arrays.insert(Tensor { key, shape, values: nest.values });
            }
        }
        Ok(())
    }
}

/// Reads nested lists straight into a flat array.
struct Nest<T> {
    key: &'static str,
    room: usize,
    limit: usize,
    /// The lists that are open.
    depth: usize,
    /// The depth of the first number or empty list; `None` for a `null` block.
    axes: Option<usize>,
    /// The length of the first list to close at each depth.
    lens: [Option<usize>; MAX_AXES],
    values: Vec<T>,
}

impl<T> Nest<T> {
    fn expect_axes<E: de::Error>(&mut self, axes: usize) -> Result<(), E> {
        if *self.axes.get_or_insert(axes) == axes {
            Ok(())
        } else {
            Err(E::custom("is ragged: its lists are nested to different depths"))
        }
    }
}

impl<'de, T: Real> DeserializeSeed<'de> for &mut Nest<T> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<(), D::Error> {
        parser.deserialize_any(self)
    }
}

impl<'de, T: Real> Visitor<'de> for &mut Nest<T> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a number or a list")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<(), E> {
        self.expect_axes(self.depth)?;
        if self.values.len() == self.room {
            return Err(E::custom(format!("takes the file past the limit of {} values", self.limit)));
        }
        self.values.push(narrow(self.key, value).map_err(E::custom)?);
        Ok(())
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_u64<E: de::Error>(self, value: u64) -> Result<(), E> {
        self.visit_f64(value as f64)
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<(), E> {
        let Ok(value) = word.trim().parse::<f64>() else {
            return Err(E::custom(format!(
                "holds \"{:.40}\", which is not a number",
                word.escape_debug().to_string()
            )));
        };
        if value.is_infinite() && word.contains(|c: char| c.is_ascii_digit()) && !is_bound(self.key) {
            return Err(E::custom(format!("holds {word:.40}, which is too large even for f64")));
        }
        self.visit_f64(value)
    }

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        match self.depth {
            0 => Ok(()),
            _ => Err(E::custom("holds null in a list; write a number, \"inf\" or \"-inf\"")),
        }
    }

    fn visit_seq<S: SeqAccess<'de>>(self, mut list: S) -> Result<(), S::Error> {
        if self.depth == MAX_AXES {
            return Err(de::Error::custom(format!("has more than {MAX_AXES} axes")));
        }
        self.depth += 1;
        let mut len = 0;
        while list.next_element_seed(&mut *self)?.is_some() {
            len += 1;
        }
        self.depth -= 1;
        let first = *self.lens[self.depth].get_or_insert(len);
        if len != first {
            return Err(de::Error::custom(format!("is ragged: a list of {len} follows one of {first}")));
        }
        if len == 0 { self.expect_axes(self.depth + 1) } else { Ok(()) }
    }
}

/// Writes strict JSON, a key to a line.
pub fn write<T: Real>(mut sink: impl Write, outputs: &[Output<'_, T>]) -> io::Result<()> {
    for (index, Output { key, shape, values }) in outputs.iter().enumerate() {
        write!(sink, "{}\n  \"{key}\": ", if index == 0 { '{' } else { ',' })?;
        write_nested(&mut sink, shape, values, 0)?;
    }
    sink.write_all(b"\n}\n")?;
    sink.flush()
}

/// Writes block number `index` of those with this shape.
fn write_nested<T: Real>(
    sink: &mut impl Write,
    shape: &[usize],
    values: &Values<'_, T>,
    index: usize,
) -> io::Result<()> {
    let Some((&len, inner)) = shape.split_first() else {
        return match values {
            Values::Reals(reals) if reals[index].into().is_finite() => write!(sink, "{:?}", reals[index]),
            Values::Reals(reals) => write!(sink, "\"{}\"", reals[index]),
            Values::Counts(counts) => write!(sink, "{}", counts[index]),
            Values::Statuses(statuses) => write!(sink, "\"{}\"", statuses[index]),
        };
    };
    sink.write_all(b"[")?;
    for entry in 0..len {
        sink.write_all(if entry == 0 { b"" } else { b", " })?;
        write_nested(sink, inner, values, index * len + entry)?;
    }
    sink.write_all(b"]")
}
