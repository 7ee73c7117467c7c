//! Flags that several commands share.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::{Path, PathBuf};

use anyhow::Result;
use meshbench_datasets::{DataError, LateWarnings, Opened, SequenceWriter};
use meshbench_mesh::{FrameError, FrameSource, Mesh};
use meshbench_metrics::Metric;

use super::console::{self, Console};
use crate::api::Options;
use crate::observer::Event;
use crate::runner::parse_size;
use crate::suite::{
    Distance, FrameSpan, MeasuringOverrides, Positive, ReadingOverrides, SequenceEntry, Share, Up,
};

#[derive(clap::Args)]
#[command(next_help_heading = "Data")]
pub(crate) struct DataArgs {
    /// The folder of catalogue sequences [default: the user's cache folder]
    #[arg(long, global = true, env = "MESHBENCH_DATA", value_name = "DIR", hide_env_values = true)]
    data_dir: Option<PathBuf>,
    /// A catalogue file of your own; may be repeated
    #[arg(
        long,
        global = true,
        env = "MESHBENCH_CATALOGUE",
        value_name = "FILE",
        hide_env_values = true
    )]
    pub catalogue: Vec<PathBuf>,
    /// Download from this address in place of each source's scheme and host
    #[arg(
        long,
        global = true,
        env = "MESHBENCH_MIRROR",
        value_name = "URL",
        hide_env_values = true
    )]
    mirror: Option<String>,
    /// Never download
    #[arg(long, global = true)]
    pub offline: bool,
}

impl DataArgs {
    pub fn options(&self) -> Options {
        Options {
            data_dir: self.data_dir.clone(),
            catalogues: self.catalogue.clone(),
            mirror: self.mirror.clone(),
            offline: self.offline,
            ..Options::default()
        }
    }

    pub fn open(&self, name: &str, read: &ReadArgs) -> Result<Opened> {
        open(name, read, &self.options())
    }

    /// Opens what is to be compared with `picked` frames of an original. A copy that has just as many
    /// is taken to be of those.
    pub fn open_copy(&self, name: &str, read: &ReadArgs, picked: usize) -> Result<Opened> {
        // The images that were named are the original's.
        let mut read = ReadArgs { textures: read.has_textures(), images: None, ..read.clone() };
        if read.frames.is_some() || !read.objects.is_empty() {
            // This first look gives no warnings, as the second will.
            let count = |read: &ReadArgs| -> Result<usize> {
                let whole =
                    entry_for(name, &ReadArgs { frames: None, weld: false, ..read.clone() });
                Ok(self.options().data()?.open(&whole, 0, &|_: Event| ())?.source.frame_count())
            };
            let frames = match count(&read) {
                // A decoded copy of some objects no longer has their paths.
                Err(error)
                    if matches!(error.downcast_ref(), Some(DataError::NoSuchObject { .. })) =>
                {
                    console::inform(format_args!(
                        "{name} lacks the objects that were picked, so all of it is read"
                    ));
                    read.objects.clear();
                    count(&read)?
                }
                counted => counted?,
            };
            read.frames.take_if(|_| frames == picked);
        }
        self.open(name, &read)
    }
}

fn entry_for(name: &str, read: &ReadArgs) -> SequenceEntry {
    let mut entry = SequenceEntry::of(name);
    read.overrides().apply(&mut entry);
    entry
}

/// Opens a sequence that is at hand. Its warnings are printed, also those that come up as it is read.
pub(crate) fn open(name: &str, read: &ReadArgs, options: &Options) -> Result<Opened> {
    let mut opened = options.data()?.open(&entry_for(name, read), 0, &Console)?;
    opened.source = Box::new(Warning { source: opened.source, late: opened.late_warnings.clone() });
    Ok(opened)
}

/// For commands that write a sequence out again.
pub(crate) fn warn_of_unread(opened: &Opened, read: &ReadArgs) {
    if opened.unread.is_empty() {
        return;
    }
    let dropped = opened.unread.join(" and ");
    if read.has_textures() {
        return console::warn(format_args!("the input's {dropped} are dropped"));
    }
    let advice =
        if has_unread_appearance(opened) { "; --textures keeps textures and colours" } else { "" };
    console::warn(format_args!(
        "only positions and triangles are kept; the input's {dropped} are dropped{advice}"
    ));
}

/// Alembic and USD, which have objects, are read without their appearance in any case.
pub(crate) fn has_unread_appearance(opened: &Opened) -> bool {
    opened.objects.is_empty() && opened.unread.iter().any(|&name| name != "normals")
}

