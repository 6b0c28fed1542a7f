//! What every row has, whatever its kind.

use crate::{
    Array, Batch, Error,
    cpu::simd::{Arch, Lanes, Move},
    memory::repeated,
};

/// The vectors that have an entry for each row.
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

    // The multipliers, and the best ones that have failed the test.
    pub z: Vec<Lanes<A>>,
    pub best_z: Vec<Lanes<A>>,

    // What one iteration computes.
    /// `Cx - d - Rz`.
    pub excess: Vec<Lanes<A>>,
    /// How far the row's variables move for a unit of force on it. Damping is a share of this.
    pub softness: Vec<Lanes<A>>,
    /// The diagonal of `W`.
    pub weights: Vec<Lanes<A>>,
    /// `W` times the rows' right-hand side in the Newton system.
    pub load: Vec<Lanes<A>>,
    /// `C dx`, and then the step in `z`.
    pub dz: Vec<Lanes<A>>,
    /// Room for a step's own use.
    pub spare: Vec<[Lanes<A>; 3]>,
}

impl<A: Arch> Rows<A> {
    pub fn new(zero: Lanes<A>, batch: &Batch<'_, A::Real>) -> Result<Self, Error> {
        let rows = batch.parts()[1..].iter().sum();
        Ok(Self {
            d: zero.repeat(rows)?,
            bound: zero.repeat(rows)?,
            scale: zero.repeat(rows)?,
            rho: zero.repeat(if batch.has(Array::rho) { rows } else { 0 })?,
            compliance: zero.repeat(rows)?,
            compliant: batch.has(Array::compliance_A) || batch.has(Array::compliance_G),
            z: zero.repeat(rows)?,
            best_z: zero.repeat(rows)?,
            excess: zero.repeat(rows)?,
            softness: zero.repeat(rows)?,
            weights: zero.repeat(rows)?,
            load: zero.repeat(rows)?,
            dz: zero.repeat(rows)?,
            spare: repeated([zero; 3], rows)?,
        })
    }

    /// The compliances, or none where no row can have one.
    #[inline(always)]
    pub fn given_compliance(&self) -> &[Lanes<A>] {
        if self.compliant { &self.compliance } else { &[] }
    }

    /// Takes over, from some lanes of `source`, what outlasts an iteration.
    #[inline(always)]
    pub fn adopt(&mut self, source: &Self, lanes: Move<A>) {
        lanes.apply_all(&source.d, &mut self.d);
        lanes.apply_all(&source.bound, &mut self.bound);
        lanes.apply_all(&source.scale, &mut self.scale);
        lanes.apply_all(&source.rho, &mut self.rho);
        lanes.apply_all(source.given_compliance(), &mut self.compliance);
        lanes.apply_all(&source.z, &mut self.z);
        lanes.apply_all(&source.best_z, &mut self.best_z);
    }
}
