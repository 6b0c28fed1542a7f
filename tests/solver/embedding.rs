//! The recording layer, on the caller's buffers and in the caller's shader.

use wgqp::{
    Array, Error, Layout, Settings, Shape, Status,
    gpu::{Arrays, Binding, Buffers, Gpu, Plan, Role, Schema, Tally, wgpu},
};

use crate::{
    GPU, MEDIUM, TINY,
    planted::{Kind, Problems, wide},
};

const ROLES: [Role; 7] = [
    Role::Problems,
    Role::Solutions,
    Role::Relaxed,
    Role::Cotangents,
    Role::Gradients,
    Role::Count,
    Role::Tally,
];

/// One buffer that plays every role, at offsets.
struct Arena {
    gpu: Gpu,
    plan: Plan,
    buffer: wgpu::Buffer,
    offsets: Vec<u64>,
}

impl Arena {
    fn new(gpu: &Gpu, schema: Schema, capacity: usize, layout: Layout) -> Self {
        let plan = Plan::builder(gpu, schema, capacity).layout(layout).build().unwrap();
        let mut offsets = vec![256];
        for role in ROLES {
            offsets.push(
                offsets[offsets.len() - 1] + schema.size(role, capacity).unwrap().next_multiple_of(256),
            );
        }
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST;
        Self { gpu: gpu.clone(), buffer: buffer(gpu, offsets[ROLES.len()], usage), plan, offsets }
    }

    fn offset(&self, role: Role) -> u64 {
        self.offsets[ROLES.iter().position(|&each| each == role).unwrap()]
    }

    fn buffers(&self) -> Buffers<'_> {
        ROLES.iter().fold(Buffers::new(), |all, &role| all.with(role, self.buffer.slice(self.offset(role)..)))
    }

    fn write(&self, role: Role, field: &str, problem: usize, values: &[f32]) {
        let start = self.plan.schema().range(role, field, problem, 0).unwrap().start as u64;
        self.gpu.queue().write_buffer(
            &self.buffer,
            self.offset(role) + 4 * start,
            bytemuck::cast_slice(values),
        );
    }

    fn upload(&self, problems: &Problems<f32>) {
        for k in 0..problems.count {
            for (array, values) in crate::planted::ARRAYS.iter().zip(problems.problem(k)) {
                self.write(Role::Problems, array.name(), k, values);
            }
        }
    }

    fn set_count(&self, count: u32) {
        self.gpu.queue().write_buffer(&self.buffer, self.offset(Role::Count), &count.to_ne_bytes());
    }

    /// Submits what `record` records, and reads the whole buffer back.
    fn run(&self, record: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<(), Error>) -> Vec<u8> {
        let mut encoder = self.gpu.device().create_command_encoder(&Default::default());
        record(&mut encoder).unwrap();
        read(&self.gpu, encoder, &self.buffer)
    }

    fn field(&self, bytes: &[u8], role: Role, field: &str, problem: usize) -> Vec<f32> {
        let words: Vec<f32> = bytemuck::pod_collect_to_vec(&bytes[self.offset(role) as usize..]);
        words[self.plan.schema().range(role, field, problem, 0).unwrap()].to_vec()
    }
}

fn buffer(gpu: &Gpu, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
    gpu.device().create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size,
        usage,
        mapped_at_creation: false,
    })
}