/// For frames that have an appearance.
pub(crate) fn warn_if_dropped(writer: &SequenceWriter, path: &Path) {
    if !writer.keeps_appearance() {
        console::warn(format_args!(
            "{}: textures and colours are dropped, as only OBJ, PLY and GLB are written with them",
            path.display()
        ));
    }
}

struct Warning {
    source: Box<dyn FrameSource>,
    late: LateWarnings,
}

impl FrameSource for Warning {
    fn frame_count(&self) -> usize {
        self.source.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        let frame = self.source.frame(index);
        self.late.take().iter().for_each(console::warn);
        frame
    }
}

#[derive(clap::Args, Default, Clone)]
#[command(next_help_heading = "Reading")]
pub(crate) struct ReadArgs {
    /// Only frames A up to but not including B, counted from 0; either may be left out
    #[arg(long, value_name = "A..B")]
    pub frames: Option<FrameSpan>,
    /// Join vertices that coincide in every frame
    #[arg(long)]
    pub weld: bool,
    /// glTF: the animation's name or index [default: the first]. USD: `samples` reads their span, not the stage's range
    #[arg(long, value_name = "NAME")]
    pub clip: Option<String>,
    /// Frames a second, at which glTF, Alembic and USD are sampled [default: the file's, or 30]
    #[arg(long)]
    pub fps: Option<Positive>,
    /// Alembic and USD: only the meshes at or under this path. NumPy: the array of this name. May be repeated
    #[arg(long = "object", value_name = "PATH")]
    pub objects: Vec<String>,
    /// The axis that points up, y or z, for pictures and written files [default: the file's]
    #[arg(long, value_name = "AXIS")]
    pub up: Option<Up>,
    /// Read and code textures and vertex colours too
    #[arg(long)]
    pub textures: bool,
    /// The images' file, folder or pattern, in place of any that the frames name; implies --textures
    #[arg(long, value_name = "PATH", value_parser = absolute_path)]
    pub images: Option<PathBuf>,
}

fn absolute_path(text: &str) -> std::io::Result<PathBuf> {
    std::path::absolute(text)
}

impl ReadArgs {
    pub fn overrides(&self) -> ReadingOverrides {
        let Self { frames, weld, clip, fps, objects, up, textures, images } = self.clone();
        ReadingOverrides { frames, weld, clip, fps, objects, up, textures, images }
    }

    pub fn has_textures(&self) -> bool {
        self.textures || self.images.is_some()
    }
}

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Measuring")]
pub(crate) struct MetricArgs {
    /// Any of kg, rmse, surface, metro, hausdorff-bound, sted, mpeg, seams, chamfer, fscore, p95, colour, image [default: kg,rmse,surface, and colour with --textures]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    metrics: Vec<Metric>,
    /// Samples a frame and direction [default: as many as --precision needs]
    #[arg(long, value_name = "N")]
    samples: Option<NonZeroU64>,
    /// The relative standard error of surface_mean and surface_rms; 0 is 10 samples a triangle [default: 0.001]
    #[arg(long, value_name = "SHARE", conflicts_with = "samples")]
    precision: Option<Share>,
    /// The relative width at which hausdorff-bound stops [default: 0.001]
    #[arg(long, value_name = "SHARE")]
    hausdorff_tolerance: Option<Positive>,
    /// The peak length of mpeg, which also sets the grid of colour [default: the longest side of the original's box]
    #[arg(long, value_name = "LENGTH")]
    peak: Option<Positive>,
    /// The distance of fscore, in model units or as a percentage of the diagonal [default: 1%]
    #[arg(long, value_name = "LENGTH")]
    fscore_distance: Option<Distance>,
}

impl MetricArgs {
    pub fn overrides(&self) -> MeasuringOverrides {
        let Self { metrics, samples, precision, hausdorff_tolerance, peak, fscore_distance } =
            self.clone();
        MeasuringOverrides {
            metrics,
            samples,
            precision,
            hausdorff_tolerance,
            peak,
            fscore_distance,
        }
    }
}

#[derive(clap::Args)]
pub(crate) struct ThreadArgs {
    /// Threads to work on [default: all]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

impl ThreadArgs {
    pub fn pool(&self) -> Result<rayon::ThreadPool> {
        crate::runner::thread_pool(Options { jobs: self.jobs, ..Options::default() }.threads())
    }
}

#[derive(clap::Args)]
pub(crate) struct ResourceArgs {
    #[command(flatten)]
    pub threads: ThreadArgs,
    /// The memory budget, such as 8G [default: 80 % of what the machine, cgroup or Slurm job allows]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
}

impl ResourceArgs {
    pub fn options(&self, data: &DataArgs) -> Options {
        Options { jobs: self.threads.jobs, memory: self.memory, ..data.options() }
    }
}
