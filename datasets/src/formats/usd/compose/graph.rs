//! The tree of sites that have a say on one prim. USD calls it the prim index.

use super::mapping::Mapping;
use super::stack::{Opinion, Site};
use crate::formats::usd::layer::{LayerOffset, Name, Path};

pub(super) const ROOT: usize = 0;

/// Strongest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ArcKind {
    Root,
    Inherit,
    Variant,
    Reference,
    Payload,
    Specialize,
}

impl ArcKind {
    pub fn is_class(self) -> bool {
        matches!(self, Self::Inherit | Self::Specialize)
    }
}

/// How a node hangs from its parent.
#[derive(Clone)]
pub(super) struct Arc {
    pub kind: ArcKind,
    pub parent: usize,
    /// The parent where the arc is authored, and otherwise the node that it is a copy of.
    pub origin: usize,
    pub mapping: Mapping,
    pub offset: LayerOffset,
    /// The depth of the parent's prim that has the arc.
    pub depth: usize,
    /// Its place in that prim's list.
    pub place: usize,
}

#[derive(Clone)]
pub(crate) struct Node {
    pub site: Site,
    /// Strongest first. An inert node has them too, but they do not count.
    pub(super) opinions: Vec<Opinion>,
    pub(super) arc: Arc,
    /// Strongest first.
    pub(super) children: Vec<usize>,
    /// The length of path from which on it is inert.
    pub(super) inert_from: Option<usize>,
    /// Whether its arc comes down from one of the prim's ancestors.
    pub(super) is_ancestral: bool,
    /// Whether it hangs from an arc of the prim itself, as all that an instance shares must.
    pub(super) is_direct: bool,
    /// Whether its site or one above that names value clips.
    pub(super) has_clips: bool,
}

impl Node {
    pub(super) fn new(site: Site, arc: Arc) -> Self {
        let opinions = site.stack.opinions(&site.path);
        Self {
            has_clips: names_clips(&opinions),
            site,
            opinions,
            arc,
            children: Vec::new(),
            inert_from: None,
            is_ancestral: false,
            is_direct: true,
        }
    }

    pub fn is_inert(&self) -> bool {
        self.inert_from.is_some()
    }

    /// Those that count, strongest first.
    pub fn opinions(&self) -> &[Opinion] {
        if self.is_inert() { &[] } else { &self.opinions }
    }

    pub(super) fn make_inert(&mut self) {
        self.inert_from.get_or_insert(self.site.path.length());
    }

    /// Whether its opinions counted at this ancestor of its path.
    pub(super) fn counts_at(&self, path: &Path) -> bool {
        self.inert_from.is_none_or(|length| length > path.length())
    }

    fn is_shared_by_instances(&self) -> bool {
        self.is_direct && !self.opinions().is_empty()
    }
}

fn names_clips(opinions: &[Opinion]) -> bool {
    opinions.iter().any(|(_, spec)| spec.metadata.contains_key("clips"))
}

#[derive(Clone)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
}

impl Graph {
    pub fn of(site: Site) -> Self {
        let arc = Arc {
            kind: ArcKind::Root,
            parent: ROOT,
            origin: ROOT,
            mapping: Mapping::identity(),
            offset: LayerOffset::NONE,
            depth: 0,
            place: 0,
        };
        Self { nodes: vec![Node { is_direct: false, has_clips: false, ..Node::new(site, arc) }] }
    }

    pub fn arc(&self, node: usize) -> &Arc {
        &self.nodes[node].arc
    }

    pub fn site(&self, node: usize) -> &Site {
        &self.nodes[node].site
    }

