//! Reading a CSV file by column name, also after a spreadsheet has saved it.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use meshbench_datasets::read_text;
use polars_core::prelude::DataFrame;
use polars_io::prelude::{CsvReadOptions, SerReader};

use crate::table::{escape, without_pool};

/// Every saved table has a column of this name, which tells its header from a title above it.
const LANDMARK: &str = "sequence";

/// Columns added to the header, to catch cells that lie beyond its end.
const SPARE_COLUMNS: usize = 8;

/// What polars appends to a column's name when an earlier column has it.
const DUPLICATE: &str = "_duplicated_";

/// What people put in a table where they have no value.
const NO_VALUE: [&str; 8] = ["-", "--", "–", "—", "−", "n/a", "na", "#n/a"];

pub(super) struct Sheet {
    path: PathBuf,
    /// Counted from 1.
    header_line: usize,
    separator: char,
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    has_decimal_commas: bool,
    allows_dashes: bool,
}

pub(super) struct Record<'a> {
    sheet: &'a Sheet,
    index: usize,
}

impl Sheet {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(path, &read_text(path)?)
    }

    /// The path only names it in errors.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let (skipped, separator) = find_header(text);
        let mut lines = text.splitn(skipped + 2, '\n').skip(skipped);
        let mut table = lines.next().unwrap_or_default().trim_end_matches('\r').to_owned();
        for spare in 0..SPARE_COLUMNS {
            table += &format!("{separator}spare {spare}");
        }
        table += "\n";
        table += lines.next().unwrap_or_default();
        let options = CsvReadOptions::default().with_infer_schema_length(Some(0));
        let options = options.map_parse_options(|parse| {
            parse.with_separator(separator as u8).with_truncate_ragged_lines(true)
        });
        // The causes that polars gives speak of its own options.
        let frame = without_pool(|| {
            options.into_reader_with_file_handle(Cursor::new(table.into_bytes())).finish()
        });
        let frame =
            frame.ok().filter(|frame| frame.width() > SPARE_COLUMNS).with_context(|| {
                format!(
                    "{}: not a readable table; a quotation mark may be out of place",
                    path.display()
                )
            })?;
        let sheet = Self::of(path, skipped + 1, separator, &frame)?;
        let width = sheet.header.len() - SPARE_COLUMNS;
        let is_too_long = |record: &Record| {
            sheet.rows[record.index][width..].iter().any(|cell| !cell.trim().is_empty())
        };
        if let Some(record) = sheet.records().find(is_too_long) {
            return Err(record.fault(format_args!("it has more cells than the header's {width}")));
        }
        Ok(sheet)
    }

    fn of(path: &Path, header_line: usize, separator: char, frame: &DataFrame) -> Result<Self> {
        let mut rows = vec![Vec::with_capacity(frame.width()); frame.height()];
        for column in frame.columns() {
            // Only a file that pads its header pads its cells. Elsewhere a space is part of a name.
            let padding = if column.name().starts_with(' ') { " " } else { "" };
            for (row, cell) in rows.iter_mut().zip(column.str()?.iter()) {
                let cell = cell.unwrap_or_default();
                row.push(cell.strip_prefix(padding).unwrap_or(cell).to_owned());
            }
        }
        let header =
            frame.columns().iter().map(|column| column.name().trim().to_lowercase()).collect();
        Ok(Self {
            path: path.to_owned(),
            header_line,
            separator,
            header,
            rows,
            has_decimal_commas: false,
            allows_dashes: false,
        })
    }

    /// The names of the columns, without those that a spreadsheet left blank from top to bottom.
    pub fn columns(&self) -> Vec<&str> {
        let is_used = |&index: &usize| {
            let is_unnamed =
                self.header[index].is_empty() || self.header[index].starts_with(DUPLICATE);
            !is_unnamed || self.rows.iter().any(|row| !row[index].trim().is_empty())
        };
        let named = (0..self.header.len() - SPARE_COLUMNS).filter(is_used);
        named.map(|index| self.header[index].split(DUPLICATE).next().unwrap_or_default()).collect()
    }

    /// Reads `39,2` as 39.2 from now on, if the commas in these columns cannot be there to group thousands.
    pub fn allow_decimal_commas(&mut self, columns: &[String]) {
        let cells: Vec<&str> = self
            .records()
            .flat_map(|record| columns.iter().filter_map(move |column| record.text(column).ok()))
            .collect();
        let cannot_group = |cell: &&str| {
            cell.trim().split_once(',').is_some_and(|(whole, rest)| {
                !rest.contains(',') && (whole == "0" || rest.len() != 3)
            })
        };
        // A point that may only group thousands is the fault of its own cell, and not of those with a comma.
        let has_decimal_point = |cell: &&str| {
            let mut groups = cell.trim().split(',').next().unwrap_or_default().split('.');
            let first = groups.next().unwrap_or_default();
            let mut later = groups.peekable();
            later.peek().is_some() && (first == "0" || later.any(|group| group.len() != 3))
        };
        let has_comma = cells.iter().any(|cell| cell.contains(','));
        self.has_decimal_commas = !cells.iter().any(has_decimal_point)
            && (self.separator == ';' && has_comma || cells.iter().any(cannot_group));
    }

    /// Reads a dash or `N/A` as an empty cell from now on.
    pub fn allow_dashes(&mut self) {
        self.allows_dashes = true;
    }

    /// Every row that is not blank.
    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        let is_filled =
            |&index: &usize| self.rows[index].iter().any(|cell| !cell.trim().is_empty());
        (0..self.rows.len()).filter(is_filled).map(|index| Record { sheet: self, index })
    }

    pub fn has(&self, column: &str) -> bool {
        self.header.iter().any(|name| name == column)
    }
}

