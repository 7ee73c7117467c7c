//! Reports, drawn from saved rows alone.

pub(crate) mod before_and_after;
pub(crate) mod chart;
pub(crate) mod document;
pub(crate) mod gallery;
pub(crate) mod jobs;
mod looks;
pub(crate) mod plots;

use anyhow::Result;
use meshbench_metrics::Column;

use crate::saved::{Row, SavedRun};
use crate::standings::bd_rates::BdRates;
use crate::standings::curves::Curves;
use crate::standings::equal_rate::EqualRate;
use crate::standings::one_range::OneRange;
use crate::standings::published::Published;
use crate::standings::{self, ranking};
use crate::table::{Cell, Table, significant};
use chart::Drawing;
use document::{Block, Document};

const IMPROVED: &str = "A curve marked (improved) is meshbench's improved version of a published codec, and not its \
                        authors' result. The table of jobs says what was added.";

const NO_RANKING: &str = "No ranking: it takes two curves on one sequence, with two points each and \
                          more than a sliver of their range of error in common.";

const PUBLISHED: &str = "These curves were not measured in this run, and have hollow markers. Each BD-rate \
                         covers the errors that its two curves share, and a negative one is better.";

const PAIRWISE: &str = "Papers usually give a BD-rate over all the errors that a curve shares with the anchor. \
                        Such values cover different ranges, so they do not rank their curves. The means in \
                        the first of these tables are those of the ranking.";

/// Each metric's chart of one sequence, the one to judge by first.
type MetricCharts = Vec<(Column, Drawing)>;

pub(crate) fn title(run: &SavedRun) -> String {
    format!("meshbench: {}", run.manifest.suite.presenting.name.as_deref().unwrap_or("results"))
}

pub(crate) fn document(run: &SavedRun) -> Result<Document> {
    let mut blocks = comparison(run, &Vec::from_iter(&run.rows))?;
    blocks.extend(jobs::section(run));
    Ok(Document { title: title(run), blocks })
}

/// Compares some of a run's rows. It leads with a chart.
pub(crate) fn comparison(run: &SavedRun, rows: &[&Row]) -> Result<Vec<Block>> {
    let published = Published::of(run)?;
    let curves =
        Curves::of(rows.iter().copied()).with_details(&run.details).with_published(&published);
    let mut charts: Vec<MetricCharts> = curves
        .sequences
        .iter()
        .map(|sequence| metric_charts(&curves, sequence))
        .collect::<Result<_>>()?;
    let against_published = published_section(&curves, &published, &charts);
    let mut blocks = vec![lead(&curves, &mut charts)];
    blocks.extend(answer(run, &curves));
    blocks.extend(against_published);
    if !curves.sequences.is_empty() {
        let switch = |name: &str| (curves.title(name), looks::of(&curves, name));
        blocks.push(Block::Heading("Sequences".into()));
        blocks.push(Block::Switches(ranking::overall(&curves).into_iter().map(switch).collect()));
    }
    for (sequence, charts) in curves.sequences.iter().zip(charts) {
        blocks.extend(sequence_section(run, &curves, sequence, charts)?);
    }
    Ok(blocks)
}

fn metric_charts(curves: &Curves, sequence: &str) -> Result<MetricCharts> {
    let mut charts = Vec::new();
    for column in curves.columns(sequence) {
        let chart = plots::rate_distortion(curves, sequence, column);
        let drawing = chart.draw(&format!("{sequence}-{}", column.name()))?;
        charts.extend(drawing.map(|drawing| (column, drawing)));
    }
    Ok(charts)
}

fn by_metric(charts: MetricCharts) -> Block {
    Block::Charts(
        charts.into_iter().map(|(column, chart)| (column.title().into(), chart)).collect(),
    )
}

/// Each sequence's first chart. A lone sequence's charts move here, and do not show twice.
fn lead(curves: &Curves, charts: &mut [MetricCharts]) -> Block {
    if let [only] = charts {
        return by_metric(std::mem::take(only));
    }
    let first = |(&sequence, charts): (&&str, &MetricCharts)| {
        Some((sequence.into(), charts.first()?.1.clone()))
    };
    Block::Recap(curves.sequences.iter().zip(&*charts).filter_map(first).collect())
}