fn read(gpu: &Gpu, mut encoder: wgpu::CommandEncoder, source: &wgpu::Buffer) -> Vec<u8> {
    let copy = buffer(gpu, source.size(), wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
    encoder.copy_buffer_to_buffer(source, 0, &copy, 0, source.size());
    let (sender, receiver) = std::sync::mpsc::channel();
    encoder.map_buffer_on_submit(&copy, wgpu::MapMode::Read, .., move |mapped| sender.send(mapped).unwrap());
    gpu.queue().submit([encoder.finish()]);
    gpu.device().poll(wgpu::PollType::wait_indefinitely()).unwrap();
    receiver.recv().unwrap().unwrap();
    copy.get_mapped_range(..).unwrap().to_vec()
}

fn step(binding: &Binding, encoder: &mut wgpu::CommandEncoder) -> Result<(), Error> {
    binding.solve_warm(encoder)?;
    binding.relax(encoder)?;
    binding.backward(encoder)?;
    binding.tally(encoder)
}

#[test]
fn a_plan_refuses_a_lone_triangle_and_takes_a_relative_kappa() {
    for (shape, layout) in [(TINY, Layout::Thread), (TINY, Layout::Team), (MEDIUM, Layout::Workgroup)] {
        let (arena, n) =
            (Arena::new(&GPU, Schema::new(shape).gradients(&[Array::q]), 4, layout), shape.variables);
        arena.upload(&Problems::plant(shape, 4, Kind::Plain, 1).to());
        for (k, (at, entry)) in [(1, 1e-8), (1, 5e-5), (n * n - 2, 5e-5), (0, 1e-4)].into_iter().enumerate() {
            let cost: Vec<_> = (0..n * n)
                .map(|i| if i == at { entry } else { 1e-4 * f32::from(i % (n + 1) == 0) })
                .collect();
            arena.write(Role::Problems, "Q", k, &cost);
        }
        // The last problem's rows are far away.
        arena.write(Role::Problems, "q", 3, &vec![1e-4; n]);
        arena.write(Role::Problems, "A", 3, &vec![0.0; shape.len(Array::A)]);
        arena.write(Role::Problems, "b", 3, &vec![0.0; shape.equalities]);
        arena.write(Role::Problems, "h", 3, &vec![50.0; shape.inequalities]);
        arena.write(Role::Cotangents, "x", 3, &[1e-4]);
        arena.set_count(4);
        let mut binding = arena.plan.bind(&arena.buffers()).unwrap();
        binding.set_kappa(wgqp::Kappa::Relative).unwrap();
        let bytes = arena.run(|encoder| step(&binding, encoder));
        let statuses = [0, 1, 2, 3].map(|k| arena.field(&bytes, Role::Solutions, "status", k)[0] as u8);
        assert_eq!(
            statuses,
            [Status::Solved, Status::InvalidInput, Status::InvalidInput, Status::Solved].map(Status::code)
        );
        assert!((arena.field(&bytes, Role::Gradients, "q", 3)[0] + 1.0).abs() < 0.02, "{layout}");
    }
}

#[test]
fn the_gpu_decides_the_count_and_one_past_the_capacity_is_reported() {
    for (shape, layout) in [(TINY, Layout::Thread), (MEDIUM, Layout::Workgroup)] {
        let arena = Arena::new(&GPU, Schema::new(shape).gradients(&[Array::q]), 70, layout);
        let problems = Problems::plant(shape, 70, Kind::Plain, 1);
        arena.upload(&problems.to());
        arena.write(Role::Problems, "q", 2, &[f32::NAN]);
        let binding = arena.plan.bind(&arena.buffers()).unwrap();
        for (requested, count) in [(0, 0), (5, 5), (70, 70), (u32::MAX, 70)] {
            arena.set_count(requested);
            let bytes = arena.run(|encoder| step(&binding, encoder));
            let tally = Tally::from_bytes(&bytes[arena.offset(Role::Tally) as usize..]).unwrap();
            let found =
                [tally.count(), tally.dropped(), tally.of(Status::InvalidInput), tally.of(Status::Solved)];
            assert_eq!(found, [count, requested - count, count.min(1), count.saturating_sub(1)]);
            for k in (0..70).filter(|&k| k != 2) {
                let [x, y, z, iterations] = ["x", "y", "z", "iterations"]
                    .map(|name| wide(&arena.field(&bytes, Role::Solutions, name, k)));
                assert_eq!(problems.kkt_error(k, &x, &y, &z) < 1e-4, k < count as usize);
                assert_eq!(
                    arena.field(&bytes, Role::Gradients, "status", k),
                    [f32::from(k < count as usize)]
                );
                // What an earlier step solved is still on the device, and starts warm.
                assert!(requested != u32::MAX || iterations == [0.0]);
            }
        }
    }
}

#[test]
fn a_thousand_recorded_steps_create_nothing() {
    // A device of its own, so that other tests do not move the counters.
    let gpu = Gpu::request().unwrap();
    let counts = || {
        let hal = gpu.device().get_internal_counters().hal;
        [hal.buffers, hal.bind_groups, hal.compute_pipelines, hal.shader_modules]
            .map(|counter| counter.read())
    };
    let shape = Shape::new(1, 0, 1);
    let arena = Arena::new(&gpu, Schema::new(shape).gradients(crate::planted::ARRAYS), 8, Layout::Auto);
    let binding = arena.plan.bind(&arena.buffers()).unwrap();
    arena.upload(&Problems::plant(shape, 8, Kind::Plain, 1).to());
    arena.set_count(8);
    arena.run(|encoder| step(&binding, encoder));

    // The encoder holds all that it uses, so whatever was created would still be counted.
    let before = counts();
    let mut encoder = gpu.device().create_command_encoder(&Default::default());
    (0..1000).try_for_each(|_| step(&binding, &mut encoder)).unwrap();
    let commands = encoder.finish();
    assert!(before.iter().all(|&count| count > 0), "wgpu's counters are off");
    assert_eq!(counts(), before);
    gpu.queue().submit([commands]);
    assert_eq!(arena.field(&arena.run(|_| Ok(())), Role::Solutions, "status", 7), [1.0]);
}

#[test]
fn a_bad_buffer_is_an_error_that_names_it() {
    let arena = Arena::new(&GPU, Schema::new(TINY), 70, Layout::Thread);
    let (start, uniform) =
        (arena.offset(Role::Solutions), buffer(&GPU, 1 << 16, wgpu::BufferUsages::UNIFORM));
    for (slice, word) in [
        (arena.buffer.slice(start..start + 16), "needs"),
        (arena.buffer.slice(start + 4..), "multiple of"),
        (arena.buffer.slice(512..), "overlaps `problems`"),
        (uniform.slice(..), "STORAGE"),
    ] {
        let message = arena.plan.bind(&arena.buffers().with(Role::Solutions, slice)).unwrap_err().to_string();
        assert!(message.contains("`solutions`") && message.contains(word), "{message}");
    }
    let mut encoder = GPU.device().create_command_encoder(&Default::default());
    let mut binding = arena.plan.bind(&Buffers::new().with(Role::Problems, arena.buffer.slice(..))).unwrap();
    assert!(matches!(binding.solve(&mut encoder), Err(Error::Buffer { name: "solutions", .. })));
    assert!(matches!(binding.jvp(&mut encoder), Err(Error::Invalid { name: "schema", .. })));
    assert!(matches!(binding.set_count(71), Err(Error::Limit { .. })));
    assert!(matches!(Plan::builder(&GPU, Schema::new(TINY), usize::MAX).build(), Err(Error::Limit { .. })));
    assert!(
        Schema::new(TINY).accessors("2 words").is_err()
            && Schema::new(TINY).range(Role::Relaxed, "cost", 0, 0).is_err()
    );
}

/// Runs one invocation of `main`, and returns what it wrote to `out`.
fn run_shader(source: &str) -> Vec<f32> {
    let source = format!("@group(0) @binding(0) var<storage, read_write> out: array<f32>;\n{source}");
    let module =
        wgpu::ShaderModuleDescriptor { label: None, source: wgpu::ShaderSource::Wgsl(source.into()) };
    let pipeline = GPU.device().create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &GPU.device().create_shader_module(module),
        entry_point: Some("main"),
        compilation_options: Default::default(),
        cache: None,
    });
    let out = buffer(&GPU, 64, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC);
    let (layout, entry) = (
        pipeline.get_bind_group_layout(0),
        wgpu::BindGroupEntry { binding: 0, resource: out.as_entire_binding() },
    );
    let group = GPU.device().create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &layout,
        entries: &[entry],
    });
    let mut encoder = GPU.device().create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.dispatch_workgroups(1, 1, 1);
    drop(pass);
    bytemuck::pod_collect_to_vec(&read(&GPU, encoder, &out))
}

