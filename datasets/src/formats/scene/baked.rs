//! All of a scene's meshes as one mesh in world space, frame by frame on demand.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use meshbench_mesh::{FrameError, FrameSource, MAX_TRIANGLES, MAX_VERTICES, Mesh, Point, Triangle};
use nalgebra::Matrix4;

use super::{Moment, Object, Polygons, Scene, Times, is_mirror, named, place};
use crate::error::{Fault, InFile, refuse};
use crate::formats::parsed::short_faces;
use crate::{DataError, LateWarnings, OpenOptions, Opened};

/// An object's polygons in the first frame that is read. They are split once, so that a concave one
/// keeps its triangles as it moves.
#[derive(Default)]
struct Usual {
    place: Option<[u64; 3]>,
    points: usize,
    polygons: Polygons,
    triangles: Vec<Triangle>,
    short_faces: usize,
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
    short_faces: usize,
}

/// What a frame's triangles follow from: for each copy of a part, the part and whether the copy is
/// mirrored. `None` if a part's triangles are not its usual ones.
type Outline = Option<Vec<(usize, bool)>>;

struct Baked {
    path: PathBuf,
    parts: Vec<Part>,
    times: Times,
    /// Frames with its outline share its triangles.
    first: Option<(Outline, Mesh)>,
    late_warnings: LateWarnings,
}

pub(crate) fn open(path: &Path, scene: Scene, options: &OpenOptions) -> Result<Opened, DataError> {
    let Scene { contents, times, playback, mut warnings, is_quick } = scene;
    if contents.objects.is_empty() {
        let hidden = contents.has_hidden.then(|| "what it has is hidden".to_owned());
        let why = contents.left_out().or(warnings.into_iter().next()).or(hidden);
        let why = why.map(|cause| format!(": {cause}")).unwrap_or_default();
        return Err(DataError::invalid(path, format!("it holds no mesh{why}")));
    }
    warnings.extend(contents.left_out());
    let paths = contents.paths();
    let unread = contents.attributes.names();
    let objects = contents.objects;
    let start = options.frames.as_ref().map_or(0, |frames| frames.start).min(times.count() - 1);
    let moment = times.moment(start);
    let parts = objects.into_iter().map(|object| Part::new(object, &moment)).collect();
    let late_warnings = LateWarnings::default();
    let mut baked = Baked {
        path: path.to_owned(),
        parts,
        times,
        first: None,
        late_warnings: late_warnings.clone(),
    };
    baked.first = Some(baked.bake(&moment).in_file(path)?);
    let named = warnings.iter().map(|warning| format!("{}: {warning}", path.display()));
    let warnings = named.chain(late_warnings.take()).collect();
    Ok(Opened {
        warnings,
        late_warnings,
        unread,
        playback,
        is_quick,
        objects: paths,
        ..Opened::of(baked)
    })
}

impl Usual {
    fn of(object: &dyn Object, moment: &Moment) -> Result<Self, Fault> {
        let points = object.points(moment)?;
        if points.is_empty() {
            return Ok(Self::default());
        }
        let polygons = object.polygons(moment)?;
        Ok(Self {
            place: Some(object.polygons_place(moment)?),
            points: points.len(),
            triangles: polygons.triangles(&points)?,
            short_faces: polygons.short(),
            polygons,
        })
    }
}

impl Part {
    /// A fault is left for the first frame that shows the object.
    fn new(object: Box<dyn Object>, moment: &Moment) -> Self {
        Self { usual: Usual::of(&*object, moment).unwrap_or_default(), object }
    }

    fn pose(&self, moment: &Moment) -> Result<Posed<'_>, Fault> {
        let Self { object, usual } = self;
        let placements = object.placements(moment)?;
        let points = if placements.is_empty() { Vec::new() } else { object.points(moment)? };
        let mut posed = Posed { placements, points, triangles: Cow::Borrowed(&[]), short_faces: 0 };
        if posed.points.is_empty() {
            posed.placements.clear();
            return Ok(posed);
        }
        let has_usual_points = posed.points.len() == usual.points;
        if !has_usual_points || Some(object.polygons_place(moment)?) != usual.place {
            let polygons = object.polygons(moment)?;
            if !has_usual_points || polygons != usual.polygons {
                posed.triangles = Cow::Owned(polygons.triangles(&posed.points)?);
                posed.short_faces = polygons.short();
                return Ok(posed);
            }
        }
        Ok(Posed {
            triangles: Cow::Borrowed(&usual.triangles),
            short_faces: usual.short_faces,
            ..posed
        })
    }
}

impl Baked {
    fn bake(&self, moment: &Moment) -> Result<(Outline, Mesh), Fault> {
        let mut posed = Vec::with_capacity(self.parts.len());
        let mut vertices = 0usize;
        let mut triangles = 0usize;
        for part in &self.parts {
            let pose = named(&*part.object, part.pose(moment))?;
            vertices += pose.placements.len().saturating_mul(pose.points.len());
            triangles += pose.placements.len().saturating_mul(pose.triangles.len());
            if vertices > MAX_VERTICES || triangles > MAX_TRIANGLES {
                refuse!("a frame has over {MAX_VERTICES} vertices or {MAX_TRIANGLES} triangles");
            }
            crate::system::memory_limit::check_frame(vertices, triangles)?;
            posed.push(pose);
        }
        if let Some((kind, warning)) = short_faces(posed.iter().map(|pose| pose.short_faces).sum())
        {
            self.late_warnings.note_once(kind, format!("{}: {warning}", self.path.display()));
        }
        let outline = outline_of(&posed);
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

fn outline_of(posed: &[Posed]) -> Outline {
    let mut outline = Vec::new();
    for (part, pose) in posed.iter().enumerate() {
        if matches!(pose.triangles, Cow::Owned(_)) {
            return None;
        }
        outline.extend(pose.placements.iter().map(|placement| (part, is_mirror(placement))));
    }
    Some(outline)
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
    let mut all = Vec::new();
    let mut start = 0;
    for Posed { placements, points, triangles, .. } in posed {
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
        let baked = self.bake(&self.times.moment(index));
        let baked = baked.map_err(|fault| fault.at(format_args!("frame {index}")));
        Ok(baked.in_file(&self.path)?.1)
    }
}
