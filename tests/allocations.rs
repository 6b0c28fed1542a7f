//! A steady loop on the CPU allocates nothing. The counting allocator needs a program of its own.

#[path = "solver/planted.rs"]
#[allow(dead_code, reason = "the solver's tests use the rest")]
mod planted;

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
};

use planted::{Kind, Problems};
use wgqp::{Array, Backend, Cotangents, Gradients, Settings, Shape, Solution, Solver};

thread_local! {
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call goes to the system's allocator unchanged, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_solver_and_results_that_are_kept_allocate_only_at_first() {
    let solver = Solver::builder().backend(Backend::Cpu).threads(1).build().unwrap();
    let shape = Shape::new(7, 1, 20);
    let plain = Problems::plant(shape, 100, Kind::Elastic, 1).to::<f32>();
    let mut padded = plain.clone();
    padded.arrays[Array::Q as usize].truncate(shape.len(Array::Q));
    (0..100).for_each(|k| padded.array_mut(Array::h, k)[k % 20..].fill(f32::INFINITY));

    for problems in [plain, padded] {
        let ([mut last, mut next], mut gradients) =
            ([Solution::default(), Solution::default()], Gradients::default());
        let (settings, seeds) = (Settings::new(), Cotangents::new().x(&[1.0; 7]));
        let counts = [(); 4].map(|()| {
            let before = ALLOCATIONS.get();
            solver.solve_into(&problems.batch(), &settings, &mut last).unwrap();
            let warm = problems.builder().warm_start(&last).build().unwrap();
            solver
                .solve_and_backward_into(&warm, &settings, &seeds, 1e-3, &mut next, &mut gradients)
                .unwrap();
            ALLOCATIONS.get() - before
        });
        assert!(next.all_solved() && counts[0] > 0 && counts[2..] == [0; 2], "{counts:?}");
    }
}
