//! Going through a composed stage for the meshes that a render would show.

mod dual;
mod instancer;
mod mesh;
mod rig;
mod skin;
mod xform;

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::layer::{NORMALS, Path, Specifier, TEXTURE, check_room_for};
use super::stage::{Prim, Schema, Stage};
use super::timing::Sampling;
use crate::error::{Fault, refuse};
use crate::formats::scene::{Contents, DEEPEST, MOST_NODES, Picks, unsupported};
use instancer::{Instancer, Scattering};
use mesh::UsdMesh;
use rig::{BINDING_API, Rig, bound};
use skin::Skin;
use xform::{Link, Visibility};

/// What a walk through a stage finds.
#[derive(Default)]
pub(super) struct Found {
    pub contents: Contents,
    pub sampling: Sampling,
    pub warnings: Vec<String>,
}

pub(super) fn gather(stage: &Stage, picks: Picks) -> Result<Found, Fault> {
    let mut walk = Walk { stage, picks, found: Found::default(), prims: 0, rigs: HashMap::new() };
    walk.visit_children(&stage.top, &Above::default())?;
    Ok(walk.found)
}

struct Walk<'a> {
    stage: &'a Stage,
    picks: Picks<'a>,
    found: Found,
    prims: usize,
    rigs: HashMap<Path, Arc<Rig>>,
}

/// What a prim gets from those above it.
#[derive(Clone, Default)]
struct Above {
    path: String,
    link: Option<Arc<Link>>,
    visibility: Visibility,
    /// Outermost first.
    scatterings: Vec<Scattering>,
    /// Whether it lies below the top of a prototype.
    is_in_prototype: bool,
    /// The depth of the outermost SkelRoot whose bindings reach this far.
    skel_root: Option<usize>,
    /// Whether its purpose is that of a proxy or a guide.
    is_aid: bool,
    is_in_material: bool,
    /// Under a prototype that is picked with its instancer, wherever it lies.
    is_picked: bool,
    depth: usize,
}

