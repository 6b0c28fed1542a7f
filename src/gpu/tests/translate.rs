//! Every variant is valid WGSL within WebGPU's default limits, and translates for every backend.
//!
//! With `WGQP_SHADER_DIR` set, each is also written there as `.wgsl` and `.spv`, for
//! scripts/check-wgsl.mjs and for tools that report register use.

use std::collections::HashMap;

use naga::{
    back::{hlsl, msl, spv},
    valid::{Capabilities, ValidationFlags, Validator},
};

use super::{GPU, convergence};
use crate::{
    Array, Layout, Settings, Shape,
    collision::{self, ConvexShape, Query},
    contact::{self, Step},
    glam::Vec3,
    gpu::{
        Gpu, Schema,
        device::{Shader, Target, templates::SHADERS},
        kernel::Kernel,
        shader,
        variant::Variant,
    },
    simulation,
};

const KERNELS: [Kernel; 10] = [
    Kernel::Count,
    Kernel::Solve,
    Kernel::SolveWarm,
    Kernel::Relax,
    Kernel::Sensitivity,
    Kernel::Gradient,
    Kernel::SumSlices,
    Kernel::Sum,
    Kernel::Tangent,
    Kernel::Tally,
];

fn workgroup_bytes(module: &naga::Module) -> u32 {
    let shared =
        module.global_variables.iter().filter(|(_, global)| global.space == naga::AddressSpace::WorkGroup);
    shared.map(|(_, global)| module.types[global.ty].inner.size(module.to_ctx()).next_multiple_of(16)).sum()
}

fn translate(name: &str, source: &str) -> naga::Module {
    let module = naga::front::wgsl::parse_str(source)
        .unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::SUBGROUP).validate(&module);
    let info = info.unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
    assert!(workgroup_bytes(&module) <= 16_384, "{name}");

    let metal = msl::Options { lang_version: (2, 2), fake_missing_bindings: true, ..Default::default() };
    assert!(
        msl::write_string(&module, &info, &metal, &Default::default())
            .unwrap()
            .1
            .entry_point_names
            .iter()
            .all(Result::is_ok)
    );
    let direct = hlsl::Options {
        shader_model: hlsl::ShaderModel::V6_0,
        fake_missing_bindings: true,
        ..Default::default()
    };
    let stage = Default::default();
    let written = hlsl::Writer::new(String::new(), &direct, &stage).write(&module, &info, None).unwrap();
    assert!(written.entry_point_names.iter().all(Result::is_ok));
    // The options that a trusted shader comes to.
    let vulkan = spv::Options {
        lang_version: (1, 3),
        force_loop_bounding: false,
        emit_int_div_checks: false,
        zero_initialize_workgroup_memory: spv::ZeroInitializeWorkgroupMemoryMode::None,
        ..Default::default()
    };
    let words = spv::write_vec(&module, &info, &vulkan, None).unwrap();

    if let Some(folder) = std::env::var_os("WGQP_SHADER_DIR").map(std::path::PathBuf::from) {
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join(format!("{name}.wgsl")), source).unwrap();
        std::fs::write(folder.join(format!("{name}.spv")), bytemuck::cast_slice(&words)).unwrap();
    }
    module
}

