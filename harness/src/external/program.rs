//! An external codec's two commands: what their placeholders stand for, and one run of each.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use meshbench_codecs::{Declaration, Params};
use meshbench_datasets::{OpenOptions, SequenceWriter, open_path};
use meshbench_mesh::{FrameSink, FrameSource, Texture};

use super::command::{Bindings, Template};
use super::declaration;
use super::fingerprint::{Digests, files_named, files_under};
use super::integer_grid::{MOST_BITS, spell_as_integers};
use super::rate_points::{self, RatePoints};
use super::workspace::{Workspace, check_plain, read_plain};
use crate::identity::Digest;
use crate::suite::Values;
use crate::suite::external::{ExternalEntry, Format, Unit};

const DEFAULT_TIMEOUT_S: f64 = 600.0;

/// No parameter may have these names. One with the name of another placeholder takes its place.
const RESERVED: [&str; 4] = ["input", "stream", "map", "suite"];

/// A search may give a knob of whole numbers any value in its range. This many are looked at for files.
const MOST_KNOB_VALUES: usize = 1000;

pub(super) struct Program {
    pub entry: ExternalEntry,
    pub declaration: Declaration,
    points: RatePoints,
    encode: Template,
    decode: Template,
    digests: Digests,
}

impl Program {
    pub fn new(entry: &ExternalEntry) -> Result<Self> {
        check_exchange(entry)?;
        let points = RatePoints::new(&entry.rate_points)?;
        let mut grid = entry.params.clone();
        if !entry.rate_points.is_empty() {
            ensure!(entry.knob.is_none(), "give `knob` or `rate_points`, not both");
            let replaced = grid.insert(rate_points::PARAMETER.into(), Values(points.names()));
            ensure!(replaced.is_none(), "`point` names the rate points; rename the parameter");
        }
        let mut own: Vec<&str> = Vec::new();
        for name in grid.keys().map(String::as_str).chain(points.placeholders()) {
            ensure!(
                !RESERVED.contains(&name) && !own.contains(&name),
                "`{name}` is a placeholder already; rename the parameter"
            );
            own.push(name);
        }
        let mut declaration = declaration::over_grid(
            &entry.name,
            "an external program",
            &grid,
            entry.knob.as_deref(),
        )?;
        declaration.needs_fixed_connectivity = entry.format == Format::Pc2;
        declaration.has_own_appearance = !entry.shared_textures && entry.format != Format::Pc2;
        if !entry.rate_points.is_empty() {
            declaration.knob = Some(rate_points::PARAMETER.into());
        }

        let mut both = vec!["stream", "frame_count"];
        both.extend(entry.grid_bits.map(|_| "grid_bits"));
        let encoding = [&["input", "input_pattern", "map", "sequence"], &both[..], &own].concat();
        let encode = Template::new(&entry.encode, &entry.folder, &encoding).context("`encode`")?;
        // The decoder gets no parameters: they would be side information that nobody counted.
        let decoding = [&["output", "output_pattern"], &both[..]].concat();
        let decode = Template::new(&entry.decode, &entry.folder, &decoding).context("`decode`")?;
        if let Some(unused) = points.placeholders().find(|name| !encode.uses(name)) {
            return Err(anyhow!(
                "the rate points set `{unused}`, but `encode` has no `{{{unused}}}`"
            ));
        }
        Ok(Self {
            entry: entry.clone(),
            declaration,
            points,
            encode,
            decode,
            digests: Digests::default(),
        })
    }

    /// The values that are known before the encoder runs.
    pub fn settings(&self, params: &Params, sequence: &str) -> Bindings {
        let mut values = self.fixed_values();
        // Otherwise a sequence with another name would be encoded again.
        if self.encode.uses("sequence") {
            values.insert("sequence".into(), sequence.into());
        }
        // Those of the shared stages are not the commands' business.
        let is_own = |name: &str| self.declaration.parameters.iter().any(|own| own.name == name);
        for (name, value) in params.iter().filter(|(name, _)| is_own(name)) {
            if name == rate_points::PARAMETER {
                values.extend(self.points.values(&value.to_string(), sequence));
            }
            values.insert(name.into(), value.to_string());
        }
        values
    }

