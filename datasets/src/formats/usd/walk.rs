//! Going through a composed stage for the meshes that a render would show.

use std::collections::HashMap;
use std::sync::Arc;

use openusd::sdf::Specifier;
use openusd::usd::Prim;

use super::attributes::{Tracks, lineage, word};
use super::layers::fault;
use super::mesh::{Instancer, Scattering, UsdMesh};
use super::rig::{Rig, bound};
use super::skin::Skin;
use super::wanted::{NORMALS, TEXTURE};
use super::xform::Link;
use crate::error::{Fault, refuse};
use crate::formats::scene::{Contents, DEEPEST, MOST_NODES, Picks, unsupported};

const OTHER_SURFACES: [&str; 11] = [
    "Cube",
    "Sphere",
    "Cylinder",
    "Cylinder_1",
    "Cone",
    "Capsule",
    "Capsule_1",
    "Plane",
    "NurbsPatch",
    "TetMesh",
    "GenerativeProcedural",
];
const NO_SURFACES: [&str; 5] = ["BasisCurves", "NurbsCurves", "HermiteCurves", "Points", "Volume"];

/// Nothing under these is geometry.
const LEAVES: [&str; 5] = ["Material", "Shader", "NodeGraph", "GeomSubset", "SkelAnimation"];

pub(super) struct Walk<'a> {
    pub picks: Picks<'a>,
    pub tracks: Tracks,
    pub found: Found,
}

#[derive(Default)]
pub(super) struct Found {
    pub contents: Contents,
    nodes: usize,
    rigs: HashMap<String, Arc<Rig>>,
}

/// What a prim gets from those above it.
#[derive(Clone, Default)]
pub(super) struct Above {
    link: Option<Arc<Link>>,
    /// Outermost first.
    scatterings: Vec<Scattering>,
    is_in_skel_root: bool,
    /// Under a prototype that is picked with its instancer, wherever it lies.
    is_picked: bool,
    depth: usize,
}

fn type_of(prim: &Prim) -> Result<String, Fault> {
    Ok(prim.type_name().map_err(fault)?.map(|name| name.to_string()).unwrap_or_default())
}

impl Walk<'_> {
    pub fn visit(&mut self, prim: &Prim, above: &Above) -> Result<(), Fault> {
        let path = prim.path().as_str();
        self.found.nodes += 1;
        if above.depth > DEEPEST || self.found.nodes > MOST_NODES {
            refuse!(
                "its prims nest over {DEEPEST} deep or number over {MOST_NODES}, as they do in a cycle"
            );
        } else if !(above.is_picked || self.picks.reach(path)) {
            return Ok(());
        }
        let (kind, is_picked) = (type_of(prim)?, above.is_picked || self.picks.include(path));
        let is_shown = prim.is_active().map_err(fault)?
            && prim.specifier().map_err(fault)? == Some(Specifier::Def);
        // A stand-in or a guide is read only when it is asked for by its own path.
        let is_aid =
            word(prim, "purpose")?.is_some_and(|purpose| purpose == "proxy" || purpose == "guide");
        if !is_shown || LEAVES.contains(&kind.as_str()) || is_aid && !self.picks.lead_through(path)
        {
            return Ok(());
        }
        let link = Arc::new(Link::of(prim, above.link.clone(), &mut self.tracks)?);
        match kind.as_str() {
            "PointInstancer" => {
                return self.scatter(prim, link, &Above { is_picked, ..above.clone() });
            }
            "Mesh" if is_picked => {
                self.add_mesh(prim, &link, above)
                    .map_err(|fault| Fault(format!("{path}: {}", fault.0)))?;
            }
            _ if !is_picked || link.is_always_hidden() => {}
            kind if OTHER_SURFACES.contains(&kind) => {
                self.found.contents.other_surfaces.push((path.into(), kind.into()))
            }
            kind if NO_SURFACES.contains(&kind) => {
                self.found.contents.no_surfaces.push((path.into(), kind.into()))
            }
            _ => {}
        }
        let is_in_skel_root = above.is_in_skel_root || kind == "SkelRoot";
        let here =
            Above { link: Some(link), is_in_skel_root, depth: above.depth + 1, ..above.clone() };
        prim.children().map_err(fault)?.iter().try_for_each(|child| self.visit(child, &here))
    }

    /// An instancer's children are shown only as its prototypes.
    fn scatter(&mut self, prim: &Prim, link: Arc<Link>, above: &Above) -> Result<(), Fault> {
        let instancer = Arc::new(Instancer::of(prim, link, &mut self.tracks)?);
        for (index, target) in
            (0..).zip(prim.relationship("prototypes").forwarded_targets().map_err(fault)?)
        {
            let prototype = prim.stage().prim(target);
            if !prototype.is_valid().map_err(fault)? {
                refuse!(
                    "{} has the prototype {}, which does not exist",
                    prim.path(),
                    prototype.path()
                );
            }
            let mut inside = Above { link: None, depth: above.depth + 1, ..above.clone() };
            inside.scatterings.push((Arc::clone(&instancer), index));
            self.visit(&prototype, &inside)?;
        }
        Ok(())
    }

    fn add_mesh(&mut self, prim: &Prim, link: &Arc<Link>, above: &Above) -> Result<(), Fault> {
        let skin = match bound(prim, "skel:skeleton")?.filter(|_| above.is_in_skel_root) {
            Some(_) if !above.scatterings.is_empty() => {
                return Err(unsupported("it", "is skinned under a point instancer"));
            }
            Some(skeleton) => Some(Skin::of(prim, self.rig(&skeleton)?, &mut self.tracks)?),
            None => None,
        };
        for name in prim.property_names().map_err(fault)? {
            let attributes = &mut self.found.contents.attributes;
            attributes.texture |= name.as_str() == TEXTURE;
            attributes.normals |= NORMALS.contains(&name.as_str());
        }
        let mesh = UsdMesh::of(prim, Arc::clone(link), &above.scatterings, skin, &mut self.tracks)?;
        self.found.contents.objects.push(Box::new(mesh));
        Ok(())
    }

    fn rig(&mut self, skeleton: &Prim) -> Result<Arc<Rig>, Fault> {
        if let Some(known) = self.found.rigs.get(skeleton.path().as_str()) {
            return Ok(Arc::clone(known));
        }
        let mut link = Arc::default();
        for prim in lineage(skeleton).collect::<Vec<_>>().iter().rev() {
            link = Arc::new(Link::of(prim, Some(link), &mut self.tracks)?);
        }
        let rig = Arc::new(Rig::of(skeleton, link, &mut self.tracks)?);
        self.found.rigs.insert(skeleton.path().to_string(), Arc::clone(&rig));
        Ok(rig)
    }
}
