//! The units in which papers state a rate.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// What a vertex takes as three 32-bit numbers, which a compression ratio is against.
const RAW_BITS: f64 = 96.0;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "&str")]
pub(crate) enum RateUnit {
    #[default]
    Bpvf,
    KbitPerFrame,
    MbitPerS,
    Ratio,
}

/// What it takes to convert a sequence's rates.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pace {
    /// The mean over frames.
    pub vertices: f64,
    pub frame_rate: f64,
}

impl RateUnit {
    pub const ALL: [Self; 4] = [Self::Bpvf, Self::KbitPerFrame, Self::MbitPerS, Self::Ratio];

    pub fn name(self) -> &'static str {
        ["bpvf", "kbit_per_frame", "mbit_per_s", "ratio"][self as usize]
    }

    pub fn names() -> String {
        Self::ALL.map(Self::name).join(", ")
    }

    /// For an axis.
    pub fn title(self, pace: Pace) -> String {
        match self {
            Self::Bpvf | Self::KbitPerFrame => format!("Rate ({})", self.suffix().trim()),
            Self::MbitPerS => {
                format!("Rate (Mbit/s at {} frames/s)", (pace.frame_rate * 100.0).round() / 100.0)
            }
            Self::Ratio => "Compression ratio".into(),
        }
    }

    /// What follows a value.
    pub fn suffix(self) -> &'static str {
        [" bpvf", " kbit/frame", " Mbit/s", ":1"][self as usize]
    }

    pub fn of_bpvf(self, bpvf: f64, pace: Pace) -> f64 {
        match self {
            Self::Bpvf => bpvf,
            Self::KbitPerFrame => bpvf * pace.vertices / 1e3,
            Self::MbitPerS => bpvf * pace.vertices * pace.frame_rate / 1e6,
            Self::Ratio => RAW_BITS / bpvf,
        }
    }

    pub fn to_bpvf(self, rate: f64, pace: Pace) -> f64 {
        match self {
            Self::Ratio => RAW_BITS / rate,
            _ => rate / self.of_bpvf(1.0, pace),
        }
    }
}

impl FromStr for RateUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|unit| unit.name() == text.replace('-', "_"));
        found.ok_or_else(|| format!("unknown unit `{text}`; the units are {}", Self::names()))
    }
}

impl TryFrom<String> for RateUnit {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<RateUnit> for &str {
    fn from(unit: RateUnit) -> Self {
        unit.name()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_unit_converts_both_ways() {
        let pace = Pace { vertices: 20_000.0, frame_rate: 25.0 };
        for (unit, rate) in RateUnit::ALL.into_iter().zip([2.0, 40.0, 1.0, 48.0]) {
            assert_eq!(unit.of_bpvf(2.0, pace), rate);
            assert_eq!(unit.to_bpvf(rate, pace), 2.0);
        }
    }
}
