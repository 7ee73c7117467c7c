//! USD stages, read in four steps that each only know the ones before.
//!
//! 1. `text` and `binary` turn one of the `files` into a `layer`. Long arrays stay on disk.
//! 2. `compose` finds the layers and paths that have a say on a prim, in the order of their strength.
//! 3. `stage` resolves a prim's metadata and values from those, and from its value clips.
//! 4. `geometry` walks the stage for its meshes, and `timing` decides which times are frames.

mod binary;
mod compose;
mod files;
mod geometry;
mod layer;
mod stage;
mod text;
mod timing;
mod written;

use std::path::Path;

use super::scene::{Picks, Scene};
use crate::OpenOptions;
use crate::error::Fault;
pub(crate) use binary::write::BinaryWriter;
use geometry::Found;
use stage::Stage;
pub(crate) use text::write::TextWriter;
use timing::Timing;

pub(crate) fn scene(path: &Path, options: &OpenOptions) -> Result<Scene, Fault> {
    path.metadata()?;
    let stage = Stage::open(&files::normal(path)?)?;
    let Found { contents, sampling, mut warnings } =
        geometry::gather(&stage, Picks(&options.objects))?;
    let Timing { times, playback, warnings: of_times } =
        timing::timing(stage.root_layer(), &sampling, options)?;
    warnings.extend(of_times);
    Ok(Scene { contents, times, playback, warnings, is_quick: !stage.has_text() })
}
