//! The jobs that may move, because their curve is judged in their place.

use std::collections::HashMap;

use super::curves::CurvePair;
use super::pairing::Pairing;
use super::rows::Freedom;
use crate::identity::JobKey;
use crate::saved::Row;
use crate::suite::Judge;

#[derive(Default)]
pub(super) struct Freed<'a> {
    jobs: HashMap<JobKey<&'a str>, Freedom>,
    /// The curves that are judged in their jobs' place.
    pub curves: usize,
}

impl<'a> Freed<'a> {
    pub fn add(
        &mut self,
        pair: &CurvePair<'a>,
        pairing: &Pairing<'a>,
        judge: Judge,
        is_selected: impl Fn(&'a Row) -> bool,
    ) {
        self.curves += 1;
        let [old_front, new_front] = pair.fronts();
        for &old in pair.old.iter().filter(|old| is_selected(old)) {
            // The BD-rate does not see a point that has fallen behind the others.
            let has_fallen = old_front.contains(&old.key())
                && pairing.new_of(old).is_some_and(|new| !new_front.contains(&new.key()));
            match judge {
                Judge::Rows => self.jobs.insert(old.key(), Freedom::Move),
                Judge::Curves if has_fallen => None,
                Judge::Curves => self.jobs.insert(old.key(), Freedom::MoveOrGo),
            };
        }
    }

    pub fn freedom_of(&self, old: &'a Row) -> Freedom {
        self.jobs.get(&old.key()).copied().unwrap_or(Freedom::None)
    }
}
