//! Alembic archives in Ogawa: polygon meshes and subdivision cages, under their transforms.

mod archive;
mod ogawa;
mod sampling;
pub(crate) mod write;
mod xform;

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use meshbench_mesh::{Point, UpAxis};
use nalgebra::Matrix4;

use super::scene::{
    Contents, DEEPEST, MOST_NODES, Moment, Object, Picks, Polygons, Scene, blend_points,
    unsupported,
};
use super::upright::{UNIT_KEY, UP_KEY, z_up_to_y_up};
use super::window::Window;
use crate::OpenOptions;
use crate::error::{Fault, refuse};
use archive::{Archive, Header, Property, pod};
use sampling::InUse;
use xform::Link;

pub(crate) fn scene(path: &Path, options: &OpenOptions) -> Result<Scene, Fault> {
    let archive = Arc::new(Archive::new(Window::open(path)?)?);
    let up = if archive.metadata.get(UP_KEY) == Some("z") { UpAxis::Z } else { UpAxis::Y };
    let mut walk = Walk {
        archive: &archive,
        picks: Picks(&options.objects),
        outermost: if up == UpAxis::Z { z_up_to_y_up().transpose() } else { Matrix4::identity() },
        nodes: 0,
        contents: Contents::default(),
        in_use: InUse::default(),
        listings: HashMap::new(),
    };
    for child in archive.children(archive.top)? {
        walk.visit(child, "", &Arc::default(), 0)?;
    }
    let (times, mut playback, is_even) = walk.in_use.frames(options.fps)?;
    playback.up = Some(up);
    let unit = archive.metadata.get(UNIT_KEY).and_then(|text| text.parse().ok());
    playback.metres_per_unit = unit.filter(|&unit: &f64| unit.is_normal() && unit > 0.0);
    let mut warnings = Vec::new();
    if !is_even {
        warnings.push(
            "its samples are unevenly spaced, and each is a frame; --fps gives even ones".into(),
        );
    }
    Ok(Scene { contents: walk.contents, times, playback, warnings, is_quick: true })
}

struct Walk<'a> {
    archive: &'a Arc<Archive>,
    picks: Picks<'a>,
    /// Undoes the turn that our own writer adds.
    outermost: Matrix4<f64>,
    nodes: usize,
    contents: Contents,
    in_use: InUse,
    /// The children by name of the objects that instances lead through.
    listings: HashMap<u64, HashMap<String, Header>>,
}

/// A property that has no samples is as good as missing.
fn sampled(properties: &[Property], name: &str) -> Option<Property> {
    properties.iter().find(|property| property.name == name && property.samples > 0).cloned()
}

