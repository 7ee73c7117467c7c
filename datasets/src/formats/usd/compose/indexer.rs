//! Growing a prim's graph by its arcs, in the order in which USD follows them.
//!
//! The order matters: a class is only taken in once, and a variant is chosen by all that came before.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::graph::{Arc, ArcKind, Graph, Node, ROOT};
use super::library::Library;
use super::mapping::Mapping;
use super::stack::Site;
use crate::error::{Fault, refuse};
use crate::formats::usd::layer::{LayerOffset, Name, Path, Step};

const MOST_SITES: usize = 2048;
const DEEPEST_ARC: usize = 64;

/// What stays the same while one prim of the stage is composed.
pub(super) struct Job<'a> {
    pub library: &'a Library,
    pub site: &'a Site,
    /// The depths of the prim's ancestors that are instances.
    pub instances: &'a [usize],
    /// The first arc that could not be followed. Composition goes on without it.
    pub fault: RefCell<Option<Fault>>,
}

/// The graph that waits for another, which is being built for the target of one of its arcs.
pub(super) struct Waiting<'a> {
    indexer: &'a Indexer<'a>,
    parent: usize,
    target: &'a Path,
    skips_known: bool,
}

/// The lists of arcs on a site, in the order in which they are followed.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Task {
    References,
    Payloads,
    Inherits,
    Specializes,
    /// Hoists the specializes arcs in a subtree that was built apart.
    Hoist,
}

/// A variant set of a node's site, or of one of that site's ancestors.
pub(super) struct VariantSet {
    pub node: usize,
    pub path: Path,
    pub name: Name,
    pub place: usize,
}

pub(super) struct Indexer<'a> {
    pub job: &'a Job<'a>,
    pub graph: Graph,
    pub waiting: Option<&'a Waiting<'a>>,
    pub tasks: BTreeSet<(Task, usize)>,
    /// Nodes whose classes are still to be implied in their parents.
    pub heirs: BTreeSet<usize>,
    pub variant_sets: Vec<VariantSet>,
}

/// What is done for a new arc's target.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Reach {
    /// An inert node only marks its place.
    Placeholder,
    /// An inert node passes its classes on.
    Passage,
    Site,
    /// It is left out if the prim has that site already.
    NewSite,
}

impl<'a> Indexer<'a> {
    /// Follows all the arcs that a graph's sites have at its present depth.
    pub fn complete(
        job: &'a Job<'a>,
        graph: Graph,
        waiting: Option<&'a Waiting<'a>>,
    ) -> Result<Graph, Fault> {
        let (tasks, heirs, variant_sets) = Default::default();
        let mut indexer = Self { job, graph, waiting, tasks, heirs, variant_sets };
        for node in 0..indexer.graph.nodes.len() {
            job.library.spend(indexer.graph.site(node).stack.layers.len())?;
            indexer.note_arcs(node);
            indexer.note_variant_sets(node, false);
        }
        loop {
            if let Some((task, node)) = indexer.tasks.pop_first() {
                match task {
                    Task::References => indexer.follow_references(node, ArcKind::Reference)?,
                    Task::Payloads => indexer.follow_references(node, ArcKind::Payload)?,
                    Task::Inherits => indexer.follow_classes(node, ArcKind::Inherit)?,
                    Task::Specializes => indexer.follow_classes(node, ArcKind::Specialize)?,
                    Task::Hoist => indexer.hoist_all(node)?,
                }
            } else if !indexer.imply_next()? && !indexer.select_next()? {
                return Ok(indexer.graph);
            }
        }
    }

    fn note_arcs(&mut self, node: usize) {
        for (_, spec) in self.graph.nodes[node].opinions() {
            let lists = [
                (Task::References, spec.references.is_empty()),
                (Task::Payloads, spec.payloads.is_empty()),
                (Task::Inherits, spec.inherits.is_empty()),
                (Task::Specializes, spec.specializes.is_empty()),
            ];
            let present = lists.into_iter().filter(|(_, is_empty)| !is_empty);
            self.tasks.extend(present.map(|(task, _)| (task, node)));
        }
    }

    pub fn note_fault(&self, fault: Fault) {
        self.job.fault.borrow_mut().get_or_insert(fault);
    }

    /// An arc that is authored on a node's own prim.
    pub fn arc_from(&self, parent: usize, kind: ArcKind, mapping: Mapping, place: usize) -> Arc {
        let depth = self.graph.site(parent).path.depth();
        Arc { kind, parent, origin: parent, mapping, offset: LayerOffset::NONE, depth, place }
    }

