//! The composed stage: its prims, and what their sources say together.

mod attributes;
mod clip_sets;
mod clips;
mod prim;
mod schemas;
mod track;

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::compose::{Library, PrimIndex};
use super::layer::{Layer, Name, Path, Step, Target};
use crate::error::{Fault, refuse};
use crate::formats::scene::DEEPEST;
pub(super) use prim::Prim;
pub(super) use schemas::Schema;
pub(super) use track::Track;

pub(super) struct Stage {
    library: Rc<Library>,
    pub top: Rc<Prim>,
    /// The prims that relationships have led to, and their ancestors.
    looked_up: RefCell<HashMap<Path, Option<Rc<Prim>>>>,
}

impl Stage {
    pub fn open(root: &std::path::Path) -> Result<Self, Fault> {
        let library = Rc::new(Library::default());
        let top = Rc::new(Prim::new(PrimIndex::of_stage(&library, root)?, None, &library)?);
        Ok(Self { library, top, looked_up: RefCell::default() })
    }

    /// Only this one's metadata count for the stage.
    pub fn root_layer(&self) -> &Layer {
        self.top.root_layer()
    }

    pub fn has_text(&self) -> bool {
        self.library.files.has_text()
    }

    pub fn child_names(&self, prim: &Prim) -> Result<Vec<Name>, Fault> {
        prim.index.child_names(&self.library)
    }

    pub fn child(&self, parent: &Rc<Prim>, name: &Name) -> Result<Rc<Prim>, Fault> {
        let index = parent.index.child(&self.library, name)?;
        Ok(Rc::new(Prim::new(index, Some(Rc::clone(parent)), &self.library)?))
    }

    /// `None` if no layer has it, or if it lies under an inactive prim.
    fn prim_at(&self, path: &Path) -> Result<Option<Rc<Prim>>, Fault> {
        let (Some(parent), Some(Step::Child(name))) = (path.parent(), path.last()) else {
            return Ok(Some(Rc::clone(&self.top)));
        };
        if let Some(known) = self.looked_up.borrow().get(path) {
            return Ok(known.clone());
        } else if path.length() > DEEPEST {
            refuse!("its prims nest over {DEEPEST} deep");
        }
        let parent = self.prim_at(parent)?.filter(|parent| parent.is_active());
        let prim = parent.map(|parent| self.child(&parent, name)).transpose()?;
        if let Some(fault) = prim.as_ref().and_then(|prim| prim.index.fault.as_ref()) {
            refuse!("{path}: {}", fault.0);
        }
        let prim = prim.filter(|prim| prim.specs().next().is_some());
        self.looked_up.borrow_mut().insert(path.clone(), prim.clone());
        Ok(prim)
    }

    /// The prims that a relationship points at, also by way of other relationships. `None` if no
    /// layer gives it targets, not even an empty list.
    pub fn targets(&self, prim: &Prim, name: &str) -> Result<Option<Vec<Rc<Prim>>>, Fault> {
        let Some(mut pending) = prim.targets(name) else { return Ok(None) };
        pending.reverse();
        let mut seen = HashSet::new();
        let mut found = Vec::new();
        while let Some(target) = pending.pop() {
            self.library.spend(1)?;
            if !seen.insert(target.clone()) {
                continue;
            }
            let Target { prim: path, property } = target;
            let Some(holder) = self.prim_at(&path)? else {
                refuse!("its {name} is {path}, which does not exist");
            };
            match property {
                Some(property) => {
                    pending.extend(holder.targets(&property).into_iter().flatten().rev())
                }
                None => found.push(holder),
            }
        }
        Ok(Some(found))
    }
}
