//! Variant sets. They come last, since any site of the prim may hold the selection.

use super::graph::{Arc, ArcKind, ROOT};
use super::indexer::{Indexer, Reach, VariantSet};
use super::mapping::Mapping;
use crate::error::Fault;
use crate::formats::usd::layer::{Name, Path, Step};

impl Indexer<'_> {
    /// `with_ancestors` is for a site whose ancestors are not the prim's own, so that their sets are still open.
    pub(super) fn note_variant_sets(&mut self, index: usize, with_ancestors: bool) {
        if self.waiting.is_some() {
            return;
        }
        let node = &self.graph.nodes[index];
        for (steps_up, path) in node.site.path.ancestors().enumerate() {
            let of_ancestor;
            let opinions = if steps_up == 0 {
                node.opinions()
            } else {
                of_ancestor = node.site.stack.opinions(path);
                &of_ancestor[..]
            };
            let mut names = Vec::new();
            opinions.iter().rev().for_each(|(_, spec)| spec.variant_sets.apply(&mut names));
            let set = |(place, name)| VariantSet { node: index, path: path.clone(), name, place };
            self.variant_sets.extend(names.into_iter().enumerate().map(set));
            if !with_ancestors || steps_up > 0 && path.ends_in_variant() {
                break;
            }
        }
    }

    /// Takes in the variant of the strongest set that has a selection. Says whether there was one.
    pub(super) fn select_next(&mut self) -> Result<bool, Fault> {
        let graph = &self.graph;
        self.variant_sets.retain(|set| graph.nodes[set.node].counts_at(&set.path));
        self.variant_sets.sort_by_cached_key(|set| {
            let is_own = set.path == graph.site(set.node).path;
            (is_own, graph.route_to(set.node), set.path.length(), set.place)
        });
        for place in 0..self.variant_sets.len() {
            self.job.library.spend(self.graph.nodes.len() + self.variant_sets.len())?;
            if let Some(choice) = self.selection(&self.variant_sets[place]) {
                let set = self.variant_sets.remove(place);
                self.add_variant(set, choice)?;
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn add_variant(&mut self, set: VariantSet, choice: Name) -> Result<(), Fault> {
        if choice.starts_with('`') {
            let cause = "is an expression of variables, which is not supported";
            self.note_fault(Fault(format!(
                "its selection for the variant set {} {cause}",
                set.name
            )));
            return Ok(());
        }
        let graph = &self.graph;
        let near = graph.site(set.node);
        let variant = set.path.with(Step::Variant { set: set.name, choice });
        let site = near.at(near.path.moved(&set.path, &variant));
        let is_new_class = |node: usize| {
            graph.arc(node).kind.is_class()
                && graph.levels_below_arc(node) == 0
                && !graph.nodes[node].is_inert()
        };
        // What a class brings in is only taken once, and that holds for its ancestors' variants too.
        let is_in_class = set.path != near.path && graph.lineage(set.node).any(is_new_class);
        let arc = self.arc_from(set.node, ArcKind::Variant, Mapping::identity(), set.place);
        let arc = Arc { depth: set.path.depth(), ..arc };
        self.add(arc, site, if is_in_class { Reach::NewSite } else { Reach::Site })?;
        Ok(())
    }

    /// A choice that was made for the same set stands. Otherwise the strongest selection counts.
    fn selection(&self, set: &VariantSet) -> Option<Name> {
        let counterparts = self.counterparts(set.node, set.path.without_variants());
        let made = |(node, path): &(usize, Path)| {
            let target = self.graph.target_of_arc(*node);
            let Step::Variant { set: name, choice } = target.last()? else { return None };
            let is_variant = self.graph.arc(*node).kind == ArcKind::Variant;
            (is_variant && *name == set.name && target.prim() == path).then(|| choice.clone())
        };
        let authored = |(index, path): &(usize, Path)| {
            let node = &self.graph.nodes[*index];
            let variant = self.graph.target_of_arc(*index);
            let stored = match node.arc.kind {
                ArcKind::Variant => path.moved(&variant.without_variants(), variant),
                _ => path.clone(),
            };
            let opinions = node.counts_at(path).then(|| node.site.stack.opinions(&stored))?;
            opinions.iter().find_map(|(_, spec)| spec.variant_selections.get(&set.name).cloned())
        };
        let choice =
            counterparts.iter().find_map(made).or_else(|| counterparts.iter().find_map(authored));
        choice.filter(|choice| !choice.is_empty())
    }

    /// Each node in which a path of this node has a counterpart, with that path, strongest first.
    fn counterparts(&self, mut top: usize, mut path: Path) -> Vec<(usize, Path)> {
        while top != ROOT
            && let Some(nearer) = self.graph.arc(top).mapping.to_near(&path)
        {
            (top, path) = (self.graph.arc(top).parent, nearer);
        }
        let mut found = Vec::new();
        let mut pending = vec![(top, path)];
        while let Some((node, path)) = pending.pop() {
            let below =
                |&child: &usize| Some((child, self.graph.arc(child).mapping.to_far(&path)?));
            pending.extend(self.graph.nodes[node].children.iter().rev().filter_map(below));
            found.push((node, path));
        }
        found
    }
}
