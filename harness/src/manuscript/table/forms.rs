//! A finished table as LaTeX, Markdown and CSV.

use anyhow::Result;

use crate::manuscript::selection::Selected;
use crate::suite::table::TableFormat;
use crate::table::escape::{line, markdown};
use crate::table::latex::{latex, latex_warning};
use crate::table::{Cell, Table};

const CORNER: &str = "curve";

pub(super) struct Value {
    pub number: Option<f64>,
    /// As people see it.
    pub text: String,
    /// It is too unsure to be called the best, or to be in a mean.
    pub is_starred: bool,
}

impl Value {
    pub fn of(number: Option<f64>, show: impl Fn(f64) -> String) -> Self {
        Self { number, text: number.map(show).unwrap_or_default(), is_starred: false }
    }

    pub fn ranked(&self) -> Option<f64> {
        self.number.filter(|_| !self.is_starred)
    }
}

pub(super) struct GridColumn {
    /// A heading that it shares with its neighbours.
    pub group: Option<String>,
    pub title: String,
    /// One for each row.
    pub values: Vec<Value>,
}

pub(super) struct Grid<'a> {
    /// Each row's name for programs, and its label for people.
    rows: Vec<(String, String)>,
    pub columns: Vec<GridColumn>,
    pub is_more_better: bool,
    /// The curves that its values rest on.
    pub cited: Vec<&'a str>,
    /// What a caption should say.
    pub notes: Vec<String>,
    /// The texts that are LaTeX already.
    pub latex_texts: Vec<String>,
}

impl<'a> Grid<'a> {
    pub fn new(selected: &Selected, curves: Vec<&'a str>) -> Self {
        let row = |&curve: &&str| {
            (selected.own_label(curve).unwrap_or(curve).into(), selected.label(curve))
        };
        Self {
            rows: curves.iter().map(row).collect(),
            columns: Vec::new(),
            is_more_better: false,
            cited: curves,
            notes: Vec::new(),
            latex_texts: Vec::new(),
        }
    }

    pub fn export(&self, format: TableFormat) -> Result<Vec<u8>> {
        Ok(match format {
            TableFormat::Latex => self.to_latex().into(),
            TableFormat::Markdown => self.to_markdown().into(),
            TableFormat::Csv => self.to_csv()?,
        })
    }

    pub fn latex_warnings(&self) -> Vec<String> {
        let headings =
            self.columns.iter().flat_map(|column| column.group.iter().chain([&column.title]));
        let texts = self.rows.iter().map(|(_, label)| label).chain(headings);
        texts
            .filter(|text| !self.latex_texts.contains(text))
            .filter_map(|text| latex_warning(text))
            .collect()
    }

    /// Values that look alike are both bold. A lone value is the best of nothing.
    fn is_best(&self, column: &GridColumn, row: usize) -> bool {
        let sign = if self.is_more_better { -1.0 } else { 1.0 };
        let ranked: Vec<&Value> =
            column.values.iter().filter(|value| value.ranked().is_some()).collect();
        let merit = |value: &Value| sign * value.number.unwrap_or(0.0);
        let best = ranked.iter().min_by(|a, b| merit(a).total_cmp(&merit(b)));
        let own = &column.values[row];
        ranked.len() > 1 && !own.is_starred && best.is_some_and(|best| best.text == own.text)
    }

    fn flat_header(&self) -> Vec<String> {
        let title = |column: &GridColumn| match &column.group {
            Some(group) => format!("{group}, {}", column.title),
            None => column.title.clone(),
        };
        [CORNER.to_owned()].into_iter().chain(self.columns.iter().map(title)).collect()
    }

    fn to_csv(&self) -> Result<Vec<u8>> {
        let mut lines = Vec::new();
        for (row, (name, _)) in self.rows.iter().enumerate() {
            let values = self.columns.iter().map(|column| Cell::exact(column.values[row].number));
            lines.push([Cell::text(name)].into_iter().chain(values).collect());
        }
        Table::new("", &self.flat_header(), lines).to_csv()
    }

    fn to_markdown(&self) -> String {
        let header: Vec<String> = self.flat_header().iter().map(|title| markdown(title)).collect();
        let mut text =
            format!("| {} |\n|---|{}\n", header.join(" | "), "--:|".repeat(self.columns.len()));
        for (row, (_, label)) in self.rows.iter().enumerate() {
            let mut cells = vec![markdown(label)];
            for column in &self.columns {
                let value = &column.values[row];
                cells.push(match value.number {
                    None => "–".into(),
                    Some(_) if value.is_starred => format!("{}\\*", value.text),
                    Some(_) if self.is_best(column, row) => format!("**{}**", value.text),
                    Some(_) => value.text.clone(),
                });
            }
            text += &format!("| {} |\n", cells.join(" | "));
        }
        text + &self.notes.iter().map(|note| format!("\n{}\n", markdown(note))).collect::<String>()
    }

    fn in_latex(&self, text: &str) -> String {
        if self.latex_texts.iter().any(|own| own == text) { line(text) } else { latex(text) }
    }

    fn to_latex(&self) -> String {
        let mut lines = vec![
            r"% Written by meshbench. It needs \usepackage{booktabs} in the preamble.".to_owned(),
        ];
        lines.extend(self.notes.iter().map(|note| format!("% {}", line(note))));
        lines.push(format!(r"\begin{{tabular}}{{l{}}}", "r".repeat(self.columns.len())));
        lines.push(r"\toprule".into());
        lines.extend(self.latex_groups());
        let titles: Vec<String> =
            self.columns.iter().map(|column| self.in_latex(&column.title)).collect();
        lines.push(format!(r" & {} \\", titles.join(" & ")));
        lines.push(r"\midrule".into());
        for (row, (_, label)) in self.rows.iter().enumerate() {
            // A label of the user's own LaTeX could otherwise be taken for an option of the line before.
            let mut cells = vec![format!("{{{}}}", self.in_latex(label))];
            for column in &self.columns {
                let value = &column.values[row];
                cells.push(match value.number {
                    None => "--".into(),
                    Some(_) if value.is_starred => format!(r"${}$\rlap{{*}}", value.text),
                    Some(_) if self.is_best(column, row) => {
                        format!(r"{{\boldmath\textbf{{${}$}}}}", value.text)
                    }
                    Some(_) => format!("${}$", value.text),
                });
            }
            lines.push(format!(r"{} \\", cells.join(" & ")));
        }
        lines.extend([r"\bottomrule".into(), "\\end{tabular}%\n".into()]);
        lines.join("\n")
    }

    /// The line of shared headings, and the rules under them.
    fn latex_groups(&self) -> Vec<String> {
        let mut headings = String::new();
        let mut rules = String::new();
        let mut first = 2;
        for columns in self.columns.chunk_by(|a, b| a.group == b.group) {
            let Some(group) = &columns[0].group else { return Vec::new() };
            let count = columns.len();
            headings += &format!(r" & \multicolumn{{{count}}}{{c}}{{{}}}", self.in_latex(group));
            rules += &format!(r"\cmidrule(lr){{{first}-{}}}", first + count - 1);
            first += count;
        }
        vec![headings + r" \\", rules]
    }
}
