//! A paper's tables, with our values beside the printed ones.

use serde::Deserialize;

use crate::paper::choices::Reading;
use crate::paper::evidence::Evidence;
use crate::paper::quantity::Quantity;
use crate::table::{Cell, Table};

/// A row for each sequence.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Features {
    sequences: Vec<String>,
    pub curve: String,
    columns: Vec<Feature>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Feature {
    title: String,
    quantity: Quantity,
    /// By sequence.
    printed: Vec<f64>,
}

impl Features {
    pub fn table(&self, name: &str, evidence: &Evidence) -> Table {
        let mut header = vec!["sequence".to_owned()];
        for Feature { title, .. } in &self.columns {
            header.extend([format!("{title}, paper"), format!("{title}, here")]);
        }
        let mut lines = Vec::new();
        for (index, sequence) in self.sequences.iter().enumerate() {
            let rows = evidence.rows(sequence, &self.curve, &Reading::Strongest);
            let mut cells = vec![Cell::text(evidence.sequence_title(sequence))];
            for column in &self.columns {
                cells.push(Cell::exact(column.printed.get(index).copied()));
                cells.push(Cell::exact(evidence.mean(&rows, &column.quantity)));
            }
            lines.push(cells);
        }
        Table::new(name, &header, lines)
    }
}

/// The paper's printed points.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Points {
    pub curve: String,
    /// The paper's setting, and its value at each point.
    setting: String,
    values: Vec<f64>,
    /// A factor on the printed errors.
    errors_times: Option<f64>,
    /// Beside each point stands the curve's row of the same rank, and not its rate at the same error.
    #[serde(default)]
    row_by_row: bool,
}

impl Points {
    pub fn table(&self, name: &str, evidence: &Evidence) -> Table {
        let as_published = Reading::Published(Default::default());
        let mut lines = Vec::new();
        for published in evidence.published {
            let sequence = &published.sequence;
            let is_own = !evidence.stand_ins.contains_key(sequence);
            let rows = evidence.rows(sequence, &self.curve, &as_published);
            let fitted = evidence.curve(sequence, &self.curve, &as_published).filter(|_| is_own);
            for (rank, [rate, error]) in published.scaled(self.errors_times).into_iter().enumerate()
            {
                let ours = if self.row_by_row {
                    let row = rows.get(rank).filter(|_| is_own);
                    [Quantity::Error, Quantity::Bpvf]
                        .map(|quantity| evidence.value(row?, &quantity))
                } else {
                    let our_rate = fitted.as_ref().and_then(|curve| curve.rate_at(error));
                    [our_rate, our_rate.map(|ours| ours / rate)]
                };
                let mut cells = vec![Cell::text(sequence)];
                cells.push(Cell::exact(self.values.get(rank).copied()));
                cells.extend([Cell::number(error, 3), Cell::number(rate, 3)]);
                cells.extend(ours.map(|value| Cell::number(value, 3)));
                lines.push(cells);
            }
        }
        let printed_error = match self.errors_times {
            Some(factor) => format!("KG error (%), paper × {factor}"),
            None => "KG error (%), paper".into(),
        };
        let mut header = vec!["sequence", &self.setting, &printed_error, "bpvf, paper"];
        header.extend(if self.row_by_row {
            ["KG error (%), here", "bpvf, here"]
        } else {
            ["bpvf for that error, here", "times the paper's"]
        });
        Table::new(name, &header, lines)
    }
}
