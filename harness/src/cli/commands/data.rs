//! `meshbench data`.

use std::path::PathBuf;

use anyhow::Result;
use meshbench_datasets::{Entry, Inspection, Library, Opened, SYNTHESIZED_KINDS, SequenceWriter};
use meshbench_mesh::{Atlas, Survey, Texture, Topology, UpAxis};
use serde_json::json;

use crate::cli::args::{
    DataArgs, ReadArgs, has_unread_appearance, warn_if_dropped, warn_of_unread,
};
use crate::cli::console::{self, Console};
use crate::observer::Watched;
use crate::table::{Cell, Table, escape};

/// List, fetch, inspect and convert sequences.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  meshbench data fetch cow dance
  meshbench data info 'scans/take2_%04d.ply' --json
  meshbench data convert Fox.gltf fox.pc2 --clip Run --fps 24 --weld
  meshbench data convert shot.usd hero.abc --object /World/hero")]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Show the catalogue, and what is present.
    List,
    /// Download and verify catalogue sequences.
    Fetch {
        /// Catalogue names
        #[arg(value_name = "NAME", required = true)]
        names: Vec<String>,
    },
    /// Read a whole sequence and describe it.
    Info {
        /// A catalogue name, synth:KIND or a path
        #[arg(value_name = "SEQ")]
        sequence: String,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        read: ReadArgs,
    },
    /// Write a sequence in another format.
    Convert {
        /// A catalogue name, synth:KIND or a path
        #[arg(value_name = "SEQ")]
        sequence: String,
        /// A folder of OBJ frames, unless it ends in .abc, .usd[acz], .glb, .npz, .npy, .pc2, .ply or .obj; may hold %04d or ####
        out: PathBuf,
        #[command(flatten)]
        read: ReadArgs,
    },
}

impl Args {
    pub fn run(self, data: &DataArgs) -> Result<()> {
        match self.command {
            Command::List => list(&data.options().data()?.library),
            Command::Fetch { names } => fetch(data, &names),
            Command::Info { sequence, json, read } => {
                info(&data.open(&sequence, &read)?, &read, json)
            }
            Command::Convert { sequence, out, read } => {
                let opened = data.open(&sequence, &read)?;
                warn_of_unread(&opened, &read);
                let source = opened.source;
                meshbench_datasets::precision_warning(&source.frame(0)?)
                    .iter()
                    .for_each(console::warn);
                let writer =
                    SequenceWriter::with_playback(&out, source.frame_count(), opened.playback)?;
                if read.has_textures() {
                    warn_if_dropped(&writer, &out);
                }
                writer.copy(&Watched::new(&*source, "converting", &Console))?;
                console::print(format_args!(
                    "{} frames written to {}",
                    source.frame_count(),
                    out.display()
                ))
            }
        }
    }
}

fn list(library: &Library) -> Result<()> {
    let fetched = library.catalogue.entries().iter().map(|entry| {
        let state = if library.has(entry) { "present" } else { "not fetched" };
        [&entry.name, state, &entry.description, &format!("{}. {}", entry.credit, entry.terms)]
            .map(Cell::text)
            .into()
    });
    let synthesized = SYNTHESIZED_KINDS.iter().map(|&(kind, what)| {
        [&format!("synth:{kind}"), "built in", what, ""].map(Cell::text).into()
    });
    let table = Table::new(
        "sequences",
        &["name", "state", "what it is", "credit and terms"],
        fetched.chain(synthesized).collect(),
    );
    console::print(format_args!("{}\ndata folder: {}", table.to_text(), library.folder.display()))
}

fn fetch(data: &DataArgs, names: &[String]) -> Result<()> {
    let data = data.options().data()?;
    let library = &data.library;
    let entries: Vec<&Entry> =
        names.iter().map(|name| library.catalogue.entry(name)).collect::<Result<_, _>>()?;
    for entry in entries {
        if !library.has(entry) {
            data.fetch(entry, &Console)?;
        }
        console::print(format_args!(
            "{} is in {}",
            entry.name,
            library.folder.join(&entry.name).display()
        ))?;
    }
    Ok(())
}

fn info(opened: &Opened, read: &ReadArgs, as_json: bool) -> Result<()> {
    let Inspection { survey, digest, appearance_digest, warning, .. } =
        Inspection::of(&Watched::new(&*opened.source, "reading", &Console))?;
    warning.iter().chain(&survey.stray_warning).for_each(console::warn);
    let topology = Topology::of(&survey.first);
    let playback = opened.playback;
    let facts = json!({
        "frames": survey.frames,
        "vertices": survey.first.positions().len(),
        "triangles": survey.first.triangles().len(),
        "fixed_connectivity": survey.fixed_connectivity,
        "first_change": survey.first_change,
        "empty_frames": survey.empty_frames,
        "diagonal": survey.first.bounds().diagonal(),
        "components": topology.components,
        "borders": topology.borders,
        "border_edges": topology.border_edges,
        "non_manifold_edges": topology.non_manifold_edges,
        "degenerate_triangles": topology.degenerate_triangles,
        "unused_vertices": topology.unused_vertices,
        "digest": digest,
        "frame_rate": playback.frame_rate,
        "first_frame": playback.frame_rate.map(|_| playback.first_frame),
        "up_axis": playback.up.map(|up| if up == UpAxis::Z { "z" } else { "y" }),
        "metres_per_unit": playback.metres_per_unit,
        "objects": opened.objects,
        "textures": describe_appearance(opened, read, &survey),
        "appearance_digest": appearance_digest,
    });
    if as_json {
        return console::print(format_args!("{facts:#}"));
    }
    for (name, value) in facts.as_object().into_iter().flatten() {
        let values = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        for (index, value) in values.iter().filter(|value| !value.is_null()).enumerate() {
            let name = if index == 0 { name.replace('_', " ") } else { String::new() };
            let text = value.as_str().map_or_else(|| value.to_string(), escape::line);
            console::print(format_args!("{name:21}{text}"))?;
        }
    }
    Ok(())
}

/// `None` if the files have none.
fn describe_appearance(opened: &Opened, read: &ReadArgs, survey: &Survey) -> Option<String> {
    let found = survey.appearance;
    if found.is_empty() {
        let names: Vec<&str> =
            opened.unread.iter().copied().filter(|&it| it != "normals").collect();
        let is_unread = has_unread_appearance(opened) && !read.has_textures();
        return is_unread
            .then(|| format!("it has {}, which --textures reads", names.join(" and ")));
    }
    let mut parts = Vec::new();
    if found.textured_frames > 0 {
        let size = |texture: &Texture| texture.size().map(|side| side.to_string()).join("×");
        let images = survey.first.atlas().map_or(&[][..], Atlas::images);
        let sizes = match images {
            [] => String::new(),
            [only] => format!(", the first with {} texels", size(only)),
            _ => format!(", the first with {} images", images.len()),
        };
        parts.push(format!("{} textured frames{sizes}", found.textured_frames));
    }
    if found.coloured_frames > 0 {
        parts.push(format!("{} frames with vertex colours", found.coloured_frames));
    }
    Some(parts.join("; "))
}