/// How many lines lie above the header, such as a title or Excel's `sep=;`, and the separator.
fn find_header(text: &str) -> (usize, char) {
    let with_more_names_than = |least: usize| {
        text.lines().enumerate().find_map(|(index, line)| {
            let separator = [',', ';', '\t', '|'].into_iter().find(|&separator| {
                let mut names = line.split(separator).map(|name| name.trim_matches([' ', '"']));
                let is_wide = names.clone().filter(|name| !name.is_empty()).count() > least;
                is_wide && names.any(|name| name.eq_ignore_ascii_case(LANDMARK))
            });
            Some((index, separator?))
        })
    };
    // A header that lacks columns is still found, so that the error can name them.
    with_more_names_than(3).or_else(|| with_more_names_than(1)).unwrap_or((0, ','))
}

impl<'a> Record<'a> {
    pub fn fault(&self, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow!(
            "{}: line {}: {cause}",
            self.sheet.path.display(),
            self.sheet.header_line + self.index + 1
        )
    }

    pub fn text(&self, column: &str) -> Result<&'a str> {
        let Sheet { path, header, rows, .. } = self.sheet;
        let position = header.iter().position(|name| name == column);
        let position = position.with_context(|| {
            format!("{}: the header names no column `{column}`", path.display())
        })?;
        Ok(escape::unguard_formula(&rows[self.index][position]))
    }

    /// `None` for an empty cell, and for a column that the file does not have.
    pub fn optional(&self, column: &str) -> Result<Option<f64>> {
        let text = if self.sheet.has(column) { self.text(column)?.trim() } else { "" };
        if self.sheet.allows_dashes && NO_VALUE.contains(&text.to_lowercase().as_str()) {
            return Ok(None);
        }
        if self.sheet.has_decimal_commas && text.contains('.') {
            return Err(self.fault(format_args!(
                "`{text}` in `{column}` has a point, although the table has decimal commas; save numbers with no grouping"
            )));
        }
        let number = if self.sheet.has_decimal_commas {
            text.replace(',', ".").parse()
        } else {
            text.parse()
        };
        match number {
            Ok(number) if f64::is_finite(number) => Ok(Some(number)),
            _ if text.is_empty() => Ok(None),
            _ if text.contains(',') => Err(self.fault(format_args!("`{text}` in `{column}` has a comma; save numbers with a decimal point and no grouping"))),
            _ => Err(self.fault(format_args!("`{text}` in `{column}` is not a number"))),
        }
    }

    pub fn number(&self, column: &str) -> Result<f64> {
        self.text(column)?;
        self.optional(column)?.ok_or_else(|| self.fault(format_args!("`{column}` is empty")))
    }

    pub fn count(&self, column: &str) -> Result<u64> {
        match self.number(column)? {
            number if number >= 0.0 && number.fract() == 0.0 => Ok(number as u64),
            number => Err(self.fault(format_args!("{number} in `{column}` is not a count"))),
        }
    }

    /// The one of `choices` that the cell names.
    pub fn choice<T: Copy>(
        &self,
        column: &str,
        choices: &[T],
        name: fn(T) -> &'static str,
    ) -> Result<T> {
        let text = self.text(column)?.trim();
        let found = choices.iter().copied().find(|&choice| name(choice).eq_ignore_ascii_case(text));
        let names = || choices.iter().map(|&choice| name(choice)).collect::<Vec<_>>().join(", ");
        found.ok_or_else(|| {
            self.fault(format_args!("`{text}` in `{column}` is not one of {}", names()))
        })
    }
}
