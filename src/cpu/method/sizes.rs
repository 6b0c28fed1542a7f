//! The size of each variable's and each row's own terms, by which it is judged and regularised.

use itertools::izip;

use super::state::Group;
use crate::{
    cpu::simd::{Arch, Lanes, Mask, vectorized},
    phase,
};

#[derive(Clone, Copy)]
pub struct VariableSizes<A: Arch> {
    /// The size of the variable itself.
    pub value: Lanes<A>,
    /// That of the terms in its entry of `Qx + q + C'z`, and the reciprocal.
    pub terms: Lanes<A>,
    pub per_terms: Lanes<A>,
    /// How far it moves for a unit of force.
    pub softness: Lanes<A>,
}

#[derive(Clone, Copy)]
pub struct RowSizes<A: Arch> {
    /// The size of the terms in its entry of `Cx - d`.
    pub terms: Lanes<A>,
    /// The largest share of a variable's terms that a unit multiplier makes.
    pub per_force: Lanes<A>,
    /// How far its variables move it for a unit of force.
    pub softness: Lanes<A>,
}

impl<A: Arch> Group<A> {
    /// Finds each variable's and each row's own sizes. In the lanes `which`, they set the regularisation.
    pub(super) fn find_sizes(&mut self, which: Mask<A>, x_size: Lanes<A>) {
        vectorized!(self.zero, {
            let (k, least) = (A::TUNING, 1.0 / (A::TUNING.far * A::TUNING.far));
            self.size_variables();
            let per_size = x_size.max(1.0).recip() * k.primal_regularisation;
            for (added, sizes) in self.primal_regularisation.iter_mut().zip(&self.variable_sizes) {
                which.assign(added, sizes.value * sizes.softness.quick_recip() * per_size);
            }
            let rows = &mut self.rows;
            for (sizes, d) in rows.sizes.iter_mut().zip(&rows.d) {
                *sizes = RowSizes { terms: d.abs() + k.tiny, per_force: self.zero, softness: self.zero };
            }
            self.C.fold_rows(
                &self.variable_sizes,
                &mut rows.sizes,
                #[inline(always)]
                |row, entry, variable| RowSizes {
                    terms: entry.abs().mul_add(variable.value, row.terms),
                    per_force: row.per_force.max(entry.abs() * variable.per_terms),
                    softness: (entry * variable.softness).mul_add(entry, row.softness),
                },
            );
            // An idle variable makes a row stiff, which lets rounding throw a cone's force about. So in Newton's method
            // its rows give way alike, until the regularisation has had to be cut.
            let uncut = self.progress.dual_regularisation.gt(k.dual_regularisation / 2.0);
            self.kinds.cones.join_sizes(
                &rows.z,
                uncut & self.progress.phase.lt(phase::RELAXING),
                &mut rows.sizes,
            );
            if rows.compliant {
                for (sizes, &compliance) in rows.sizes.iter_mut().zip(&rows.compliance) {
                    sizes.per_force = sizes.per_force.max((compliance / sizes.terms).min(k.huge));
                }
                self.kinds.cones.share_largest(&mut rows.sizes);
            }
            for (sizes, softness) in rows.sizes.iter().zip(&mut rows.softness) {
                which.assign(
                    softness,
                    sizes.softness.gt(0.0).select(sizes.softness.clamp(least, 1.0 / least), 1.0),
                );
            }
        })
    }

    /// Where a variable is zero, the least size that the data suggest stands in: the nearest bound, the step that a force
    /// alone would take, or a small share of the largest variable. Noise can inflate the scale of a variable with no curvature,
    /// so in the user's units its size is never far beyond the largest.
    #[inline(always)]
    fn size_variables(&mut self) {
        let (k, least) = (A::TUNING, 1.0 / (A::TUNING.far * A::TUNING.far));
        let [forces, values, bends] = &mut self.scratch;
        // A cone's multiplier is known only to the rounding of its head, even where its tail is idle.
        self.rows.scratch.copy_from_slice(&self.rows.z);
        self.kinds.cones.follow_head(
            &mut self.rows.scratch,
            #[inline(always)]
            |head, _| head,
        );
        self.C.transposed_times::<true>(&self.rows.scratch, forces);
        let (mut least_x, mut least_scale) = (self.scales.least_x, self.zero + k.huge);
        let [mut most, mut user_most] = [self.zero; 2];
        for (j, (force, q, x, &scale)) in
            izip!(&mut *forces, &self.q, &self.x, &self.column_scale).enumerate()
        {
            *force += q.abs();
            let pushed = q.abs().gt(0.0) & self.Q.diagonal(j).gt(0.0);
            least_x = pushed.select(least_x.min(*force / self.Q.diagonal(j)), least_x);
            (most, user_most) = (most.max(x.abs()), user_most.max(x.abs() * scale));
            least_scale = least_scale.min(scale);
        }
        let least_x = least_x.max(most * k.least_size);
        let user_most = user_most.max(least_x * least_scale) * k.growth;
        for (j, (value, x, &scale)) in izip!(&mut *values, &self.x, &self.column_scale).enumerate() {
            let likely =
                self.Q.diagonal(j).gt(0.0).select(least_x, least_x.min(user_most * scale.rough_recip()));
            *value = x.abs().max(likely).max(least);
        }
        self.Q.times::<true>(values, bends);

        // A variable with no cost gets a share of the least terms of those that have one. Noise can inflate their scales,
        // so in the user's units it never gets more than the whole.
        let [mut least_terms, mut user_terms] = [self.zero + k.huge; 2];
        for (terms, &bend, q, &scale) in izip!(&mut *forces, &*bends, &self.q, &self.column_scale) {
            *terms += bend;
            let costed = (bend + q.abs()).gt(0.0).select(*terms, k.huge);
            (least_terms, user_terms) = (least_terms.min(costed), user_terms.min(costed / scale));
        }
        let least_terms = least_terms.lt(k.huge).select(least_terms, 1.0);
        let costless = if self.geometric { 1.0 } else { k.costless_terms };
        // A derivative is resisted by curvature, and not by the forces that cancel at the solution.
        let softening = self.progress.phase.eq(phase::RELAXING).select(k.softening.recip(), 1.0);
        for (j, (sizes, &value, &terms)) in izip!(&mut self.variable_sizes, &*values, &*forces).enumerate() {
            let own = self.Q.diagonal(j);
            let stiffness = (terms.max(least_terms) * own.gt(0.0).select(softening, 1.0) / value).max(own);
            let terms = terms.max((least_terms * costless).min(user_terms * self.column_scale[j])).max(least);
            let softness = stiffness.clamp(least, 1.0 / least).quick_recip();
            *sizes = VariableSizes { value, terms, per_terms: terms.quick_recip(), softness };
        }
    }
}
