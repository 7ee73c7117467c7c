//! Rows as `results.csv` and the tables beside it, and back.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Result;
use meshbench_codecs::Registry;
use meshbench_metrics::{Column, Metric};

use super::csv::{Record, Sheet};
use super::staging::current_file;
use super::{Details, DetailsByJob, Files, Row, Status, View, ViewKind, once_each};
use crate::identity::{Digest, JobKey};
use crate::table::{Cell, Table};

const KEY: [&str; 3] = ["sequence", "codec", "job"];
const PARTS: [&str; 3] = ["connectivity_bits", "side_bits", "geometry_bits"];
const STREAM: &str = "stream_sha256";
const APPEARANCE_PARTS: [&str; 2] = ["coordinates_bits", "texture_bits"];

/// The columns of any table that can hold fractions, beside the metrics.
const FRACTIONAL: [&str; 13] = [
    "vertices",
    "diagonal",
    "bpvf",
    "mpeg_peak",
    "encode_s",
    "decode_s",
    "encode_cpu_s",
    "decode_cpu_s",
    "texture_share",
    "coordinates_share",
    "texture_qp",
    "x",
    "y",
];

/// Columns that `results.csv` has even when their metrics were not asked for.
const USUAL: [Column; 5] =
    [Column::Kg, Column::Rmse, Column::SurfaceMean, Column::SurfaceRms, Column::Hausdorff];

pub(super) const NAMES: [&str; 6] =
    ["results.csv", "results.parquet", "bits.csv", "frames.csv", "traces.csv", "views.csv"];

/// Every metric has its column in every run, so that scripts can rely on it.
pub(crate) fn results_table(rows: &[Row]) -> Table {
    // These come last, so that the other columns keep their places.
    let colour_metrics =
        || [Metric::Colour, Metric::Image].into_iter().flat_map(Metric::columns).copied();
    let is_placed =
        |column: &Column| USUAL.into_iter().chain(colour_metrics()).any(|it| it == *column);
    let metrics = || USUAL.into_iter().chain(Column::all().filter(|column| !is_placed(column)));
    let header = [
        "sequence", "codec", "params", "status", "note", "frames", "vertices", "diagonal", "bytes",
        "bpvf",
    ];
    let trailer = [
        "mpeg_peak",
        "encode_s",
        "decode_s",
        "peak_memory",
        "curve",
        "job",
        "improvements",
        "encode_cpu_s",
        "decode_cpu_s",
        "recorded",
    ];
    let mut header: Vec<&str> =
        header.into_iter().chain(metrics().map(Column::name)).chain(trailer).collect();
    header.extend(colour_metrics().map(Column::name));
    header.extend(["texture_share", "coordinates_share", "texture_qp", "texture_coder"]);
    let cells = |row: &Row| {
        let mut cells: Vec<Cell> =
            [&row.sequence, &row.codec, &row.params, row.status.name(), &row.note]
                .map(Cell::text)
                .into();
        cells.extend([
            Cell::count(row.frames),
            Cell::exact(row.vertices),
            Cell::number(row.diagonal, 5),
            Cell::count(row.bytes),
        ]);
        let numbers = [row.bpvf].into_iter().chain(metrics().map(|column| row.error(column)));
        cells.extend(
            numbers
                .chain([row.mpeg_peak, row.encode_s, row.decode_s])
                .map(|value| Cell::number(value, 4)),
        );
        cells.push(Cell::count(row.peak_memory));
        cells.extend([&row.curve, &row.job, &row.improvements].map(Cell::text));
        cells.extend([row.encode_cpu_s, row.decode_cpu_s].map(|value| Cell::number(value, 4)));
        cells.push(Cell::text(&row.recorded));
        let colours = colour_metrics().map(|column| row.error(column));
        let numbers = colours.chain([row.texture_share, row.coordinates_share, row.texture_qp]);
        cells.extend(numbers.map(|value| Cell::number(value, 4)));
        cells.push(Cell::text(&row.texture_coder));
        cells
    };
    Table::new("results", &header, rows.iter().map(cells).collect())
}

