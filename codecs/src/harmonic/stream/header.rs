//! What all blocks share: the regions and their rest shapes.

use meshbench_mesh::{Adjacency, Mesh, Vec3};

use super::region::{KINDS, Kind, Region, THINNEST};
use super::rest_shape;
use crate::error::Result;
use crate::harmonic::ablation::Without;
use crate::tools::entropy::{BitModel, Channel};
use crate::tools::field::Wings;
use crate::tools::labels;

/// Each welded vertex's region, numbered in order of appearance, and each region's kind.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Partition {
    pub labels: Vec<u32>,
    pub kinds: Vec<Kind>,
}

impl Partition {
    pub fn regions(&self, rest: &[Vec3], frames: usize, thinnest: f64) -> Vec<Region> {
        let parts = labels::members(&self.labels).into_iter().zip(&self.kinds);
        parts.map(|(vertices, &kind)| Region::new(kind, vertices, rest, frames, thinnest)).collect()
    }
}

pub(crate) struct SequenceHeader {
    /// Of the welded mesh.
    pub neighbours: Adjacency,
    pub regions: Vec<Region>,
    pub without: Without,
}

impl SequenceHeader {
    /// An encoder passes its partition, and the exact rest shape in steps.
    pub fn code(
        channel: &mut impl Channel,
        welded: &Mesh,
        frames: usize,
        without: Without,
        exact: Option<(&Partition, &[Vec3])>,
    ) -> Result<Self> {
        let wings = Wings::of(welded);
        let mut partition = exact.map(|(partition, _)| partition.clone()).unwrap_or_default();
        partition.labels.resize(welded.positions().len(), 0);
        labels::code(channel, &wings.neighbours, &mut partition.labels)?;
        let count = partition.labels.iter().max().map_or(0, |&last| last as usize + 1);
        partition.kinds.resize(count, Kind::Still);
        let mut models = [BitModel::default(); 3];
        for kind in &mut partition.kinds {
            let high = usize::from(channel.bit(&mut models[0], *kind as usize >= 2));
            let low = usize::from(channel.bit(&mut models[1 + high], *kind as usize % 2 == 1));
            *kind = KINDS[2 * high + low];
        }
        // Each affine region has axes of its own, and all others share the world's.
        let space_of = |&label: &u32| match partition.kinds[label as usize] {
            Kind::Affine => label + 1,
            _ => 0,
        };
        let spaces: Vec<u32> = partition.labels.iter().map(space_of).collect();
        let rest = rest_shape::code(channel, welded, &wings, &spaces, exact.map(|(_, rest)| rest))?;
        let regions = partition.regions(&rest, frames, THINNEST);
        Ok(Self { neighbours: wings.neighbours, regions, without })
    }
}
