//! References and payloads. Every payload is loaded, so the two differ only in strength.

use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;

use super::graph::{Arc, ArcKind};
use super::indexer::{Indexer, Reach};
use super::mapping::Mapping;
use super::stack::Site;
use crate::error::{Fault, refuse};
use crate::formats::extension;
use crate::formats::usd::layer::{LayerOffset, Path, Reference};

/// A reference whose layer no longer depends on which layer names it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Anchored {
    /// `None` for the same layer stack.
    file: Option<PathBuf>,
    prim: Option<Path>,
    offset: LayerOffset,
}

impl Indexer<'_> {
    pub(super) fn follow_references(&mut self, node: usize, kind: ArcKind) -> Result<(), Fault> {
        let near = self.graph.site(node).clone();
        for (place, (reference, layer)) in self.references_of(node, kind)?.into_iter().enumerate() {
            // Materials have no bearing on the geometry.
            if reference.file.as_ref().is_some_and(|file| extension(file) == "mtlx") {
                continue;
            }
            let (far, offset) = match self.resolve(&reference, &near, layer) {
                Ok(found) => found,
                Err(fault) => {
                    self.note_fault(fault);
                    continue;
                }
            };
            let mut mapping = Mapping::of(far.path.clone(), near.path.without_variants());
            if reference.file.is_none() {
                mapping = mapping.keeping_others();
            }
            let arc = Arc { offset, ..self.arc_from(node, kind, mapping, place) };
            self.add(arc, far, Reach::Site)?;
        }
        Ok(())
    }

    /// Strongest first, each with the strongest layer that mentions it.
    fn references_of(&self, node: usize, kind: ArcKind) -> Result<Vec<(Anchored, usize)>, Fault> {
        let library = self.job.library;
        let mut list = Vec::new();
        let mut layers = HashMap::new();
        for (layer, spec) in self.graph.nodes[node].opinions().iter().rev() {
            let edits = if kind == ArcKind::Payload { &spec.payloads } else { &spec.references };
            let (source, _) = &self.graph.site(node).stack.layers[*layer];
            let anchored = |Reference { asset, prim, offset }: &Reference| Anchored {
                file: (!asset.is_empty()).then(|| library.files.anchored(asset, &source.path)),
                prim: prim.clone(),
                offset: *offset,
            };
            library.spend(list.len() + edits.mentioned().count())?;
            layers.extend(edits.mentioned().map(|reference| (anchored(reference), *layer)));
            edits.apply_as(&mut list, |reference| Some(anchored(reference)));
        }
        let with_layer = |reference: Anchored| {
            let layer = layers.get(&reference).copied().unwrap_or_default();
            (reference, layer)
        };
        Ok(list.into_iter().map(with_layer).collect())
    }

    /// The site that a reference leads to, and what it does to that site's times.
    fn resolve(
        &self,
        reference: &Anchored,
        near: &Site,
        layer: usize,
    ) -> Result<(Site, LayerOffset), Fault> {
        let (source, source_offset) = &near.stack.layers[layer];
        let (stack, offset) = match &reference.file {
            // Each layer of the same stack keeps its own offset there.
            None => (Rc::clone(&near.stack), reference.offset),
            Some(file) => {
                let stack = self.job.library.stack(file)?;
                let rates = [&**source, stack.root()].map(|file| file.layer.codes_per_second());
                (stack, source_offset.after(reference.offset).between_rates(rates[0], rates[1]))
            }
        };
        if !offset.is_valid() {
            refuse!("its reference has a time offset that is not valid");
        }
        let Some(path) = reference.prim.clone().or_else(|| stack.root().layer.default_prim())
        else {
            let name = stack.root().path.file_name().unwrap_or_default().display();
            refuse!("it refers to the default prim of {name}, which names none");
        };
        Ok((Site { stack, path }, offset))
    }
}
