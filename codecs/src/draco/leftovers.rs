//! What Draco drops: vertices in no proper triangle, and triangles with a repeated index.
//! Version 2 of the stream has them after the last frame, so that vertices still correspond.

use meshbench_mesh::{MAX_VERTICES, Mesh, Point, Triangle, Vec3};
use nalgebra::Vector3;

use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;
use crate::tools::entropy::{Channel, Decoder, Encoder, IntegerModel};
use crate::tools::scale::{Scale, nearest};
use crate::{Input, Part, Payload};

/// No vertex takes less than this share of a byte, as no coordinate costs under a thousandth of a bit.
const MOST_VERTICES_A_BYTE: usize = 4096;

pub(super) struct Leftovers<C> {
    triangles: Vec<Triangle>,
    scale: Scale,
    /// Each vertex in the last frame, in steps. The next is coded against it.
    points: Vec<Vector3<i64>>,
    model: IntegerModel,
    channel: C,
}

impl<C: Channel> Leftovers<C> {
    /// A decoder passes no positions.
    fn code_frame(&mut self, positions: &[Point]) -> Result<()> {
        for (vertex, last) in self.points.iter_mut().enumerate() {
            let target =
                positions.get(vertex).map_or(Vec3::zeros(), |&point| self.scale.to_steps(point));
            for axis in 0..3 {
                let change = self
                    .model
                    .signed(&mut self.channel, nearest(target[axis]).wrapping_sub(last[axis]));
                last[axis] = last[axis].wrapping_add(change);
            }
        }
        self.channel.check()
    }
}

/// `vertices` are original indices, and `step` is that of Draco's grid.
pub(super) fn write(
    payload: &mut Payload,
    input: &Input,
    vertices: &[u32],
    triangles: &[Triangle],
    step: f64,
) -> Result<()> {
    payload.version = payload.version.max(Some(2));
    payload.put_count(vertices.len());
    payload.put_count(triangles.len());
    for &corner in triangles.as_flattened() {
        payload.put_count(corner as usize);
    }
    let mut leftovers = Leftovers {
        triangles: Vec::new(),
        scale: Scale::write(payload, &input.survey, step / input.survey.size())?,
        points: vec![Vector3::zeros(); vertices.len()],
        model: IntegerModel::default(),
        channel: Encoder::default(),
    };
    for index in 0..input.survey.frames {
        let frame = input.frames.frame(index)?;
        let positions: Vec<Point> =
            vertices.iter().map(|&vertex| frame.positions()[vertex as usize]).collect();
        leftovers.code_frame(&positions)?;
    }
    payload.put_section(Part::Geometry, &leftovers.channel.finish());
    Ok(())
}

impl<'a> Leftovers<Decoder<'a>> {
    pub fn read(reader: &mut Reader<'a>) -> Result<Self> {
        let vertices = reader.count(MAX_VERTICES)?;
        let mut triangles = Vec::new();
        for _ in 0..reader.count(usize::MAX)? {
            let mut corner = || reader.count(MAX_VERTICES).map(|corner| corner as u32);
            triangles.push([corner()?, corner()?, corner()?]);
        }
        let scale = Scale::read(reader)?;
        let bytes = reader.section()?;
        ensure(
            vertices <= MOST_VERTICES_A_BYTE * (bytes.len() + 8),
            "it has more vertices than it pays for",
        )?;
        let points = vec![Vector3::zeros(); vertices];
        Ok(Self {
            triangles,
            scale,
            points,
            model: IntegerModel::default(),
            channel: Decoder::new(bytes),
        })
    }

    pub fn add_to(&mut self, frame: &Mesh) -> Result<Mesh> {
        self.code_frame(&[])?;
        let mut positions = frame.positions().to_vec();
        positions.extend(self.points.iter().map(|point| self.scale.to_point(point.cast())));
        let whole = Mesh::new(positions, [frame.triangles(), &self.triangles].concat())?;
        // Nothing of the leftovers can be seen, so any coordinates and colours will do.
        let Some(atlas) = frame.atlas().filter(|atlas| !atlas.corners().is_empty()) else {
            return Ok(whole.carrying(frame, &Vec::from_iter(0..whole.positions().len()))?);
        };
        let last = frame.triangles().len() - 1;
        let picks = (0..whole.triangles().len()).map(|triangle| (triangle.min(last), 0));
        Ok(whole.with_atlas(atlas.picked(picks))?)
    }
}
