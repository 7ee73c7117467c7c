//! All of a scene's meshes as one mesh in world space, frame by frame on demand.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use meshbench_mesh::{FrameError, FrameSource, MAX_TRIANGLES, MAX_VERTICES, Mesh, Point, Triangle};
use nalgebra::Matrix4;

use super::{Object, Polygons, Scene, Times, is_mirror, named, place};
use crate::error::{Fault, InFile, refuse};
use crate::{DataError, OpenOptions, Opened};

/// An object's polygons in the first frame that is read. They are split once, so that a concave one
/// keeps its triangles as it moves.
#[derive(Default)]
struct Usual {
    place: Option<[u64; 3]>,
    points: usize,
    polygons: Polygons,
    triangles: Vec<Triangle>,
}

struct Part {
    object: Box<dyn Object>,
    usual: Usual,
}

/// A part in one frame.
struct Posed<'a> {
    placements: Vec<Matrix4<f64>>,
    points: Vec<Point>,
    triangles: Cow<'a, [Triangle]>,
}

/// Each part's copies and points, unless its triangles are not the usual ones.
type Outline = Option<Vec<[usize; 2]>>;

struct Baked {
    path: PathBuf,
    parts: Vec<Part>,
    times: Times,
    /// Frames with its outline share its triangles.
    first: Option<(Outline, Mesh)>,
}

pub(crate) fn open(path: &Path, scene: Scene, options: &OpenOptions) -> Result<Opened, DataError> {
    let Scene { contents, times, playback, mut warnings, is_quick } = scene;
    if contents.objects.is_empty() {
        let why = contents.left_out().map(|warning| format!(": {warning}")).unwrap_or_default();
        return Err(DataError::invalid(path, format!("it holds no mesh{why}")));
    }
    warnings.extend(contents.left_out());
    let (paths, unread, objects) =
        (contents.paths(), contents.attributes.names(), contents.objects);
    let start = options.frames.as_ref().map_or(0, |frames| frames.start).min(times.count() - 1);
    let part = |object| Part::new(object, times.at(start));
    let parts = objects.into_iter().map(part).collect::<Result<_, _>>().in_file(path)?;
    let mut baked = Baked { path: path.to_owned(), parts, times, first: None };
    baked.first = Some(baked.bake(start).in_file(path)?);
    let warnings =
        warnings.iter().map(|warning| format!("{}: {warning}", path.display())).collect();
    Ok(Opened { warnings, unread, playback, is_quick, objects: paths, ..Opened::of(baked) })
}

impl Part {
    fn new(object: Box<dyn Object>, time: f64) -> Result<Self, Fault> {
        let usual = || {
            let points = object.points(time)?;
            if points.is_empty() {
                return Ok(Usual::default());
            }
            let polygons = object.polygons(time)?;
            let triangles = polygons.triangles(&points)?;
            Ok(Usual {
                place: Some(object.polygons_place(time)?),
                points: points.len(),
                polygons,
                triangles,
            })
        };
        Ok(Self { usual: named(&*object, usual())?, object })
    }

    fn pose(&self, time: f64) -> Result<Posed<'_>, Fault> {
        let Self { object, usual } = self;
        let placements = object.placements(time)?;
        let points = if placements.is_empty() { Vec::new() } else { object.points(time)? };
        let mut triangles = Cow::Borrowed(&usual.triangles[..]);
        let has_usual_points = points.len() == usual.points;
        let is_usual = points.is_empty()
            || has_usual_points && Some(object.polygons_place(time)?) == usual.place;
        if !is_usual {
            let polygons = object.polygons(time)?;
            if !has_usual_points || polygons != usual.polygons {
                triangles = Cow::Owned(polygons.triangles(&points)?);
            }
        }
        let placements = if points.is_empty() { Vec::new() } else { placements };
        Ok(Posed { placements, points, triangles })
    }
}

impl Baked {
    fn bake(&self, index: usize) -> Result<(Outline, Mesh), Fault> {
        let time = self.times.at(index);
        let (mut posed, mut vertices, mut triangles) = (Vec::new(), 0usize, 0usize);
        for part in &self.parts {
            let pose = named(&*part.object, part.pose(time))?;
            vertices += pose.placements.len().saturating_mul(pose.points.len());
            triangles += pose.placements.len().saturating_mul(pose.triangles.len());
            if vertices > MAX_VERTICES || triangles > MAX_TRIANGLES {
                refuse!("a frame has over {MAX_VERTICES} vertices or {MAX_TRIANGLES} triangles");
            }
            crate::room::check_frame(vertices, triangles)?;
            posed.push(pose);
        }
        let sizes = |pose: &Posed| {
            matches!(pose.triangles, Cow::Borrowed(_))
                .then_some([pose.placements.len(), pose.points.len()])
        };
        let outline: Outline = posed.iter().map(sizes).collect();
        let mesh = match &self.first {
            Some((usual, first)) if outline.is_some() && outline == *usual => {
                first.with_positions(world_positions(posed))?
            }
            _ => {
                let triangles = world_triangles(&posed);
                Mesh::new(world_positions(posed), triangles)?
            }
        };
        Ok((outline, mesh))
    }
}

fn world_positions(posed: Vec<Posed>) -> Vec<Point> {
    let mut positions = Vec::new();
    for Posed { placements, points, .. } in posed {
        if positions.is_empty() && placements == [Matrix4::identity()] {
            positions = points;
            continue;
        }
        for placement in &placements {
            place(placement, &points, &mut positions);
        }
    }
    positions
}

fn world_triangles(posed: &[Posed]) -> Vec<Triangle> {
    let (mut all, mut start) = (Vec::new(), 0);
    for Posed { placements, points, triangles } in posed {
        for placement in placements {
            let order = if is_mirror(placement) { [0, 2, 1] } else { [0, 1, 2] };
            all.extend(
                triangles.iter().map(|triangle| order.map(|corner| start + triangle[corner])),
            );
            start += points.len() as u32;
        }
    }
    all
}

impl FrameSource for Baked {
    fn frame_count(&self) -> usize {
        self.times.count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        if index >= self.frame_count() {
            return Err(FrameError::no_such_frame(index, self.frame_count()));
        }
        let baked = self.bake(index).map_err(|fault| Fault(format!("frame {index}: {}", fault.0)));
        Ok(baked.in_file(&self.path)?.1)
    }
}