#[test]
fn every_kernel_of_every_variant() {
    let plain = |n, m, p| Schema::new(Shape::new(n, m, p));
    for (name, schema, layout) in [
        ("boxes", plain(6, 0, 12), Layout::Auto),
        ("contact", plain(6, 0, 16), Layout::Auto),
        ("contact_thread", plain(6, 0, 16), Layout::Thread),
        ("elastic", plain(12, 0, 36).with(&[Array::rho]), Layout::Auto),
        ("dense16", plain(16, 4, 32), Layout::Auto),
        ("dense32", plain(32, 8, 64), Layout::Auto),
        ("g1", plain(35, 0, 112).with(&[Array::compliance_G]), Layout::Auto),
        (
            "g1_dry_round",
            plain(35, 0, 146).with(&[Array::compliance_G, Array::rho]).cones(&[3; 28]),
            Layout::Auto,
        ),
        ("hand", plain(30, 2, 60).with(Array::ALL).cones(&[3, 4, 4, 13]), Layout::Auto),
        ("stack3", plain(18, 0, 48), Layout::Auto),
        ("largest", plain(128, 96, 4000).with(&[Array::rho]).directions(5), Layout::Auto),
        (
            "elastic_thread",
            plain(4, 1, 8).with(&[Array::rho]).shared(&[Array::Q, Array::rho]).directions(2),
            Layout::Thread,
        ),
        ("conic_thread", plain(2, 1, 4).with(Array::ALL).cones(&[1, 3]), Layout::Thread),
        ("conic_team", plain(4, 1, 7).with(Array::ALL).cones(&[2, 3]).directions(2), Layout::Team),
        ("conic_workgroup", plain(40, 2, 90).with(Array::ALL).cones(&[4; 20]), Layout::Workgroup),
        ("robot", plain(14, 0, 20).with(&[Array::compliance_G]).cones(&[3; 4]), Layout::Auto),
        ("shared_workgroup", plain(5, 5, 0).shared(Array::ALL), Layout::Workgroup),
        ("smallest_thread", plain(1, 0, 0), Layout::Thread),
        ("smallest_workgroup", plain(1, 0, 0), Layout::Workgroup),
    ] {
        let schema = schema.gradients(Array::ALL).tangents(Array::ALL);
        let target = Target { subgroup: 32, ..Target::new(false, &wgpu::Limits::default()) };
        let variant = Variant::choose(&schema, layout, target).unwrap();
        assert!([Layout::Auto, variant.layout()].contains(&layout), "{name}");
        // A browser gets its own form of the workgroup layout, and scripts/check-wgsl.mjs passes over the other.
        let in_browser = Variant::choose(&schema, layout, Target { browser: true, ..target }).unwrap();
        let forms =
            if variant.team { vec![("", variant)] } else { vec![("-native", variant), ("", in_browser)] };
        for ((form, variant), kernel) in itertools::iproduct!(forms, KERNELS) {
            let module = translate(
                &format!("{name}-{kernel:?}{form}"),
                &shader::kernel(kernel, schema, variant).source().unwrap(),
            );
            let scratch = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some("Scratch"));
            assert!(scratch.is_none_or(
                |(_, ty)| u64::from(ty.inner.size(module.to_ctx())) == variant.scratch_bytes(&schema)
            ));
            if variant.layout() == Layout::Team && kernel.solves() {
                assert_eq!(convergence::first_fault(&module), None, "{name}-{kernel:?}");
            }
        }
        translate(&format!("{name}-accessors"), &schema.accessors("qp").unwrap());
        if variant.lanes == 1 {
            let user = "@compute @workgroup_size(1) fn main() { let problem = qp_Problem();
                _ = qp_backward(problem, qp_relax(problem, qp_solve_warm(problem, qp_solve(problem)), 0.0), qp_Cotangents()); }";
            translate(
                &format!("{name}-functions"),
                &(schema.functions("qp", &Settings::new()).unwrap() + user),
            );
        }
    }
}

/// A software adapter gets other loops, which a browser's compiler must also find uniform.
#[test]
fn the_workgroup_layout_of_a_software_adapter() {
    let schema = Schema::new(Shape::new(9, 1, 12)).with(Array::ALL).cones(&[3]);
    let schema = schema.gradients(Array::ALL).tangents(Array::ALL);
    let target = Target { browser: true, ..Target::new(true, &wgpu::Limits::default()) };
    let variant = Variant::choose(&schema, Layout::Workgroup, target).unwrap();
    assert!(variant.software && !variant.shuffles);
    for kernel in KERNELS.into_iter().chain([Kernel::Pending]) {
        translate(
            &format!("software-{kernel:?}"),
            &shader::kernel(kernel, schema, variant).source().unwrap(),
        );
    }
}

/// `&&` and `||` are branches, and each branch in a loop can double the time that SwiftShader takes to compile it.
#[test]
fn the_solver_has_no_short_circuits() {
    let mut entries =
        Vec::from(["kernels", "layouts", "solver"].map(|name| SHADERS.get_entry(name).unwrap()));
    while let Some(entry) = entries.pop() {
        entries.extend(entry.children());
        let (name, text) =
            (entry.path().display(), entry.as_file().map(|file| file.contents_utf8().unwrap()));
        for code in text.unwrap_or_default().lines().filter_map(|line| line.split("//").next()) {
            assert!(!code.contains("&&") && !code.contains("||"), "{name} needs `&` or `|` in: {code}");
        }
    }
}

#[test]
fn the_completion_marker_and_the_copy() {
    translate("copy", &crate::gpu::arrays::shader().source().unwrap());
    translate("marker", &Shader::new("marker.wgsl", minijinja::context! {}).source().unwrap());
}