impl Walk<'_> {
    fn visit(
        &mut self,
        mut header: Header,
        parent_path: &str,
        parent: &Arc<Link>,
        depth: usize,
    ) -> Result<(), Fault> {
        let path = format!("{parent_path}/{}", header.name);
        self.nodes += 1;
        if depth > DEEPEST || self.nodes > MOST_NODES {
            refuse!(
                "its objects nest over {DEEPEST} deep or number over {MOST_NODES}, as they do in a cycle"
            );
        } else if !self.picks.reach(&path) {
            return Ok(());
        }
        if header.metadata.get("isInstance") == Some("1") {
            header = self.source_of(&header, 0).map_err(|fault| fault.at(&path))?;
        }
        let own = self.archive.properties_of(header.group)?;
        let inside = |name: &str| match own.iter().find(|property| property.name == name) {
            Some(compound) => self.archive.properties(compound.group),
            None => Ok(Vec::new()),
        };
        let (transform, geometry) = (inside(".xform")?, inside(".geom")?);
        let operations = match sampled(&transform, ".ops") {
            Some(operations) => self.archive.values::<u8>(&operations, pod::U8, 0)?,
            None => Vec::new(),
        };
        let visible = sampled(&own, "visible").filter(|property| property.pod == pod::I8);
        let link = Arc::new(Link {
            parent: Some(Arc::clone(parent)),
            // The low half is a hint on an operation's role in the program that wrote it.
            operations: operations.iter().map(|code| code >> 4).collect(),
            values: sampled(&transform, ".vals"),
            inherits: sampled(&transform, ".inherits"),
            is_hidden: xform::is_hidden(self.archive, visible.as_ref(), parent)?,
            visible,
        });
        let schema = header.metadata.get("schema").unwrap_or_default();
        self.contents.has_hidden |= link.is_hidden;
        match schema.split('_').nth(1).filter(|_| self.picks.include(&path) && !link.is_hidden) {
            Some("PolyMesh" | "SubD") => self.add_mesh(&path, &geometry, &link)?,
            Some("NuPatch") => {
                self.contents.other_surfaces.push((path.clone(), "NURBS patch".into()))
            }
            Some("Curve") => self.contents.no_surfaces.push((path.clone(), "curves".into())),
            Some("Points") => self.contents.no_surfaces.push((path.clone(), "points".into())),
            _ => {}
        }
        for child in self.archive.children(header.group)? {
            self.visit(child, &path, &link, depth + 1)?;
        }
        Ok(())
    }

    /// The object that an instance stands for. Its path may lead through other instances.
    fn source_of(&mut self, instance: &Header, depth: usize) -> Result<Header, Fault> {
        let named = sampled(&self.archive.properties_of(instance.group)?, ".instanceSource");
        let Some(named) = named.filter(|_| depth < 8) else {
            refuse!("an instance has no source, or is its own");
        };
        let path = self.archive.values::<u8>(&named, pod::STRING, 0)?;
        let path = String::from_utf8_lossy(&path);
        let mut header = Header { group: self.archive.top, ..instance.clone() };
        for name in path.trim_end_matches('\0').split('/').filter(|name| !name.is_empty()) {
            if !self.listings.contains_key(&header.group.0) {
                let children = self.archive.children(header.group)?.into_iter();
                self.listings.insert(
                    header.group.0,
                    children.map(|child| (child.name.clone(), child)).collect(),
                );
            }
            let child = self.listings[&header.group.0].get(name).cloned();
            header = child
                .ok_or_else(|| Fault(format!("it is an instance of {name}, which is missing")))?;
            if header.metadata.get("isInstance") == Some("1") {
                header = self.source_of(&header, depth + 1)?;
            }
        }
        Ok(header)
    }

    fn add_mesh(
        &mut self,
        path: &str,
        geometry: &[Property],
        link: &Arc<Link>,
    ) -> Result<(), Fault> {
        // A mesh that was declared and never given a sample has nothing to show.
        if geometry.iter().any(|property| property.name == "P" && property.samples == 0) {
            return Ok(());
        }
        let [Some(points), Some(counts), Some(indices)] =
            ["P", ".faceCounts", ".faceIndices"].map(|name| sampled(geometry, name))
        else {
            return Err(unsupported(
                path,
                "lacks its points or faces, as a layer over another archive does",
            ));
        };
        for property in
            [&points, &counts, &indices].into_iter().chain(link.chain().flat_map(Link::properties))
        {
            self.in_use.note(&property.sampling, property.samples);
        }
        let has = |name: &str| geometry.iter().any(|property| property.name == name);
        self.contents.attributes.texture |= has("uv");
        self.contents.attributes.normals |= has("N");
        let mut mesh = PolyMesh {
            path: path.to_owned(),
            archive: Arc::clone(self.archive),
            link: Arc::clone(link),
            outermost: self.outermost,
            fixed_placements: None,
            points,
            faces: [Some(counts), Some(indices), sampled(geometry, ".holes")],
        };
        if link.chain().flat_map(Link::properties).all(Property::is_constant) {
            mesh.fixed_placements = Some(mesh.placements(&Moment::at(0.0))?);
        }
        self.contents.objects.push(Box::new(mesh));
        Ok(())
    }
}

struct PolyMesh {
    path: String,
    archive: Arc<Archive>,
    link: Arc<Link>,
    outermost: Matrix4<f64>,
    fixed_placements: Option<Vec<Matrix4<f64>>>,
    points: Property,
    /// The counts, the indices and the holes.
    faces: [Option<Property>; 3],
}

impl Object for PolyMesh {
    fn path(&self) -> &str {
        &self.path
    }

    fn placements(&self, moment: &Moment) -> Result<Vec<Matrix4<f64>>, Fault> {
        if let Some(placements) = &self.fixed_placements {
            return Ok(placements.clone());
        }
        let pose = self.link.pose(&self.archive, moment)?;
        Ok(Vec::from_iter(pose.is_visible.then(|| self.outermost * pose.world)))
    }

    fn points(&self, moment: &Moment) -> Result<Vec<Point>, Fault> {
        let (sample, share) = self.points.at(moment.time);
        let before = self.archive.values(&self.points, pod::F32, sample)?;
        let next = Moment::at(self.points.sampling.time_of(sample + 1));
        if share == 0.0 || self.polygons_place(moment)? != self.polygons_place(&next)? {
            return Ok(before);
        }
        Ok(blend_points(before, &self.archive.values(&self.points, pod::F32, sample + 1)?, share))
    }

    fn polygons(&self, moment: &Moment) -> Result<Polygons, Fault> {
        let [counts, indices, holes] = self.faces.each_ref().map(|property| match property {
            Some(property) => self.archive.values(property, pod::I32, property.at(moment.time).0),
            None => Ok(Vec::new()),
        });
        Ok(Polygons { counts: counts?, indices: indices?, holes: holes?, is_clockwise: true })
    }

    fn polygons_place(&self, moment: &Moment) -> Result<[u64; 3], Fault> {
        let mut places = [0; 3];
        for (place, property) in places.iter_mut().zip(self.faces.iter().flatten()) {
            if !property.is_constant() {
                *place = self.archive.block(property, property.at(moment.time).0)?.0;
            }
        }
        Ok(places)
    }
}
