//! Each frame's coordinates or colours.

use std::collections::HashMap;

use meshbench_mesh::{Atlas, Image, MAX_IMAGES, Mesh, Texture};

use super::colours::{self, Levels};
use super::coordinates::{self, Corners};
use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;
use crate::tools::entropy::Decoder;

/// What a frame's record holds. The order is that of their numbers in a stream.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Nothing,
    /// The frame before had the same triangles, coordinates and colours.
    Repeat,
    Coordinates,
    Colours,
    /// Against those of the frame before, which had the same triangles.
    ColourChanges,
}

const KINDS: [Kind; 5] =
    [Kind::Nothing, Kind::Repeat, Kind::Coordinates, Kind::Colours, Kind::ColourChanges];

/// What all records share.
#[derive(Clone, Copy)]
pub(crate) struct Steps {
    pub coordinate: f32,
    pub colour: f32,
    /// It is off for a progressive codec, whose positions depend on how much is decoded.
    pub uses_positions: bool,
}

pub(super) struct Records<'a> {
    steps: Steps,
    all: Vec<(Kind, &'a [u8])>,
    /// The mesh that the last record gave, and its colours in steps.
    last: Mesh,
    levels: Vec<Levels>,
}

impl<'a> Records<'a> {
    pub fn read(reader: &mut Reader<'a>, frames: usize) -> Result<Self> {
        let (coordinate, colour) = (reader.float()?, reader.float()?);
        let steps = Steps { coordinate, colour, uses_positions: reader.count(1)? == 1 };
        let mut all = Vec::new();
        for _ in 0..frames {
            let kind = KINDS[reader.count(KINDS.len() - 1)?];
            let is_bare = matches!(kind, Kind::Nothing | Kind::Repeat);
            all.push((kind, if is_bare { &[][..] } else { reader.section()? }));
        }
        Ok(Self { steps, all, last: Mesh::empty(), levels: Vec::new() })
    }

    /// The last frame up to this one whose record needs no earlier one.
    pub fn anchor_of(&self, frame: usize) -> usize {
        let stands_alone =
            |&(kind, _): &(Kind, _)| !matches!(kind, Kind::Repeat | Kind::ColourChanges);
        self.all[..=frame].iter().rposition(stands_alone).unwrap_or(0)
    }

    /// An atlas gets blank images. Records must be taken in order from an anchor.
    pub fn dress(&mut self, frame: usize, mesh: &Mesh) -> Result<Mesh> {
        let (kind, bytes) = self.all[frame];
        if matches!(kind, Kind::Repeat | Kind::ColourChanges) {
            let has_basis = kind == Kind::Repeat || self.last.colours().is_some();
            let follows = has_basis && self.last.has_connectivity_of(mesh);
            ensure(follows, "an appearance builds on a frame that does not fit it")?;
        }
        self.last = match kind {
            Kind::Nothing => mesh.bare(),
            Kind::Repeat => self.last.with_positions(mesh.positions().to_vec())?,
            Kind::Coordinates => mesh.with_atlas(self.atlas(bytes, mesh)?)?,
            Kind::Colours | Kind::ColourChanges => {
                let before = (kind == Kind::ColourChanges).then_some(&self.levels[..]);
                let mut levels = vec![[0; 3]; mesh.positions().len()];
                colours::code(&mut Decoder::new(bytes), mesh, before, &mut levels)?;
                self.levels = levels;
                let restored = |level: i64| (level as f32 * self.steps.colour + 0.5) as u8;
                mesh.with_colours(self.levels.iter().map(|levels| levels.map(restored)).collect())?
            }
        };
        Ok(self.last.clone())
    }

    fn atlas(&self, bytes: &[u8], mesh: &Mesh) -> Result<Atlas> {
        let mut reader = Reader::new(bytes);
        let (image_count, triangles) = (reader.count(MAX_IMAGES)?, mesh.triangles().len());
        let mut corners = Corners {
            places: vec![[0; 2]; 3 * triangles],
            images: vec![0; triangles],
            image_count,
        };
        coordinates::code(
            &mut Decoder::new(reader.rest()),
            mesh,
            self.steps.uses_positions,
            &mut corners,
        )?;
        let mut coordinates = Vec::new();
        let mut known = HashMap::new();
        let index_of = |&place: &[i64; 2]| {
            *known.entry(place).or_insert_with(|| {
                coordinates.push(
                    place.map(|steps| (steps as f64 * f64::from(self.steps.coordinate)) as f32),
                );
                coordinates.len() as u32 - 1
            })
        };
        let indices: Vec<u32> = corners.places.iter().map(index_of).collect();
        let blank = vec![Texture::from(Image::plain([0; 3])); image_count];
        Ok(Atlas::new(coordinates, indices.as_chunks().0.to_vec(), corners.images, blank)?)
    }
}