fn published_section(
    curves: &Curves,
    published: &Published,
    charts: &[MetricCharts],
) -> Vec<Block> {
    if curves.published.is_empty() {
        return Vec::new();
    }
    let mut blocks =
        vec![Block::Heading("Against published results".into()), Block::Text(PUBLISHED.into())];
    blocks.extend(published.notes_on(&curves.published).into_iter().map(Block::Text));
    for curve in &curves.published {
        let bd_rates = BdRates::against(curves, curve);
        let table = bd_rates.by_metric();
        if table.rows.is_empty() {
            blocks.push(Block::Text(format!(
                "No measured curve shares a range of errors with {curve}."
            )));
            continue;
        }
        blocks.push(Block::Table(table));
        let Some(leader) = bd_rates.leader() else { continue };
        let equal_rate = EqualRate::of(curves, leader, curve);
        if let Some(table) = equal_rate.table() {
            blocks.extend([Block::Text(equal_rate.shortfalls()), Block::Table(table)]);
        }
    }
    let mut shared = Vec::new();
    for (sequence, charts) in curves.sequences.iter().zip(charts) {
        for (column, chart) in charts {
            if curves.published.iter().any(|curve| curves.has(sequence, curve, *column)) {
                shared.push((format!("{sequence}, {}", column.title()), chart.clone()));
            }
        }
    }
    blocks.push(Block::Recap(shared));
    blocks
}

fn answer(run: &SavedRun, curves: &Curves) -> Vec<Block> {
    let mut blocks = vec![Block::Heading("Which codec is best".into())];
    if !run.manifest.missing_shards.is_empty() {
        let names: Vec<String> =
            run.manifest.missing_shards.iter().map(ToString::to_string).collect();
        blocks.push(Block::Text(format!(
            "This run is incomplete. Missing shards: {}.",
            names.join(", ")
        )));
    }
    blocks.extend(jobs::recorded_note(run).map(Block::Text));
    if !curves.improved.is_empty() {
        blocks.push(Block::Text(IMPROVED.into()));
    }
    let winners = standings::winners(curves);
    blocks.push(if winners.rows.is_empty() {
        Block::Text(NO_RANKING.into())
    } else {
        Block::Table(winners)
    });
    if curves.all_names().count() < 2 {
        return blocks;
    }
    let anchor = curves.anchor(run.manifest.suite.presenting.anchor.as_deref());
    let ranking = OneRange::against(curves, anchor);
    blocks.push(Block::Heading("BD-rate".into()));
    blocks.extend((!ranking.groups.is_empty()).then(|| Block::Text(ranking.explanation())));
    for group in &ranking.groups {
        blocks.push(Block::Text(ranking.ranges_in_words(group)));
        blocks.push(Block::Table(ranking.table(group)));
    }
    let bd_rates = BdRates::against(curves, anchor);
    let pairwise = bd_rates.wide(&ranking);
    blocks.push(Block::Text(PAIRWISE.into()));
    blocks.push(if ranking.groups.is_empty() {
        Block::Table(pairwise)
    } else {
        Block::LinkedTable("BD-rates over each pair's own range".into(), pairwise)
    });
    let title = "The range of each, or the reason why there is none".into();
    blocks.push(Block::LinkedTable(title, bd_rates.long()));
    blocks
}

