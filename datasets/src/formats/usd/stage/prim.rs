//! One composed prim, and its metadata.

use std::hash::Hash;
use std::rc::Rc;

use super::clip_sets::ClipSet;
use super::schemas::Schema;
use crate::error::Fault;
use crate::formats::usd::compose::{Library, PrimIndex};
use crate::formats::usd::layer::{
    Layer, LayerOffset, ListOp, Name, Path, PrimSpec, Property, Specifier, Target,
};

pub(crate) struct Prim {
    pub index: PrimIndex,
    pub parent: Option<Rc<Prim>>,
    pub schema: Schema,
    /// Where its values can come from, strongest first.
    pub(super) sources: Vec<Source>,
    /// Its own, and then those of its ancestors up to the nearest instance.
    clip_sets: Vec<Rc<ClipSet>>,
}

pub(super) enum Source {
    Spec {
        spec: Rc<PrimSpec>,
        node: usize,
        offset: LayerOffset,
    },
    /// With the prim's path in the clips.
    Clips(Rc<ClipSet>, Path),
}

impl Prim {
    pub(super) fn new(
        index: PrimIndex,
        parent: Option<Rc<Self>>,
        library: &Rc<Library>,
    ) -> Result<Self, Fault> {
        let offsets = index.offsets();
        let mut clip_sets = ClipSet::all_of(&index, &offsets, library);
        let handing_down = parent.iter().filter(|parent| !parent.index.is_instance());
        clip_sets.extend(handing_down.flat_map(|parent| &parent.clip_sets).cloned());
        library.spend(clip_sets.len() * index.nodes().len())?;
        let sources = sources_of(&index, &offsets, &clip_sets);
        let mut prim = Self { index, parent, schema: Schema::Other, sources, clip_sets };
        if let Some(name) = prim.type_name() {
            prim.schema = Schema::of(name, prim.root_layer());
        }
        Ok(prim)
    }

    pub fn path(&self) -> &Path {
        &self.index.nodes()[0].site.path
    }

    pub(super) fn root_layer(&self) -> &Layer {
        &self.index.nodes()[0].site.stack.root().layer
    }

    /// Itself first, and without the top of the stage.
    pub fn lineage(&self) -> impl Iterator<Item = &Self> {
        let all = std::iter::successors(Some(self), |prim| prim.parent.as_deref());
        all.filter(|prim| prim.parent.is_some())
    }

    /// Strongest first, each with its node.
    fn specs_by_node(&self) -> impl DoubleEndedIterator<Item = (&PrimSpec, usize)> {
        self.sources.iter().filter_map(|source| match source {
            Source::Spec { spec, node, .. } => Some((&**spec, *node)),
            Source::Clips(..) => None,
        })
    }

    pub(super) fn specs(&self) -> impl DoubleEndedIterator<Item = &PrimSpec> {
        self.specs_by_node().map(|(spec, _)| spec)
    }

    pub(super) fn properties<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Property> {
        self.specs().filter_map(move |spec| spec.properties.get(name))
    }

    pub fn has_property(&self, name: &str) -> bool {
        self.properties(name).next().is_some()
    }

    /// Some come more than once.
    pub fn property_names(&self) -> impl Iterator<Item = &Name> {
        self.specs().flat_map(|spec| spec.properties.keys())
    }

    pub fn type_name(&self) -> Option<&Name> {
        self.specs().find_map(|spec| spec.type_name.as_ref().filter(|name| !name.is_empty()))
    }

    /// Whether it is an instance with value clips, which USD keeps from its children.
    pub fn withholds_clips(&self) -> bool {
        let has_children = self.specs().any(|spec| !spec.children.is_empty());
        self.index.is_instance() && !self.clip_sets.is_empty() && has_children
    }

    pub fn has_api(&self, schema: &str) -> bool {
        self.list(|spec| &spec.api_schemas).iter().any(|name| &**name == schema)
    }

    pub fn is_active(&self) -> bool {
        self.specs().find_map(|spec| spec.metadata.get("active")?.flag()).unwrap_or(true)
    }

    /// Any `def` or `class` beats `over`, and a class that the prim inherits does not make it one
    /// while anything defines it.
    pub fn specifier(&self) -> Specifier {
        let mut weakest = Specifier::Over;
        for (spec, node) in self.specs_by_node() {
            match spec.specifier {
                Specifier::Over => {}
                Specifier::Class if self.index.is_inherited(node) => weakest = Specifier::Class,
                defining => return defining,
            }
        }
        weakest
    }

    /// A list that each layer may edit.
    pub fn list<T: Clone + Eq + Hash>(&self, edits: impl Fn(&PrimSpec) -> &ListOp<T>) -> Vec<T> {
        let mut list = Vec::new();
        self.specs().rev().for_each(|spec| edits(spec).apply(&mut list));
        list
    }

    /// A target that lies outside what a reference brings in is left out.
    pub(super) fn targets(&self, name: &str) -> Option<Vec<Target>> {
        let mut targets = None;
        for (spec, node) in self.specs_by_node().rev() {
            let Some(property) = spec.properties.get(name) else { continue };
            let on_stage = |Target { prim, property }: &Target| {
                Some(Target { prim: self.index.on_stage(node, prim)?, property: property.clone() })
            };
            if !property.targets.is_empty() {
                property.targets.apply_as(targets.get_or_insert_default(), on_stage);
            }
        }
        targets
    }
}

/// Clips come right after the layer that names them, wherever that layer's prim has a say.
fn sources_of(
    index: &PrimIndex,
    offsets: &[LayerOffset],
    clip_sets: &[Rc<ClipSet>],
) -> Vec<Source> {
    let mut sources = Vec::new();
    for (place, node) in index.nodes().iter().enumerate().filter(|(_, node)| !node.is_inert()) {
        let specs = node.opinions().iter().map(|(layer, spec)| {
            let offset = offsets[place].after(node.site.stack.layers[*layer].1);
            (*layer, Source::Spec { spec: Rc::clone(spec), node: place, offset })
        });
        let clips = clip_sets.iter().filter_map(|set| {
            Some((set.layer, Source::Clips(Rc::clone(set), set.path_for(&node.site)?)))
        });
        let mut own: Vec<_> = specs.chain(clips).collect();
        own.sort_by_key(|(layer, _)| *layer);
        sources.extend(own.into_iter().map(|(_, source)| source));
    }
    sources
}
