//! Reading a table of results from elsewhere. `docs/figures.md` describes its columns.

use anyhow::{Result, bail, ensure};
use meshbench_metrics::Column;

use super::csv::{Record, Sheet};
use crate::suite::{PointsEntry, RateUnit};

/// After a distance's name, it means percent of the diagonal in place of model units.
const PERCENT: &str = "_percent";

const TEXTS: [&str; 3] = ["sequence", "curve", "note"];
const FRAME_RATE: &str = "fps";

/// Tables of textured results often have these, which are not used.
const UNUSED: [&str; 2] = ["frames", "texture_kbit_per_frame"];

pub(crate) struct Point {
    pub sequence: String,
    pub curve: String,
    pub note: String,
    pub rate: f64,
    pub unit: RateUnit,
    /// Known wherever the unit needs it.
    pub frame_rate: Option<f64>,
    pub errors: Vec<(Measure, f64)>,
}

/// What a column of errors holds.
#[derive(Clone, Copy)]
pub(crate) struct Measure {
    pub column: Column,
    pub is_percent: bool,
}

impl Measure {
    fn named(name: &str) -> Option<Self> {
        let is_whole = name == Column::IbsmUnmatchedPercent.name();
        let plain = name.strip_suffix(PERCENT).filter(|_| !is_whole).unwrap_or(name);
        let column = Column::all().find(|column| column.name() == plain)?;
        let is_percent = plain != name;
        (!is_percent || column.is_distance()).then_some(Self { column, is_percent })
    }
}

/// Which column holds what.
struct Layout {
    unit: RateUnit,
    rate: String,
    measures: Vec<(String, Measure)>,
}

/// The entry has taken in its file.
pub(crate) fn read(entry: &PointsEntry) -> Result<Vec<Point>> {
    let origin = entry.origin();
    let text = entry.csv.as_deref().unwrap_or_default();
    ensure!(!text.trim().is_empty(), "{}: it is empty", origin.display());
    let mut sheet = Sheet::parse(origin, text)?;
    let layout = Layout::of(&sheet.columns())
        .map_err(|cause| anyhow::anyhow!("{}: {cause}; {}", origin.display(), valid_columns()))?;
    let mut numbers = vec![layout.rate.clone(), FRAME_RATE.into()];
    numbers.extend(layout.measures.iter().map(|(name, _)| name.clone()));
    sheet.allow_decimal_commas(&numbers);
    sheet.allow_dashes();
    let points: Vec<Point> =
        sheet.records().map(|record| layout.point(&sheet, &record)).collect::<Result<_>>()?;
    ensure!(!points.is_empty(), "{}: it has a header and no points", origin.display());
    Ok(points)
}

fn valid_columns() -> String {
    format!(
        "the columns are sequence, curve, one rate of {}, any metrics of {}, and if needed fps and note. \
         A distance may have {PERCENT} after its name",
        RateUnit::names(),
        Column::all().map(Column::name).collect::<Vec<_>>().join(", ")
    )
}

impl Layout {
    fn of(names: &[&str]) -> Result<Self> {
        let mut rates = Vec::new();
        let mut measures = Vec::<(String, Measure)>::new();
        for (index, &name) in names.iter().enumerate() {
            ensure!(!name.is_empty(), "a column has cells but no name");
            ensure!(!names[..index].contains(&name), "the column `{name}` is there twice");
            let joined = name.replace([' ', '-'], "_");
            if let Ok(unit) = joined.parse::<RateUnit>() {
                rates.push((name, unit));
            } else if let Some(measure) = Measure::named(&joined) {
                let is_new = measures.iter().all(|(_, known)| known.column != measure.column);
                ensure!(is_new, "`{}` is there in two units", measure.column.name());
                measures.push((name.into(), measure));
            } else if !TEXTS.contains(&name) && !UNUSED.contains(&name) && name != FRAME_RATE {
                bail!("unknown column `{name}`");
            }
        }
        for needed in ["sequence", "curve"] {
            ensure!(names.contains(&needed), "there is no column `{needed}`");
        }
        let [(rate, unit)] = rates[..] else { bail!("it has {} columns of rates", rates.len()) };
        ensure!(!measures.is_empty(), "it has no column of errors");
        ensure!(
            unit != RateUnit::MbitPerS || names.contains(&FRAME_RATE),
            "`{rate}` needs a column `{FRAME_RATE}`, with the frame rate that it was stated for"
        );
        Ok(Self { unit, rate: rate.into(), measures })
    }

    fn point(&self, sheet: &Sheet, record: &Record) -> Result<Point> {
        let name = |column: &str| match record.text(column)?.trim() {
            "" => Err(record.fault(format_args!("`{column}` is empty"))),
            name => Ok(name.to_owned()),
        };
        let positive = |column: &str| match record.number(column)? {
            number if number > 0.0 => Ok(number),
            number => Err(record.fault(format_args!("{number} in `{column}` is not above zero"))),
        };
        let mut errors = Vec::new();
        for (name, measure) in &self.measures {
            let Some(error) = record.optional(name)? else { continue };
            if error < 0.0 && !measure.column.is_decibels() {
                return Err(record.fault(format_args!("{error} in `{name}` is negative")));
            }
            errors.push((*measure, error));
        }
        if errors.is_empty() {
            return Err(record.fault("it has no error in any column"));
        }
        let needs_frame_rate = self.unit == RateUnit::MbitPerS;
        Ok(Point {
            sequence: name("sequence")?,
            // A stray or unbreakable space must not split a curve in two.
            curve: name("curve")?.split_whitespace().collect::<Vec<_>>().join(" "),
            note: if sheet.has("note") {
                record.text("note")?.trim().into()
            } else {
                String::new()
            },
            rate: positive(&self.rate)?,
            unit: self.unit,
            frame_rate: needs_frame_rate.then(|| positive(FRAME_RATE)).transpose()?,
            errors,
        })
    }
}
