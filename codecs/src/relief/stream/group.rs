//! Decoding one group, frame by frame.

use meshbench_mesh::{Atlas, Mesh, Vec3};

use super::Version;
use super::atlas::{self, Canvas, Charts};
use super::frame::{Coder, Exact, Kind};
use super::patch::Cut;
use super::pending::Pending;
use super::sheet::Sheet;
use super::surface::{Style, Surface};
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
    /// At the triangles of the next fresh base or patch.
    reader: Reader<'a>,
    coder: Coder<Decoder<'a>>,
    /// That of the last frame.
    kind: Kind,
    /// Whether that frame has other triangles than the one before.
    has_changed: bool,
    /// Of the last frame with a surface.
    surface: Option<Surface>,
    sheets: Vec<Sheet>,
    /// For a frame without extent.
    point: Charts,
}

impl<'a> Group<'a> {
    pub fn open(
        layers: [&'a [u8]; 2],
        (scale, version): (Scale, Version),
        canvas: Option<Canvas>,
    ) -> Result<Self> {
        let used = layers.into_iter().filter(|bytes| !bytes.is_empty());
        let layers = used.map(|bytes| Layer::open(bytes, version)).collect::<Result<_>>()?;
        Ok(Self { layers, scale, canvas, frames: 0, atlas: None, height: 0 })
    }

    /// A frame with a texture gets a blank image. `None` if its charts do not fit the canvas.
    pub fn next_frame(&mut self) -> Result<Option<Mesh>> {
        let mut frame = Mesh::empty();
        for layer in &mut self.layers {
            frame = joined(frame, layer.next_frame(self.scale, self.canvas.as_ref())?)?;
            self.atlas.take_if(|_| layer.has_changed);
        }
        self.frames += 1;
        let has_texture = |canvas: &&Canvas| canvas.is_textured[self.frames - 1];
        let Some(canvas) = self.canvas.as_ref().filter(has_texture) else { return Ok(Some(frame)) };
        let atlas = match &self.atlas {
            Some(atlas) => atlas,
            None => {
                let sheets = self.layers.iter_mut().flat_map(Layer::charts).collect();
                let Some((atlas, height)) = atlas::packed(sheets, canvas) else { return Ok(None) };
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
    fn open(bytes: &'a [u8], version: Version) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        let [side, geometry] = [reader.section()?, reader.section()?].map(Decoder::new);
        Ok(Self {
            reader,
            coder: Coder::new(side, geometry, version),
            kind: Kind::Empty,
            has_changed: false,
            surface: None,
            sheets: Vec::new(),
            point: Charts::of_point(),
        })
    }

    /// Those of the last frame.
    fn charts(&mut self) -> Vec<&mut Charts> {
        match self.kind {
            Kind::Empty => Vec::new(),
            Kind::Point => vec![&mut self.point],
            Kind::Fresh | Kind::Predicted => {
                self.sheets.iter_mut().map(|it| &mut it.charts).collect()
            }
        }
    }

    fn next_frame(&mut self, scale: Scale, canvas: Option<&Canvas>) -> Result<Mesh> {
        let before = std::mem::replace(&mut self.kind, self.coder.kind(Kind::Fresh));
        self.has_changed = self.kind != before;
        let mesh = match self.kind {
            Kind::Empty => Mesh::empty(),
            Kind::Point => {
                let point = scale.to_point(self.coder.point(Vec3::zeros()));
                Mesh::new(vec![point; 3], vec![[0, 1, 2]])?
            }
            Kind::Fresh | Kind::Predicted => {
                let (pending, kept) = self.next_base()?;
                let (surface, points) = self.coder.finish(&pending, &Vec::new(), &[])?;
                let is_new = kept.is_some();
                let mut last = Vec::new();
                if is_new {
                    last = std::mem::replace(&mut self.sheets, Sheet::both(&surface.hierarchy)?);
                }
                for (side, sheet) in self.sheets.iter_mut().enumerate() {
                    sheet.pose(&points, scale)?;
                    if let (Some(kept), Some(canvas)) = (&kept, canvas) {
                        sheet.chart(last.get(side), kept, canvas);
                    }
                }
                self.has_changed = is_new || matches!(before, Kind::Empty | Kind::Point);
                self.surface = Some(surface);
                self.sheets
                    .iter()
                    .try_fold(Mesh::empty(), |all, sheet| joined(all, sheet.mesh.clone()))?
            }
        };
        self.coder.check()?;
        Ok(mesh)
    }

    /// The frame up to its coefficients, and if it has a new base, the triangles of the last that it keeps.
    fn next_base(&mut self) -> Result<(Pending, Option<Vec<u32>>)> {
        let Self { reader, coder, .. } = self;
        if self.kind == Kind::Fresh {
            let base = connectivity::decode(reader.section()?)?;
            let style = coder.style(Style::default(), 0);
            return Ok((coder.fresh(&base, style, &Exact::default(), &mut ())?, Some(Vec::new())));
        }
        let last = self
            .surface
            .as_ref()
            .ok_or_else(|| CodecError::corrupt("a frame has none to follow"))?;
        let mut moved = coder.motion(last, 0, |_, _| Default::default());
        coder.carry(&mut moved, &[]);
        if !coder.later_flag(false) {
            return Ok((coder.unpatched(moved), None));
        }
        let patch = match reader.section()? {
            [] => Mesh::empty(),
            bytes => connectivity::decode(bytes)?,
        };
        let (pending, kept) = coder.patched(&moved, &patch, &Cut::default(), &Exact::default())?;
        Ok((pending, Some(kept)))
    }
}