pub(super) fn files(rows: &[Row], details: &DetailsByJob) -> Result<Files> {
    let side_table = |columns: &[&str], lines: &dyn Fn(&Details) -> Vec<Vec<Cell>>| {
        let mut keyed = Vec::new();
        for row in once_each(rows) {
            let key = [&row.sequence, &row.codec, &row.job].map(Cell::text);
            for line in details.get(&row.owned_key()).map(lines).unwrap_or_default() {
                keyed.push([&key[..], &line].concat());
            }
        }
        Table::new("", &[&KEY, columns].concat(), keyed).to_csv()
    };
    let measured: Vec<&str> = Column::all()
        .map(Column::name)
        .filter(|name| details.values().any(|job| job.by_frame.contains_key(*name)))
        .collect();
    let frame_lines = |job: &Details| {
        let line = |frame: usize| {
            let errors = measured.iter().map(|name| {
                Cell::exact(job.by_frame.get(*name).and_then(|values| *values.get(frame)?))
            });
            [Cell::count(frame as u64)].into_iter().chain(errors).collect()
        };
        (0..job.by_frame.values().map(Vec::len).max().unwrap_or(0)).map(line).collect()
    };
    let trace_lines = |job: &Details| {
        let points = job
            .traces
            .iter()
            .flat_map(|(name, points)| points.iter().map(move |point| (name, point)));
        points
            .map(|(name, &[x, y])| vec![Cell::text(name), Cell::exact(x), Cell::exact(y)])
            .collect()
    };
    let bits_lines = |job: &Details| {
        let digest = Cell::text(job.stream.as_ref().map_or("", |digest| &digest.0));
        let line = |bits: [u64; 5]| {
            let mut cells = Vec::from(bits.map(Cell::count));
            cells.insert(PARTS.len(), digest);
            cells
        };
        Vec::from_iter(job.bits.map(line))
    };
    let view_line = |view: &View| {
        vec![Cell::text(view.kind.name()), Cell::count(view.frame as u64), Cell::text(&view.image)]
    };
    let results = results_table(rows);
    let contents = [
        results.to_csv()?,
        results.to_parquet()?,
        side_table(&[&PARTS[..], &[STREAM], &APPEARANCE_PARTS].concat(), &bits_lines)?,
        side_table(&[&["frame"], &measured[..]].concat(), &frame_lines)?,
        side_table(&["trace", "x", "y"], &trace_lines)?,
        side_table(&["kind", "frame", "png_base64"], &|job| {
            job.views.iter().map(view_line).collect()
        })?,
    ];
    Ok(NAMES.into_iter().map(String::from).zip(contents).collect())
}

/// A spreadsheet may have saved it with semicolons and decimal commas.
fn read_sheet(path: &Path) -> Result<Sheet> {
    let mut sheet = Sheet::read(path)?;
    let is_number = |column: &&str| {
        FRACTIONAL.contains(column) || Column::all().any(|metric| metric.name() == *column)
    };
    let numbers: Vec<String> =
        sheet.columns().into_iter().filter(is_number).map(String::from).collect();
    sheet.allow_decimal_commas(&numbers);
    Ok(sheet)
}

pub(super) fn read_rows(folder: &Path) -> Result<Vec<Row>> {
    rows_of(&read_sheet(&current_file(folder, NAMES[0]))?)
}

/// From the texts of `results.csv` and `bits.csv`.
pub(super) fn parse(results: &str, bits: &str) -> Result<(Vec<Row>, DetailsByJob)> {
    let rows = rows_of(&Sheet::parse(Path::new(NAMES[0]), results)?)?;
    let sheet =
        |name: &str| (name == NAMES[2]).then(|| Sheet::parse(Path::new(name), bits)).transpose();
    let details = details_of(&rows, sheet)?;
    Ok((rows, details))
}

fn rows_of(results: &Sheet) -> Result<Vec<Row>> {
    let mut rows: Vec<Row> = Vec::new();
    let mut positions: HashMap<JobKey, Vec<usize>> = HashMap::new();
    let registry = Registry::default();
    for record in results.records() {
        let mut row = read_row(&record)?;
        row.improvements = if results.has("improvements") {
            record.text("improvements")?.into()
        } else {
            built_in_improvements(&registry, &row).unwrap_or_default().into()
        };
        row.recorded = record.text("recorded").unwrap_or_default().into();
        let alike = positions.entry(row.owned_key()).or_default();
        if alike.iter().any(|&position| rows[position].curve == row.curve) {
            return Err(record.fault(format_args!("a second row for {}", row.title())));
        }
        alike.push(rows.len());
        rows.push(row);
    }
    Ok(rows)
}

/// The tables beside the results may be left out of version control.
pub(super) fn read_details(folder: &Path, rows: &[Row]) -> Result<DetailsByJob> {
    let sheet = |name: &str| {
        let path = current_file(folder, name);
        path.exists().then(|| read_sheet(&path)).transpose()
    };
    details_of(rows, sheet)
}