#[test]
fn accessors_agree_with_the_hosts_ranges() {
    let schema = Schema::new(TINY)
        .with(&[Array::rho])
        .shared(&[Array::G])
        .gradients(crate::planted::ARRAYS)
        .tangents(&[Array::G])
        .directions(3);
    let found = run_shader(&(schema.accessors("qp").unwrap() + include_str!("accessors.wgsl")));
    let expected = [
        (Role::Problems, "G", 0, 9),
        (Role::Problems, "rho", 0, 2),
        (Role::Solutions, "status", 0, 0),
        (Role::Relaxed, "z", 0, 2),
        (Role::Cotangents, "y", 2, 0),
        (Role::Gradients, "Q", 2, 9),
        (Role::Gradients, "G", 2, 9),
        (Role::Tangents, "G", 2, 9),
        (Role::Sensitivities, "x", 2, 2),
    ];
    let index = |(role, field, direction, entry)| {
        (schema.range(role, field, 5, direction).unwrap().start + entry) as f32
    };
    assert_eq!(found[..expected.len()], expected.map(index));
}

#[test]
fn two_shapes_live_in_one_shader() {
    let line =
        Schema::new(Shape::new(1, 0, 1)).with(&[Array::rho]).functions("line", &Settings::new()).unwrap();
    let plane = Schema::new(Shape::new(2, 1, 0)).functions("plane", &Settings::new()).unwrap();
    let found = run_shader(&(line + &plane + include_str!("two_shapes.wgsl")));
    let expected = [2.5, -1.0, 0.0, 1.0, 1.0, 2.0];
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-3), "{found:?}");
}