    fn fixed_values(&self) -> Bindings {
        Bindings::from_iter(self.entry.grid_bits.map(|bits| ("grid_bits".into(), bits.to_string())))
    }

    /// It leaves out the other settings of the grid, and where the files lie.
    pub fn fingerprint(
        &self,
        params: &Params,
        sequence: &str,
        is_searched: bool,
    ) -> Result<Digest> {
        let folder = &self.entry.folder;
        let settings = self.settings(params, sequence);
        if let Some(file) = settings.get("config").filter(|_| !self.entry.rate_points.is_empty()) {
            ensure!(folder.join(file).is_file(), "there is no configuration file `{file}`");
        }
        let mut commands =
            vec![self.encode.fill(&settings), self.decode.fill(&self.fixed_values())];
        if let Some(knob) = self.entry.knob.as_ref().filter(|_| is_searched) {
            for value in values_searched(&self.entry.params[knob]) {
                let mut settings = settings.clone();
                settings.insert(knob.clone(), value);
                commands.push(self.encode.fill(&settings));
            }
        }
        let mut files: Vec<PathBuf> =
            commands.iter().flat_map(|command| files_named(command, folder)).collect();
        for listed in &self.entry.files {
            let path = folder.join(listed.to_string_lossy().replace("{sequence}", sequence));
            files.extend(if path.is_dir() { files_under(&path) } else { vec![path] });
        }
        let mut contents = Vec::new();
        for file in &files {
            contents.push((file.file_name(), self.digests.of(file)?));
        }
        let entry = ExternalEntry {
            params: BTreeMap::new(),
            rate_points: Vec::new(),
            folder: PathBuf::new(),
            ..self.entry.clone()
        };
        // Streams that were kept before there was such a key are still found.
        let text =
            format!("{:?}", (entry, settings, contents)).replace(" shared_textures: false,", "");
        Ok(Digest::of_bytes(text.as_bytes()))
    }

    fn timeout(&self) -> f64 {
        self.entry.timeout_s.map_or(DEFAULT_TIMEOUT_S, |seconds| seconds.0)
    }

    fn stream_in(&self, folder: &Path) -> PathBuf {
        match &self.entry.stream_ending {
            Some(ending) => folder.join(format!("stream.{}", ending.trim_start_matches('.'))),
            None => folder.join("stream"),
        }
    }

    /// The file or folder in which frames are exchanged, and the pattern of their names. For one file, both are it.
    fn exchange_in(&self, folder: &Path) -> [PathBuf; 2] {
        let ending = self.entry.format.extension();
        if self.entry.per == Unit::Sequence && self.entry.format != Format::Pc2 {
            return [folder.join("frames"), folder.join("frames").join(format!("%06d.{ending}"))];
        }
        let file = folder.join(format!("mesh.{ending}"));
        [file.clone(), file]
    }

    /// Its stream, and its vertex map if it wrote one.
    pub fn run_encoder(
        &self,
        frames: &dyn FrameSource,
        settings: &Bindings,
    ) -> Result<(Vec<u8>, Option<Vec<u32>>)> {
        let space = Workspace::new()?;
        let attempt = || {
            let [input, pattern] = self.exchange_in(&space.work);
            let stream = self.stream_in(&space.work);
            let map = space.work.join("map");
            SequenceWriter::write_all(&pattern, frames)?;
            if self.entry.grid_bits.is_some() && self.entry.format == Format::Obj {
                spell_as_integers(&pattern.with_file_name(""))?;
            }
            let paths = [
                ("input", &input),
                ("input_pattern", &pattern),
                ("stream", &stream),
                ("map", &map),
            ];
            let command = self.encode.fill(&bindings(&paths, frames.frame_count(), settings));
            let given = space.files();
            let ends =
                space.run(&command, &[&stream, &map], self.timeout()).context("the encoder")?;
            let bytes =
                space.read_stream(&stream, &given).map_err(|error| anyhow!("{error:#}{ends}"))?;
            Ok((bytes, read_map(&map)?))
        };
        attempt().map_err(|error| space.without_own_path(&error))
    }

