//! Anitescu's step as it is usually written, in the next velocities, and solved in `f64`. A kinematic body is
//! held by equalities, and each contact has a variable for how far it gives way.

use std::{f64::consts::TAU, sync::LazyLock};

use wgqp::{
    Backend, Batch, Point, Settings, Shape, Solver, Status,
    contact::{Contact, Gradients, Spatial, Step, World},
    glam::{DVec3, Vec3},
};

static EXACT: LazyLock<Solver> = LazyLock::new(|| Solver::builder().backend(Backend::Cpu).build().unwrap());

/// Each kind of input, and the step of its finite differences.
pub const KINDS: [(&str, f64); 11] = [
    ("forces", 1e-3),
    ("velocities", 1e-4),
    ("gaps", 1e-5),
    ("frictions", 1e-4),
    ("masses", 1e-4),
    ("inertias", 1e-5),
    ("positions", 1e-4),
    ("points", 1e-4),
    ("normals", 1e-4),
    ("compliances", 1e-9),
    ("offsets", 1e-4),
];

/// A world's inputs of each kind, or gradients with respect to them.
pub type Inputs = [Vec<f64>; KINDS.len()];

/// What is held fixed while a world's inputs are varied.
#[derive(Clone, Copy, Debug)]
pub struct Reference {
    pub dt: f32,
    /// Zero for a round cone.
    pub sides: usize,
    pub rho: Option<f32>,
    pub passes: usize,
    pub kappa: f64,
}

fn components(vectors: impl IntoIterator<Item = Vec3>) -> Vec<f64> {
    vectors.into_iter().flat_map(|vector| vector.as_dvec3().to_array()).collect()
}

pub fn flat(values: impl IntoIterator<Item = Spatial>) -> Vec<f64> {
    components(values.into_iter().flat_map(|value| [value.linear, value.angular]))
}

pub fn inputs(&World { bodies, contacts, .. }: &World<'_>) -> Inputs {
    [
        flat(bodies.iter().map(|body| body.force)),
        flat(bodies.iter().map(|body| body.velocity)),
        contacts.iter().map(|contact| contact.gap.into()).collect(),
        contacts.iter().map(|contact| contact.friction.into()).collect(),
        bodies.iter().map(|body| body.mass.into()).collect(),
        bodies.iter().flat_map(|body| body.inertia.as_dmat3().to_cols_array()).collect(),
        components(bodies.iter().map(|body| body.position)),
        components(contacts.iter().map(|contact| contact.point)),
        components(contacts.iter().map(|contact| contact.normal)),
        contacts.iter().map(|contact| contact.compliance.into()).collect(),
        components(contacts.iter().map(|contact| contact.offset)),
    ]
}

