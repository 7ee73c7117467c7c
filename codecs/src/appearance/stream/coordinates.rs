//! Texture coordinates, coded chart by chart over a mesh that the decoder has.
//!
//! A *chart* grows from one triangle across every edge that is no seam. Each new corner is predicted so that its
//! triangle has the same shape in the image as in space, after Isenburg and Snoeyink (2003) and Draco.

use std::collections::VecDeque;

use meshbench_mesh::Mesh;

use crate::error::{Result, ensure};
use crate::tools::entropy::{BitModel, Channel, EXPECTED_ONE, IntegerModel, MagnitudeModel};
use crate::tools::scale::nearest;
use crate::tools::twins::{next, twins};

/// No coordinate is more steps than this from zero, which leaves room for any prediction.
pub(crate) const MOST_STEPS: i64 = 1 << 36;

/// A predicted corner lies at most so many edge lengths from its edge.
const FARTHEST: f64 = 8.0;

/// Each residual makes up one part in so many of the size that the next is expected to have.
const WINDOW: u64 = 8;

const NONE: u32 = u32::MAX;

/// In steps.
pub(crate) type Place = [i64; 2];

/// Each corner's place, and each triangle's image.
#[derive(Clone, PartialEq)]
pub(crate) struct Corners {
    pub places: Vec<Place>,
    pub images: Vec<u16>,
    pub image_count: usize,
}

struct Growth<'a, C> {
    channel: &'a mut C,
    mesh: &'a Mesh,
    uses_positions: bool,
    corners: &'a mut Corners,
    twins: Vec<Option<u32>>,
    is_coded: Vec<bool>,
    /// For each vertex: the seed of the last chart that reached it, and its corner there.
    latest: Vec<(u32, u32)>,
    /// For each vertex, how many seams are known to meet there, up to two.
    seams: Vec<u8>,
    is_seam: [[BitModel; 3]; 3],
    is_known: [BitModel; 3],
    seed_places: [IntegerModel; 2],
    residuals: MagnitudeModel,
    expected: u64,
}

/// A decoder passes zeros, with the right count of images.
pub(crate) fn code(
    channel: &mut impl Channel,
    mesh: &Mesh,
    uses_positions: bool,
    corners: &mut Corners,
) -> Result<()> {
    let mut growth = Growth {
        channel,
        mesh,
        uses_positions,
        corners,
        twins: twins(mesh.triangles()),
        is_coded: vec![false; mesh.triangles().len()],
        latest: vec![(NONE, NONE); mesh.positions().len()],
        seams: vec![0; mesh.positions().len()],
        is_seam: Default::default(),
        is_known: Default::default(),
        seed_places: Default::default(),
        residuals: MagnitudeModel::default(),
        expected: EXPECTED_ONE,
    };
    let mut last = [0; 2];
    for seed in 0..mesh.triangles().len() {
        if !growth.is_coded[seed] {
            growth.code_seed(seed, last)?;
            growth.grow(seed)?;
            last = growth.corners.places[3 * seed];
        }
    }
    Ok(())
}

