//! The named arrays of a file, before their shapes have been compared.

use std::fmt;

use wgqp::Real;

/// Every key that a problem file may have.
const KEYS: [&str; 19] = [
    "Q",
    "P",
    "q",
    "A",
    "b",
    "G",
    "h",
    "l",
    "u",
    "rho",
    "lb",
    "ub",
    "compliance_A",
    "compliance_G",
    "cones",
    "grad_x",
    "warm_x",
    "warm_y",
    "warm_z",
];

/// The most axes that an array may have: a batch of matrices.
pub const MAX_AXES: usize = 3;

/// What is wrong with a file. The caller adds the file's name.
#[derive(Debug)]
pub struct Fault {
    key: Option<String>,
    cause: String,
    /// Whether the machine is at fault, and not the file.
    pub out_of_memory: bool,
}

impl Fault {
    /// A fault of the file as a whole.
    pub fn new(cause: impl Into<String>) -> Self {
        Self { key: None, cause: cause.into(), out_of_memory: false }
    }

    /// A fault of one array.
    pub fn at(key: &str, cause: impl Into<String>) -> Self {
        let key = key.chars().take(40).flat_map(char::escape_debug).collect();
        Self { key: Some(key), ..Self::new(cause) }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.key {
            Some(key) => write!(f, "`{key}` {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}

/// A row-major array, under the key that the file gave it.
#[derive(Debug)]
pub struct Tensor<T> {
    pub key: &'static str,
    pub shape: Vec<usize>,
    pub values: Vec<T>,
}

/// The arrays read so far.
#[derive(Debug)]
pub struct Arrays<T> {
    /// Includes the keys whose value is `None` or `null`.
    seen: Vec<&'static str>,
    tensors: Vec<Tensor<T>>,
    limit: usize,
    /// Whether a value may have lost digits to the precision of the run.
    pub rounded: bool,
}

impl<T> Arrays<T> {
    /// Room for `limit` values in all.
    pub fn new(limit: usize) -> Self {
        Self { seen: Vec::new(), tensors: Vec::new(), limit, rounded: false }
    }

    /// Checks that `name` is a key, and a new one.
    pub fn claim(&mut self, name: &str) -> Result<&'static str, Fault> {
        let key = KEYS.into_iter().find(|&key| key == name).ok_or_else(|| unknown(name))?;
        if self.seen.contains(&key) {
            return Err(Fault::at(key, "is given twice"));
        }
        self.seen.push(key);
        Ok(key)
    }

    /// The most values that the file may hold.
    pub fn limit(&self) -> usize {
        self.limit
    }

    /// The values that the file may yet hold.
    pub fn room(&self) -> usize {
        self.limit - self.tensors.iter().map(|tensor| tensor.values.len()).sum::<usize>()
    }

    /// Adds an array that fits in the [`room`](Self::room) left.
    pub fn insert(&mut self, tensor: Tensor<T>) {
        self.tensors.push(tensor);
    }

    /// Whether the file has any values under this key.
    pub fn has(&self, key: &str) -> bool {
        self.tensors.iter().any(|tensor| tensor.key == key && !tensor.values.is_empty())
    }

    pub fn take(&mut self, key: &str) -> Option<Tensor<T>> {
        let index = self.tensors.iter().position(|tensor| tensor.key == key)?;
        Some(self.tensors.swap_remove(index))
    }
}

fn unknown(name: &str) -> Fault {
    let lower = name.trim().to_lowercase();
    let close = |key: &&str| {
        key.to_lowercase() == lower
            || (key.len() > 1 && lower.len() < 16 && strsim::osa_distance(&key.to_lowercase(), &lower) <= 1)
    };
    let hint = convention(name)
        .map(|advice| format!(" ({advice})"))
        .or_else(|| {
            KEYS.into_iter()
                .filter(close)
                .min_by_key(|key| key.to_lowercase() != lower)
                .map(|key| format!(" (did you mean `{key}`?)"))
        })
        .unwrap_or_default();
    Fault::at(name, format!("is not a known key{hint}; the keys are {}", KEYS.join(", ")))
}

/// Advice on a name that another tool gives an array, where the nearest key means something else.
fn convention(name: &str) -> Option<&'static str> {
    match name {
        "lbA" | "ubA" | "h_l" | "h_u" => {
            Some("two-sided rows are l <= Gx <= h; `lb` and `ub` bound x itself")
        }
        "H" => Some("the Hessian is `Q`, and the right-hand side of `G` is `h`"),
        "c" | "f" | "g" => Some("the linear cost is `q`, and the inequalities' matrix is `G`"),
        "R" | "compliance" => Some("the compliances are `compliance_A` and `compliance_G`"),
        "x" | "y" | "z" | "x0" | "initvals" => {
            Some("a point to start from is `warm_x`, `warm_y` and `warm_z`")
        }
        _ if name.starts_with("arr_") => Some("name the arrays: `np.savez(file, Q=Q, q=q)`"),
        _ => None,
    }
}

/// Whether a value too large to represent means the same as infinity under this key.
pub fn is_bound(key: &str) -> bool {
    matches!(key, "h" | "l" | "u" | "rho" | "lb" | "ub")
}

/// `value` in the precision of the run.
#[inline]
pub fn narrow<T: Real>(key: &str, value: f64) -> Result<T, String> {
    let narrowed = T::from_f64(value);
    if narrowed.into().is_infinite() && value.is_finite() && !is_bound(key) {
        return Err(format!("holds {value:e}, which is too large for f32; use --precision f64"));
    }
    Ok(narrowed)
}

/// `len` zeros for the array `key`.
pub fn zeros<T: Real>(key: &str, len: usize) -> Result<Vec<T>, Fault> {
    bytemuck::try_zeroed_vec(len).map_err(|()| Fault {
        out_of_memory: true,
        ..Fault::at(key, format!("needs {len} values, and there is no memory for them"))
    })
}

/// A shape as NumPy writes it.
pub fn tuple(shape: &[usize]) -> String {
    let axes: Vec<_> = shape.iter().map(usize::to_string).collect();
    format!("({}{})", axes.join(", "), if shape.len() == 1 { "," } else { "" })
}
