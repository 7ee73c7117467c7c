//! Which of two arcs from one node is the stronger. `Less` means stronger.

use std::cmp::{Ordering, Reverse};

use super::graph::{ArcKind, Graph, ROOT};

impl Graph {
    /// Puts a node among its parent's children.
    pub fn attach(&mut self, node: usize) {
        let parent = self.arc(node).parent;
        let siblings = &self.nodes[parent].children;
        let outranks = |&sibling: &usize| self.compare_siblings(node, sibling).is_lt();
        let place = if siblings.first().is_some_and(outranks) {
            0
        } else if siblings.last().is_some_and(outranks) {
            siblings.iter().position(outranks).unwrap_or(siblings.len())
        } else {
            siblings.len()
        };
        self.nodes[parent].children.insert(place, node);
    }

    /// For any two nodes that are attached.
    pub fn compare(&self, a: usize, b: usize) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        self.route_to(a).cmp(&self.route_to(b))
    }

    /// Which child to take at each step from the root.
    pub fn route_to(&self, node: usize) -> Vec<Option<usize>> {
        let steps = self.lineage(node).filter(|&step| step != ROOT);
        let place = |step: usize| {
            self.nodes[self.arc(step).parent].children.iter().position(|&child| child == step)
        };
        let mut route: Vec<_> = steps.map(place).collect();
        route.reverse();
        route
    }

    fn compare_siblings(&self, a: usize, b: usize) -> Ordering {
        let (first, second) = (self.arc(a), self.arc(b));
        let within_kind = || match first.kind {
            ArcKind::Specialize => self.compare_specializes(a, b),
            // An arc on the prim beats one on its ancestor.
            _ => second
                .depth
                .cmp(&first.depth)
                .then_with(|| self.compare(first.origin, second.origin)),
        };
        first.kind.cmp(&second.kind).then_with(within_kind).then(first.place.cmp(&second.place))
    }

    /// These are all gathered under the root, so their order has to be told from where they came from.
    fn compare_specializes(&self, a: usize, b: usize) -> Ordering {
        let (first, second) = (self.arc(a), self.arc(b));
        let [authored_a, authored_b] = [a, b].map(|node| self.origins(node).last().unwrap_or(node));
        let is_under =
            |node: usize, top: usize| self.lineage_in_place(node).any(|above| above == top);
        let are_nested = is_under(authored_a, authored_b) || is_under(authored_b, authored_a);
        if !are_nested && first.depth != second.depth {
            return second.depth.cmp(&first.depth);
        }
        // A class that is implied in a nearer layer stack beats the hoisted copy of the one that implies it.
        let is_copy = |node: usize| self.site(node) == self.site(self.arc(node).origin);
        if first.origin == second.origin {
            return is_copy(a).cmp(&is_copy(b));
        } else if authored_a != authored_b {
            return self.compare_authored(authored_a, authored_b, a);
        }
        let is_authored = |node: usize| self.arc(node).origin == self.arc(node).parent;
        let heir_depth = |node: usize| match is_authored(node) {
            true => 0,
            false => self.arc(self.start_of_classes(self.arc(node).origin).0).depth,
        };
        let nearness = |node: usize| (heir_depth(node), Reverse(self.origins(node).count()));
        let is_local_copy =
            |node: usize| self.site(node).shares_stack(self.site(ROOT)) && !is_authored(node);
        let implied_first = || match is_local_copy(a) && is_local_copy(b) {
            true => is_copy(a).cmp(&is_copy(b)),
            false => Ordering::Equal,
        };
        let by_origin = || self.compare(first.origin, second.origin);
        nearness(a).cmp(&nearness(b)).then_with(implied_first).then_with(by_origin)
    }

    /// The node that is being attached has no place yet, and counts as the weaker.
    fn compare_authored(&self, a: usize, b: usize, unattached: usize) -> Ordering {
        if a == unattached { Ordering::Greater } else { self.compare(a, b) }
    }
}