    pub fn run_decoder(
        &self,
        bytes: &[u8],
        frames: usize,
        has_textures: bool,
        sink: &mut dyn FrameSink,
    ) -> Result<()> {
        let space = Workspace::new()?;
        let mut attempt = || {
            let [output, pattern] = self.exchange_in(&space.results);
            let stream = self.stream_in(&space.work);
            fs::write(&stream, bytes)?;
            if output != pattern {
                fs::create_dir(&output)?;
            }
            let paths = [("output", &output), ("output_pattern", &pattern), ("stream", &stream)];
            let command = self.decode.fill(&bindings(&paths, frames, &self.fixed_values()));
            let ends = space.run(&command, &[], self.timeout()).context("the decoder")?;
            check_plain(&space.results)
                .and_then(|()| read_frames(&output, frames, has_textures, sink))
                .map_err(|error| anyhow!("the decoder's output is wrong: {error:#}{ends}"))
        };
        attempt().map_err(|error| space.without_own_path(&error))
    }
}

fn check_exchange(entry: &ExternalEntry) -> Result<()> {
    ensure!(
        entry.per == Unit::Sequence || entry.format != Format::Pc2,
        "`format = \"pc2\"` needs `per = \"sequence\"`"
    );
    ensure!(
        entry.grid_bits.is_none_or(|bits| (1..=MOST_BITS).contains(&bits)),
        "`grid_bits` must be from 1 to {MOST_BITS}"
    );
    let is_ending =
        |text: &String| !text.trim_matches('.').is_empty() && !text.contains(['/', '\\']);
    ensure!(
        entry.stream_ending.as_ref().is_none_or(is_ending),
        "`stream_ending` must be a file's ending, such as \".bin\""
    );
    Ok(())
}

fn values_searched(Values(listed): &Values) -> Vec<String> {
    let whole: Vec<u32> = listed.iter().filter_map(|text| text.parse().ok()).collect();
    let range = whole.iter().min().zip(whole.iter().max());
    let between = range.into_iter().flat_map(|(&low, &high)| low..=high).take(MOST_KNOB_VALUES);
    listed.iter().cloned().chain(between.map(|number| number.to_string())).collect()
}

fn bindings(paths: &[(&str, &PathBuf)], frames: usize, settings: &Bindings) -> Bindings {
    let mut values = Bindings::from([("frame_count".into(), frames.to_string())]);
    values.extend(paths.iter().map(|(name, path)| (name.to_string(), path.display().to_string())));
    values.extend(settings.clone());
    values
}

fn read_map(path: &Path) -> Result<Option<Vec<u32>>> {
    let Some(bytes) = read_plain(path).context("the encoder's vertex map")? else {
        return Ok(None);
    };
    let indices: Result<_, _> =
        String::from_utf8_lossy(&bytes).split_whitespace().map(str::parse).collect();
    indices.map(Some).context("the encoder's vertex map is not a list of indices")
}

fn read_frames(
    output: &Path,
    frames: usize,
    has_textures: bool,
    sink: &mut dyn FrameSink,
) -> Result<()> {
    let mut options = OpenOptions::default();
    options.textures = has_textures;
    let source = open_path(output, &options)?.source;
    ensure!(source.frame_count() == frames, "{} frames in place of {frames}", source.frame_count());
    let mut last = Vec::new();
    for index in 0..frames {
        let mut frame = source.frame(index)?;
        // The files will be gone by the time that the last frames are measured.
        if let Some(atlas) = frame.atlas() {
            last = in_memory(atlas.images(), &last)?;
            let images = last.iter().map(|(_, held)| held.clone()).collect();
            frame = frame.with_atlas(atlas.with_images(images)?)?;
        }
        sink.push(frame)?;
    }
    Ok(())
}

/// Each image with a copy in memory. `known` has those of the frame before.
fn in_memory(images: &[Texture], known: &[(Texture, Texture)]) -> Result<Vec<(Texture, Texture)>> {
    let with_copy =
        |texture: &Texture| match known.iter().find(|(on_disk, _)| on_disk.is_clone_of(texture)) {
            Some(pair) => Ok(pair.clone()),
            None => Ok((texture.clone(), Arc::unwrap_or_clone(texture.image()?).into())),
        };
    images.iter().map(with_copy).collect()
}
