//! What every row has, whatever its kind.

use super::super::sizes::RowSizes;
use crate::{
    Array, Batch, Error,
    cpu::simd::{Arch, Lanes, Move},
    memory::repeated,
};

/// The vectors that have an entry for each row.
#[allow(non_snake_case, reason = "matrices are capitals, as in the maths")]
pub struct Rows<A: Arch> {
    // The scaled problem.
    pub d: Vec<Lanes<A>>,
    /// The user's `d`.
    pub bound: Vec<Lanes<A>>,
    /// Takes the user's row to the scaled one. Zero where the row is off.
    pub scale: Vec<Lanes<A>>,
    /// Zero where the row cannot be violated. Empty if none can.
    pub rho: Vec<Lanes<A>>,
    /// `R`, and whether any row can have one.
    pub compliance: Vec<Lanes<A>>,
    pub compliant: bool,
    /// 1 if the row is on and cannot give way, and otherwise 0.
    pub rigid: Vec<Lanes<A>>,

    pub z: Vec<Lanes<A>>,
    /// What will be returned: the solution, the best iterate or a Farkas certificate.
    pub answer_z: Vec<Lanes<A>>,

    // What one iteration computes.
    /// `Cx - d - Rz`.
    pub primal_residual: Vec<Lanes<A>>,
    pub sizes: Vec<RowSizes<A>>,
    /// The softness of which the dual regularisation is a share.
    pub softness: Vec<Lanes<A>>,
    /// How far the row gives way for a unit of force: by its compliance, or else by the regularisation.
    pub give: Vec<Lanes<A>>,
    /// The diagonal of `W`.
    pub weights: Vec<Lanes<A>>,
    /// The rows' right-hand side in the Newton system: `dz = W C dx + rhs`.
    pub rhs: Vec<Lanes<A>>,
    pub C_dx: Vec<Lanes<A>>,
    pub dz: Vec<Lanes<A>>,
    /// How far the iterate is from the boundary: zero for an equality.
    pub margin: Vec<Lanes<A>>,

    // What is written out: the slack and the violation, and `z` in the user's units.
    pub s: Vec<Lanes<A>>,
    pub t: Vec<Lanes<A>>,
    pub user_z: Vec<Lanes<A>>,

    /// Brings the row's largest entry near 1, while the problem is being scaled.
    pub unit_scale: Vec<Lanes<A>>,

    // Room for one function's own use.
    pub scratch: Vec<Lanes<A>>,
    pub scratch_pairs: Vec<[Lanes<A>; 2]>,
}

impl<A: Arch> Rows<A> {
    pub fn new(zero: Lanes<A>, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let rows = batch.parts()[1..].iter().sum::<usize>() + batch.two_sided();
        Ok(Self {
            d: zero.repeat(rows)?,
            bound: zero.repeat(rows)?,
            scale: zero.repeat(rows)?,
            rho: zero.repeat(if batch.has(Array::rho) { rows } else { 0 })?,
            compliance: zero.repeat(rows)?,
            compliant: batch.has(Array::compliance_A) || batch.has(Array::compliance_G),
            rigid: zero.repeat(rows)?,
            z: zero.repeat(rows)?,
            answer_z: zero.repeat(rows)?,
            primal_residual: zero.repeat(rows)?,
            sizes: repeated(RowSizes { terms: zero, per_force: zero, softness: zero }, rows)?,
            softness: zero.repeat(rows)?,
            give: zero.repeat(rows)?,
            weights: zero.repeat(rows)?,
            rhs: zero.repeat(rows)?,
            C_dx: zero.repeat(rows)?,
            dz: zero.repeat(rows)?,
            margin: zero.repeat(rows)?,
            s: zero.repeat(rows)?,
            t: zero.repeat(rows)?,
            user_z: zero.repeat(rows)?,
            unit_scale: zero.repeat(rows)?,
            scratch: zero.repeat(rows)?,
            scratch_pairs: repeated([zero; 2], rows)?,
        })
    }

    /// The compliances, or none where no row can have one.
    #[inline(always)]
    pub fn given_compliance(&self) -> &[Lanes<A>] {
        if self.compliant { &self.compliance } else { &[] }
    }

    /// The room between two opposite rows; 1 unless both are on.
    #[inline(always)]
    pub fn room_between(&self, lower: usize, upper: usize) -> Lanes<A> {
        self.scale[lower].min(self.scale[upper]).gt(0.0).select(self.d[lower] + self.d[upper], 1.0)
    }

    /// Takes over, from some lanes of `source`, what outlasts an iteration.
    #[inline(always)]
    pub fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        lanes.apply_all(&source.d, &mut self.d);
        lanes.apply_all(&source.bound, &mut self.bound);
        lanes.apply_all(&source.scale, &mut self.scale);
        lanes.apply_all(&source.rho, &mut self.rho);
        lanes.apply_all(source.given_compliance(), &mut self.compliance);
        lanes.apply_all(&source.rigid, &mut self.rigid);
        lanes.apply_all(&source.z, &mut self.z);
        lanes.apply_all(&source.answer_z, &mut self.answer_z);
    }
}
