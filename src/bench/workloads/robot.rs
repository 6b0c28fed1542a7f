//! A torso on four legs of two joints, posed as MuJoCo poses its soft constraints.

use std::{array::from_fn, f64::consts::TAU};

use fastrand::Rng;

use super::{Draft, Vector, cross, dot, uniform};

/// The torso's six, then a hip and a knee for each leg.
pub const FREEDOMS: usize = 6 + 2 * 4;
/// A pyramid of four edges for each foot, and a limit for each joint.
pub const ROWS: usize = 4 * 4 + 2 * 4;

const GRAVITY: f64 = 9.81;
const LIMB_MASS: f64 = 0.3;
/// The inertia of each joint's motor.
const ARMATURE: f64 = 0.1;
/// A constraint's compliance, as a share of how far a unit of force would move its row alone.
const SOFTNESS: f64 = 0.1;

type Row = [f64; FREEDOMS];

/// A joint: its place among the variables, a point on its axis, and that axis.
type Joint = (usize, Vector, Vector);

/// How fast `point`, which hangs from these `joints`, moves along `direction` for a unit of each velocity.
fn jacobian(point: Vector, joints: &[Joint], direction: Vector) -> Row {
    let mut row = [0.0; FREEDOMS];
    row[..3].copy_from_slice(&direction);
    row[3..6].copy_from_slice(&cross(point, direction));
    for &(index, pivot, axis) in joints {
        row[index] = dot(&cross(axis, from_fn(|i| point[i] - pivot[i])), &direction);
    }
    row
}

/// The acceleration that is nearest to the free one, in the metric of the mass matrix.
pub fn step(rng: &mut Rng) -> Draft {
    let mut mass: [Row; FREEDOMS] = [[0.0; FREEDOMS]; FREEDOMS];
    let mut force: Row = from_fn(|i| if i < 6 { 0.0 } else { uniform(rng, -5.0, 5.0) });
    for (i, row) in mass.iter_mut().enumerate() {
        row[i] = [3.0, 3.0, 3.0, 0.08, 0.08, 0.08].get(i).copied().unwrap_or(ARMATURE);
    }
    force[2] = -GRAVITY * mass[2][2];

    let (mut rows, friction) = (Vec::new(), uniform(rng, 0.5, 1.0));
    for leg in 0..4 {
        let (at, swing, bend) =
            (TAU * (leg as f64 + 0.5) / 4.0, uniform(rng, -0.5, 0.5), uniform(rng, 0.5, 1.2));
        let (hip, out) =
            ([0.3 * at.cos(), 0.3 * at.sin(), 0.0], [(at + swing).cos(), (at + swing).sin(), 0.0]);
        let knee: Vector = from_fn(|i| hip[i] + 0.3 * out[i]);
        let foot: Vector =
            from_fn(|i| knee[i] + 0.55 * if i == 2 { -bend.sin() } else { bend.cos() * out[i] });
        let joints = [(6 + 2 * leg, hip, [0.0, 0.0, 1.0]), (7 + 2 * leg, knee, [-out[1], out[0], 0.0])];

        // Each limb's mass is at its far end.
        for (point, joints) in [(knee, &joints[..1]), (foot, &joints[..])] {
            for axis in 0..3 {
                let moved = jacobian(point, joints, from_fn(|i| f64::from(i == axis)));
                for (i, row) in mass.iter_mut().enumerate() {
                    *row = from_fn(|j| row[j] + LIMB_MASS * (moved[i] * moved[j]));
                    force[i] -= if axis == 2 { LIMB_MASS * GRAVITY * moved[i] } else { 0.0 };
                }
            }
        }
        let (touches, wanted) = (rng.f64() < 0.4, uniform(rng, -10.0, 30.0));
        for edge in [[friction, 0.0, 1.0], [-friction, 0.0, 1.0], [0.0, friction, 1.0], [0.0, -friction, 1.0]]
        {
            rows.push(touches.then(|| (jacobian(foot, &joints, edge), wanted + uniform(rng, -10.0, 10.0))));
        }
    }
    for joint in 6..FREEDOMS {
        let side = if rng.bool() { 1.0 } else { -1.0 };
        rows.push(
            (rng.f64() < 0.25)
                .then(|| (from_fn(|i| side * f64::from(i == joint)), uniform(rng, -10.0, 30.0))),
        );
    }

    let mut draft = Draft { Q: mass.concat(), q: force.map(|force| -force).into(), ..Draft::default() };
    for constraint in rows {
        let (row, wanted) = constraint.unwrap_or(([0.0; FREEDOMS], f64::NEG_INFINITY));
        draft.G.extend(row.map(|entry| -entry));
        draft.h.push(-wanted);
        draft.compliance_G.push(SOFTNESS * (0..FREEDOMS).map(|i| row[i] * row[i] / mass[i][i]).sum::<f64>());
    }
    draft
}
