//! A comparison for the terminal, a pull request and a CI system.

use meshbench_metrics::Column;

use super::{Case, Comparison, Kind, Movement};
use crate::lists::distinct;
use crate::table::escape::{markdown, xml};
use crate::table::{Cell, LEAST_SHOWN, Table};

/// The most lines of a table that are shown to people. JUnit has every finding.
const MOST_LINES: usize = 40;

const BD_RATES: &str = "BD-rate in percent against the baseline; a negative one saves rate.";
const NOTHING_COMPARED: &str = "no job has a result in both runs, so nothing could be compared";

impl Movement {
    fn bd_rate(&self, column: Column) -> Option<f64> {
        self.bd_rates.iter().find(|(known, _)| *known == column)?.1
    }

    /// Whether a BD-rate shows in two decimals.
    pub fn is_visible(&self) -> bool {
        self.bd_rates
            .iter()
            .any(|(_, percent)| percent.is_some_and(|percent| percent.abs() >= LEAST_SHOWN))
    }
}

/// The first lines, and one that counts the others.
fn shortened(mut rows: Vec<Vec<Cell>>, place: usize) -> Vec<Vec<Cell>> {
    if rows.len() > MOST_LINES {
        let mut last = vec![Cell::text(""); rows[0].len()];
        last[place] = Cell::text(format!("and {} more", rows.len() - MOST_LINES));
        rows.truncate(MOST_LINES);
        rows.push(last);
    }
    rows
}

impl Comparison {
    /// A line for each curve and sequence, with each curve's mean. The curves that moved come first.
    fn bd_rates(&self) -> Option<Table> {
        let has_value = |moved: &&Movement| moved.bd_rates.iter().any(|(_, value)| value.is_some());
        let all: Vec<&Movement> = self.movements.iter().filter(has_value).collect();
        let columns: Vec<Column> = Column::all()
            .filter(|&column| all.iter().any(|moved| moved.bd_rate(column).is_some()))
            .collect();
        let mut curves: Vec<Vec<&Movement>> = distinct(all.iter().map(|moved| &*moved.curve))
            .into_iter()
            .map(|curve| self.movements.iter().filter(|moved| moved.curve == curve).collect())
            .collect();
        curves.sort_by_key(|curve| !curve.iter().any(|moved| moved.is_visible()));
        let mut rows = Vec::new();
        for curve in &curves {
            let line = |sequence: &str, over: &[&Movement]| -> Vec<Cell> {
                let means = columns.iter().map(|&column| {
                    let sum: Option<f64> = over.iter().map(|moved| moved.bd_rate(column)).sum();
                    Cell::signed(sum.map(|sum| sum / over.len() as f64))
                });
                [&curve[0].curve, sequence].map(Cell::text).into_iter().chain(means).collect()
            };
            rows.extend(curve.iter().map(|&moved| line(&moved.sequence, &[moved])));
            rows.extend((curve.len() > 1).then(|| line("mean", curve)));
        }
        let names = columns.iter().map(|column| column.name());
        let header: Vec<&str> = ["curve", "sequence"].into_iter().chain(names).collect();
        (!rows.is_empty()).then(|| Table::new("", &header, shortened(rows, 0)))
    }

    fn moved(&self) -> Option<Table> {
        let mut cases: Vec<(Kind, &Case)> =
            self.cases.iter().filter_map(|case| Some((case.kind()?, case))).collect();
        // Curves come first within a kind, so that a long list still names every codec.
        cases.sort_by_key(|(kind, case)| (*kind, !case.is_curve));
        let line = |(kind, case): &(Kind, &Case)| {
            [kind.name(), &case.sequence, &case.subject, &case.changes(2)].map(Cell::text).into()
        };
        let rows = shortened(cases.iter().map(line).collect(), 3);
        (!rows.is_empty()).then(|| Table::new("", &["", "sequence", "job", "change"], rows))
    }

    fn worse(&self) -> usize {
        self.count(Kind::Failure) + self.count(Kind::Regression)
    }

