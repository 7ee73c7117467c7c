//! What Alembic and USD have in common: named meshes that are posed at any time, and baked into frames.

mod baked;
mod moment;
mod polygons;
mod still;
mod times;
mod transform;

use std::path::Path;

use meshbench_mesh::{Playback, Point};
use nalgebra::Matrix4;

use super::Attributes;
use crate::DataError;
use crate::error::Fault;
pub(crate) use baked::open;
pub(crate) use moment::Moment;
pub(crate) use polygons::Polygons;
pub(crate) use still::parse_still;
pub(crate) use times::{Times, bracket};
pub(crate) use transform::nearest_rotation;
use transform::{is_mirror, place};

/// Keeps a file's nesting from overflowing the stack.
pub(crate) const DEEPEST: usize = 256;

/// Keeps a few nested instances from describing an endless scene.
pub(crate) const MOST_NODES: usize = 1 << 20;

pub(crate) struct Scene {
    pub contents: Contents,
    pub times: Times,
    pub playback: Playback,
    pub warnings: Vec<String>,
    /// Whether its points are stored as plain numbers.
    pub is_quick: bool,
}

/// What a walk through a file finds.
#[derive(Default)]
pub(crate) struct Contents {
    pub objects: Vec<Box<dyn Object>>,
    /// The paths and kinds of surfaces that are no meshes.
    pub other_surfaces: Vec<(String, String)>,
    /// Likewise for what has no surface, such as hair.
    pub no_surfaces: Vec<(String, String)>,
    /// Whether something was left out for being hidden at all times.
    pub has_hidden: bool,
    pub attributes: Attributes,
}

impl Scene {
    /// Refuses a scene that would be read only in part, or not at all.
    pub fn check(&self, path: &Path, picks: &[String]) -> Result<(), DataError> {
        let Contents { objects, other_surfaces, .. } = &self.contents;
        if let Some((surface, kind)) = other_surfaces.first() {
            let meshes: Vec<&str> = objects.iter().map(|object| object.path()).collect();
            let advice = match meshes.split_at(meshes.len().min(8)) {
                ([], _) => String::new(),
                (some, []) => format!("; --object picks among the meshes {}", some.join(", ")),
                (some, more) => format!(
                    "; --object picks among the meshes {} and {} more",
                    some.join(", "),
                    more.len()
                ),
            };
            return Err(DataError::invalid(
                path,
                format!("{surface} is a {kind}, and only meshes are read{advice}"),
            ));
        }
        if let Some(pick) =
            picks.iter().find(|pick| objects.iter().all(|object| !is_under(object.path(), pick)))
        {
            return Err(DataError::NoSuchObject { path: path.to_owned(), object: pick.clone() });
        }
        Ok(())
    }
}

impl Contents {
    pub fn left_out(&self) -> Option<String> {
        let (path, kind) = self.no_surfaces.first()?;
        let more = match self.no_surfaces.len() - 1 {
            0 => String::new(),
            more => format!(", with {more} more"),
        };
        Some(format!("{path} is {kind} and no surface, so it is left out{more}"))
    }

    pub fn paths(&self) -> Vec<String> {
        self.objects.iter().map(|object| object.path().to_owned()).collect()
    }
}

/// One mesh.
pub(crate) trait Object: Send + Sync {
    fn path(&self) -> &str;

    /// Where each copy of it is in the world. There are none while it is hidden.
    fn placements(&self, moment: &Moment) -> Result<Vec<Matrix4<f64>>, Fault>;

    fn points(&self, moment: &Moment) -> Result<Vec<Point>, Fault>;

    fn polygons(&self, moment: &Moment) -> Result<Polygons, Fault>;

    /// Where the polygons at a time are stored. Equal places have equal polygons.
    fn polygons_place(&self, moment: &Moment) -> Result<[u64; 3], Fault>;
}

/// Puts an object's path before a fault.
fn named<T>(object: &dyn Object, result: Result<T, Fault>) -> Result<T, Fault> {
    result.map_err(|fault| fault.at(object.path()))
}

/// The paths that the user asked for. Each picks what lies at it or under it, and none pick all.
pub(crate) struct Picks<'a>(pub &'a [String]);

fn is_under(path: &str, ancestor: &str) -> bool {
    let [path, ancestor] = [path, ancestor].map(|path| path.trim_matches('/'));
    let rest = path.strip_prefix(ancestor);
    ancestor.is_empty() || rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

impl Picks<'_> {
    pub fn include(&self, path: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|pick| is_under(path, pick))
    }

    /// Whether anything at a path or under it is picked.
    pub fn reach(&self, path: &str) -> bool {
        self.include(path) || self.lead_through(path)
    }

    pub fn lead_through(&self, path: &str) -> bool {
        self.0.iter().any(|pick| is_under(pick, path))
    }
}

/// For a surface that cannot be read.
pub(crate) fn unsupported(path: &str, what: &str) -> Fault {
    Fault(format!("{path} {what}, which is not supported; --object picks other meshes"))
}

pub(crate) fn blend_points(mut from: Vec<Point>, to: &[Point], share: f64) -> Vec<Point> {
    if from.len() == to.len() {
        for (from, to) in from.as_flattened_mut().iter_mut().zip(to.as_flattened()) {
            *from = (f64::from(*from) + share * (f64::from(*to) - f64::from(*from))) as f32;
        }
    }
    from
}
