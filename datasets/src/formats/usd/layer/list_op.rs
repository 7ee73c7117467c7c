//! The edits that a layer makes to a list which weaker layers have built.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

/// In the order in which they apply.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Edit {
    Explicit,
    Delete,
    Add,
    Prepend,
    Append,
    Reorder,
}

pub(crate) struct ListOp<T>(Vec<(Edit, Vec<T>)>);

impl<T> Default for ListOp<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> ListOp<T> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// An explicit list and edits rule each other out, and the later one stays.
    pub fn set(&mut self, edit: Edit, items: Vec<T>) {
        self.0.retain(|&(other, _)| other != edit && other.min(edit) != Edit::Explicit);
        self.0.push((edit, items));
        self.0.sort_by_key(|&(edit, _)| edit);
    }

    pub fn mentioned(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flat_map(|(_, items)| items)
    }

    /// Each item is translated first, and left out if that fails.
    pub fn apply_as<U: Clone + Eq + Hash>(
        &self,
        list: &mut Vec<U>,
        translate: impl Fn(&T) -> Option<U>,
    ) {
        for (edit, items) in &self.0 {
            let mut named = HashSet::new();
            let mut items: Vec<U> = items.iter().filter_map(&translate).collect();
            items.retain(|item| named.insert(item.clone()));
            if matches!(edit, Edit::Delete | Edit::Prepend | Edit::Append) {
                list.retain(|item| !named.contains(item));
            }
            match edit {
                Edit::Explicit => *list = items,
                Edit::Delete => {}
                Edit::Add => {
                    let present: HashSet<U> = list.iter().cloned().collect();
                    list.extend(items.into_iter().filter(|item| !present.contains(item)));
                }
                Edit::Prepend => drop(list.splice(..0, items)),
                Edit::Append => list.extend(items),
                Edit::Reorder => reorder(list, &items),
            }
        }
    }
}

impl<T: Clone + Eq + Hash> ListOp<T> {
    pub fn apply(&self, list: &mut Vec<T>) {
        self.apply_as(list, |item| Some(item.clone()));
    }
}

/// Puts the named items in this order. Each takes along the unnamed ones that follow it.
pub(crate) fn reorder<T: Eq + Hash>(list: &mut Vec<T>, order: &[T]) {
    let ranks: HashMap<&T, usize> =
        order.iter().enumerate().rev().map(|(rank, item)| (item, rank)).collect();
    let mut rank = None;
    let mut ranked = Vec::with_capacity(list.len());
    for item in list.drain(..) {
        rank = ranks.get(&item).copied().or(rank);
        ranked.push((rank, item));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    list.extend(ranked.into_iter().map(|(_, item)| item));
}
