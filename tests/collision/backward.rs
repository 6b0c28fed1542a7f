//! Reverse mode against finite differences.

use fastrand::Rng;
use wgqp::{
    Status,
    collision::{Collider, Manifold, PairGradient, Pose, Query},
    glam::{DQuat, DVec3, DVec4, Quat, Vec3},
};

use crate::{
    SOLVERS,
    kinds::{Figure, Kind, pairs_of_kinds},
    relaxed::{Placed, Witness, relaxed, signed},
    scenes::{Scene, rotation, summary, vector},
};

/// Each shape's position, rotation and size.
pub const INPUTS: usize = 20;

/// Pair `i` is figures and poses `2 i` and `2 i + 1`.
#[derive(Clone)]
pub struct Pairs {
    figures: Vec<Figure>,
    pub poses: Vec<Pose>,
}

impl Pairs {
    /// So many of each pair of kinds.
    pub fn random(rng: &mut Rng, each: usize) -> Self {
        let kinds = pairs_of_kinds().filter(|&kinds| kinds != [Kind::HalfSpace; 2]);
        let kinds =
            kinds.flat_map(|[a, b]| (0..each).flat_map(move |i| if i % 2 == 0 { [a, b] } else { [b, a] }));
        let figures: Vec<Figure> = kinds.map(|kind| kind.figure(rng, 1.0)).collect();
        let poses = (0..figures.len() as u32)
            .map(|index| Pose::new(index, vector(rng) * 1.5, rotation(rng)))
            .collect();
        Self { figures, poses }
    }

    /// Moves each pair along its normal until its slab has this `width` in sizes. Returns parry3d's normals there.
    pub fn bring_to(&mut self, mut width: impl FnMut() -> f32) -> Vec<DVec3> {
        let mut scene =
            Scene { shapes: self.figures.iter().map(Figure::shape).collect(), poses: self.poses.clone() };
        (0..scene.count()).for_each(|i| scene.bring_to(i, f64::from(width()) * scene.size(i)));
        self.poses.clone_from(&scene.poses);
        (0..scene.count()).map(|i| scene.normal(i)).collect()
    }

    pub fn indices(&self) -> Vec<[u32; 2]> {
        (0..self.poses.len() as u32 / 2).map(|i| [2 * i, 2 * i + 1]).collect()
    }

    pub fn collider(&self, backend: usize) -> Collider<'static> {
        Collider::new(&SOLVERS[backend].1, &self.figures.iter().map(Figure::convex).collect::<Vec<_>>())
    }

    pub fn placed(&self, pair: usize) -> [Placed; 2] {
        [2 * pair, 2 * pair + 1].map(|index| Placed::new(self.figures[index], &self.poses[index]))
    }
}

pub fn nudged(mut pair: [Placed; 2], input: usize, step: f64) -> [Placed; 2] {
    let placed = &mut pair[input / 10];
    match input % 10 {
        axis @ 0..3 => placed.position[axis] += step,
        axis @ 3..6 => {
            placed.rotation = DQuat::from_scaled_axis(DVec3::AXES[axis - 3] * step) * placed.rotation
        }
        argument => placed.figure.size += DVec4::AXES[argument - 6] * step,
    }
    pair
}

pub fn flat(gradient: &PairGradient) -> Vec<f64> {
    let parts = gradient.poses.iter().zip(&gradient.sizes).flat_map(|(pose, size)| {
        [pose.position, pose.rotation, size.half_extents]
            .into_iter()
            .flat_map(|part| part.to_array())
            .chain([size.radius])
    });
    parts.map(f64::from).collect()
}

/// The length of the error over that of `expected`.
pub fn error(found: &[f64], expected: &[f64]) -> f64 {
    let off: f64 = found.iter().zip(expected).map(|(a, b)| (a - b).powi(2)).sum();
    (off / expected.iter().map(|slope| slope * slope).sum::<f64>().max(1e-4)).sqrt()
}

pub fn judge(name: &str, errors: Vec<f64>) {
    let share = errors.iter().filter(|&&error| error < 1e-2).count() as f64 / errors.len() as f64;
    let (count, (median, worst)) = (errors.len(), summary(errors));
    println!("{name}: {:.2}% of {count} within 1%, median {median:.1e}, worst {worst:.1e}", 100.0 * share);
    assert!(share >= 0.99, "{name}");
}

