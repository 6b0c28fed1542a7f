//! The calls that fill a caller's own results.

use wgqp::{Array, Cotangents, Gradients, Settings, Solution, Status};

use crate::{
    everywhere,
    planted::{Kind, Problems},
};

#[test]
fn nothing_of_an_earlier_call_is_left_and_one_pass_equals_two() {
    everywhere(|solver, shape| {
        let (ones, settings) = (vec![1.0; shape.variables], Settings::new());
        let (mut solution, mut gradients) = (Solution::default(), Gradients::default());
        let (mut apart, mut gradients_apart) = (Solution::default(), Gradients::default());
        let calls = [
            (40, Kind::Elastic, crate::planted::ARRAYS),
            (40, Kind::Plain, &[Array::h]),
            (7, Kind::Plain, crate::planted::ARRAYS),
        ];
        for (count, kind, wanted) in calls {
            let mut problems = Problems::plant(shape, count, kind, 1).to::<f32>();
            problems.array_mut(Array::q, wanted.len() - 1)[0] = f32::NAN;
            let (batch, seeds) = (problems.batch(), Cotangents::new().x(&ones).gradients(wanted));
            let fresh = solver.solve(&batch, &settings).unwrap();
            let expected = (fresh.clone(), solver.backward(&batch, &fresh, &seeds, 1e-3).unwrap());
            assert_eq!(
                expected.1.status.iter().filter(|&&status| status == Status::Solved).count(),
                count - 1
            );

            solver.solve_into(&batch, &settings, &mut apart).unwrap();
            solver.backward_into(&batch, &apart, &seeds, 1e-3, &mut gradients_apart).unwrap();
            assert!((&apart, &gradients_apart) == (&expected.0, &expected.1), "{count} {kind:?}");
            solver
                .solve_and_backward_into(&batch, &settings, &seeds, 1e-3, &mut solution, &mut gradients)
                .unwrap();
            assert!((&solution, &gradients) == (&expected.0, &expected.1), "{count} {kind:?}, in one pass");
        }
    });
}