#[test]
fn the_kernels_of_collision_contact_and_simulation() {
    let mut sizes = HashMap::new();
    let mut translate_stages = |name: &str, plan: &dyn Fn(&Gpu)| {
        let gpu = Gpu::new(GPU.device(), GPU.queue());
        plan(&gpu);
        let mut stages = gpu.shaders();
        stages.retain(|shader| shader.file.ends_with("/kernels.wgsl"));
        assert!(!stages.is_empty());
        for (index, shader) in stages.iter().enumerate() {
            let module = translate(&format!("{name}-stages-{index}"), &shader.source().unwrap());
            let named = module.types.iter().filter_map(|(_, ty)| Some((ty.name.clone()?, &ty.inner)));
            sizes.extend(named.map(|(name, ty)| (name, ty.size(module.to_ctx()) as usize)));
        }
    };
    let cube = [ConvexShape::cuboid(Vec3::ONE).unwrap()];
    for (name, query) in [
        ("signed_distance", Query::signed_distance()),
        ("closest_points", Query::closest_points()),
        ("scale_factor", Query::scale_factor()),
    ] {
        translate_stages(name, &|gpu| {
            collision::gpu::Plan::builder(gpu, &cube, query.kappa(0.01), 1).faces(8).build().unwrap();
        });
    }
    let (plain, corrected) = (Step::new(0.01).sides(4).sliding_passes(0), Step::new(0.01).sides(4));
    for (name, step, soft) in [
        ("contact", plain, false),
        ("soft_pyramids", corrected, true),
        ("soft_cones", corrected.round_cones(true), true),
    ] {
        translate_stages(name, &|gpu| {
            let plan = contact::gpu::Plan::builder(gpu, step, 1).contacts(1).kinematic_bodies(soft.into());
            plan.compliance(soft).build().unwrap();
        });
    }
    let ball = [ConvexShape::sphere(1.0).unwrap()];
    translate_stages("round", &|gpu| {
        collision::gpu::Plan::builder(gpu, &ball, Query::signed_distance(), 1)
            .gradients(true)
            .build()
            .unwrap();
    });
    translate_stages("simulation", &|gpu| {
        let scene = simulation::Scene::new(&ball, 1, plain).kinematic_bodies(1);
        simulation::gpu::Plan::builder(gpu, &scene, 1).build().unwrap();
    });

    // The host sizes its buffers as the shaders lay them out.
    for (name, bytes) in [
        ("collision_Pose", size_of::<collision::Pose>()),
        ("collision_Proximity", collision::Proximity::BYTES),
        ("collision_Manifold", collision::Manifold::BYTES),
        ("collision_PairGradient", collision::PairGradient::BYTES),
        ("contact_Body", contact::Body::BYTES),
        ("contact_Contact", contact::Contact::BYTES),
        ("contact_BodyGradient", contact::gpu::BodyGradient::BYTES),
        ("contact_ContactGradient", contact::gpu::ContactGradient::BYTES),
        ("simulation_RigidBody", simulation::RigidBody::BYTES),
        ("simulation_RigidGradient", simulation::RigidGradient::BYTES),
        ("simulation_Outcome", simulation::Outcome::BYTES),
    ] {
        assert_eq!(sizes.get(name), Some(&bytes), "{name}");
    }
}

#[test]
fn workgroup_memory_fits_on_either_side_of_each_choice() {
    for (subgroup, bytes) in [(0, 16_352), (32, 16_384), (0, 32_768)] {
        let limits = wgpu::Limits { max_compute_workgroup_storage_size: bytes, ..Default::default() };
        let target = Target { subgroup, ..Target::new(false, &limits) };
        let schema = |n| Schema::new(Shape::new(n, 0, 50));
        let variant = |n| Variant::choose(&schema(n), Layout::Workgroup, target).unwrap();
        for n in (1..=128).filter(|&n| n == 128 || variant(n).holds_newton != variant(n + 1).holds_newton) {
            let source = shader::kernel(Kernel::Solve, schema(n), variant(n)).source().unwrap();
            assert!(
                workgroup_bytes(&naga::front::wgsl::parse_str(&source).unwrap()) <= bytes,
                "{n} in {bytes} bytes"
            );
        }
    }
}

#[test]
fn a_workgroups_code_is_as_long_for_any_rows_and_cones() {
    let target = Target { subgroup: 32, ..Target::new(false, &wgpu::Limits::default()) };
    let lines = |rows, cones: &[usize]| {
        let schema = Schema::new(Shape::new(35, 0, rows)).cones(cones);
        let variant = Variant::choose(&schema, Layout::Auto, target).unwrap();
        shader::kernel(Kernel::Solve, schema, variant).source().unwrap().lines().count()
    };
    assert_eq!(lines(100, &[13]), lines(4096, &[400; 10]));
}
