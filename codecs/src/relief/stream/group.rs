//! Decoding one group, frame by frame.

use meshbench_mesh::{Atlas, Mesh, Vec3};

use super::atlas::{self, Canvas, Charts};
use super::frame::{Coder, Kind, Style};
use super::surface::Surface;
use crate::CodecError;
use crate::error::Result;
use crate::tools::bytes::Reader;
use crate::tools::connectivity;
use crate::tools::entropy::Decoder;
use crate::tools::scale::Scale;

pub(crate) struct Group<'a> {
    layers: Vec<Layer<'a>>,
    scale: Scale,
    /// `None` if no frame has a texture.
    canvas: Option<Canvas>,
    /// The frames so far.
    frames: usize,
    /// The last frame's, while it holds.
    atlas: Option<Atlas>,
    /// The most rows of texels that a frame has taken.
    pub height: usize,
}

struct Layer<'a> {
    /// At the next fresh base's triangles.
    reader: Reader<'a>,
    coder: Coder<Decoder<'a>>,
    /// That of the last frame.
    kind: Kind,
    last: Option<Last>,
    /// For a frame without extent.
    point: Charts,
}

/// The last frame with a surface.
struct Last {
    surface: Surface,
    /// Its finest vertices, in steps.
    points: Vec<Vec3>,
    mesh: Mesh,
    /// Of its base. There are none without a canvas.
    charts: Charts,
}

impl<'a> Group<'a> {
    pub fn open(layers: [&'a [u8]; 2], scale: Scale, canvas: Option<Canvas>) -> Result<Self> {
        let used = layers.into_iter().filter(|bytes| !bytes.is_empty());
        let layers = used.map(Layer::open).collect::<Result<_>>()?;
        Ok(Self { layers, scale, canvas, frames: 0, atlas: None, height: 0 })
    }

    /// A frame with a texture gets a blank image. `None` if its charts do not fit the canvas.
    pub fn next_frame(&mut self) -> Result<Option<Mesh>> {
        let mut frame = Mesh::empty();
        for layer in &mut self.layers {
            let before = layer.kind;
            frame = joined(frame, layer.next_frame(self.scale, self.canvas.as_ref())?)?;
            let is_as_before = match layer.kind {
                Kind::Fresh => false,
                Kind::Predicted => matches!(before, Kind::Fresh | Kind::Predicted),
                other => other == before,
            };
            self.atlas.take_if(|_| !is_as_before);
        }
        self.frames += 1;
        let has_texture = |canvas: &&Canvas| canvas.is_textured[self.frames - 1];
        let Some(canvas) = self.canvas.as_ref().filter(has_texture) else { return Ok(Some(frame)) };
        let atlas = match &self.atlas {
            Some(atlas) => atlas,
            None => {
                let layers = self.layers.iter_mut().filter_map(Layer::charts).collect();
                let Some((atlas, height)) = atlas::packed(layers, canvas) else { return Ok(None) };
                self.height = self.height.max(height);
                self.atlas.insert(atlas)
            }
        };
        Ok(Some(frame.with_atlas(atlas.clone())?))
    }
}

fn joined(first: Mesh, second: Mesh) -> Result<Mesh> {
    if first.is_empty() || second.is_empty() {
        return Ok(if first.is_empty() { second } else { first });
    }
    let shift = first.positions().len() as u32;
    let mut triangles = first.triangles().to_vec();
    triangles.extend(second.triangles().iter().map(|corners| corners.map(|index| index + shift)));
    Ok(Mesh::new([first.positions(), second.positions()].concat(), triangles)?)
}

impl<'a> Layer<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let coder = Coder::new(Decoder::new(reader.section()?), Decoder::new(reader.section()?));
        Ok(Self { reader, coder, kind: Kind::Empty, last: None, point: Charts::of_point() })
    }

    /// Those of the last frame, unless it is empty.
    fn charts(&mut self) -> Option<&mut Charts> {
        match self.kind {
            Kind::Empty => None,
            Kind::Point => Some(&mut self.point),
            Kind::Fresh | Kind::Predicted => self.last.as_mut().map(|last| &mut last.charts),
        }
    }

    fn next_frame(&mut self, scale: Scale, canvas: Option<&Canvas>) -> Result<Mesh> {
        let Self { reader, coder, kind, last, .. } = self;
        let positions = |points: &[Vec3]| points.iter().map(|&at| scale.to_point(at)).collect();
        *kind = coder.kind(Kind::Fresh);
        let mesh = match kind {
            Kind::Empty => Mesh::empty(),
            Kind::Point => {
                let point = scale.to_point(coder.point(Vec3::zeros()));
                Mesh::new(vec![point; 3], vec![[0, 1, 2]])?
            }
            Kind::Fresh => {
                let base = connectivity::decode(reader.section()?)?;
                let pending = coder.fresh(&base, Style::default(), None)?;
                let (surface, points) = coder.finish(pending, |_, _, _| 0)?;
                let hierarchy = &surface.hierarchy;
                let mesh = Mesh::new(positions(&points), hierarchy.finest().triangles.clone())?;
                let before =
                    last.as_ref().map(|it| (&it.charts, &*it.surface.hierarchy, &it.points[..]));
                let charts = canvas.map(|canvas| Charts::of((hierarchy, &points), before, canvas));
                let charts = charts.unwrap_or_default();
                *last = Some(Last { surface, points, mesh: mesh.clone(), charts });
                mesh
            }
            Kind::Predicted => {
                let last = last
                    .as_mut()
                    .ok_or_else(|| CodecError::corrupt("a frame has none to follow"))?;
                let moved = coder.motion(&last.surface, 0, |_, _| Default::default());
                let pending = coder.carry(moved, &[]);
                let (surface, points) = coder.finish(pending, |_, _, _| 0)?;
                last.surface = surface;
                last.mesh = last.mesh.with_positions(positions(&points))?;
                last.points = points;
                last.mesh.clone()
            }
        };
        coder.check()?;
        Ok(mesh)
    }
}