    fn verdict(&self) -> String {
        let others = [
            (Kind::StillFailing, "still failing"),
            (Kind::Improvement, "better"),
            (Kind::New, "new"),
            (Kind::Revised, "revised"),
            (Kind::DataChanged, "with changed data"),
            (Kind::Incomparable, "not comparable"),
        ];
        let counts = [(self.worse(), "worse")]
            .into_iter()
            .chain(others.map(|(kind, word)| (self.count(kind), word)));
        let mut parts: Vec<String> = counts
            .filter(|(count, _)| *count > 0)
            .map(|(count, word)| format!("{count} {word}"))
            .collect();
        parts.push(match self.compared {
            0 => NOTHING_COMPARED.into(),
            _ => format!(
                "{} unchanged",
                self.cases.iter().filter(|case| case.kind().is_none()).count()
            ),
        });
        parts.join(", ")
    }

    pub fn to_text(&self) -> String {
        let bd_rates = self.bd_rates().map(|table| format!("{BD_RATES}\n{}", table.to_text()));
        let tables = bd_rates.into_iter().chain(self.moved().map(|table| table.to_text()));
        tables.chain(self.notes.clone()).chain([self.verdict()]).collect::<Vec<_>>().join("\n\n")
    }

    pub fn to_markdown(&self) -> String {
        let mut parts = vec![format!("### meshbench check: {}\n", self.verdict())];
        parts.extend(self.bd_rates().map(|table| format!("{BD_RATES}\n\n{}", table.to_markdown())));
        parts.extend(self.moved().map(|table| table.to_markdown()));
        parts.extend(self.notes.iter().map(|note| markdown(note) + "\n"));
        parts.join("\n")
    }

    pub fn to_junit(&self) -> String {
        let test = |case: &Case| {
            let changes = case.changes(usize::MAX);
            let body = match case.kind() {
                Some(Kind::Failure | Kind::Regression) => element("failure", &changes),
                Some(Kind::DataChanged | Kind::Incomparable) => element("error", &changes),
                Some(Kind::StillFailing) => {
                    element("skipped", &format!("still failing: {changes}"))
                }
                Some(_) => format!("<system-out>{}</system-out>", xml(&changes)),
                None => String::new(),
            };
            test_case(&case.sequence, &case.subject, case.seconds, &body)
        };
        let mut tests: Vec<String> = self.cases.iter().map(test).collect();
        let mut errors = self.count(Kind::DataChanged) + self.count(Kind::Incomparable);
        if self.compared == 0 && errors + self.worse() == 0 {
            tests.push(error_case(NOTHING_COMPARED));
            errors += 1;
        }
        let seconds = self.cases.iter().fold(0.0, |sum, case| sum + case.seconds);
        test_suite(&tests, [self.worse(), errors, self.count(Kind::StillFailing)], seconds)
    }
}

pub(crate) fn markdown_of_error(cause: &str) -> String {
    format!("### meshbench check: it could not be done\n\n{}\n", markdown(cause))
}

pub(crate) fn junit_of_error(cause: &str) -> String {
    test_suite(&[error_case(cause)], [0, 1, 0], 0.0)
}

/// Some systems show the attribute, and GitLab shows the body.
fn element(name: &str, text: &str) -> String {
    format!("<{name} message=\"{0}\">{0}</{name}>", xml(text))
}

fn error_case(cause: &str) -> String {
    test_case("meshbench", "check", 0.0, &element("error", cause))
}

fn test_case(class: &str, name: &str, seconds: f64, body: &str) -> String {
    let [class, name] = [class, name].map(xml);
    format!(
        "    <testcase classname=\"{class}\" name=\"{name}\" time=\"{seconds:.3}\">{body}</testcase>\n"
    )
}

fn test_suite(tests: &[String], [failures, errors, skipped]: [usize; 3], seconds: f64) -> String {
    let counts = format!(
        "tests=\"{}\" failures=\"{failures}\" errors=\"{errors}\" time=\"{seconds:.3}\"",
        tests.len()
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  \
         <testsuite name=\"meshbench\" {counts} skipped=\"{skipped}\">\n{}  </testsuite>\n</testsuites>\n",
        tests.concat()
    )
}
