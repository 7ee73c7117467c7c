//! Where Draco puts each vertex of a mesh, and what it splits or drops on the way.

use meshbench_mesh::{Bounds, Mesh, Triangle, same_triangles};

use super::attributes::{proper_triangles, with_triangles};
use super::frame::{self, Settings};
use crate::Payload;
use crate::appearance::Precision;
use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;

/// Each coordinate of the probe holds so many bits of a vertex's index.
const DIGIT_BITS: u32 = 10;
const LARGEST_DIGIT: usize = (1 << DIGIT_BITS) - 1;

pub(super) struct Trace {
    /// The triangles that Draco is given.
    given: Mesh,
    pub joins: Joins,
    /// For each decoded vertex. The last `dropped` are those that Draco does not return.
    pub original_indices: Vec<u32>,
    pub dropped: usize,
    /// The triangles that Draco is not given, on the decoded vertices.
    pub degenerate: Vec<Triangle>,
}

impl Trace {
    /// `None` if Draco does not give the triangles back.
    pub fn of(mesh: &Mesh, level: usize) -> Result<Option<Self>> {
        if let Some(whole) = Self::probe(mesh, level)? {
            return Ok(Some(whole));
        }
        let Some(mut trace) = Self::probe(&with_triangles(mesh, &proper_triangles(mesh))?, level)?
        else {
            return Ok(None);
        };
        let degenerate = mesh.triangles().iter().filter(|[a, b, c]| a == b || b == c || c == a);
        let mut decoded_indices = vec![0; mesh.positions().len()];
        for (decoded, &original) in (0..).zip(&trace.original_indices) {
            decoded_indices[original as usize] = decoded;
        }
        trace.degenerate =
            degenerate.map(|corners| corners.map(|old| decoded_indices[old as usize])).collect();
        Ok(Some(trace))
    }

    /// A frame as Draco is given it.
    pub fn given_of(&self, frame: &Mesh) -> Result<Mesh> {
        match frame.has_appearance() {
            false => Ok(self.given.with_positions(frame.positions().to_vec())?),
            true if self.degenerate.is_empty() => Ok(frame.clone()),
            true => with_triangles(frame, &proper_triangles(frame)),
        }
    }

    /// Draco's order depends on the triangles alone. So a frame whose positions spell out the vertex
    /// indices shows where every vertex of every frame goes.
    fn probe(mesh: &Mesh, level: usize) -> Result<Option<Self>> {
        let count = mesh.positions().len();
        let labels = (0..count).map(|index| {
            [0, 1, 2].map(|axis| (index >> (axis * DIGIT_BITS) & LARGEST_DIGIT) as f32)
        });
        let settings = Settings {
            bounds: Bounds { low: [0.0; 3], high: [LARGEST_DIGIT as f32; 3] },
            bits: DIGIT_BITS.into(),
            level,
        };
        // A frame that has an appearance is decoded in another order, whatever its precision is.
        let precision = Precision { coordinate_step: 1.0, colour_step: 1.0 };
        let labelled = mesh.with_positions(labels.collect())?;
        let probe = frame::decode(&frame::encode_with(&labelled, &settings, Some(precision))?)?;

        let mut joins = Joins::default();
        let mut original_indices = Vec::new();
        let mut first_copies = vec![None; count];
        for (point, label) in probe.positions().iter().enumerate() {
            let original = label
                .iter()
                .rev()
                .fold(0, |index, digit| index << DIGIT_BITS | digit.round() as usize);
            match first_copies.get_mut(original) {
                Some(Some(first)) => joins.0.push([point, *first]),
                Some(slot) => {
                    *slot = Some(point);
                    original_indices.push(original as u32);
                }
                None => return Ok(None),
            }
        }
        let returned = original_indices.len();
        original_indices
            .extend((0..count as u32).filter(|&vertex| first_copies[vertex as usize].is_none()));
        let original = |corners: &Triangle| corners.map(|vertex| original_indices[vertex as usize]);
        let restored: Vec<Triangle> =
            joins.apply(probe)?.triangles().iter().map(original).collect();
        Ok(same_triangles(&restored, mesh.triangles()).then(|| Self {
            given: mesh.clone(),
            joins,
            original_indices,
            dropped: count - returned,
            degenerate: Vec::new(),
        }))
    }
}

/// Draco splits a vertex where the mesh is not a manifold. Each pair here is such a copy and the
/// earlier point that it belongs to, in order of the copies.
#[derive(Default)]
pub(super) struct Joins(Vec<[usize; 2]>);

impl Joins {
    pub fn write(&self, payload: &mut Payload) {
        payload.put_count(self.0.len());
        self.0.iter().flatten().for_each(|&point| payload.put_count(point));
    }

    pub fn read(reader: &mut Reader) -> Result<Self> {
        let pairs = (0..reader.count(usize::MAX)?)
            .map(|_| Ok([reader.count(usize::MAX)?, reader.count(usize::MAX)?]));
        pairs.collect::<Result<_>>().map(Self)
    }

    pub fn apply(&self, frame: Mesh) -> Result<Mesh> {
        if self.0.is_empty() {
            return Ok(frame);
        }
        let mut kept = Vec::new();
        let mut new_indices = Vec::new();
        let mut joins = self.0.iter().peekable();
        for point in 0..frame.positions().len() {
            if let Some(&[_, first]) =
                joins.next_if(|&&[copy, first]| copy == point && first < point)
            {
                new_indices.push(new_indices[first]);
            } else {
                new_indices.push(kept.len() as u32);
                kept.push(point);
            }
        }
        ensure(joins.next().is_none(), "it joins points that do not exist")?;
        let triangles = frame
            .triangles()
            .iter()
            .map(|corners| corners.map(|point| new_indices[point as usize]));
        let positions = kept.iter().map(|&point| frame.positions()[point]).collect();
        Ok(Mesh::new(positions, triangles.collect())?.carrying(&frame, &kept)?)
    }
}