    /// Gives the new node, unless the arc is left out.
    pub fn add(&mut self, arc: Arc, site: Site, reach: Reach) -> Result<Option<usize>, Fault> {
        self.job.library.spend(self.graph.nodes.len() + arc.mapping.size().pow(2))?;
        if self.graph.nodes.len() >= MOST_SITES {
            refuse!("{} is made of over {MOST_SITES} references", self.job.site.path);
        } else if self
            .graphs(arc.parent)
            .map(|(graph, top)| graph.lineage(top).count())
            .sum::<usize>()
            > DEEPEST_ARC
        {
            refuse!("the references of {} lead over {DEEPEST_ARC} deep", self.job.site.path);
        } else if arc.kind != ArcKind::Variant && self.closes_cycle(arc.parent, &site) {
            // Nothing that a layer says is lost with an arc that was only implied.
            if arc.origin == arc.parent {
                self.note_fault(Fault(format!("its arc to <{}> leads in a cycle", site.path)));
            }
            return Ok(None);
        }
        let skips_known =
            reach == Reach::NewSite || self.waiting.is_some_and(|outer| outer.skips_known);
        if skips_known && self.has_site(&site) {
            return Ok(None);
        }

        let is_inert = matches!(reach, Reach::Placeholder | Reach::Passage);
        let has_ancestors = !is_inert && site.path.length() > 1 && !site.path.ends_in_variant();
        let node = if has_ancestors {
            let waiting =
                Waiting { indexer: self, parent: arc.parent, target: &site.path, skips_known };
            let subtree = build_apart(self.job, &site, &waiting)?;
            self.graph.take_in(subtree, arc)
        } else {
            self.graph
                .nodes
                .push(Node { inert_from: is_inert.then_some(1), ..Node::new(site, arc) });
            self.graph.nodes.len() - 1
        };
        self.graph.attach(node);
        self.mark_direct(node);
        if reach != Reach::Placeholder {
            self.note_tasks(node, has_ancestors);
        }
        Ok(Some(node))
    }

    /// A hoisted copy is as ancestral as the arc that it stands for.
    fn mark_direct(&mut self, node: usize) {
        let origin = &self.graph.nodes[self.graph.arc(node).origin];
        let is_copy = self.graph.is_hoisted(node) && self.waiting.is_none();
        let (is_ancestral, is_direct) =
            if is_copy { (origin.is_ancestral, origin.is_direct) } else { (false, true) };
        self.graph.nodes[node].is_ancestral = is_ancestral;
        self.graph.nodes[node].is_direct = is_direct;
        if is_direct && self.waiting.is_none() {
            self.graph.nodes[node..].iter_mut().for_each(|below| below.is_direct = true);
        }
    }

    /// A subtree that was built apart has had its arcs followed, all but its variants.
    fn note_tasks(&mut self, node: usize, was_built_apart: bool) {
        self.note_classes(node);
        if !was_built_apart {
            self.note_arcs(node);
        } else if self.waiting.is_none() {
            self.tasks.insert((Task::Hoist, node));
        }
        for below in node..self.graph.nodes.len() {
            self.note_variant_sets(below, was_built_apart);
        }
    }

    /// This graph and those that wait for it, each with the node at which it is growing.
    fn graphs(&self, parent: usize) -> impl Iterator<Item = (&Graph, usize)> {
        let outer = std::iter::successors(self.waiting, |waiting| waiting.indexer.waiting);
        let outer = outer.map(|waiting| (&waiting.indexer.graph, waiting.parent));
        std::iter::once((&self.graph, parent)).chain(outer)
    }

    /// What a site of this graph will be in the one that waits, once this one is as deep as its target.
    fn site_outside(&self, site: &Site, waiting: &Waiting) -> Site {
        site.at(waiting.target.moved(&self.graph.site(ROOT).path, &site.path))
    }

    fn closes_cycle(&self, parent: usize, site: &Site) -> bool {
        let mut above = self.graph.lineage(parent).map(|node| self.graph.site(node));
        above.any(|other| other.is_within(site) || site.is_within(other))
            || self.waiting.is_some_and(|waiting| {
                waiting.indexer.closes_cycle(waiting.parent, &self.site_outside(site, waiting))
            })
    }

    fn has_site(&self, site: &Site) -> bool {
        self.graph.nodes.iter().any(|node| !node.is_inert() && node.site == *site)
            || self
                .waiting
                .is_some_and(|waiting| waiting.indexer.has_site(&self.site_outside(site, waiting)))
    }
}

/// The graph of an arc's target, with what the target's own ancestors bring in. It starts at the
/// last variant in the path, whose ancestors have been seen to.
fn build_apart(job: &Job, site: &Site, waiting: &Waiting) -> Result<Graph, Fault> {
    let start =
        site.path.ancestors().find(|path| path.ends_in_variant()).unwrap_or(&Path::ROOT).clone();
    let mut graph = Indexer::complete(job, Graph::of(site.at(start.clone())), Some(waiting))?;
    for step in site.path.steps_after(start.length()) {
        let Step::Child(name) = step else { continue };
        let parent = graph.site(ROOT);
        // Sites that the prim has already are left out here, so an ancestor of its own may not look like an instance.
        let is_instance = match job.site.is_within(parent) && job.site != parent {
            true => job.instances.contains(&parent.path.depth()),
            false => graph.is_instance(),
        };
        if is_instance {
            graph.silence_overrides();
        }
        graph.descend(name);
        graph = Indexer::complete(job, graph, Some(waiting))?;
    }
    Ok(graph)
}
