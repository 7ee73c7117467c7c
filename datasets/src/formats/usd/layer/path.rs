//! Paths of prims. A path shares its parent, so that a child costs the same at any depth.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;
use std::sync::Arc;

use crate::formats::scene::DEEPEST;

pub(crate) type Name = Arc<str>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    Child(Name),
    /// Where a layer keeps one variant's opinions. It is no level of the stage.
    Variant {
        set: Name,
        choice: Name,
    },
}

#[derive(Clone)]
pub(crate) struct Path(Option<Rc<Last>>);

struct Last {
    parent: Path,
    step: Step,
    hash: u64,
    length: usize,
    depth: usize,
}

impl Path {
    pub const ROOT: Self = Self(None);

    pub fn with(&self, step: Step) -> Self {
        let mut hasher = DefaultHasher::new();
        (self, &step).hash(&mut hasher);
        let depth = self.depth() + usize::from(matches!(step, Step::Child(_)));
        let (hash, length) = (hasher.finish(), self.length() + 1);
        Self(Some(Rc::new(Last { parent: self.clone(), step, hash, length, depth })))
    }

    pub fn child(&self, name: &Name) -> Self {
        self.with(Step::Child(name.clone()))
    }

    pub fn parent(&self) -> Option<&Self> {
        self.0.as_ref().map(|last| &last.parent)
    }

    pub fn last(&self) -> Option<&Step> {
        self.0.as_ref().map(|last| &last.step)
    }

    /// The count of its steps.
    pub fn length(&self) -> usize {
        self.0.as_ref().map_or(0, |last| last.length)
    }

    /// The count of its steps that are no variants.
    pub fn depth(&self) -> usize {
        self.0.as_ref().map_or(0, |last| last.depth)
    }

    pub fn ends_in_variant(&self) -> bool {
        matches!(self.last(), Some(Step::Variant { .. }))
    }

    /// Itself first, and the root last.
    pub fn ancestors(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |path| path.parent())
    }

    /// The steps that follow the first `skipped`.
    pub fn steps_after(&self, skipped: usize) -> impl Iterator<Item = &Step> {
        let count = self.length().saturating_sub(skipped);
        let backward: Vec<&Step> = self.ancestors().take(count).filter_map(Self::last).collect();
        backward.into_iter().rev()
    }

    pub fn starts_with(&self, prefix: &Self) -> bool {
        let further = self.length().checked_sub(prefix.length());
        further.is_some_and(|further| self.ancestors().nth(further) == Some(prefix))
    }

    /// With `new` in place of `old`, if it starts with that.
    pub fn moved(&self, old: &Self, new: &Self) -> Self {
        if old == new || !self.starts_with(old) {
            return self.clone();
        }
        self.steps_after(old.length()).fold(new.clone(), |path, step| path.with(step.clone()))
    }

    pub fn without_variants(&self) -> Self {
        if self.length() == self.depth() {
            return self.clone();
        }
        let children = self.steps_after(0).filter(|step| matches!(step, Step::Child(_)));
        children.fold(Self::ROOT, |path, step| path.with(step.clone()))
    }

    /// Without the variants at its end.
    pub fn prim(&self) -> &Self {
        self.ancestors().find(|path| !path.ends_in_variant()).unwrap_or(self)
    }

    fn digest(&self) -> u64 {
        self.0.as_ref().map_or(0, |last| last.hash)
    }
}

impl PartialEq for Path {
    fn eq(&self, other: &Self) -> bool {
        let mut a = self;
        let mut b = other;
        loop {
            match (&a.0, &b.0) {
                (Some(x), Some(y)) if Rc::ptr_eq(x, y) => return true,
                (Some(x), Some(y)) if x.hash == y.hash && x.step == y.step => {
                    (a, b) = (&x.parent, &y.parent);
                }
                (x, y) => return x.is_none() && y.is_none(),
            }
        }
    }
}

impl Eq for Path {}

impl Hash for Path {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.digest());
    }
}

impl fmt::Display for Path {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        if self.length() == 0 {
            return out.write_str("/");
        }
        self.steps_after(0).try_for_each(|step| match step {
            Step::Child(name) => write!(out, "/{name}"),
            Step::Variant { set, choice } => write!(out, "{{{set}={choice}}}"),
        })
    }
}

/// What a relationship points at: a prim, or one of its properties.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Target {
    pub prim: Path,
    pub property: Option<Name>,
}

impl Target {
    /// A relative path starts from the anchor.
    pub fn parse(text: &str, anchor: &Path) -> Option<Self> {
        let (mut prim, mut rest) = match text.strip_prefix('/') {
            Some(rest) => (Path::ROOT, rest),
            None => (anchor.without_variants(), text),
        };
        while let (step @ (".." | "."), further) = rest.split_once('/').unwrap_or((rest, "")) {
            if step == ".." {
                prim = prim.parent()?.clone();
            }
            rest = further;
        }
        let (names, property) = match rest.split_once('.') {
            Some((names, property)) => (names, Some(property.into())),
            None => (rest, None),
        };
        for name in names.split_terminator('/') {
            if !is_identifier(name) || prim.length() >= DEEPEST {
                return None;
            }
            prim = prim.child(&name.into());
        }
        (!text.is_empty()).then_some(Self { prim, property })
    }

    pub fn into_prim(self) -> Option<Path> {
        (self.property.is_none() && self.prim.length() > 0).then_some(self.prim)
    }
}

/// Every letter outside ASCII is let through.
pub(crate) fn is_identifier(name: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii();
    name.bytes().next().is_some_and(|first| !first.is_ascii_digit()) && name.bytes().all(is_allowed)
}
