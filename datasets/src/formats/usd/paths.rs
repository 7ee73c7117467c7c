//! The paths in a layer. `openusd` takes any text for one, and then may never find its top.

use openusd::sdf::{self, Value};

use crate::error::{Fault, refuse};
use crate::formats::scene::DEEPEST;

/// What a list's edits bring in.
pub(super) fn items<T: Default + Clone + PartialEq>(
    edits: &sdf::ListOp<T>,
) -> impl Iterator<Item = &T> {
    [&edits.explicit_items, &edits.prepended_items, &edits.added_items, &edits.appended_items]
        .into_iter()
        .flatten()
}

fn mentioned<T: Default + Clone + PartialEq>(edits: &sdf::ListOp<T>) -> impl Iterator<Item = &T> {
    items(edits).chain(&edits.deleted_items).chain(&edits.ordered_items)
}

pub(super) fn check(data: &sdf::Data) -> Result<(), Fault> {
    for (path, spec) in data.iter() {
        check_path(path)?;
        for (_, value) in &spec.fields {
            let paths: Vec<&sdf::Path> = match value {
                Value::PathVec(paths) => paths.iter().collect(),
                Value::PathListOp(edits) => mentioned(edits).collect(),
                Value::ReferenceListOp(edits) => mentioned(edits).map(|to| &to.prim_path).collect(),
                Value::PayloadListOp(edits) => mentioned(edits).map(|to| &to.prim_path).collect(),
                Value::Relocates(pairs) => pairs.iter().flat_map(|(from, to)| [from, to]).collect(),
                _ => continue,
            };
            paths.into_iter().try_for_each(check_path)?;
        }
    }
    Ok(())
}

fn check_path(path: &sdf::Path) -> Result<(), Fault> {
    if std::iter::successors(Some(path.clone()), sdf::Path::parent).nth(2 * DEEPEST).is_some() {
        refuse!("<{:.100}> is not a valid path", path.as_str());
    }
    Ok(())
}