#[test]
fn the_manuals_shaders_compile() {
    let schema = Schema::new(Shape::new(3, 0, 6));
    let blocks: Vec<&str> = include_str!("../../docs/embedding.md").split("```wgsl").skip(1).collect();
    let preludes = [schema.accessors("qp").unwrap(), schema.functions("qp", &Settings::new()).unwrap()];
    assert_eq!(blocks.len(), preludes.len());
    for (prelude, block) in preludes.into_iter().zip(blocks) {
        let module = naga::front::wgsl::parse_str(&(prelude + block.split("```").next().unwrap())).unwrap();
        naga::valid::Validator::new(Default::default(), Default::default()).validate(&module).unwrap();
    }
}

#[test]
fn the_functions_take_bounds_compliance_and_cones() {
    let schema = Schema::new(Shape::new(2, 0, 3)).with(&[Array::ub, Array::compliance_G]).cones(&[3]);
    let found =
        run_shader(&(schema.functions("disc", &Settings::new()).unwrap() + include_str!("disc.wgsl")));
    let expected = [1.0, 0.6, 0.8, 1.4, 1.25, -0.75];
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-3), "{found:?}");

    assert!(schema.range(Role::Solutions, "z_lb", 0, 0).unwrap().is_empty());
    assert!(schema.accessors("qp").unwrap().contains("fn qp_z_ub("));
    for (cones, part) in
        [(&[2, 2][..], "add up to 4"), (&[0], "at least one row"), (&[1 << 40], "`G` has 3 rows")]
    {
        assert!(schema.cones(cones).size(Role::Problems, 1).unwrap_err().to_string().contains(part));
    }
}

