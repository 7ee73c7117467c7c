//! Inherits and specializes.
//!
//! A class that a referenced prim inherits is *implied* in each layer stack on the way to the stage, so
//! that a shot can change all the copies of an asset. A specialized class is weaker than all else, wherever
//! its arc is, so a copy of its node is *hoisted* to the end of the root's children.

use super::graph::{Arc, ArcKind, ROOT};
use super::indexer::{Indexer, Reach};
use super::mapping::Mapping;
use super::stack::Site;
use crate::error::Fault;
use crate::formats::usd::layer::{LayerOffset, Path};

impl Indexer<'_> {
    pub(super) fn follow_classes(&mut self, node: usize, kind: ArcKind) -> Result<(), Fault> {
        let mut classes = Vec::new();
        for (_, spec) in self.graph.nodes[node].opinions().iter().rev() {
            let edits = if kind == ArcKind::Inherit { &spec.inherits } else { &spec.specializes };
            self.job.library.spend(classes.len() + edits.mentioned().count())?;
            edits.apply(&mut classes);
        }
        let heir = self.graph.site(node).clone();
        for (place, class) in classes.into_iter().enumerate() {
            let mapping = Mapping::of(class.clone(), heir.path.without_variants()).keeping_others();
            self.add_class(self.arc_from(node, kind, mapping, place), heir.at(class))?;
        }
        Ok(())
    }

    /// Gives the parent's node for the class, which may have been there before.
    fn add_class(&mut self, arc: Arc, site: Site) -> Result<Option<usize>, Fault> {
        let is_implied = arc.origin != arc.parent;
        let is_specialize = arc.kind == ArcKind::Specialize;
        if let Some(known) = self.graph.child_at(arc.parent, &site) {
            let is_stronger =
                || self.graph.compare(arc.origin, self.graph.arc(known).origin).is_lt();
            if !(is_specialize && is_implied && arc.parent == ROOT && is_stronger()) {
                return Ok(Some(known));
            }
            for node in self.graph.subtree(known) {
                self.graph.nodes[node].make_inert();
            }
        }
        if is_specialize && (arc.parent != ROOT || self.waiting.is_some()) {
            return self.add_specialize(arc, site);
        }
        // Across a variant or an internal reference, a class stays the same site.
        let is_repeat = site.path == self.graph.site(arc.parent).path
            || is_implied && site == *self.graph.site(arc.origin);
        self.add(arc, site, if is_repeat { Reach::Passage } else { Reach::NewSite })
    }

    fn add_specialize(&mut self, arc: Arc, site: Site) -> Result<Option<usize>, Fault> {
        let placeholder = self.add(arc, site, Reach::Placeholder)?;
        let Some(placeholder) = placeholder.filter(|_| self.waiting.is_none()) else {
            return Ok(placeholder);
        };
        let hoisted = self.hoist(placeholder)?;
        if hoisted.is_some_and(|hoisted| self.graph.arc(hoisted).origin != placeholder) {
            self.note_classes(placeholder);
        }
        Ok(hoisted)
    }

    pub(super) fn hoist_all(&mut self, top: usize) -> Result<(), Fault> {
        for node in self.graph.subtree(top) {
            if self.graph.arc(node).kind == ArcKind::Specialize {
                self.hoist(node)?;
            }
        }
        Ok(())
    }

    fn hoist(&mut self, node: usize) -> Result<Option<usize>, Fault> {
        let site = self.graph.site(node).clone();
        if let Some(known) = self.graph.child_at(ROOT, &site) {
            return Ok(Some(known));
        }
        let mut mapping = Mapping::identity();
        let mut offset = LayerOffset::NONE;
        for step in self.graph.lineage(node).collect::<Vec<_>>().into_iter().rev() {
            mapping = mapping.after(&self.graph.arc(step).mapping);
            offset = offset.after(self.graph.arc(step).offset);
            self.job.library.spend(mapping.size().pow(2))?;
        }
        let arc = self.arc_from(ROOT, ArcKind::Specialize, mapping, self.graph.arc(node).place);
        self.add(Arc { origin: node, offset, ..arc }, site, Reach::NewSite)
    }

    fn classes_of(&self, node: usize) -> Vec<usize> {
        let children = &self.graph.nodes[self.graph.holder_of_children(node)].children;
        children.iter().copied().filter(|&child| self.graph.arc(child).kind.is_class()).collect()
    }

    /// Notes the node from which a new node's classes are to be implied. A chain of classes goes as a whole.
    pub(super) fn note_classes(&mut self, node: usize) {
        let graph = &self.graph;
        let mut heir = node;
        while graph.arc(heir).kind.is_class() {
            let class;
            (heir, class) = graph.start_of_classes(heir);
            // A class inside an ancestor's class is implied inside that class's heir first.
            if graph.arc(heir).kind.is_class()
                && graph.site(class).path.starts_with(graph.target_of_arc(heir))
            {
                break;
            }
        }
        if heir != ROOT && (heir != node || !self.classes_of(node).is_empty()) {
            self.heirs.insert(heir);
        }
    }

    /// Implies the classes of the strongest node that has no such work waiting below it. Says whether there was one.
    pub(super) fn imply_next(&mut self) -> Result<bool, Fault> {
        let Some(&first) = self.heirs.first() else { return Ok(false) };
        self.job.library.spend(self.graph.nodes.len())?;
        let mut heir = first;
        if self.heirs.len() > 1 {
            let order = self.graph.subtree(ROOT);
            let mut waiting = order.into_iter().filter(|node| self.heirs.contains(node));
            heir = waiting.next().unwrap_or(first);
            for next in waiting {
                if self.graph.lineage(next).all(|above| above != heir) {
                    break;
                }
                heir = next;
            }
        }
        self.heirs.remove(&heir);
        let arc = self.graph.arc(heir).clone();
        let mut classes = self.classes_of(heir);
        if arc.kind.is_class() {
            // These only carry on the chain that the parent inherits already.
            let levels = self.graph.levels_below_arc(heir);
            classes.retain(|&class| self.graph.levels_below_arc(class) != levels);
        }
        self.imply(&classes, arc.parent, &arc.mapping.keeping_others())?;
        Ok(true)
    }

    /// Gives a node the counterparts of some classes, and of the classes that those inherit.
    fn imply(&mut self, classes: &[usize], parent: usize, transfer: &Mapping) -> Result<(), Fault> {
        for &class in classes {
            self.job.library.spend(self.graph.nodes[parent].children.len() + 1)?;
            let is_counterpart = |&child: &usize| {
                self.graph.arc(child).origin == class && !self.graph.is_hoisted(child)
            };
            let counterpart =
                match self.graph.nodes[parent].children.iter().copied().find(is_counterpart) {
                    Some(known) => Some(known),
                    None => self.add_counterpart(class, parent, transfer)?,
                };
            if let Some(counterpart) = counterpart {
                let holder = self.graph.holder_of_children(counterpart);
                self.imply(&self.classes_of(class), holder, transfer)?;
            }
        }
        Ok(())
    }

    fn add_counterpart(
        &mut self,
        class: usize,
        parent: usize,
        transfer: &Mapping,
    ) -> Result<Option<usize>, Fault> {
        let Some(path) = transfer.to_near(&self.graph.site(class).path.without_variants()) else {
            return Ok(None);
        };
        let heir = self.graph.site(parent);
        let site = heir.at(in_variants_of(&heir.path, path));
        let original = self.graph.arc(class);
        let mapping = transfer.carrying(&original.mapping);
        let arc =
            Arc { origin: class, ..self.arc_from(parent, original.kind, mapping, original.place) };
        self.add_class(arc, site)
    }
}

/// A class inside the prim that has the heir's variant is looked for in that variant.
fn in_variants_of(heir: &Path, class: Path) -> Path {
    match heir.ancestors().find(|path| path.ends_in_variant()) {
        Some(variant) => class.moved(&variant.without_variants(), variant),
        None => class,
    }
}
