//! Seeded families of problems from simulation and control. Every problem has a solution.

#![allow(non_snake_case, reason = "matrices are capitals, as in the maths")]

mod robot;

use std::{array::from_fn, f64::consts::TAU};

use fastrand::Rng;

use crate::{Array, Batch, Error, Real, Shape};

/// The seed of the built-in problems, so that every run gets the same ones.
pub const SEED: u64 = 0;

/// A family of problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workload {
    /// The closest points of two boxes, apart or overlapping.
    Collision,
    /// One time step of a box on the ground, with friction: resting, sliding or landing.
    Contact,
    /// Elastic rows that contradict each other.
    Elastic,
    /// Dense and strictly convex, with 16 variables.
    Dense16,
    /// Dense and strictly convex, with 32 variables.
    Dense32,
    /// The acceleration of a humanoid with a Unitree G1's joints, with dry friction, soft contacts and joint limits.
    Robot,
}

impl Workload {
    /// Every workload, smallest first.
    pub const ALL: [Self; 6] =
        [Self::Collision, Self::Contact, Self::Elastic, Self::Dense16, Self::Dense32, Self::Robot];

    /// The workload's name, as the command and the page give it.
    pub const fn name(self) -> &'static str {
        ["collision", "contact", "elastic", "dense16", "dense32", "robot"][self as usize]
    }

    /// The sizes of each problem.
    pub const fn shape(self) -> Shape {
        match self {
            Self::Collision => Shape::new(6, 0, 12),
            Self::Contact => Shape::new(6, 0, 16),
            Self::Elastic => Shape::new(12, 0, 36),
            Self::Dense16 => Shape::new(16, 4, 32),
            Self::Dense32 => Shape::new(32, 8, 64),
            Self::Robot => Shape::new(robot::FREEDOMS, 0, robot::ROWS),
        }
    }

    /// The most values that one problem's arrays can hold.
    pub fn values(self) -> usize {
        Array::ALL.iter().map(|&array| self.shape().len(array)).sum()
    }

    /// The first `count` problems of the sequence that `seed` starts.
    pub fn generate<T: Real>(self, count: usize, seed: u64) -> Result<Problems<T>, Error> {
        let shape = self.shape();
        let mut arrays: [Vec<T>; 8] = Default::default();
        for (values, &array) in
            arrays.iter_mut().zip(Array::ALL[..=Array::rho as usize].iter().chain([&Array::compliance_G]))
        {
            if array < Array::rho || (array, self) == (Array::rho, Self::Elastic) || self == Self::Robot {
                values.try_reserve_exact(count.saturating_mul(shape.len(array))).map_err(|_| {
                    Error::OutOfMemory(format!("the host has no room for {count} {} problems", self.name()))
                })?;
            }
        }
        let mut rng = Rng::with_seed(seed);
        for _ in 0..count {
            let Draft { Q, q, A, b, G, h, rho, compliance_G } = match self {
                Self::Robot => robot::step(&mut rng),
                Self::Collision => collision(&mut rng),
                Self::Contact => contact(&mut rng),
                Self::Elastic => elastic(&mut rng, shape),
                Self::Dense16 | Self::Dense32 => dense(&mut rng, shape),
            };
            for (values, one) in arrays.iter_mut().zip([Q, q, A, b, G, h, rho, compliance_G]) {
                values.extend(one.into_iter().map(T::from_f64));
            }
        }
        let [Q, q, A, b, G, h, rho, compliance_G] = arrays;
        Ok(Problems { shape, count, Q, q, A, b, G, h, rho, compliance_G })
    }
}

/// A batch that owns its arrays. None is shared, and an optional one that it lacks is empty.
#[derive(Clone, Debug, PartialEq)]
pub struct Problems<T> {
    pub shape: Shape,
    pub count: usize,
    pub Q: Vec<T>,
    pub q: Vec<T>,
    pub A: Vec<T>,
    pub b: Vec<T>,
    pub G: Vec<T>,
    pub h: Vec<T>,
    pub rho: Vec<T>,
    pub compliance_G: Vec<T>,
}

impl<T: Real> Problems<T> {
    /// A copy, with `change` made to its `q` and its `h`.
    pub fn changed(&self, change: impl Fn(Array, &mut [T])) -> Self {
        let mut copy = self.clone();
        change(Array::q, &mut copy.q);
        change(Array::h, &mut copy.h);
        copy
    }

    /// The problems as the solver takes them.
    pub fn batch(&self) -> Result<Batch<'_, T>, Error> {
        let builder = Batch::builder(self.shape, self.count)
            .cost(&self.Q, &self.q)
            .equalities(&self.A, &self.b)
            .inequalities(&self.G, &self.h);
        let builder =
            if self.compliance_G.is_empty() { builder } else { builder.compliance_G(&self.compliance_G) };
        if self.rho.is_empty() { builder } else { builder.penalties(&self.rho) }.build()
    }
}

/// One problem.
#[derive(Default)]
struct Draft {
    Q: Vec<f64>,
    q: Vec<f64>,
    A: Vec<f64>,
    b: Vec<f64>,
    G: Vec<f64>,
    h: Vec<f64>,
    rho: Vec<f64>,
    compliance_G: Vec<f64>,
}

type Vector = [f64; 3];

