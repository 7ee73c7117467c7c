//! One mesh of a stage, with whatever deforms it and whatever scatters copies of it.

use std::sync::Arc;

use meshbench_mesh::Point;
use nalgebra::Matrix4;

use super::instancer::{Scattering, check_copies};
use super::skin::Skin;
use super::xform::{Link, Visibility, tracks_of, world_of};
use crate::error::{Fault, refuse};
use crate::formats::scene::{MOST_NODES, Moment, Object, Polygons};
use crate::formats::usd::stage::Track;

pub(super) struct UsdMesh {
    pub path: String,
    /// Under an instancer, the chain ends at the prototype.
    pub link: Option<Arc<Link>>,
    pub visibility: Visibility,
    /// Outermost first.
    pub scatterings: Vec<Scattering>,
    pub skin: Option<Skin>,
    pub points: Track,
    /// The counts, the indices and the holes.
    pub faces: [Track; 3],
    pub is_clockwise: bool,
}

impl UsdMesh {
    /// All that it depends on beside its points.
    pub fn other_tracks(&self) -> impl Iterator<Item = &Track> {
        let own = self.faces.iter().chain(tracks_of(&self.link)).chain(self.visibility.tracks());
        let of_instancers = self.scatterings.iter().flat_map(|(instancer, _)| instancer.tracks());
        own.chain(of_instancers).chain(self.skin.iter().flat_map(Skin::tracks))
    }
}

impl Object for UsdMesh {
    fn path(&self) -> &str {
        &self.path
    }

    fn placements(&self, moment: &Moment) -> Result<Vec<Matrix4<f64>>, Fault> {
        if !self.visibility.is_visible(moment) {
            return Ok(Vec::new());
        }
        let link = self.skin.as_ref().and_then(Skin::link).unwrap_or(&self.link);
        let mut all = vec![world_of(link, moment)?];
        for (instancer, prototype) in self.scatterings.iter().rev() {
            let by_prototype = instancer.placements(moment)?;
            let outer = &by_prototype[*prototype];
            let count = outer.len().saturating_mul(all.len());
            if count > MOST_NODES {
                refuse!("it has over {MOST_NODES} instances");
            }
            check_copies(count)?;
            all =
                outer.iter().flat_map(|outer| all.iter().map(move |inner| outer * inner)).collect();
        }
        Ok(all)
    }

    fn points(&self, moment: &Moment) -> Result<Vec<Point>, Fault> {
        let points = self.points.points(moment)?;
        match &self.skin {
            Some(skin) if !points.is_empty() => skin.deform(points, moment),
            _ => Ok(points),
        }
    }

    fn polygons(&self, moment: &Moment) -> Result<Polygons, Fault> {
        let [counts, indices, holes] = self.faces.each_ref().map(|track| track.ints(moment));
        Ok(Polygons {
            counts: counts?,
            indices: indices?,
            holes: holes?,
            is_clockwise: self.is_clockwise,
        })
    }

    fn polygons_place(&self, moment: &Moment) -> Result<[u64; 3], Fault> {
        Ok(self.faces.each_ref().map(|track| track.identity(moment)))
    }
}
