//! Anitescu's step as it is usually written, in the next velocities, and solved in `f64`.

use std::f64::consts::TAU;

use wgqp::{
    Batch, Settings, Shape, Solver, Status,
    contact::{Spatial, World},
    glam::DVec3,
};

/// What is held fixed while a world's inputs are varied.
#[derive(Clone, Copy)]
pub struct Reference<'a> {
    pub solver: &'a Solver,
    pub dt: f64,
    pub sides: usize,
    pub rho: f64,
    pub kappa: f64,
}

pub fn flat(values: impl IntoIterator<Item = Spatial>) -> Vec<f64> {
    values
        .into_iter()
        .flat_map(|value| [value.linear, value.angular])
        .flat_map(|part| part.as_dvec3().to_array())
        .collect()
}

/// Every force, then every velocity, gap and friction.
pub fn inputs(world: &World<'_>) -> [Vec<f64>; 4] {
    [
        flat(world.bodies.iter().map(|body| body.force)),
        flat(world.bodies.iter().map(|body| body.velocity)),
        world.contacts.iter().map(|contact| contact.gap.into()).collect(),
        world.contacts.iter().map(|contact| contact.friction.into()).collect(),
    ]
}

impl Reference<'_> {
    /// The next velocities and the impulses. Every contact needs a tangent.
    pub fn step(
        &self,
        world: &World<'_>,
        [forces, velocities, gaps, frictions]: &[Vec<f64>; 4],
    ) -> (Vec<f64>, Vec<DVec3>) {
        let n = 6 * world.bodies.len();
        let mut mass = vec![0.0; n * n];
        for (index, body) in world.bodies.iter().enumerate() {
            for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
                mass[(6 * index + i) * (n + 1)] = body.mass.into();
                mass[(6 * index + 3 + i) * n + 6 * index + 3 + j] = body.inertia.col(j)[i].into();
            }
        }
        let momentum = |i: usize| (0..n).map(|j| mass[i * n + j] * velocities[j]).sum::<f64>();
        let q: Vec<f64> = (0..n).map(|i| -momentum(i) - self.dt * forces[i]).collect();

        let (mut rows, mut h, mut edges) = (Vec::new(), Vec::new(), Vec::new());
        for (index, contact) in world.contacts.iter().enumerate() {
            let normal = contact.normal.as_dvec3().normalize();
            let first = contact.tangent.as_dvec3().reject_from(normal).normalize();
            for side in 0..self.sides {
                let tangent = first.rotate_axis(normal, TAU * side as f64 / self.sides as f64);
                let (edge, mut row) = (normal + tangent * frictions[index], vec![0.0; n]);
                for (body, sign) in
                    [(contact.body, -1.0)].into_iter().chain(contact.other.map(|other| (other, 1.0)))
                {
                    let arm = contact.point.as_dvec3() - world.bodies[body as usize].position.as_dvec3();
                    (edge * sign).write_to_slice(&mut row[6 * body as usize..]);
                    (arm.cross(edge) * sign).write_to_slice(&mut row[6 * body as usize + 3..]);
                }
                rows.extend(row);
                h.push(gaps[index] / self.dt);
                edges.push(edge);
            }
        }
        let rho = vec![self.rho; h.len()];
        let batch = Batch::builder(Shape::new(n, 0, h.len()), 1)
            .cost(&mass, &q)
            .inequalities(&rows, &h)
            .penalties(&rho);
        let batch = batch.build().unwrap();
        let solution = self.solver.solve(&batch, &Settings::new().tolerance(1e-10)).unwrap();
        let relaxed = self.solver.relax(&batch, &solution, self.kappa).unwrap();
        assert_eq!(relaxed.status, [Status::Solved]);
        let parts: Vec<DVec3> = edges.iter().zip(&relaxed.z).map(|(&edge, &z)| edge * z).collect();
        (relaxed.x, parts.chunks(self.sides).map(|parts| parts.iter().sum()).collect())
    }
}