/// Pair `i` has a cotangent for its separation, for its points or for its normal.
fn one_part(rng: &mut Rng, i: usize) -> Manifold {
    let mut cotangent = Manifold::default();
    match i % 3 {
        0 => cotangent.separation = 1.0,
        1 => cotangent.points = [vector(rng), vector(rng)],
        _ => cotangent.normal = vector(rng),
    }
    cotangent
}

fn witnesses_match_the_reference(
    name: &str,
    query: Query,
    kappa: f64,
    reference: impl Fn([Placed; 2]) -> Witness,
) {
    let rng = &mut Rng::with_seed(71);
    let mut scene = Pairs::random(rng, 12);
    if query == Query::signed_distance() {
        scene.bring_to(|| 0.2 * rng.f32() - 0.1);
    }
    let (pairs, query) = (scene.indices(), query.kappa(kappa));
    let cotangents: Vec<Manifold> = (0..pairs.len()).map(|i| one_part(rng, i)).collect();
    let slopes = |(i, seed): (usize, &Manifold)| -> Vec<f64> {
        let loss = |input, step| {
            let at = reference(nudged(scene.placed(i), input, step));
            let on_points = at.points[0].dot(seed.points[0].into()) + at.points[1].dot(seed.points[1].into());
            at.separation * f64::from(seed.separation) + on_points + at.normal.dot(seed.normal.into())
        };
        (0..INPUTS).map(|input| (loss(input, 1e-4) - loss(input, -1e-4)) / 2e-4).collect()
    };
    let expected: Vec<_> = cotangents.iter().enumerate().map(slopes).collect();
    for (index, (backend, _)) in SOLVERS.iter().enumerate() {
        let collider = scene.collider(index);
        for (i, found) in collider.manifolds(&query, &scene.poses, &pairs).unwrap().iter().enumerate() {
            let at = reference(scene.placed(i));
            let points_agree = (0..2).all(|side| at.points[side].distance(found.points[side].into()) < 1e-2);
            let agrees = (at.separation - f64::from(found.separation)).abs() < 1e-3
                && at.normal.distance(found.normal.into()) < 1e-2;
            assert!(found.status != Status::Solved || (agrees && points_agree), "{found:?}, not {at:?}");
        }
        let found = collider.backward(&query, &scene.poses, &pairs, &cotangents).unwrap();
        let errors = found.iter().zip(&expected).map(|(found, expected)| match found.status {
            Status::Solved => error(&flat(found), expected),
            _ => f64::INFINITY,
        });
        judge(&format!("backward, {name}, kappa {kappa}, {backend}"), errors.collect());
    }
}

#[test]
fn closest_points_and_their_normal() {
    for kappa in [1e-2, 1e-4] {
        witnesses_match_the_reference("closest", Query::closest_points(), kappa, |pair| {
            relaxed(pair, false, kappa)
        });
    }
}

#[test]
fn signed_points_and_their_normal() {
    witnesses_match_the_reference("signed", Query::signed_distance(), 1e-3, |pair| signed(pair, 1e-3));
}

#[test]
fn scaled_points_and_their_normal() {
    for kappa in [1e-2, 1e-4] {
        witnesses_match_the_reference("scaled", Query::scale_factor(), kappa, |pair| {
            relaxed(pair, true, kappa)
        });
    }
}

