//! A scene that has been checked, with its shapes as parts and with its room worked out.

use glam::{Mat3, Quat, Vec3, Vec4};

use super::{Scene, scene::PLACES};
use crate::{
    Error, Kappa,
    collision::Pose,
    contact::Sizes,
    range::{INFINITE, MOST_ROWS},
    stages::record,
};

const MOST_KINEMATIC: usize = 4096;
const MOST_PAIRS: usize = 4096;
/// With no reach given, a pair's is this share of its smaller radius. Contacts that are smoothed are felt from a whole one.
const REACH: f32 = 0.05;
/// In a pile there are more contacts than freedoms, and wholly rigid ones often ask for the impossible. So for each moving body
/// after the first, a round contact gives way by this share of the speed that its impulse would give a body of mean mass.
const GIVE: f32 = 2.5e-4;

record! {
    /// A convex shape in a body's frame. The first parts are the shapes that bodies name, compounds included.
    #[derive(Clone, Copy, Debug)]
    pub(super) struct Part {
        pub pose: Pose,
        /// The box that holds it, along its own axes, and its radius from that centre. A half-space has a point, its
        /// normal and `INFINITE`.
        pub centre: Vec3,
        pub radius: f32,
        pub half: Vec3,
        /// How far it reaches from the body's origin.
        pub extent: f32,
        /// The parts that it is made of: only itself, unless it is a compound.
        pub first: u32,
        pub count: u32,
    }
}

#[derive(Clone, Debug)]
pub(super) struct Setup {
    pub scene: Scene,
    pub parts: Vec<Part>,
    /// A world's room for pairs, and for bodies and contacts.
    pub pairs: usize,
    pub sizes: Sizes,
}

impl Setup {
    pub fn new(scene: &Scene) -> Result<Self, Error> {
        scene.check()?;
        let (moving, least) = (scene.moving, Sizes::least(&scene.step));
        Error::at_most("kinematic bodies in a world", scene.kinematic, MOST_KINEMATIC)?;
        Sizes { bodies: moving, ..least }.check()?;

        // All that there could be, or else enough for a pile.
        let most_parts = scene.compounds.iter().map(Vec::len).fold(1, usize::max);
        let every_pair = (moving * (moving - 1) / 2 + moving * scene.kinematic)
            .saturating_mul(most_parts.saturating_mul(most_parts));
        let piled = (moving * (12 + 4 * most_parts)).max(64);
        let pairs = every_pair.min(piled).min(MOST_PAIRS);
        let [pairs, contacts] =
            scene.room.unwrap_or([pairs, (PLACES * pairs).min(3 * piled).min(MOST_ROWS / least.rows_each)]);
        Error::at_most("pairs in a world", pairs, MOST_PAIRS)?;
        let sizes = Sizes {
            bodies: moving,
            kinematic: scene.kinematic,
            contacts,
            compliant: least.round && moving > 1,
            ..least
        };
        sizes.check()?;
        Ok(Self { scene: scene.clone(), parts: parts_of(scene), pairs, sizes })
    }

    /// The shapes that a body can name.
    pub fn shapes(&self) -> usize {
        self.scene.shapes.len() + self.scene.compounds.len()
    }

    /// A contact's compliance, times the mass of all that moves in its world.
    pub fn give(&self) -> f32 {
        if self.sizes.compliant {
            GIVE * self.scene.step.dt.powi(2) * (self.sizes.bodies * (self.sizes.bodies - 1)) as f32
        } else {
            0.0
        }
    }

    /// A pair's reach, as a length and a share of its smaller radius.
    pub fn reach(&self, smoothed: bool) -> [f32; 2] {
        let share = if smoothed && self.scene.contact_kappa != Kappa::NONE { 1.0 } else { REACH };
        self.scene.reach.map_or([0.0, share], |reach| [reach.min(INFINITE), 0.0])
    }
}

fn parts_of(scene: &Scene) -> Vec<Part> {
    let part = |pose: Pose, first: usize| {
        let (shape, rotation) =
            (&scene.shapes[pose.shape as usize], Quat::from_vec4(Vec4::from(pose.rotation).normalize()));
        let [centre, half] = shape.bounds();
        let radius = (shape.radius() + centre.distance(shape.center())).min(INFINITE);
        let extent = ((pose.position + Mat3::from_quat(rotation) * shape.center()).length() + shape.radius())
            .min(INFINITE);
        Part {
            pose: Pose::new(pose.shape, pose.position, rotation),
            centre,
            radius,
            half,
            extent,
            first: first as u32,
            count: 1,
        }
    };
    let mut parts: Vec<_> = (0..scene.shapes.len())
        .map(|at| part(Pose::new(at as u32, Vec3::ZERO, Quat::IDENTITY), at))
        .collect();
    let (mut members, start) = (Vec::new(), parts.len() + scene.compounds.len());
    for poses in &scene.compounds {
        let first = members.len();
        members.extend(poses.iter().zip(start + first..).map(|(&pose, at)| part(pose, at)));
        let extent = members[first..].iter().map(|member| member.extent).fold(0.0, f32::max);
        parts.push(Part { extent, count: poses.len() as u32, ..members[first] });
    }
    [parts, members].concat()
}
