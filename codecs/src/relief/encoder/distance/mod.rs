//! How far a candidate surface lies from the scan, and how that changes as it moves.

pub(super) mod adjoint;
pub(super) mod atoms;
pub(super) mod matching;
pub(super) mod pairs;
pub(super) mod rig;
pub(super) mod springs;
