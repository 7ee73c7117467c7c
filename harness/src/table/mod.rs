//! A table, and each of the forms that it is written in.

mod alone;
pub(crate) mod escape;
pub(crate) mod latex;
mod parquet;

pub(crate) use alone::without_pool;

use anyhow::Result;
use polars_core::prelude::{Column, DataFrame};
use polars_io::prelude::{CsvWriter, SerWriter};
use serde_json::json;

/// The least number that shows in two decimals.
pub(crate) const LEAST_SHOWN: f64 = 0.005;

/// In a terminal, a column is padded to at most so many letters.
const WIDEST_COLUMN: usize = 200;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Cell {
    Text(String),
    /// People see the title, and files for programs get the name.
    Named {
        name: String,
        title: String,
    },
    Count(Option<u64>),
    /// With the significant digits that people see. Files for programs get all of them.
    Number(Option<f64>, Option<usize>),
    /// A number that people see with three digits and a star, which the table's note explains.
    Starred(f64),
    /// People see the text, and files for programs get the number, if there is one.
    Worded(Option<f64>, String),
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub fn count(count: impl Into<Option<u64>>) -> Self {
        Self::Count(count.into())
    }

    pub fn number(value: impl Into<Option<f64>>, digits: usize) -> Self {
        Self::Number(value.into(), Some(digits))
    }

    pub fn exact(value: impl Into<Option<f64>>) -> Self {
        Self::Number(value.into(), None)
    }

    /// A change in percent.
    pub fn signed(value: Option<f64>) -> Self {
        Self::Worded(value, value.map(signed).unwrap_or_default())
    }

    fn value(&self) -> Option<f64> {
        match *self {
            Self::Number(value, _) | Self::Worded(value, _) => value,
            Self::Starred(value) => Some(value),
            _ => None,
        }
    }

    fn stored(&self) -> String {
        match self {
            Self::Named { name, .. } => name.clone(),
            other => other.shown(),
        }
    }

    fn shown(&self) -> String {
        match self {
            Self::Text(text) | Self::Named { title: text, .. } | Self::Worded(_, text) => {
                text.clone()
            }
            Self::Starred(value) => significant(*value, 3) + "*",
            Self::Count(Some(count)) => count.to_string(),
            Self::Number(Some(value), Some(digits)) => significant(*value, *digits),
            Self::Number(Some(value), None) => ((value * 100.0).round() / 100.0).to_string(),
            _ => String::new(),
        }
    }
}

