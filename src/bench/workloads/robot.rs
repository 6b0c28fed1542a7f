//! A humanoid with the joints of a Unitree G1, posed as MuJoCo poses its soft constraints.

use std::array::from_fn;

use fastrand::Rng;

use super::{Draft, Vector, cross, dot, uniform};

/// The joints of two legs, a waist and two arms.
const JOINTS: usize = 2 * 6 + 3 + 2 * 7;
pub const FREEDOMS: usize = 6 + JOINTS;
/// Each joint has two rows of dry friction. Each sole has four points and each hand one, with a pyramid of four edges. Each
/// joint of the arms has a limit.
pub const ROWS: usize = 2 * JOINTS + 10 * 4 + 2 * 7;

const GRAVITY: f64 = 9.81;
const PELVIS_MASS: f64 = 6.0;
const LINK_MASS: f64 = 1.0;
/// The inertia of each joint's motor, and the torque that its dry friction holds.
const ARMATURE: f64 = 0.01;
const DRY_FRICTION: f64 = 0.1;
/// A constraint's compliance, as a share of how far a unit of force would move its row alone.
const SOFTNESS: f64 = 0.1;

type Row = [f64; FREEDOMS];

/// A joint: its place among the variables, a point on its axis, and that axis.
type Joint = (usize, Vector, Vector);

/// A chain of links from the pelvis outwards, and where it ends.
#[derive(Clone, Default)]
struct Limb {
    joints: Vec<Joint>,
    end: Vector,
}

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

fn unit<const N: usize>(at: usize) -> [f64; N] {
    from_fn(|i| f64::from(i == at))
}

/// The acceleration that is nearest to the free one, in the metric of the mass matrix.
pub fn step(rng: &mut Rng) -> Draft {
    let own = |i: usize| [PELVIS_MASS, 0.05].get(i / 3).copied().unwrap_or(ARMATURE);
    let mut mass: [Row; FREEDOMS] = from_fn(|i| unit(i).map(|entry| entry * own(i)));
    let mut force: Row = from_fn(|i| if i < 6 { 0.0 } else { uniform(rng, -1.0, 1.0) });
    force[2] = -GRAVITY * PELVIS_MASS;

    // Each link's mass is at its far end.
    let mut next = 6;
    let mut grow = |parent: &Limb, side: f64, links: usize, rise: f64| {
        let mut limb = parent.clone();
        limb.end[1] += side;
        for link in 0..links {
            limb.joints.push((
                next,
                limb.end,
                from_fn(|i| f64::from(i == (link + 1) % 3) + uniform(rng, -0.2, 0.2)),
            ));
            limb.end = from_fn(|i| limb.end[i] + uniform(rng, -0.04, 0.04) + if i == 2 { rise } else { 0.0 });
            next += 1;
            let moved: [Row; 3] = from_fn(|axis| jacobian(limb.end, &limb.joints, unit(axis)));
            let touched = || (0..6).chain(limb.joints.iter().map(|joint| joint.0));
            for i in touched() {
                touched().for_each(|j| {
                    mass[i][j] += LINK_MASS * moved.iter().map(|row| row[i] * row[j]).sum::<f64>()
                });
                force[i] -= LINK_MASS * GRAVITY * moved[2][i];
            }
        }
        limb
    };
    let legs = [0.1, -0.1].map(|side| grow(&Limb::default(), side, 6, -0.12));
    let waist = grow(&Limb::default(), 0.0, 3, 0.1);
    let arms = [0.15, -0.15].map(|side| grow(&waist, side, 7, -0.06));

    // Each row, the acceleration that it asks for, and the most that it can push.
    let mut rows: Vec<Option<(Row, f64, f64)>> = Vec::new();
    let braking: [f64; JOINTS] = from_fn(|_| uniform(rng, -30.0, 30.0));
    for side in [1.0, -1.0] {
        rows.extend((6..).zip(braking).map(|(joint, wanted)| {
            Some((unit(joint).map(|entry| side * entry), side * wanted, DRY_FRICTION))
        }));
    }
    let (friction, sole) =
        (uniform(rng, 0.5, 1.0), [[0.12, 0.03], [0.12, -0.03], [-0.05, 0.03], [-0.05, -0.03]]);
    let soles = legs.iter().flat_map(|leg| sole.map(|corner| (leg, corner, 0.5)));
    for (limb, [ahead, aside], share) in soles.chain(arms.iter().map(|arm| (arm, [0.0; 2], 0.1))) {
        let (touches, wanted) = (rng.f64() < share, uniform(rng, -10.0, 30.0));
        let point = [limb.end[0] + ahead, limb.end[1] + aside, limb.end[2] - 0.03];
        for edge in [[friction, 0.0, 1.0], [-friction, 0.0, 1.0], [0.0, friction, 1.0], [0.0, -friction, 1.0]]
        {
            rows.push(touches.then(|| {
                (jacobian(point, &limb.joints, edge), wanted + uniform(rng, -10.0, 10.0), f64::INFINITY)
            }));
        }
    }
    for joint in FREEDOMS - 2 * 7..FREEDOMS {
        let side = if rng.bool() { 1.0 } else { -1.0 };
        rows.push(
            (rng.f64() < 0.05)
                .then(|| (unit(joint).map(|entry| side * entry), uniform(rng, -10.0, 30.0), f64::INFINITY)),
        );
    }

    let mut draft = Draft { Q: mass.concat(), q: force.map(|force| -force).into(), ..Draft::default() };
    for constraint in rows {
        let (row, wanted, most) = constraint.unwrap_or(([0.0; FREEDOMS], f64::NEG_INFINITY, f64::INFINITY));
        draft.G.extend(row.map(|entry| -entry));
        draft.h.push(-wanted);
        draft.rho.push(most);
        draft.compliance_G.push(SOFTNESS * (0..FREEDOMS).map(|i| row[i] * row[i] / mass[i][i]).sum::<f64>());
    }
    draft
}