impl<C: Channel> Growth<'_, C> {
    fn vertex(&self, corner: usize) -> usize {
        self.mesh.triangles()[corner / 3][corner % 3] as usize
    }

    fn set(&mut self, corner: usize, place: Place, seed: usize) -> Result<()> {
        ensure(
            place.iter().all(|it| it.abs() <= MOST_STEPS),
            "a texture coordinate is out of range",
        )?;
        self.corners.places[corner] = place;
        let vertex = self.vertex(corner);
        self.latest[vertex] = (seed as u32, corner as u32);
        self.channel.check()
    }

    /// Its first corner is coded against the last seed's, and the other two against that.
    fn code_seed(&mut self, seed: usize, last: Place) -> Result<()> {
        let count = self.corners.image_count;
        let image = self.channel.index(count, self.corners.images[seed].into());
        ensure(image < count, "a triangle uses an image that does not exist")?;
        self.corners.images[seed] = image as u16;
        self.is_coded[seed] = true;
        for corner in 3 * seed..3 * seed + 3 {
            let is_first = corner == 3 * seed;
            let from = if is_first { last } else { self.corners.places[3 * seed] };
            let (model, own) =
                (&mut self.seed_places[usize::from(is_first)], self.corners.places[corner]);
            let place =
                [0, 1].map(|axis| from[axis] + model.signed(self.channel, own[axis] - from[axis]));
            self.set(corner, place, seed)?;
        }
        Ok(())
    }

    fn grow(&mut self, seed: usize) -> Result<()> {
        let mut gates = VecDeque::from([3 * seed, 3 * seed + 1, 3 * seed + 2]);
        while let Some(gate) = gates.pop_front() {
            let Some(across) = self.twins[gate].map(|twin| twin as usize) else { continue };
            if self.is_coded[across / 3] || self.code_seam(gate, across) {
                continue;
            }
            self.is_coded[across / 3] = true;
            self.corners.images[across / 3] = self.corners.images[seed];
            self.corners.places[across] = self.corners.places[next(gate)];
            self.corners.places[next(across)] = self.corners.places[gate];
            let apex = next(next(across));
            let place = self.code_apex(gate, apex, seed);
            self.set(apex, place, seed)?;
            gates.extend([next(across), apex]);
        }
        Ok(())
    }

    /// A seam seldom ends, so the context is the count of seams at either end.
    fn code_seam(&mut self, gate: usize, across: usize) -> bool {
        let Corners { places, images, .. } = &*self.corners;
        let is_seam = places[gate] != places[next(across)]
            || places[next(gate)] != places[across]
            || images[gate / 3] != images[across / 3];
        let ends = [self.vertex(gate), self.vertex(across)];
        let [left, right] = ends.map(|vertex| usize::from(self.seams[vertex]));
        let is_seam = self.channel.bit(&mut self.is_seam[left][right], is_seam);
        for vertex in ends.into_iter().filter(|_| is_seam) {
            self.seams[vertex] = (self.seams[vertex] + 1).min(2);
        }
        is_seam
    }

    /// If the chart has reached the vertex before, it mostly has the same place again.
    fn code_apex(&mut self, gate: usize, apex: usize, seed: usize) -> Place {
        let (own, vertex) = (self.corners.places[apex], self.vertex(apex));
        let (chart, corner) = self.latest[vertex];
        if chart == seed as u32 {
            let known = self.corners.places[corner as usize];
            if self.channel.bit(&mut self.is_known[usize::from(self.seams[vertex])], own == known) {
                return known;
            }
        }
        let predicted = self.predict(gate, vertex);
        [0, 1].map(|axis| {
            let residual =
                self.residuals.signed(self.channel, self.expected, 0, own[axis] - predicted[axis]);
            self.expected =
                (self.expected * (WINDOW - 1) + EXPECTED_ONE * residual.unsigned_abs()) / WINDOW;
            predicted[axis] + residual
        })
    }

    /// On the far side of the gate from the triangle behind it. Without positions it completes a parallelogram.
    fn predict(&self, gate: usize, apex: usize) -> Place {
        let [left, right, behind] =
            [gate, next(gate), next(next(gate))].map(|it| self.corners.places[it]);
        let [start, end, tip] = [self.vertex(gate), self.vertex(next(gate)), apex]
            .map(|it| self.mesh.vertex(it as u32));
        let (edge, rise) = (end - start, tip - start);
        let squared = edge.dot(&edge);
        let [side, back] =
            [right, behind].map(|it| [0, 1].map(|axis| (it[axis] - left[axis]) as f64));
        let turn = side[0] * back[1] - side[1] * back[0];
        if !self.uses_positions || squared == 0.0 || turn == 0.0 {
            return [0, 1].map(|axis| left[axis] + right[axis] - behind[axis]);
        }
        let normal = edge.cross(&rise);
        let along = (rise.dot(&edge) / squared).clamp(-FARTHEST, FARTHEST);
        let away = (normal.dot(&normal).sqrt() / squared).min(FARTHEST).copysign(-turn);
        let offset = [along * side[0] - away * side[1], along * side[1] + away * side[0]];
        [0, 1].map(|axis| left[axis] + nearest(offset[axis]))
    }
}