/// All cells of a column are of one kind.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    /// The stem of its files.
    pub name: String,
    header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(name: &str, header: &[impl AsRef<str>], rows: Vec<Vec<Cell>>) -> Self {
        let mut titles: Vec<String> = Vec::new();
        for title in header {
            // A sequence may be named like another column, and polars needs distinct names.
            let mut candidates =
                (0..).map(|marks| format!("{}{}", title.as_ref(), "'".repeat(marks)));
            titles.extend(candidates.find(|candidate| !titles.contains(candidate)));
        }
        Self { name: name.into(), header: titles, rows }
    }

    /// Only the columns that are selected and have something in them.
    pub fn narrowed(&self, is_selected: impl Fn(&str) -> bool) -> Self {
        let is_filled = |column: usize| self.rows.iter().any(|row| !row[column].shown().is_empty());
        let kept: Vec<usize> = (0..self.header.len())
            .filter(|&column| is_selected(&self.header[column]) && is_filled(column))
            .collect();
        let rows = self
            .rows
            .iter()
            .map(|row| kept.iter().map(|&column| row[column].clone()).collect())
            .collect();
        Self {
            name: self.name.clone(),
            header: kept.iter().map(|&column| self.header[column].clone()).collect(),
            rows,
        }
    }

    fn is_numeric(&self, column: usize) -> bool {
        self.rows.first().is_some_and(|row| {
            matches!(
                row[column],
                Cell::Count(_) | Cell::Number(..) | Cell::Starred(_) | Cell::Worded(..)
            )
        })
    }

    /// The header, then the rows.
    fn escaped(&self, escape: fn(&str) -> String) -> Vec<Vec<String>> {
        let rows =
            self.rows.iter().map(|row| row.iter().map(|cell| escape(&cell.shown())).collect());
        [self.header.iter().map(|title| escape(title)).collect()].into_iter().chain(rows).collect()
    }

    fn by_alignment<'a>(&self, left: &'a str, right: &'a str) -> Vec<&'a str> {
        (0..self.header.len())
            .map(|column| if self.is_numeric(column) { right } else { left })
            .collect()
    }

    pub fn to_text(&self) -> String {
        let lines = self.escaped(escape::line);
        let widths: Vec<usize> = (0..self.header.len())
            .map(|column| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0))
            .collect();
        let padded = |(column, cell): (usize, &String)| match (
            self.is_numeric(column),
            widths[column].min(WIDEST_COLUMN),
        ) {
            (true, width) => format!("{cell:>width$}"),
            (false, width) => format!("{cell:width$}"),
        };
        let line = |cells: &Vec<String>| {
            cells
                .iter()
                .enumerate()
                .map(padded)
                .collect::<Vec<_>>()
                .join("  ")
                .trim_end()
                .to_owned()
        };
        lines.iter().map(line).collect::<Vec<_>>().join("\n")
    }

    /// Each column's values under its name, with all their digits.
    pub fn to_json(&self) -> serde_json::Value {
        let value = |cell: &Cell| match cell {
            Cell::Count(count) => json!(count),
            Cell::Number(..) | Cell::Starred(_) | Cell::Worded(..) => json!(cell.value()),
            Cell::Text(_) | Cell::Named { .. } => json!(cell.stored()),
        };
        let column =
            |index: usize| self.rows.iter().map(|row| value(&row[index])).collect::<Vec<_>>();
        self.header.iter().enumerate().map(|(index, name)| (name, column(index))).collect()
    }

    pub fn to_markdown(&self) -> String {
        let mut lines: Vec<String> = self
            .escaped(escape::markdown)
            .iter()
            .map(|cells| format!("| {} |\n", cells.join(" | ")))
            .collect();
        lines.insert(1, format!("|{}|\n", self.by_alignment("---", "--:").join("|")));
        lines.concat()
    }

    pub fn to_latex(&self) -> String {
        let lines: Vec<String> = self
            .escaped(latex::latex)
            .iter()
            .map(|cells| format!("{} \\\\\n", cells.join(" & ")))
            .collect();
        let columns = self.by_alignment("l", "r").concat();
        let head = &lines[0];
        let body = lines[1..].concat();
        format!(
            "% Needs \\usepackage{{booktabs}}\n\\begin{{tabular}}{{{columns}}}\n\\toprule\n{head}\\midrule\n{body}\\bottomrule\n\\end{{tabular}}\n"
        )
    }

    pub fn to_html(&self) -> String {
        let classes = self.by_alignment("", " class=\"number\"");
        let line = |(index, cells): (usize, &Vec<String>)| {
            let tag = if index == 0 { "th" } else { "td" };
            let cells: String = cells
                .iter()
                .zip(&classes)
                .map(|(cell, class)| format!("<{tag}{class}>{cell}</{tag}>"))
                .collect();
            format!("<tr>{cells}</tr>\n")
        };
        format!(
            "<div class=\"table\"><table>\n{}</table></div>\n",
            self.escaped(escape::xml).iter().enumerate().map(line).collect::<String>()
        )
    }

    pub fn to_csv(&self) -> Result<Vec<u8>> {
        without_pool(|| {
            let mut bytes = Vec::new();
            CsvWriter::new(&mut bytes).finish(&mut self.to_data_frame(escape::guard_formula)?)?;
            Ok(bytes)
        })
    }

    pub fn to_parquet(&self) -> Result<Vec<u8>> {
        without_pool(|| parquet::write(&self.to_data_frame(str::to_owned)?))
    }

    pub fn to_data_frame(&self, escape: fn(&str) -> String) -> Result<DataFrame> {
        let column = |(index, title): (usize, &String)| {
            let name = escape(title).into();
            let cells = self.rows.iter().map(|row| &row[index]);
            match self.rows.first().map(|row| &row[index]) {
                Some(Cell::Count(_)) => Column::new(
                    name,
                    cells
                        .map(|cell| if let Cell::Count(count) = cell { *count } else { None })
                        .collect::<Vec<_>>(),
                ),
                Some(Cell::Number(..) | Cell::Starred(_) | Cell::Worded(..)) => {
                    Column::new(name, cells.map(Cell::value).collect::<Vec<_>>())
                }
                _ => Column::new(
                    name,
                    cells
                        .map(|cell| Some(escape(&cell.stored())).filter(|text| !text.is_empty()))
                        .collect::<Vec<_>>(),
                ),
            }
        };
        Ok(DataFrame::new(self.rows.len(), self.header.iter().enumerate().map(column).collect())?)
    }
}

/// With two decimals, and with its sign unless it rounds to zero.
pub(crate) fn signed(value: f64) -> String {
    if value.abs() < LEAST_SHOWN { "0.00".into() } else { format!("{value:+.2}") }
}

/// A number with this many significant digits, in plain notation unless it is extreme.
pub(crate) fn significant(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1);
    let exponent: i32 =
        rounded.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0);
    match exponent {
        _ if value == 0.0 => "0".into(),
        -5..9 => format!("{value:.*}", (digits as i32 - 1 - exponent).max(0) as usize),
        _ => rounded,
    }
}
