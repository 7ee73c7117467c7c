//! Following a stage's references and other arcs before it is composed.
//!
//! A few lines can make a cycle, or double a scene forty times over, and `openusd` would not come back.
//! The count here takes in every variant, so it may be too high but not too low.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::rc::Rc;

use openusd::sdf::{self, Value};

use super::layers::{Layers, anchored, layer_at};
use super::paths::items;
use crate::error::{Fault, refuse};
use crate::formats::scene::MOST_NODES;

const DEEPEST_ARC: usize = 64;

/// Composing one prim takes time by the square of its sources.
const MOST_SOURCES: usize = 2048;

/// The root layer of a stack, and a path in it. The path of the top is empty.
type Site = (String, String);

/// A layer stack's prims by their paths, each with the sites that its arcs lead to.
type Stack = BTreeMap<String, Vec<Site>>;

#[derive(Clone, Copy, Default)]
struct Size {
    /// The sites that have a say on the prim itself.
    sources: usize,
    prims: usize,
    /// Each prim once for every arc that it comes through.
    work: usize,
}

struct Census<'a> {
    layers: &'a Layers,
    stacks: HashMap<String, Rc<Stack>>,
    sizes: HashMap<Site, Size>,
}

pub(super) fn check(root: &str, picks: &[String], layers: &Layers) -> Result<(), Fault> {
    let mut census = Census { layers, stacks: HashMap::new(), sizes: HashMap::new() };
    let whole = [String::new()];
    for pick in if picks.is_empty() { &whole } else { picks } {
        let path = pick
            .split('/')
            .filter(|name| !name.is_empty())
            .map(|name| format!("/{name}"))
            .collect();
        census.size(&(root.to_owned(), path), 0)?;
    }
    Ok(())
}

/// A path without its variant selections.
fn plain(path: &sdf::Path) -> String {
    let pieces = path.as_str().split(['{', '}']).step_by(2);
    pieces
        .flat_map(|piece| piece.split('/'))
        .filter(|name| !name.is_empty())
        .map(|name| format!("/{name}"))
        .collect()
}

impl Census<'_> {
    fn size(&mut self, site: &Site, depth: usize) -> Result<Size, Fault> {
        if let Some(&known) = self.sizes.get(site) {
            return Ok(known);
        }
        let (root, path) = site;
        if depth > DEEPEST_ARC {
            refuse!("its references lead in a cycle, or over {DEEPEST_ARC} deep");
        }
        let stack = self.stack(root)?;
        let mut size = Size { sources: 1, ..Size::default() };
        // What an ancestor refers to has a say too.
        for end in path.match_indices('/').map(|(end, _)| end).chain([path.len()]) {
            for (layer, target) in stack.get(&path[..end]).into_iter().flatten() {
                let source =
                    self.size(&(layer.clone(), format!("{target}{}", &path[end..])), depth + 1)?;
                size.sources += source.sources;
                size.add(source, path)?;
            }
        }
        for (inner, targets) in stack.range(format!("{path}/")..format!("{path}0")) {
            size.add(Size { sources: 0, prims: 1, work: 0 }, inner)?;
            for target in targets {
                size.add(self.size(target, depth + 1)?, inner)?;
            }
        }
        self.sizes.insert(site.clone(), size);
        if self.sizes.len() > MOST_NODES {
            refuse!("its references lead to over {MOST_NODES} places");
        }
        Ok(size)
    }

    fn stack(&mut self, root: &str) -> Result<Rc<Stack>, Fault> {
        if !self.stacks.contains_key(root) {
            let mut stack = Stack::new();
            self.gather(root, &mut Vec::new(), &mut 0, &mut stack)?;
            self.stacks.insert(root.to_owned(), Rc::new(stack));
        }
        Ok(Rc::clone(&self.stacks[root]))
    }

    /// `above` leads from the stack's root down to this layer.
    fn gather(
        &self,
        layer: &str,
        above: &mut Vec<String>,
        count: &mut usize,
        stack: &mut Stack,
    ) -> Result<(), Fault> {
        *count += 1;
        if above.len() > DEEPEST_ARC || *count > MOST_SOURCES {
            refuse!("its sublayers lead in a cycle, or number over {MOST_SOURCES}");
        }
        // Composition reports a layer that cannot be read, if it needs it.
        let Ok(data) = self.layers.data(layer) else { return Ok(()) };
        let file = layer_at(Path::new(layer))?;
        above.push(layer.to_owned());
        for (path, spec) in data.iter() {
            if let Some(Value::StringVec(assets)) = spec.get("subLayers") {
                for asset in assets {
                    self.gather(&anchored(asset, &file), above, count, stack)?;
                }
            } else if matches!(spec.ty, sdf::SpecType::Prim | sdf::SpecType::Variant) {
                let sites = self.targets(spec, &file, &above[0]);
                stack.entry(plain(path)).or_default().extend(sites);
            }
        }
        above.pop();
        Ok(())
    }

    fn targets(&self, spec: &sdf::SpecData, file: &Path, root: &str) -> Vec<Site> {
        let site = |asset: &str, path: &sdf::Path| {
            let layer = if asset.is_empty() { root.to_owned() } else { anchored(asset, file) };
            let path = if path.is_empty() { self.default_prim(&layer)? } else { plain(path) };
            Some((layer, path))
        };
        let mut sites = Vec::new();
        for (_, value) in &spec.fields {
            match value {
                Value::ReferenceListOp(edits) => {
                    sites.extend(items(edits).filter_map(|to| site(&to.asset_path, &to.prim_path)))
                }
                Value::PayloadListOp(edits) => {
                    sites.extend(items(edits).filter_map(|to| site(&to.asset_path, &to.prim_path)))
                }
                Value::PathListOp(edits) => {
                    sites.extend(items(edits).filter_map(|to| site("", to)))
                }
                _ => {}
            }
        }
        sites
    }

    fn default_prim(&self, layer: &str) -> Option<String> {
        let data = self.layers.data(layer).ok()?;
        let name = data.spec(&sdf::Path::abs_root())?.get("defaultPrim")?.as_str()?;
        Some(format!("/{}", name.trim_start_matches('/')))
    }
}

impl Size {
    fn add(&mut self, part: Self, path: &str) -> Result<(), Fault> {
        self.prims += part.prims;
        self.work += part.prims + part.work;
        if self.sources > MOST_SOURCES {
            refuse!("{path} is made of over {MOST_SOURCES} references");
        } else if self.work > MOST_NODES {
            refuse!(
                "its prims and their references number over {MOST_NODES}; --object picks a part"
            );
        }
        Ok(())
    }
}
