//! One frame of every sequence, as the page stores it. `frames.js` undoes each step.
//!
//! Positions are rounded to a grid. What is stored is their difference from a basis, and then from the vertex
//! before. Those numbers are split into four planes of bytes, deflated, and written in base64.

use std::io::Write;

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::write::DeflateEncoder;
use meshbench_mesh::{Mesh, Vec3, widen};
use meshbench_metrics::vertex_distances;
use serde::Serialize;

/// A frame this far from the last needs no other, so that scrubbing never decodes more than these.
const KEY_FRAME_EVERY: usize = 16;

/// Distances are stored as logarithms, to within 0.55 %.
pub(super) const LEVELS_PER_OCTAVE: f64 = 64.0;

/// The level of a vertex with no surface to be measured against.
const UNDEFINED: i32 = -1;

/// The share of a frame's vertices that may lie above the top of the colour scale.
const OUTLIERS: f64 = 0.002;

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Grid {
    pub origin: [f64; 3],
    pub step: f64,
    /// The distance of level 0, which also stands for all that are smaller.
    pub least_distance: f64,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Basis {
    None,
    Previous,
    Original,
}

pub(super) struct PackedMesh {
    pub vertices: usize,
    pub basis: Basis,
    /// The positions, and for a copy then its distances.
    pub numbers: String,
    /// Left out if they are the frame before's.
    pub triangles: Option<String>,
    /// A distance that few vertices exceed.
    pub high_distance: f64,
}

/// One sequence at the frame in hand.
pub(super) struct Moment {
    pub mesh: Mesh,
    /// Unless this is the page's first frame.
    pub previous: Option<Mesh>,
    /// Whether its vertices are the original's, in order.
    pub corresponds: bool,
}

impl Grid {
    /// All x, then all y, then all z.
    fn round(&self, mesh: &Mesh) -> Vec<i32> {
        let places: Vec<Vec3> = mesh
            .positions()
            .iter()
            .map(|&point| (widen(point) - Vec3::from(self.origin)) / self.step)
            .collect();
        (0..3).flat_map(|axis| places.iter().map(move |place| place[axis].round() as i32)).collect()
    }

    fn level(&self, distance: f64) -> i32 {
        (LEVELS_PER_OCTAVE * (distance / self.least_distance).max(1.0).log2()).round() as i32
    }

    /// The original comes first.
    pub fn pack(&self, frame: usize, moments: &[Moment]) -> Result<Vec<PackedMesh>> {
        let originals =
            moments.iter().enumerate().map(|(index, _)| (index > 0).then(|| &moments[0].mesh));
        moments
            .iter()
            .zip(originals)
            .map(|(moment, original)| self.pack_mesh(frame, moment, original))
            .collect()
    }

    fn pack_mesh(
        &self,
        frame: usize,
        moment: &Moment,
        original: Option<&Mesh>,
    ) -> Result<PackedMesh> {
        let (mesh, vertices) = (&moment.mesh, moment.mesh.positions().len());
        let alike_before =
            moment.previous.as_ref().filter(|previous| previous.has_connectivity_of(mesh));
        let (basis, known) = match (original, alike_before) {
            (Some(original), _) if moment.corresponds && original.positions().len() == vertices => {
                (Basis::Original, self.round(original))
            }
            (_, Some(previous)) if !frame.is_multiple_of(KEY_FRAME_EVERY) => {
                (Basis::Previous, self.round(previous))
            }
            _ => (Basis::None, vec![0; 3 * vertices]),
        };
        let offsets: Vec<i32> = self
            .round(mesh)
            .into_iter()
            .zip(known)
            .map(|(place, known)| place.wrapping_sub(known))
            .collect();
        let mut bytes = planes(&offsets);
        let mut high_distance = 0.0;
        match original.map(|original| vertex_distances(mesh, original)) {
            Some(Ok(mut distances)) if vertices > 0 => {
                bytes.extend(planes(
                    &distances.iter().map(|&distance| self.level(distance)).collect::<Vec<_>>(),
                ));
                let rank = vertices - 1 - (OUTLIERS * vertices as f64) as usize;
                high_distance = *distances.select_nth_unstable_by(rank, f64::total_cmp).1;
            }
            Some(_) => bytes.extend(planes(&vec![UNDEFINED; vertices])),
            None => {}
        }
        let corners = || deflated(&planes(bytemuck::cast_slice(mesh.triangles())));
        let triangles = alike_before.is_none().then(corners).transpose()?;
        Ok(PackedMesh { vertices, basis, numbers: deflated(&bytes)?, triangles, high_distance })
    }
}

/// Each number's step from the one before, with its sign in the lowest bit, as four planes of bytes.
pub(super) fn planes(numbers: &[i32]) -> Vec<u8> {
    let mut bytes = vec![0; 4 * numbers.len()];
    let mut last = 0;
    for (index, &number) in numbers.iter().enumerate() {
        let step = number.wrapping_sub(last);
        for (plane, byte) in ((step << 1) ^ (step >> 31)).to_le_bytes().into_iter().enumerate() {
            bytes[plane * numbers.len() + index] = byte;
        }
        last = number;
    }
    bytes
}

pub(super) fn deflated(bytes: &[u8]) -> Result<String> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(bytes)?;
    Ok(BASE64_STANDARD.encode(encoder.finish()?))
}