/// Minimises `½ |u - v|²` over a point `u` of one box and a point `v` of another.
fn collision(rng: &mut Rng) -> Draft {
    let mut draft = Draft { Q: vec![0.0; 36], q: vec![0.0; 6], ..Draft::default() };
    for i in 0..6 {
        draft.Q[6 * i + i] = 1.0;
        draft.Q[6 * i + (i + 3) % 6] = -1.0;
    }
    for body in 0..2 {
        let centre: Vector = from_fn(|_| uniform(rng, -2.0, 2.0));
        for axis in body_axes(uniform(rng, 0.0, TAU), uniform(rng, -1.0, 1.0).acos(), uniform(rng, 0.0, TAU))
        {
            let half_width = uniform(rng, 0.2, 1.0);
            for side in [1.0, -1.0] {
                draft.G.extend((0..6).map(|i| if i / 3 == body { side * axis[i % 3] } else { 0.0 }));
                draft.h.push(half_width + side * dot(&axis, &centre));
            }
        }
    }
    draft
}

/// Anitescu's convex step: the next linear and angular velocity is the nearest to free flight, in
/// the metric of the mass matrix, that keeps four corners within four-sided friction cones.
fn contact(rng: &mut Rng) -> Draft {
    const STEP: f64 = 0.01;
    const GRAVITY: f64 = 9.81;
    let (mass, friction) = (uniform(rng, 0.5, 5.0), uniform(rng, 0.2, 1.0));
    let half: Vector = from_fn(|_| uniform(rng, 0.1, 0.5));
    // A third of the boxes rest, a third slide flat, and a third come down tilted.
    let (moving, airborne) = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0)][rng.u32(0..3) as usize];
    let axes = body_axes(uniform(rng, 0.0, TAU), airborne * uniform(rng, 0.0, 0.2), uniform(rng, 0.0, TAU));
    let clearance = airborne * uniform(rng, 0.0, 0.01);
    let mut free: [f64; 6] = from_fn(|_| moving * uniform(rng, -1.0, 1.0));
    free[2] = -airborne * uniform(rng, 0.0, 2.0) - GRAVITY * STEP;

    let mut draft = Draft { Q: vec![0.0; 36], ..Draft::default() };
    for (k, axis) in axes.iter().enumerate() {
        draft.Q[7 * k] = mass;
        let inertia = mass * (dot(&half, &half) - half[k] * half[k]) / 3.0;
        for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            draft.Q[6 * (3 + i) + 3 + j] += inertia * (axis[i] * axis[j]);
        }
    }
    draft.q = draft.Q.chunks(6).map(|row| -dot(row, &free)).collect();

    let corners: [Vector; 4] = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]].map(|[a, b]| {
        from_fn(|i| a * half[0] * axes[0][i] + b * half[1] * axes[1][i] - half[2] * axes[2][i])
    });
    let lowest = corners.iter().map(|corner| corner[2]).fold(f64::INFINITY, f64::min);
    for corner in corners {
        for edge in [[friction, 0.0, 1.0], [-friction, 0.0, 1.0], [0.0, friction, 1.0], [0.0, -friction, 1.0]]
        {
            draft.G.extend(edge.into_iter().chain(cross(corner, edge)).map(|entry| -entry));
            draft.h.push((corner[2] - lowest + clearance) / STEP);
        }
    }
    draft
}

/// Rows that no point satisfies together, each with a penalty of its own.
fn elastic(rng: &mut Rng, shape: Shape) -> Draft {
    let h = values(rng, shape.inequalities, -1.0, 1.5);
    Draft { h, rho: values(rng, shape.inequalities, 0.5, 10.0), ..dense(rng, shape) }
}

/// A random convex cost, and random rows round a strictly feasible point.
fn dense(rng: &mut Rng, shape: Shape) -> Draft {
    let n = shape.variables;
    let mut Q = vec![0.0; n * n];
    // Gives rows of about unit length.
    let reach = (3.0 / n as f64).sqrt();
    for factor in values(rng, n * n, -reach, reach).chunks(n) {
        for (row, left) in Q.chunks_mut(n).zip(factor) {
            row.iter_mut().zip(factor).for_each(|(entry, right)| *entry += left * right);
        }
    }
    Q.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal += 0.1);
    let inside = values(rng, n, -1.0, 1.0);
    let A = values(rng, shape.len(Array::A), -reach, reach);
    let G = values(rng, shape.len(Array::G), -reach, reach);
    let b = A.chunks(n).map(|row| dot(row, &inside)).collect();
    let h = G.chunks(n).map(|row| dot(row, &inside) + uniform(rng, 0.1, 1.0)).collect();
    Draft { Q, q: values(rng, n, -2.0, 2.0), A, b, G, h, ..Draft::default() }
}

/// A body's axes after it spins about its own z, tilts about x and turns about the vertical.
fn body_axes(spin: f64, tilt: f64, turn: f64) -> [Vector; 3] {
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|mut axis: Vector| {
        for (angle, i, j) in [(spin, 0, 1), (tilt, 1, 2), (turn, 0, 1)] {
            let (sin, cos) = angle.sin_cos();
            (axis[i], axis[j]) = (cos * axis[i] - sin * axis[j], sin * axis[i] + cos * axis[j]);
        }
        axis
    })
}

fn uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

fn values(rng: &mut Rng, len: usize, low: f64, high: f64) -> Vec<f64> {
    (0..len).map(|_| uniform(rng, low, high)).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn cross(a: Vector, b: Vector) -> Vector {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}