fn details_of(rows: &[Row], sheet: impl Fn(&str) -> Result<Option<Sheet>>) -> Result<DetailsByJob> {
    let jobs: HashMap<JobKey, &Row> = rows.iter().map(|row| (row.owned_key(), row)).collect();
    let mut details = DetailsByJob::new();
    let mut join = |name: &str, add: fn(&Record, &Row, &mut Details) -> Result<()>| -> Result<()> {
        for record in sheet(name)?.iter().flat_map(Sheet::records) {
            let [sequence, codec, job] = KEY.map(|column| record.text(column));
            let key = JobKey { sequence: sequence?, codec: codec?, job: job? }.owned();
            if let Some(row) = jobs.get(&key) {
                add(&record, row, details.entry(key).or_default())?;
            }
        }
        Ok(())
    };
    join(NAMES[2], |record, _, job| {
        let mut bits = [0; 5];
        for (bits, column) in bits.iter_mut().zip(PARTS.iter().chain(&APPEARANCE_PARTS)) {
            if PARTS.contains(column) || record.text(column).is_ok() {
                *bits = record.count(column)?;
            }
        }
        job.bits = Some(bits);
        let digest = record.text(STREAM).ok().filter(|text| !text.is_empty());
        job.stream = digest.map(|text| Digest(text.into()));
        Ok(())
    })?;
    join(NAMES[3], add_frame)?;
    join(NAMES[4], |record, _, job| {
        job.traces
            .entry(record.text("trace")?.into())
            .or_default()
            .push([record.number("x")?, record.number("y")?]);
        Ok(())
    })?;
    join(NAMES[5], |record, _, job| {
        let kind = record.choice("kind", &ViewKind::ALL, ViewKind::name)?;
        job.views.push(View {
            kind,
            frame: record.count("frame")? as usize,
            image: record.text("png_base64")?.into(),
        });
        Ok(())
    })?;
    Ok(details)
}

/// For a table that has no such column.
fn built_in_improvements(registry: &Registry, row: &Row) -> Option<&'static str> {
    let spec = format!("{}:{}", row.codec, row.params);
    let (codec, grid) = registry.parse_spec(&spec).ok()?;
    codec.improvements(&grid.single().ok()?).filter(|_| row.status == Status::Ok)
}

fn read_row(record: &Record) -> Result<Row> {
    let text = |column| record.text(column).map(String::from);
    let status = record.choice("status", &Status::ALL, Status::name)?;
    let is_ok = status == Status::Ok;
    let mut row = Row {
        sequence: text("sequence")?,
        codec: text("codec")?,
        params: text("params")?,
        job: text("job")?,
        curve: text("curve")?,
        status,
        note: text("note")?,
        frames: record.count("frames")?,
        vertices: record.number("vertices")?,
        diagonal: record.number("diagonal")?,
        bytes: is_ok.then(|| record.count("bytes")).transpose()?,
        bpvf: is_ok.then(|| record.number("bpvf")).transpose()?,
        mpeg_peak: record.optional("mpeg_peak")?,
        encode_s: record.optional("encode_s")?,
        decode_s: record.optional("decode_s")?,
        encode_cpu_s: record.optional("encode_cpu_s")?,
        decode_cpu_s: record.optional("decode_cpu_s")?,
        peak_memory: record.optional("peak_memory")?.map(|bytes| bytes as u64),
        texture_share: record.optional("texture_share")?,
        coordinates_share: record.optional("coordinates_share")?,
        texture_coder: text("texture_coder").unwrap_or_default(),
        texture_qp: record.optional("texture_qp")?,
        ..Row::default()
    };
    if row.curve.is_empty() || row.sequence.is_empty() {
        return Err(record.fault("`sequence` or `curve` is empty; the line may be cut short"));
    }
    for name in Column::all().map(Column::name) {
        row.errors.extend(record.optional(name)?.map(|value| (name.into(), value)));
    }
    Ok(row)
}

fn add_frame(record: &Record, row: &Row, job: &mut Details) -> Result<()> {
    let frame = record.count("frame")? as usize;
    if frame as u64 >= row.frames.min(meshbench_datasets::MAX_FRAMES as u64) {
        return Err(record.fault(format_args!("there is no frame {frame}")));
    }
    for name in row.errors.keys() {
        let values = job.by_frame.entry(name.clone()).or_default();
        values.resize(values.len().max(frame + 1), None);
        values[frame] = record.optional(name)?;
    }
    Ok(())
}