    /// The node first, and the root last.
    pub fn lineage(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| (node != ROOT).then(|| self.arc(node).parent))
    }

    /// The same, with each hoisted node back in the place of its arc.
    pub fn lineage_in_place(&self, node: usize) -> impl Iterator<Item = usize> {
        let above = |&node: &usize| (node != ROOT).then(|| self.in_place(self.arc(node).parent));
        std::iter::successors(Some(self.in_place(node)), above)
    }

    fn in_place(&self, node: usize) -> usize {
        if self.is_hoisted(node) { self.arc(node).origin } else { node }
    }

    /// The node, what it is a copy of, and so on to an authored arc.
    pub fn origins(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| {
            let Arc { parent, origin, .. } = *self.arc(node);
            (origin != parent).then_some(origin)
        })
    }

    /// A node and all below it, strongest first.
    pub fn subtree(&self, top: usize) -> Vec<usize> {
        let mut order = Vec::new();
        let mut pending = vec![top];
        while let Some(node) = pending.pop() {
            order.push(node);
            pending.extend(self.nodes[node].children.iter().rev());
        }
        order
    }

    pub fn child_at(&self, parent: usize, site: &Site) -> Option<usize> {
        self.nodes[parent].children.iter().copied().find(|&child| self.site(child) == site)
    }

    /// How many levels the prim lies below the one that has the node's arc.
    pub fn levels_below_arc(&self, node: usize) -> usize {
        let arc = self.arc(node);
        if node == ROOT { 0 } else { self.site(arc.parent).path.depth().saturating_sub(arc.depth) }
    }

    /// The path that the node's arc led to.
    pub fn target_of_arc(&self, node: usize) -> &Path {
        let mut path = &self.site(node).path;
        for _ in 0..self.levels_below_arc(node) {
            path = path.prim().parent().unwrap_or(path);
        }
        path
    }

    /// Whether it is the copy under the root that stands for a specializes arc further down.
    pub fn is_hoisted(&self, node: usize) -> bool {
        let arc = self.arc(node);
        arc.kind == ArcKind::Specialize
            && arc.parent == ROOT
            && self.site(node) == self.site(arc.origin)
    }

    /// The hoisted copy of a node, which holds its children, or else the node.
    pub fn holder_of_children(&self, node: usize) -> usize {
        if self.arc(node).kind != ArcKind::Specialize {
            return node;
        }
        let mut tops = self.nodes[ROOT].children.iter().rev().copied();
        tops.find(|&top| self.arc(top).origin == node && self.is_hoisted(top)).unwrap_or(node)
    }

    /// For a chain of classes that inherit one another: the node that inherits it, and the first class.
    pub fn start_of_classes(&self, class: usize) -> (usize, usize) {
        let mut heir = self.in_place(class);
        let mut first = heir;
        let levels = self.levels_below_arc(heir);
        while self.arc(heir).kind.is_class() && self.levels_below_arc(heir) == levels {
            first = heir;
            heir = self.in_place(self.arc(heir).parent);
        }
        (heir, first)
    }

    /// Takes in another graph's nodes, and gives the place of its root, which is not yet among its parent's children.
    pub fn take_in(&mut self, other: Self, arc: Arc) -> usize {
        let top = self.nodes.len();
        for mut node in other.nodes {
            node.arc.parent += top;
            node.arc.origin += top;
            node.children.iter_mut().for_each(|child| *child += top);
            self.nodes.push(node);
        }
        self.nodes[top].arc = arc;
        top
    }

    /// An instance has the flag, and an arc of its own that brings something in.
    pub fn is_instance(&self) -> bool {
        if !self.nodes.iter().any(Node::is_shared_by_instances) {
            return false;
        }
        let opinions = self.subtree(ROOT).into_iter().flat_map(|node| self.nodes[node].opinions());
        let mut flags = opinions.filter_map(|(_, spec)| spec.metadata.get("instanceable")?.flag());
        flags.next().unwrap_or(false)
    }

    /// Under an instance, only what its own arcs bring in counts.
    pub fn silence_overrides(&mut self) {
        let mut pending = vec![ROOT];
        while let Some(index) = pending.pop() {
            let node = &mut self.nodes[index];
            if !node.is_shared_by_instances() {
                node.make_inert();
                pending.extend(&node.children);
            }
        }
    }

    /// Turns it into what a child gets from its parent.
    pub fn descend(&mut self, name: &Name) {
        for node in &mut self.nodes {
            node.site.path = node.site.path.child(name);
            if !node.opinions.is_empty() {
                node.opinions = node.site.stack.opinions(&node.site.path);
            }
            node.has_clips |= names_clips(node.opinions());
            node.is_ancestral = node.arc.kind != ArcKind::Root;
            node.is_direct = false;
        }
    }

    /// Drops the nodes that have nothing more to say, and numbers the rest from the strongest on.
    pub fn compacted(self) -> Self {
        let mut is_kept = vec![false; self.nodes.len()];
        let mut pending: Vec<usize> =
            (0..self.nodes.len()).filter(|&node| self.matters(node)).collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_kept[node], true) {
                pending.extend([self.arc(node).parent, self.arc(node).origin]);
            }
        }
        let mut order = self.subtree(ROOT);
        order.retain(|&node| is_kept[node]);
        let mut numbers = vec![0; self.nodes.len()];
        for (number, &node) in order.iter().enumerate() {
            numbers[node] = number;
        }
        let mut kept: Vec<_> = self.nodes.into_iter().enumerate().collect();
        kept.retain(|(old, _)| is_kept[*old]);
        kept.sort_by_key(|(old, _)| numbers[*old]);
        let renumbered = |(_, mut node): (usize, Node)| {
            node.arc.parent = numbers[node.arc.parent];
            node.arc.origin = numbers[node.arc.origin];
            node.children.retain(|&child| is_kept[child]);
            node.children.iter_mut().for_each(|child| *child = numbers[*child]);
            node
        };
        Self { nodes: kept.into_iter().map(renumbered).collect() }
    }

    /// USD also keeps an empty class of the stage's own layers that is no root prim. A class that was
    /// dropped would come back stronger if it were implied again, so we keep the same ones.
    fn matters(&self, index: usize) -> bool {
        let node = &self.nodes[index];
        let is_nested_class = || {
            let authored = self.origins(index).last().unwrap_or(index);
            node.arc.kind == ArcKind::Inherit
                && node.site.shares_stack(self.site(ROOT))
                && self.target_of_arc(authored).length() > 1
        };
        !node.opinions().is_empty()
            || node.has_clips
            || self.levels_below_arc(index) == 0
            || is_nested_class()
    }
}