fn sequence_section(
    run: &SavedRun,
    curves: &Curves,
    sequence: &str,
    charts: MetricCharts,
) -> Result<Vec<Block>> {
    let mut blocks = vec![Block::Subheading(sequence.into()), by_metric(charts)];
    let rates = &run.manifest.suite.presenting.picture_bpvf;
    let mut chosen = curves.nearest_to(sequence, rates.first().map(|rate| rate.0));
    let order = curves.main_column(sequence).map(|column| ranking::on(curves, sequence, column));
    let order = order.unwrap_or_default();
    chosen.sort_by_key(|row| order.iter().take_while(|&&curve| curve != row.curve).count());
    let mut details = Vec::new();
    if let Some(unit) = curves.main_column(sequence).map(|column| curves.unit(sequence, column)) {
        blocks.extend(
            Some(standings::rates_needed(curves, sequence, unit))
                .filter(|table| !table.rows.is_empty())
                .map(Block::Table),
        );
        details.push((
            "Error by frame",
            plots::error_by_frame(curves, &chosen, unit).draw(&format!("{sequence}-frames"))?,
        ));
    }
    blocks.extend(standings::seam_gaps(curves, sequence).map(Block::Table));
    let speed = |what, seconds| plots::speed(curves, sequence, what, seconds);
    details.extend([
        ("Where the bits go", plots::bits(curves, sequence, &chosen)?),
        ("Encoding speed", speed("encoding", |row| row.encode_s)?),
    ]);
    details.insert(0, ("Decoding speed", speed("decoding", |row| row.decode_s)?));
    blocks.push(Block::Charts(
        details.into_iter().filter_map(|(name, drawing)| Some((name.into(), drawing?))).collect(),
    ));

    let mut pictured = chosen;
    for row in rates.iter().skip(1).flat_map(|rate| curves.nearest_to(sequence, Some(rate.0))) {
        if !pictured.iter().any(|known| known.key() == row.key()) {
            pictured.push(row);
        }
    }
    blocks.extend(gallery::textures(curves, &pictured)?);
    blocks.extend(gallery::errors(curves, &pictured)?);
    Ok(blocks)
}

/// What a notebook shows of a run: each sequence's first chart, the winners and the counts.
pub(crate) fn overview(run: &SavedRun) -> Result<String> {
    let published = Published::of(run)?;
    let curves = Curves::of(&run.rows).with_published(&published);
    let mut html = String::new();
    for sequence in &curves.sequences {
        let Some(column) = curves.main_column(sequence) else { continue };
        if let Some(chart) = plots::rate_distortion(&curves, sequence, column).draw(sequence)? {
            html += &chart.to_inline_svg().replacen(
                "<svg",
                "<svg style=\"max-width:100%;height:auto\"",
                1,
            );
        }
    }
    let winners = standings::winners(&curves);
    if !winners.rows.is_empty() {
        html += &winners.to_html();
    }
    Ok(format!("<div>{html}<p>{}.</p></div>", jobs::counts(run)))
}

/// What a run prints: each curve's span, the reasons for skips, the winners and the counts.
pub(crate) fn summary(run: &SavedRun) -> String {
    let curves = Curves::of(&run.rows);
    let span = |values: Vec<f64>| {
        let ends = [f64::min, f64::max].map(|pick| {
            values.iter().copied().reduce(pick).map(|end| significant(end, 3)).unwrap_or_default()
        });
        Cell::text(if ends[0] == ends[1] { ends[0].clone() } else { ends.join(" to ") })
    };
    let mut lines = Vec::new();
    for &sequence in &curves.sequences {
        let unit = curves.main_column(sequence).map(|column| curves.unit(sequence, column));
        let metric = unit.map(|unit| format!("{}{}", unit.column.name(), unit.suffix()));
        for (curve, rows) in curves.on(sequence) {
            let values = |value: &dyn Fn(&Row) -> Option<f64>| {
                rows.iter().filter_map(|row| value(row)).collect::<Vec<f64>>()
            };
            let mean = |seconds: Vec<f64>| {
                let sum = seconds.iter().copied().reduce(|sum, more| sum + more);
                Cell::number(sum.map(|sum| sum / seconds.len() as f64), 2)
            };
            let names = [Cell::text(sequence), curves.cell(curve)];
            let rates = span(values(&|row| row.bpvf));
            let errors = span(values(&|row| Some(unit?.shown(row.error(unit?.column)?))));
            let times = [mean(values(&|row| row.encode_s)), mean(values(&|row| row.decode_s))];
            lines.push(
                [
                    &names[..],
                    &[rates, Cell::text(metric.clone().unwrap_or_default()), errors],
                    &times,
                ]
                .concat(),
            );
        }
    }
    let spans = Table::new(
        "",
        &["sequence", "curve", "bpvf", "metric", "error", "encode_s", "decode_s"],
        lines,
    );
    let tables = [spans, standings::winners(&curves)]
        .into_iter()
        .filter(|table| !table.rows.is_empty())
        .map(|table| table.to_text() + "\n");
    tables.chain(jobs::closing_lines(run)).collect::<Vec<_>>().join("\n")
}
