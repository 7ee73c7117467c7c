//! Composition: which sites of which layers have a say on a prim, and in which order.
//!
//! The rules are those of OpenUSD's "LIVRPS" strength ordering, and `tests/scenes` holds them to
//! that library on generated stages. A prim starts with its parent's sites, so each arc is followed once.

mod classes;
mod graph;
mod indexer;
mod library;
mod mapping;
mod references;
mod stack;
mod strength;
mod variants;

use std::cell::RefCell;
use std::collections::HashSet;

use super::layer::{LayerOffset, Name, Path, reorder};
use crate::error::Fault;
pub(super) use graph::Node;
use graph::{ArcKind, Graph, ROOT};
use indexer::{Indexer, Job};
pub(super) use library::Library;
pub(super) use stack::Site;

/// All that has a say on one prim.
pub(super) struct PrimIndex {
    /// Its nodes are in the order of their strength.
    graph: Graph,
    /// For an instance, the same with only what its children get.
    shared: Option<Graph>,
    /// The depths of the instances among the prim and its ancestors.
    instances: Vec<usize>,
    /// Why one of its own arcs could not be followed.
    pub fault: Option<Fault>,
}

impl PrimIndex {
    /// For the top of the stage whose root layer this is.
    pub fn of_stage(library: &Library, root: &std::path::Path) -> Result<Self, Fault> {
        let graph = Graph::of(Site { stack: library.stack(root)?, path: Path::ROOT });
        Ok(Self { graph, shared: None, instances: Vec::new(), fault: None })
    }

    pub fn child(&self, library: &Library, name: &Name) -> Result<Self, Fault> {
        let mut graph = self.for_children().clone();
        graph.descend(name);
        let site = graph.site(ROOT).clone();
        let job =
            Job { library, site: &site, instances: &self.instances, fault: RefCell::default() };
        let graph = Indexer::complete(&job, graph, None)?.compacted();
        let mut instances = self.instances.clone();
        let mut shared = None;
        if graph.is_instance() {
            instances.push(site.path.depth());
            shared.insert(graph.clone()).silence_overrides();
        }
        Ok(Self { graph, shared, instances, fault: job.fault.into_inner() })
    }

    pub fn is_instance(&self) -> bool {
        self.shared.is_some()
    }

    fn for_children(&self) -> &Graph {
        self.shared.as_ref().unwrap_or(&self.graph)
    }

    /// Strongest first. The first is the prim's own site on the stage.
    pub fn nodes(&self) -> &[Node] {
        &self.graph.nodes
    }

    /// For each node, what turns the times of its root layer into the stage's.
    pub fn offsets(&self) -> Vec<LayerOffset> {
        let mut offsets = vec![LayerOffset::NONE];
        for node in &self.graph.nodes[1..] {
            offsets.push(offsets[node.arc.parent].after(node.arc.offset));
        }
        offsets
    }

    /// Where a path that a node's layers name lies on the stage, if anywhere.
    pub fn on_stage(&self, node: usize, path: &Path) -> Option<Path> {
        let mut arcs = self.graph.lineage(node).map(|node| self.graph.arc(node));
        arcs.try_fold(path.without_variants(), |path, arc| arc.mapping.to_near(&path))
    }

    /// Whether a node comes through one of the prim's own inherits.
    pub fn is_inherited(&self, node: usize) -> bool {
        let mut above = self.graph.lineage(node).map(|node| &self.graph.nodes[node]);
        above.any(|node| node.arc.kind == ArcKind::Inherit && !node.is_ancestral)
    }

    /// The target of one of the prim's own references at which no layer has a prim.
    pub fn missing_target(&self) -> Option<&Site> {
        let is_missing = |&index: &usize| {
            let node = &self.graph.nodes[index];
            let is_empty = |below: usize| self.graph.nodes[below].opinions.is_empty();
            matches!(node.arc.kind, ArcKind::Reference | ArcKind::Payload)
                && !node.is_ancestral
                && is_empty(index)
                && self.graph.subtree(index).into_iter().all(is_empty)
        };
        (0..self.graph.nodes.len()).find(is_missing).map(|index| self.graph.site(index))
    }

    /// The weakest layer's children come first, and each layer may reorder those so far.
    pub fn child_names(&self, library: &Library) -> Result<Vec<Name>, Fault> {
        let mut names = Vec::new();
        let mut known = HashSet::new();
        let nodes = self.for_children().nodes.iter().rev();
        for (_, spec) in nodes.flat_map(|node| node.opinions().iter().rev()) {
            library.spend(spec.children.len())?;
            names.extend(spec.children.iter().filter(|&name| known.insert(name)).cloned());
            if !spec.child_order.is_empty() {
                library.spend(names.len() + spec.child_order.len())?;
                reorder(&mut names, &spec.child_order);
            }
        }
        Ok(names)
    }
}
