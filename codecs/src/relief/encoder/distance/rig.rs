//! What the encoder derives once from each base's triangles.

use std::sync::{Arc, OnceLock};

use meshbench_mesh::Vec3;

use super::adjoint::Adjoint;
use super::atoms;
use super::matching::Matcher;
use crate::relief::encoder::scan::target::Target;
use crate::relief::encoder::scan::walk::Terrain;
use crate::relief::stream::surface::Hierarchy;
use crate::relief::tools::subdivision::Rows;

pub(crate) struct Rig {
    pub hierarchy: Arc<Hierarchy>,
    pub adjoint: Adjoint,
    atoms: OnceLock<Vec<Rows>>,
    /// Only so many of the base's first triangles are matched.
    matched: usize,
    /// Of those, on each level.
    terrains: Vec<OnceLock<Option<Terrain>>>,
}

impl Rig {
    pub fn new(hierarchy: Arc<Hierarchy>) -> Self {
        Self::of_first(hierarchy.marks.len(), hierarchy)
    }

    pub fn of_first(matched: usize, hierarchy: Arc<Hierarchy>) -> Self {
        Self {
            matched,
            adjoint: Adjoint::of(&hierarchy),
            atoms: OnceLock::new(),
            terrains: hierarchy.levels.iter().map(|_| OnceLock::new()).collect(),
            hierarchy,
        }
    }

    pub fn atoms(&self) -> &[Rows] {
        self.atoms.get_or_init(|| atoms::of_offsets(&self.hierarchy, &self.adjoint))
    }

    /// For one level, of which `points` are a pose. `None` if they are not finite.
    pub fn matcher<'a>(
        &'a self,
        depth: usize,
        points: &[Vec3],
        target: &'a Target,
        most: usize,
    ) -> Option<Matcher<'a>> {
        let level = &self.hierarchy.levels[depth];
        let terrain = self.terrains[depth]
            .get_or_init(|| Terrain::new(points, &level.triangles[..self.matched << (2 * depth)]));
        Some(Matcher::new((level, terrain.as_ref()?), points, target, most))
    }
}
