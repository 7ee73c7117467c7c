//! How an arc turns the paths at its far end into those at its near end.

use std::rc::Rc;

use crate::formats::usd::layer::Path;

/// A far path and its near one, for all that lies under them. Where one is missing, the other has no counterpart.
type Pair = [Option<Path>; 2];

const FAR: usize = 0;
const NEAR: usize = 1;

/// It is one to one: a path has no image if that image would lead back to another path.
#[derive(Clone)]
pub(super) struct Mapping(Rc<[Pair]>);

impl Mapping {
    pub fn identity() -> Self {
        Self::of(Path::ROOT, Path::ROOT)
    }

    pub fn of(far: Path, near: Path) -> Self {
        Self(Rc::new([[Some(far), Some(near)]]))
    }

    pub fn size(&self) -> usize {
        self.0.len()
    }

    /// Every path that it does not name then stays as it is.
    pub fn keeping_others(&self) -> Self {
        let root = Some(Path::ROOT);
        let others = self.0.iter().filter(|pair| !pair.contains(&root)).cloned();
        Self(others.chain([[root.clone(), root.clone()]]).collect())
    }

    pub fn to_near(&self, path: &Path) -> Option<Path> {
        translate(&self.0, path, FAR)
    }

    pub fn to_far(&self, path: &Path) -> Option<Path> {
        translate(&self.0, path, NEAR)
    }

    fn inverse(&self) -> Self {
        Self(self.0.iter().map(|[far, near]| [near.clone(), far.clone()]).collect())
    }

    /// Applies `inner` first.
    pub fn after(&self, inner: &Self) -> Self {
        let onward = inner.0.iter().map(|[far, middle]| {
            [far.clone(), middle.as_ref().and_then(|middle| self.to_near(middle))]
        });
        let backward = self.0.iter().filter_map(|[middle, near]| {
            Some([Some(inner.to_far(middle.as_ref()?)?), near.clone()])
        });
        let mut pairs: Vec<Pair> = Vec::new();
        for pair in onward.chain(backward) {
            if pair != [None, None] && !pairs.contains(&pair) {
                pairs.push(pair);
            }
        }
        // A pair that follows from the others is dropped, or chains of arcs would pile them up.
        for place in (0..pairs.len()).rev() {
            let pair = pairs.remove(place);
            let follows = |side: usize| {
                pair[side]
                    .as_ref()
                    .is_none_or(|path| translate(&pairs, path, side) == pair[1 - side])
            };
            if !(follows(FAR) && follows(NEAR)) {
                pairs.insert(place, pair);
            }
        }
        Self(pairs.into())
    }

    /// The mapping of a class arc, as it appears on the near side of this one.
    pub fn carrying(&self, class: &Self) -> Self {
        self.after(&class.after(&self.inverse())).keeping_others()
    }
}

fn translate(pairs: &[Pair], path: &Path, side: usize) -> Option<Path> {
    let (from, pair) = closest(pairs, path, side)?;
    let to = pair[1 - side].as_ref()?;
    let image = path.moved(from, to);
    let (back, _) = closest(pairs, &image, 1 - side)?;
    (back.length() <= to.length()).then_some(image)
}

/// The pair that has the longest start of a path on one side, and that start.
fn closest<'a>(pairs: &'a [Pair], path: &Path, side: usize) -> Option<(&'a Path, &'a Pair)> {
    let named = pairs.iter().filter_map(|pair| Some((pair[side].as_ref()?, pair)));
    named.filter(|(start, _)| path.starts_with(start)).max_by_key(|(start, _)| start.length())
}
