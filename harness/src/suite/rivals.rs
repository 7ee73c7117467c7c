//! Where a run's recorded rows come from.

use std::convert::Infallible;
use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::paths::real;

const LEADERBOARD: &str = "leaderboard";

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub(crate) enum Rivals {
    /// The rows that travel in the program.
    Leaderboard,
    /// A saved run. One that is itself called `leaderboard` is named as `./leaderboard`.
    Folder(PathBuf),
}

impl Rivals {
    /// What the column `recorded` says of its rows.
    pub fn name(&self) -> String {
        let Self::Folder(folder) = self else { return LEADERBOARD.into() };
        let folder = real(folder).unwrap_or_else(|_| folder.clone());
        folder.file_name().unwrap_or(folder.as_os_str()).to_string_lossy().into()
    }

    pub fn folder_mut(&mut self) -> Option<&mut PathBuf> {
        match self {
            Self::Leaderboard => None,
            Self::Folder(folder) => Some(folder),
        }
    }

    pub fn is_gone(&self) -> bool {
        matches!(self, Self::Folder(folder) if !folder.exists())
    }
}

impl From<String> for Rivals {
    fn from(text: String) -> Self {
        if text == LEADERBOARD { Self::Leaderboard } else { Self::Folder(text.into()) }
    }
}

impl From<Rivals> for String {
    fn from(rivals: Rivals) -> Self {
        match rivals {
            Rivals::Leaderboard => LEADERBOARD.into(),
            Rivals::Folder(folder) => folder.to_string_lossy().into(),
        }
    }
}

impl FromStr for Rivals {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(text.to_owned().into())
    }
}