/// Tensors in one buffer, at offsets that no binding could have. Each projects a point onto `x0 + x1 <= h`.
#[test]
fn arrays_of_their_own_are_solved_and_differentiated() {
    const COUNT: usize = 70;
    let schema = Schema::new(Shape::new(2, 0, 1)).shared(&[Array::h]).directions(2);
    let schema = schema.gradients(&[Array::q, Array::h]).tangents(&[Array::h]);
    let plan = Plan::builder(&GPU, schema, COUNT + 1).build().unwrap();
    let q: Vec<f32> = (0..=COUNT).flat_map(|k| [-2.0 - k as f32, 0.0]).collect();
    let blank = |len: usize| vec![-7.0; len * (COUNT + 1)];
    let tensors = [
        (Role::Problems, "Q", vec![1.0, 0.0, 0.0, 1.0]),
        (Role::Problems, "q", q),
        (Role::Problems, "G", vec![1.0, 1.0]),
        (Role::Problems, "h", vec![1.0]),
        (Role::Cotangents, "x", vec![1.0, 0.0, 0.0, 4.0]),
        (Role::Tangents, "h", vec![1.0, 6.0]),
        (Role::Solutions, "x", blank(2)),
        (Role::Solutions, "status", blank(1)),
        (Role::Gradients, "q", blank(4)),
        (Role::Gradients, "h", vec![-7.0; 2]),
        (Role::Sensitivities, "x", blank(4)),
    ];
    let words: Vec<f32> = tensors.iter().flat_map(|(.., values)| values.clone()).collect();
    let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST;
    let (pool, count) =
        (buffer(&GPU, 4 * words.len() as u64, usage), plan.create_buffer(Role::Count).unwrap());
    GPU.queue().write_buffer(&pool, 0, bytemuck::cast_slice(&words));
    GPU.queue().write_buffer(&count, 0, &(COUNT as u32).to_ne_bytes());
    let (mut arrays, mut starts) = (Arrays::new(), vec![0]);
    for (role, field, values) in &tensors {
        let start = starts[starts.len() - 1];
        arrays = arrays.with(*role, field, pool.slice(4 * start as u64..4 * (start + values.len()) as u64));
        starts.push(start + values.len());
    }

    let binding = plan.bind_arrays(&arrays, &Buffers::new().with(Role::Count, count.slice(..))).unwrap();
    let mut encoder = GPU.device().create_command_encoder(&Default::default());
    for call in [Binding::solve, Binding::relax, Binding::backward, Binding::jvp] {
        call(&binding, &mut encoder).unwrap();
    }
    let found: Vec<f32> = bytemuck::pod_collect_to_vec(&read(&GPU, encoder, &pool));
    let holds = |tensor: usize, problem: usize, expected: &[f32]| {
        let own = &found[starts[tensor] + problem * expected.len()..][..expected.len()];
        assert!(
            own.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-3 * b.abs()),
            "{own:?}, not {expected:?}"
        );
    };
    for k in 0..COUNT {
        holds(6, k, &[1.5 + k as f32 / 2.0, -0.5 - k as f32 / 2.0]);
        assert_eq!(found[starts[7] + k].to_bits(), u32::from(Status::Solved.code()));
        holds(8, k, &[-0.5, 0.5, 2.0, -2.0]);
        holds(10, k, &[0.5, 0.5, 3.0, 3.0]);
    }
    holds(9, 0, &[0.5 * COUNT as f32, 2.0 * COUNT as f32]);
    holds(6, COUNT, &[-7.0; 2]);

    for (faulty, part) in [
        (Arrays::new(), "`Q` was not bound"),
        (arrays.clone().with(Role::Solutions, "z", pool.slice(..8)), "`z` has 8 bytes, and needs 284"),
        (arrays.clone().with(Role::Solutions, "z", pool.slice(2..)), "not a multiple of 4"),
        (arrays.clone().with(Role::Gradients, "G", pool.slice(..)), "not in this schema"),
        (arrays.clone().with(Role::Solutions, "w", pool.slice(..)), "has no `w`"),
    ] {
        let message = plan.bind_arrays(&faulty, &Buffers::new()).unwrap_err().to_string();
        assert!(message.contains(part), "{message}");
    }
}
