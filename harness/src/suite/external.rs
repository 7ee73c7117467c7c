//! How a suite declares a codec that runs as commands, and how it names one that ran in Python.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::values::is_default;
use super::{Positive, Values};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ExternalEntry {
    pub name: String,
    pub encode: Vec<String>,
    pub decode: Vec<String>,
    #[serde(default)]
    pub per: Unit,
    #[serde(default)]
    pub format: Format,
    #[serde(default)]
    pub params: BTreeMap<String, Values>,
    pub knob: Option<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub rate_points: Vec<RatePoint>,
    /// Frames are exchanged as whole numbers of this many bits.
    #[serde(default, skip_serializing_if = "is_default")]
    pub grid_bits: Option<u8>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub stream_ending: Option<String>,
    /// Its commands get bare frames, and meshbench codes the textures.
    #[serde(default, skip_serializing_if = "is_default")]
    pub shared_textures: bool,
    pub timeout_s: Option<Positive>,
    /// Further files that its results depend on.
    #[serde(default)]
    pub files: Vec<PathBuf>,
    /// Where its relative paths start.
    #[serde(default)]
    pub folder: PathBuf,
}

/// Values for several placeholders, which go together. A string alone is the value of `config`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "serde_json::Value")]
pub(crate) struct RatePoint(pub BTreeMap<String, String>);

impl TryFrom<serde_json::Value> for RatePoint {
    type Error = String;

    fn try_from(value: serde_json::Value) -> Result<Self, String> {
        match value {
            serde_json::Value::String(file) => Ok(Self([("config".into(), file)].into())),
            serde_json::Value::Object(settings) => {
                let joined = |(key, value)| Ok((key, Values::try_from(value)?.0.join(",")));
                settings.into_iter().map(joined).collect::<Result<_, _>>().map(Self)
            }
            _ => Err(format!(
                "the rate point {value} is neither a table of settings nor a file's name"
            )),
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unit {
    #[default]
    Sequence,
    Frame,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    #[default]
    Obj,
    Ply,
    Pc2,
}

impl Format {
    pub fn extension(self) -> &'static str {
        ["obj", "ply", "pc2"][self as usize]
    }
}

/// What a saved run knows of a codec that was a Python object.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PythonEntry {
    pub name: String,
    pub module: String,
    pub class: String,
}

impl PythonEntry {
    /// The Python that runs the suite in a folder again, into the folder `again`.
    pub fn repetition(&self, folder: &str) -> String {
        let folder = serde_json::Value::from(folder);
        format!("meshbench.read_run({folder}).repeat([{}(...)], out=\"again\")", self.class)
    }
}

impl std::fmt::Display for PythonEntry {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { name, module, class } = self;
        write!(
            formatter,
            "the codec `{name}` is an object of the Python class {module}.{class}, and runs only where that is given"
        )
    }
}
