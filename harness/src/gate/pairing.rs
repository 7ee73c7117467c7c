//! Which job of the new run continues which of the old.

use std::collections::{HashMap, HashSet};

use meshbench_codecs::Registry;

use crate::identity::JobKey;
use crate::saved::{Row, Status, once_each};

type Key<'a> = JobKey<&'a str>;

pub(super) struct Pairing<'a> {
    new_of: HashMap<Key<'a>, &'a Row>,
    old_of: HashMap<Key<'a>, Key<'a>>,
    /// The curves that each job lay on, or for a new job those that it lies on.
    curves: HashMap<Key<'a>, Vec<&'a str>>,
}

impl<'a> Pairing<'a> {
    pub fn of(before: &[&'a Row], after: &[&'a Row]) -> Self {
        let olds = once_each(before.iter().copied());
        let news = once_each(after.iter().copied());
        let old_keys: HashSet<Key> = olds.iter().map(|row| row.key()).collect();
        let mut new_of = HashMap::new();
        let mut unpaired: HashMap<(&str, &str), Vec<&Row>> = HashMap::new();
        for &new in &news {
            if old_keys.contains(&new.key()) {
                new_of.insert(new.key(), new);
            } else {
                unpaired.entry((&new.sequence, &new.codec)).or_default().push(new);
            }
        }
        // Built-in codecs keep their ids, so there a longer id is another job.
        let built_in = Registry::default();
        unpaired.retain(|(_, codec), _| built_in.get(codec).is_err());
        for &old in &olds {
            if !new_of.contains_key(&old.key())
                && let Some(others) = unpaired.get(&(old.sequence.as_str(), old.codec.as_str()))
                && let Some(&new) = others.iter().find(|new| has_gained_parameters(old, new))
            {
                new_of.insert(old.key(), new);
            }
        }

        let old_of: HashMap<Key, Key> = new_of.iter().map(|(old, new)| (new.key(), *old)).collect();
        let mut curves: HashMap<Key, Vec<&str>> = HashMap::new();
        for row in before.iter().chain(after.iter().filter(|new| !old_of.contains_key(&new.key())))
        {
            curves.entry(row.key()).or_default().push(&row.curve);
        }
        Self { new_of, old_of, curves }
    }

    pub fn new_of(&self, old: &'a Row) -> Option<&'a Row> {
        self.new_of.get(&old.key()).copied()
    }

    pub fn is_new(&self, new: &'a Row) -> bool {
        !self.old_of.contains_key(&new.key())
    }

    /// A job that the baseline has on other curves only must not bend this one.
    pub fn keeps_curve(&self, new: &'a Row) -> bool {
        self.old_of.get(&new.key()).is_none_or(|old| self.curves[old].contains(&new.curve.as_str()))
    }

    pub fn curves_of(&self, row: &'a Row) -> Vec<String> {
        self.curves[&row.key()].iter().map(|&curve| curve.into()).collect()
    }

    /// Each of these old results with its new one, where it has one.
    pub fn finished(&self, olds: &[&'a Row]) -> Vec<[&'a Row; 2]> {
        let pairs = olds.iter().filter_map(|&old| Some([old, self.new_of(old)?]));
        pairs.filter(|pair| pair.iter().all(|row| row.status == Status::Ok)).collect()
    }
}

/// Whether `new` may be the same job of a codec that has gained parameters since.
fn has_gained_parameters(old: &Row, new: &Row) -> bool {
    let has =
        |setting: &str| setting.is_empty() || new.job.split(',').any(|other| other == setting);
    old.job.split(',').all(has)
}