impl Walk<'_> {
    fn visit_children(&mut self, prim: &Rc<Prim>, here: &Above) -> Result<(), Fault> {
        for name in self.stage.child_names(prim)? {
            let path = format!("{}/{name}", here.path);
            if here.is_picked || self.picks.reach(&path) {
                self.visit(&self.stage.child(prim, &name)?, Above { path, ..here.clone() })?;
            }
        }
        Ok(())
    }

    fn visit(&mut self, prim: &Rc<Prim>, mut here: Above) -> Result<(), Fault> {
        self.prims += 1;
        here.depth += 1;
        if here.depth > DEEPEST || self.prims > MOST_NODES {
            refuse!(
                "its prims nest over {DEEPEST} deep or number over {MOST_NODES}, as they do in a cycle"
            );
        }
        let entered = self.enter(prim, &mut here);
        match entered.map_err(|fault| fault.at(&here.path))? {
            Next::Nothing => Ok(()),
            Next::Children => self.visit_children(prim, &here),
            Next::Prototypes(instancer, prototypes) => self.scatter(&instancer, &prototypes, &here),
        }
    }

    /// Takes in what a prim has to draw, and updates what it hands down.
    fn enter(&mut self, prim: &Prim, here: &mut Above) -> Result<Next, Fault> {
        let specifier = prim.specifier();
        if !prim.is_active() || specifier == Specifier::Class {
            return Ok(Next::Nothing);
        }
        here.is_in_material |= prim.schema == Schema::Material;
        here.is_picked |= self.picks.include(&here.path);
        if prim.schema.is_imageable() {
            let Some(visibility) = here.visibility.with(prim.track("visibility")?) else {
                self.found.contents.has_hidden = true;
                return Ok(Next::Nothing);
            };
            here.visibility = visibility;
            here.is_aid = self.is_aid(prim).unwrap_or(here.is_aid);
        }
        let matters = !here.is_aid && !here.is_in_material;
        // What a broken arc would have brought in might have defined the prim.
        if let Some(fault) = prim.index.fault.as_ref().filter(|_| matters) {
            return Err(fault.clone());
        } else if matters {
            self.warn_of_ignored(prim, &here.path);
        }
        if specifier == Specifier::Over {
            return Ok(Next::Nothing);
        }
        if here.is_in_prototype && xform::resets(prim)? {
            return Err(unsupported(
                "it",
                "resets the transforms above it inside a point instancer's prototype",
            ));
        }
        here.is_in_prototype = !here.scatterings.is_empty();
        here.link = Link::of(prim, here.link.take())?;

        let is_drawn = here.is_picked && !here.is_aid;
        let described = || (here.path.clone(), prim.type_name().map_or("", |name| name).to_owned());
        match prim.schema {
            Schema::PointInstancer if here.is_aid => return Ok(Next::Nothing),
            Schema::PointInstancer => {
                let prototypes = self.stage.targets(prim, "prototypes")?.unwrap_or_default();
                let instancer = Instancer::of(prim, here.link.clone(), prototypes.len())?;
                return Ok(Next::Prototypes(Arc::new(instancer), prototypes));
            }
            Schema::Mesh if is_drawn => self.add_mesh(prim, here)?,
            Schema::OtherSurface if is_drawn => {
                self.found.contents.other_surfaces.push(described())
            }
            Schema::NoSurface if is_drawn => self.found.contents.no_surfaces.push(described()),
            _ => {}
        }
        // UsdSkel looks no further than the first prim that can be skinned, or that is not imageable.
        here.skel_root = match prim.schema {
            Schema::SkelRoot => here.skel_root.or(Some(prim.path().depth())),
            Schema::Skeleton | Schema::Xformable | Schema::Imageable => here.skel_root,
            _ => None,
        };
        Ok(Next::Children)
    }

    /// `None` where it takes its parent's purpose. An aid is read when it is asked for by its own path.
    fn is_aid(&self, prim: &Prim) -> Option<bool> {
        let purpose = prim.word("purpose").filter(|_| prim.schema.is_imageable())?;
        Some(
            matches!(&*purpose, "proxy" | "guide")
                && !self.picks.lead_through(&prim.path().to_string()),
        )
    }

    /// What a file's author meant to count, and USD passes over.
    fn warn_of_ignored(&mut self, prim: &Prim, path: &str) {
        if let Some(target) = prim.index.missing_target() {
            let layer = target.stack.root().path.file_name().unwrap_or_default().display();
            self.warn(format!(
                "{path} refers to <{}> in {layer}, which does not exist",
                target.path
            ));
        }
        if prim.withholds_clips() {
            self.warn(format!(
                "{path} is an instance, so USD does not apply its value clips to the prims in it"
            ));
        }
        if prim.property_names().any(|name| name.contains("skel:")) && !prim.has_api(BINDING_API) {
            self.warn(format!(
                "{path} lacks {BINDING_API} in its apiSchemas, so USD ignores its skinning"
            ));
        }
    }

    fn warn(&mut self, warning: String) {
        const MOST_WARNINGS: usize = 5;
        let warnings = &mut self.found.warnings;
        if warnings.len() < MOST_WARNINGS && !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// An instancer's children are shown only as its prototypes. A prototype is drawn whatever hides
    /// the prims above it, as renderers draw it.
    fn scatter(
        &mut self,
        instancer: &Arc<Instancer>,
        prototypes: &[Rc<Prim>],
        here: &Above,
    ) -> Result<(), Fault> {
        for (index, prototype) in prototypes.iter().enumerate() {
            let path = prototype.path().to_string();
            if here.is_picked || self.picks.reach(&path) {
                let is_aid =
                    prototype.lineage().find_map(|prim| self.is_aid(prim)).unwrap_or(false);
                let mut inside =
                    Above { path, link: None, is_aid, is_in_prototype: false, ..here.clone() };
                inside.scatterings.push((Arc::clone(instancer), index));
                self.visit(prototype, inside)?;
            }
        }
        Ok(())
    }

    fn add_mesh(&mut self, prim: &Prim, here: &Above) -> Result<(), Fault> {
        let skin = match here.skel_root {
            Some(root) => self.skin(prim, root)?,
            None => None,
        };
        if skin.is_some() && !here.scatterings.is_empty() {
            return Err(unsupported("it", "is skinned under a point instancer"));
        }
        let attributes = &mut self.found.contents.attributes;
        attributes.texture |= prim.has_property(TEXTURE);
        attributes.normals |= NORMALS.iter().any(|name| prim.has_property(name));
        let mesh = UsdMesh {
            path: here.path.clone(),
            link: here.link.clone(),
            visibility: here.visibility.clone(),
            scatterings: here.scatterings.clone(),
            skin,
            points: prim.track("points")?,
            faces: [
                prim.track("faceVertexCounts")?,
                prim.track("faceVertexIndices")?,
                prim.track("holeIndices")?,
            ],
            is_clockwise: prim.word("orientation").is_some_and(|word| &*word == "leftHanded"),
        };
        self.found.sampling.note(&mesh.points, mesh.other_tracks());
        self.found.contents.objects.push(Box::new(mesh));
        check_room_for(self.found.contents.objects.len())
    }

    fn skin(&mut self, mesh: &Prim, root: usize) -> Result<Option<Skin>, Fault> {
        let Some(skeleton) = bound(self.stage, mesh, "skel:skeleton", Schema::Skeleton)? else {
            return Ok(None);
        };
        if !self.rigs.contains_key(skeleton.path()) {
            let named = |fault: Fault| fault.at(format_args!("its skeleton {}", skeleton.path()));
            let rig = Rig::of(self.stage, &skeleton).map_err(named)?;
            if rig.has_partial_animation() {
                self.warn(format!(
                    "the animation of {} lacks translations, rotations or scales, so USD keeps the rest pose",
                    skeleton.path()
                ));
            }
            self.rigs.insert(skeleton.path().clone(), Arc::new(rig));
        }
        Skin::of(self.stage, mesh, root, Arc::clone(&self.rigs[skeleton.path()])).map(Some)
    }
}

/// Where the walk goes on from a prim.
enum Next {
    Nothing,
    Children,
    Prototypes(Arc<Instancer>, Vec<Rc<Prim>>),
}
