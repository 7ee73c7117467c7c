//! What became of a run's jobs, for the report and for a terminal.

use super::document::Block;
use crate::lists::{distinct, listed};
use crate::saved::{Misfit, Row, SavedRun, Status, once_each, results_table};
use crate::table::{Cell, Table, escape};

/// A longer table of remarks is folded.
const MOST_REMARKS_SHOWN: usize = 12;

/// More names than this are counted and not listed.
const MOST_NAMED: usize = 3;

pub(crate) fn section(run: &SavedRun) -> Vec<Block> {
    let mut blocks = vec![Block::Heading("Jobs".into()), Block::Text(format!("{}.", counts(run)))];
    blocks.extend(misfits(run).map(|line| Block::Text(format!("{line}."))));
    let remarks = remarks(&run.rows);
    match remarks.rows.len() {
        0 => {}
        1..=MOST_REMARKS_SHOWN => blocks.push(Block::Table(remarks)),
        _ => blocks.push(Block::LinkedTable("Failures, skips and notes".into(), remarks)),
    }
    if !run.rows.is_empty() {
        let hidden = ["note", "curve", "job", "frames", "vertices", "diagonal"];
        let table = results_table(&run.rows).narrowed(|column| !hidden.contains(&column));
        blocks.push(Block::LinkedTable("Every job".into(), table));
    }
    let (manifest, machine) = (&run.manifest, &run.manifest.machine);
    let order = if manifest.suite.keeps_order() { "counted" } else { "not counted" };
    let provenance = format!(
        "Measured by meshbench {} on {} ({}, {}), {} jobs at a time. The vertex order is {order}. To repeat the run, from this folder:",
        manifest.program_version, machine.cpu, machine.os, machine.architecture, machine.threads
    );
    blocks.extend([Block::Text(provenance), Block::Command("meshbench run run.json --out again")]);
    blocks
}

/// Jobs whose codec does not apply to their sequence are not among them.
pub(crate) fn counts(run: &SavedRun) -> String {
    let jobs = once_each(run.own_rows().filter(|row| row.misfit().is_none()));
    let count = |status: Status| {
        format!("{} {}", jobs.iter().filter(|row| row.status == status).count(), status.name())
    };
    let recorded =
        once_each(run.rows.iter().filter(|row| row.is_recorded() && row.status == Status::Ok));
    let recorded = (!recorded.is_empty()).then(|| format!("{} recorded", recorded.len()));
    Status::ALL.map(count).into_iter().chain(recorded).collect::<Vec<_>>().join(", ")
}

/// Says which curves the run did not measure itself.
pub(super) fn recorded_note(run: &SavedRun) -> Option<String> {
    let sources =
        distinct(run.rows.iter().filter(|row| row.is_recorded()).map(|row| row.recorded.as_str()));
    let own = distinct(run.own_rows().map(|row| row.curve.as_str()));
    (!sources.is_empty()).then(|| {
        format!(
            "This run measured {}. The other curves were recorded in {}, on the same data and with the same \
             settings of the metrics. They have no times, since those would not compare.",
            named(&own, "curves"),
            sources.join(" and ")
        )
    })
}

/// The last lines that a run prints: the reasons for skips, what did not apply, and the counts.
pub(crate) fn closing_lines(run: &SavedRun) -> Vec<String> {
    let skipped =
        run.own_rows().filter(|row| row.status == Status::Skipped && row.misfit().is_none());
    // Many codecs declining one sequence for one reason make one line.
    let reasons: Vec<String> =
        skipped.map(|row| format!("skipped on {}: {}", row.sequence, row.note)).collect();
    let mut lines: Vec<String> =
        distinct(reasons.iter().map(String::as_str)).into_iter().map(escape::line).collect();
    lines.extend(misfits(run).as_deref().map(escape::line));
    lines.push(counts(run));
    lines
}

/// One line on the jobs whose codec does not apply to their sequence.
fn misfits(run: &SavedRun) -> Option<String> {
    let mut clauses = Vec::new();
    for kind in [Misfit::NeedsOneConnectivity, Misfit::OnlyForChanging] {
        let rows: Vec<&Row> = run.own_rows().filter(|row| row.misfit() == Some(kind)).collect();
        let Some(first) = rows.first() else { continue };
        let curves = distinct(rows.iter().map(|row| row.curve.as_str()));
        let sequences = distinct(rows.iter().map(|row| row.sequence.as_str()));
        let is_one = curves.len() == 1;
        let [curves, places] = [named(&curves, "curves"), named(&sequences, "sequences")];
        clauses.push(match kind {
            Misfit::NeedsOneConnectivity => {
                // Someone who took a sequence for one of fixed connectivity needs to know where it changes.
                let change = first.note.split_once(", but ").filter(|_| sequences.len() == 1);
                let change = change.map(|(_, change)| format!(" ({change})")).unwrap_or_default();
                let verb = if is_one { "needs" } else { "need" };
                format!("{curves} {verb} one connectivity for all frames, unlike that of {places}{change}")
            }
            Misfit::OnlyForChanging => {
                let verb = if is_one { "is" } else { "are" };
                format!("{curves} {verb} for changing connectivity, unlike that of {places}")
            }
        });
    }
    let count = once_each(run.own_rows().filter(|row| row.misfit().is_some())).len();
    let verb = if count == 1 { "job does" } else { "jobs do" };
    (count > 0).then(|| format!("{count} {verb} not apply: {}", clauses.join("; ")))
}

fn named(names: &[&str], plural: &str) -> String {
    if (1..=MOST_NAMED).contains(&names.len()) {
        listed(names, "and")
    } else {
        format!("{} {plural}", names.len())
    }
}

/// Failures first, then skips and notes, with equal ones counted together.
fn remarks(rows: &[Row]) -> Table {
    let mut noted: Vec<&Row> =
        rows.iter().filter(|row| !row.note.is_empty() && row.misfit().is_none()).collect();
    noted.sort_by_key(|row| std::cmp::Reverse(row.status as u8));
    let is_alike = |a: &&Row, b: &&Row| {
        (&a.sequence, &a.curve, a.status, &a.note) == (&b.sequence, &b.curve, b.status, &b.note)
    };
    let line = |alike: &[&Row]| {
        let Row { sequence, curve, status, note, .. } = alike[0];
        vec![
            Cell::text(sequence),
            Cell::text(curve),
            Cell::text(status.name()),
            Cell::count(alike.len() as u64),
            Cell::text(note),
        ]
    };
    Table::new(
        "remarks",
        &["sequence", "curve", "status", "jobs", "reason"],
        noted.chunk_by(is_alike).map(line).collect(),
    )
}
