//! The keys that only shape the report. No job depends on them.

use std::collections::BTreeMap;

use super::figure::{FigureEntry, Kind};
use super::points::PointsEntry;
use super::rivals::Rivals;
use super::table::TableEntry;
use super::values::Positive;

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Presenting {
    pub name: Option<String>,
    pub anchor: Option<String>,
    pub picture_bpvf: Vec<Positive>,
    pub points: Vec<PointsEntry>,
    pub figure: Vec<FigureEntry>,
    pub table: Vec<TableEntry>,
    /// Earlier runs whose rows stand beside this one's.
    pub with: Vec<Rivals>,
    /// The paper whose claims the report judges.
    pub paper: Option<String>,
    /// For each of a paper's sequences that was lacking, the one that ran in its place.
    pub stand_ins: BTreeMap<String, String>,
}

impl Presenting {
    /// Drops all that names a curve, for a suite whose curves are no longer those that it was written for.
    pub fn forget_curves(&mut self) {
        self.figure.retain(|figure| figure.kind == Kind::Curves);
        self.figure.iter_mut().for_each(|figure| figure.curves.clear());
        for table in &mut self.table {
            table.curves.clear();
            table.anchor = None;
        }
        self.paper = None;
        self.anchor = None;
    }

    /// Where a file of points is gone, takes what a saved run had read from it.
    pub fn recall_lost_points(&mut self, saved: &Self) {
        for entry in &mut self.points {
            if entry.csv.is_none() && entry.file.as_ref().is_some_and(|file| !file.exists()) {
                let known =
                    saved.points.iter().find(|known| known.real_file() == entry.real_file());
                entry.csv = known.and_then(|known| known.csv.clone());
            }
        }
    }

    /// A file that is named again takes the place of what was read from it before.
    pub fn add_points(&mut self, entry: PointsEntry) {
        let file = entry.real_file();
        let is_same = |known: &&mut PointsEntry| {
            **known == entry || file.is_some() && known.real_file() == file
        };
        match self.points.iter_mut().find(is_same) {
            Some(known) => {
                let note = entry.note.or(known.note.take());
                let measured = entry.measured || known.measured;
                *known = PointsEntry { note, measured, ..entry };
            }
            None => self.points.push(entry),
        }
    }
}