pub fn by_kind(found: Gradients) -> Inputs {
    let widen = |values: Vec<f32>| values.into_iter().map(f64::from).collect();
    [
        flat(found.forces),
        flat(found.velocities),
        widen(found.gaps),
        widen(found.frictions),
        widen(found.masses),
        found.inertias.iter().flat_map(|inertia| inertia.as_dmat3().to_cols_array()).collect(),
        components(found.positions),
        components(found.points),
        components(found.normals),
        widen(found.compliances),
        components(found.offsets),
    ]
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Each of a contact's bodies, and the sign of the impulse on it.
fn ends(contact: &Contact) -> impl Iterator<Item = (usize, f64)> {
    [(contact.body as usize, 1.0)].into_iter().chain(contact.other.map(|other| (other as usize, -1.0)))
}

impl Reference {
    /// The same step, for the crate to take.
    pub fn as_step(&self) -> Step {
        let step = Step::new(self.dt).sliding_passes(self.passes);
        let step = if self.sides == 0 { step.round_cones(true) } else { step.sides(self.sides) };
        self.rho.map_or(step, |rho| step.penalty(rho))
    }

    /// The next velocities and the impulses. Every contact needs a tangent.
    pub fn step(&self, world: &World<'_>, inputs: &Inputs) -> (Vec<f64>, Vec<DVec3>) {
        (1..self.passes)
            .fold(self.pass(world, inputs, &inputs[1]), |last, _| self.pass(world, inputs, &last.0))
    }

    /// One solve, corrected for sliding at the `last` velocities if the step has passes.
    fn pass(&self, world: &World<'_>, inputs: &Inputs, last: &[f64]) -> (Vec<f64>, Vec<DVec3>) {
        let [
            forces,
            velocities,
            gaps,
            frictions,
            masses,
            inertias,
            positions,
            points,
            normals,
            compliances,
            offsets,
        ] = inputs;
        let (dt, moving) = (f64::from(self.dt), velocities.len());
        let n = moving + world.contacts.len();
        let mut mass: Vec<f64> = (0..n * n).map(|index| f64::from(index % (n + 1) == 0)).collect();
        let (mut held, mut held_at) = (Vec::new(), Vec::new());
        for (index, body) in world.bodies.iter().enumerate() {
            for i in (6 * index..6 * index + 6).filter(|_| body.kinematic) {
                held.extend((0..n).map(|j| f64::from(i == j)));
                held_at.push(velocities[i]);
            }
            for (i, j) in (0..9).map(|k| (k / 3, k % 3)).filter(|_| !body.kinematic) {
                mass[(6 * index + i) * (n + 1)] = masses[index];
                mass[(6 * index + 3 + i) * n + 6 * index + 3 + j] =
                    (inertias[9 * index + 3 * j + i] + inertias[9 * index + 3 * i + j]) / 2.0;
            }
        }
        let mut q: Vec<f64> =
            (0..moving).map(|i| -dot(&mass[i * n..], velocities) - dt * forces[i]).collect();
        q.resize(n, 0.0);

        let (mut rows, mut h, mut edges) = (Vec::new(), Vec::new(), Vec::new());
        for (index, contact) in world.contacts.iter().enumerate() {
            let vector = |values: &[f64], index: usize| DVec3::from_slice(&values[3 * index..]);
            let jacobian = |along: DVec3| {
                let mut row = vec![0.0; n];
                for (body, sign) in ends(contact) {
                    let arm = vector(points, index) - vector(positions, body)
                        + vector(offsets, index) * f64::from(sign < 0.0);
                    (along * sign).write_to_slice(&mut row[6 * body..]);
                    (arm.cross(along) * sign).write_to_slice(&mut row[6 * body + 3..]);
                }
                row
            };
            let (normal, friction) = (vector(normals, index).normalize(), frictions[index]);
            let first = contact.tangent.as_dvec3().reject_from(normal).normalize();
            let tangents: Vec<DVec3> = match self.sides {
                0 => vec![first, normal.cross(first)],
                sides => {
                    (0..sides).map(|k| first.rotate_axis(normal, TAU * k as f64 / sides as f64)).collect()
                }
            };
            let movable = ends(contact).filter(|&(body, _)| !world.bodies[body].kinematic);
            let width = (self.kappa * movable.map(|(body, _)| masses[body].recip()).sum::<f64>()).sqrt();
            let speeds: Vec<f64> = tangents.iter().map(|&tangent| -dot(&jacobian(tangent), last)).collect();
            let correction =
                if self.passes > 0 { friction * self.sliding_speed(&speeds, width) } else { 0.0 };

            let lead = f64::from(self.sides > 0);
            let own = tangents.iter().map(|&tangent| (lead, normal * lead + tangent * friction));
            for (lead, edge) in (self.sides == 0).then_some((1.0, normal)).into_iter().chain(own) {
                let mut row = jacobian(-edge);
                row[moving + index] = -lead * compliances[index].sqrt() / dt;
                rows.extend(row);
                h.push(lead * (gaps[index] / dt + correction));
                edges.push(edge);
            }
        }
        let rho = vec![self.rho.map_or(f64::INFINITY, f64::from); h.len()];
        let cones = vec![3; if self.sides == 0 { world.contacts.len() } else { 0 }];
        let batch = Batch::builder(Shape::new(n, held_at.len(), h.len()), 1).cost(&mass, &q);
        let batch = batch.equalities(&held, &held_at).inequalities(&rows, &h).penalties(&rho).cones(&cones);
        let batch = batch.build().unwrap();
        let solution = EXACT.solve(&batch, &Settings::new().tolerance(1e-10)).unwrap();
        // A positive kappa has a point of its own, so the solution is only where the search for it starts.
        let start = Point::new(&solution.x).y(&solution.y).z(&solution.z);
        let start = if self.kappa > 0.0 { start } else { start.status(&solution.status) };
        let relaxed = EXACT.relax(&batch, start, self.kappa).unwrap();
        assert_eq!(relaxed.status, [Status::Solved]);
        let parts: Vec<DVec3> = edges.iter().zip(&relaxed.z).map(|(&edge, &z)| edge * z).collect();
        let impulses = parts.chunks(self.sides.max(3)).map(|parts| parts.iter().sum());
        (relaxed.x[..moving].to_vec(), impulses.collect())
    }

    /// From the `speeds` against each tangent, with its kinks rounded off over `width`.
    fn sliding_speed(&self, speeds: &[f64], width: f64) -> f64 {
        let (squared, width) = (dot(speeds, speeds), width.max(1e-100));
        if self.sides == 0 {
            return squared / (squared + width * width).sqrt();
        }
        let top = speeds.iter().copied().fold(f64::MIN, f64::max);
        let weights: Vec<f64> = speeds.iter().map(|speed| ((speed - top) / width).exp()).collect();
        dot(speeds, &weights) / weights.iter().sum::<f64>()
    }

    /// The differences of a loss that is linear in the velocities and impulses, for each input of one `kind`. They
    /// are central, but for a compliance of zero.
    pub fn differences(
        &self,
        world: &World<'_>,
        seeds: &[Spatial],
        weights: &[Vec3],
        kind: usize,
    ) -> Vec<f64> {
        let (given, (name, step)) = (inputs(world), KINDS[kind]);
        let loss = |index: usize, value: f64| {
            let mut inputs = given.clone();
            inputs[kind][index] = value;
            let (velocities, impulses) = self.step(world, &inputs);
            dot(&velocities, &flat(seeds.to_vec()))
                + impulses.iter().zip(weights).map(|(impulse, w)| impulse.dot(w.as_dvec3())).sum::<f64>()
        };
        let slope = |(index, &value): (usize, &f64)| {
            let low = if name == "compliances" && value == 0.0 { value } else { value - step };
            (loss(index, value + step) - loss(index, low)) / (value + step - low)
        };
        given[kind].iter().enumerate().map(slope).collect()
    }
}