/// The contacts have no reference in `f64`, so these are differences of the CPU's own, where they are smooth.
fn manifolds_match_their_own_differences(
    name: &str,
    query: Query,
    deepest: f32,
    seed: fn(&mut Rng, usize) -> Manifold,
) {
    const STEP: f64 = 2e-3;
    let rng = &mut Rng::with_seed(72);
    let mut scene = Pairs::random(rng, 24);
    let pairs = scene.indices();
    // Half of the pairs are nearly parallel, and all are brought to touch or to overlap.
    for pair in scene.poses.chunks_exact_mut(4) {
        pair[1].rotation = Quat::from_scaled_axis(vector(rng) * 0.3) * pair[0].rotation;
    }
    scene.bring_to(|| deepest * (0.25 - 1.25 * rng.f32()));
    let cotangents: Vec<Manifold> = (0..pairs.len()).map(|i| seed(rng, i)).collect();
    for kappa in [0.0, 1e-2] {
        let query = query.kappa(kappa);
        let losses = |input: usize, step: f64| -> Vec<f64> {
            let mut moved = scene.clone();
            for (index, placed) in
                (0..pairs.len()).flat_map(|i| nudged(scene.placed(i), input, step)).enumerate()
            {
                moved.figures[index] = placed.figure;
                moved.poses[index] =
                    Pose::new(index as u32, placed.position.as_vec3(), placed.rotation.as_quat());
            }
            let loss = |(found, seed): (&Manifold, &Manifold)| {
                let used = (0..4).filter(|&k| found.gaps[k] < Manifold::OFF);
                let rest = [0, 1].map(|side| found.points[side].dot(seed.points[side])).into_iter();
                let rest = rest.chain([found.normal.dot(seed.normal), found.separation * seed.separation]);
                let each =
                    used.map(|k| found.contacts[k].dot(seed.contacts[k]) + found.gaps[k] * seed.gaps[k]);
                each.chain(rest).map(f64::from).sum()
            };
            moved
                .collider(0)
                .manifolds(&query, &moved.poses, &pairs)
                .unwrap()
                .iter()
                .zip(&cotangents)
                .map(loss)
                .collect()
        };
        let middle = losses(0, 0.0);
        let ends: Vec<_> = (0..INPUTS).map(|input| [-STEP, STEP].map(|step| losses(input, step))).collect();
        let one_sided = |i: usize, side: usize| -> Vec<f64> {
            ends.iter().map(|ends| (ends[side][i] - middle[i]) / [-STEP, STEP][side]).collect()
        };
        let smooth: Vec<usize> =
            (0..pairs.len()).filter(|&i| error(&one_sided(i, 0), &one_sided(i, 1)) < 0.02).collect();
        assert!(smooth.len() * 10 > pairs.len() * 7, "{} of {}", smooth.len(), pairs.len());
        for (index, (backend, _)) in SOLVERS.iter().enumerate() {
            let found = scene.collider(index).backward(&query, &scene.poses, &pairs, &cotangents).unwrap();
            let central = |i| {
                one_sided(i, 0).iter().zip(one_sided(i, 1)).map(|(a, b)| (a + b) / 2.0).collect::<Vec<_>>()
            };
            let errors = smooth.iter().map(|&i| error(&flat(&found[i]), &central(i)));
            judge(&format!("{name}, kappa {kappa}, {backend}"), errors.collect());
        }
    }
}

fn on_contacts(rng: &mut Rng, _: usize) -> Manifold {
    let mut cotangent = Manifold::default();
    (cotangent.contacts, cotangent.gaps) = ([(); 4].map(|()| vector(rng)), [(); 4].map(|()| rng.f32()));
    cotangent
}

#[test]
fn contacts_and_their_gaps() {
    manifolds_match_their_own_differences("contacts", Query::signed_distance(), 0.1, on_contacts);
    manifolds_match_their_own_differences(
        "contacts of the scale factor",
        Query::scale_factor(),
        0.0,
        on_contacts,
    );
}

#[test]
fn the_deepest_points_and_their_normal() {
    manifolds_match_their_own_differences("deepest points", Query::signed_distance(), 0.1, one_part);
}

#[test]
fn a_bad_cotangent_spoils_only_its_own_pair() {
    let scene = Pairs::random(&mut Rng::with_seed(73), 1);
    let (pairs, query) = (&scene.indices()[..2], Query::scale_factor().kappa(1e-2));
    let mut cotangents = [Manifold::default(); 2];
    (cotangents[0].separation, cotangents[1].normal) = (1.0, Vec3::NAN);
    for index in 0..SOLVERS.len() {
        let collider = scene.collider(index);
        let found = collider.backward(&query, &scene.poses, pairs, &cotangents).unwrap();
        assert!(found[0].status == Status::Solved && found[0].sizes[0].radius < 0.0);
        assert!(found[1].status == Status::InvalidInput && flat(&found[1]) == [0.0; INPUTS]);
        assert!(
            collider
                .backward(&query, &scene.poses, pairs, &[])
                .unwrap_err()
                .to_string()
                .contains("cotangents")
        );
    }
}
