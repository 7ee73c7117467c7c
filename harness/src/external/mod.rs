//! A codec in any language, run as commands without a shell. `docs/own-codecs.md` is its manual.

mod command;
pub(crate) mod declaration;
pub(crate) mod supervisor;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use meshbench_codecs::{
    Codec, CodecError, Correspondence, Declaration, Input, Params, Part, Payload,
};
use meshbench_datasets::{OpenOptions, SequenceWriter, open_path};
use meshbench_mesh::{FrameSink, FrameSource, Mesh, Sequence};

use crate::saved::file_digest;
use crate::suite::external::{ExternalEntry, Format, Unit};
use command::Template;

const DEFAULT_TIMEOUT_S: f64 = 600.0;

/// Stands in a frame's length where the frame is empty. Few programs accept such a mesh.
const EMPTY_FRAME: [u8; 4] = [255; 4];

pub(crate) struct ExternalCodec {
    entry: ExternalEntry,
    declaration: Declaration,
    encode: Template,
    decode: Template,
}

impl ExternalCodec {
    pub fn new(entry: &ExternalEntry) -> Result<Self> {
        ensure!(
            entry.per == Unit::Sequence || entry.format != Format::Pc2,
            "`format = \"pc2\"` needs `per = \"sequence\"`"
        );
        let mut placeholders = vec!["input", "stream", "map"];
        for name in entry.params.keys() {
            ensure!(
                !placeholders.contains(&name.as_str()) && name != "suite",
                "`{name}` is a placeholder already; rename the parameter"
            );
            placeholders.push(name);
        }
        let mut declaration = declaration::over_grid(
            &entry.name,
            "an external program",
            &entry.params,
            entry.knob.as_deref(),
        )?;
        declaration.needs_fixed_connectivity = entry.format == Format::Pc2;
        let encode =
            Template::new(&entry.encode, &entry.folder, &placeholders).context("`encode`")?;
        // The decoder gets no parameters: they would be side information that nobody counted.
        let decode = Template::new(&entry.decode, &entry.folder, &["stream", "output"])
            .context("`decode`")?;
        Ok(Self { entry: entry.clone(), declaration, encode, decode })
    }

    /// Changes whenever its commands, or the files that they name, do.
    pub fn fingerprint(&self) -> Result<String> {
        let listed = self.entry.files.iter().map(|file| self.entry.folder.join(file));
        let files = self.encode.files().chain(self.decode.files()).chain(listed);
        let digests: Vec<String> = files.map(|file| file_digest(&file)).collect::<Result<_>>()?;
        let ExternalEntry { encode, decode, per, format, timeout_s, .. } = &self.entry;
        Ok(format!("{:?}", (encode, decode, per, format, timeout_s, digests)))
    }

    fn timeout(&self) -> f64 {
        self.entry.timeout_s.map_or(DEFAULT_TIMEOUT_S, |seconds| seconds.0)
    }

    /// The file or folder in which frames are exchanged.
    fn exchange_path(&self, folder: &Path) -> PathBuf {
        match (self.entry.per, self.entry.format) {
            (Unit::Sequence, Format::Obj | Format::Ply) => folder.join("frames"),
            (_, format) => folder.join(format!("mesh.{}", format.extension())),
        }
    }

    /// One run of the encoder: its stream, and its vertex map if it wrote one.
    fn run_encoder(
        &self,
        frames: &dyn FrameSource,
        params: &Params,
    ) -> Result<(Vec<u8>, Option<Vec<u32>>)> {
        let folder = tempfile::tempdir()?;
        let (input, stream, map) = (
            self.exchange_path(folder.path()),
            folder.path().join("stream"),
            folder.path().join("map"),
        );
        let pattern = input.join(format!("%06d.{}", self.entry.format.extension()));
        SequenceWriter::write_all(
            if input.extension().is_some() { &input } else { &pattern },
            frames,
        )?;
        let paths = [("input", &input), ("stream", &stream), ("map", &map)]
            .map(|(name, path)| (name, path.display().to_string()));
        let values: Vec<_> = paths
            .into_iter()
            .chain(params.iter().map(|(name, value)| (name, value.to_string())))
            .collect();
        let stderr = supervisor::run(&self.encode.fill(&values), folder.path(), self.timeout())
            .context("the encoder")?;
        let bytes =
            fs::read(&stream).with_context(|| format!("the encoder wrote no stream{stderr}"))?;
        let indices = fs::read_to_string(&map)
            .ok()
            .map(|text| text.split_whitespace().map(str::parse).collect());
        Ok((
            bytes,
            indices.transpose().context("the encoder's vertex map is not a list of indices")?,
        ))
    }

    /// One run of the decoder, in a folder that holds only the stream.
    fn run_decoder(&self, bytes: &[u8], frames: usize, sink: &mut dyn FrameSink) -> Result<()> {
        let (folder, results) = (tempfile::tempdir()?, tempfile::tempdir()?);
        let (stream, output) = (folder.path().join("stream"), self.exchange_path(results.path()));
        fs::write(&stream, bytes)?;
        if output.extension().is_none() {
            fs::create_dir(&output)?;
        }
        let values =
            [("stream", stream.display().to_string()), ("output", output.display().to_string())];
        let stderr = supervisor::run(&self.decode.fill(&values), folder.path(), self.timeout())
            .context("the decoder")?;
        let mut read = || {
            let source = open_path(&output, &OpenOptions::default())?.source;
            ensure!(
                source.frame_count() == frames,
                "{} frames in place of {frames}",
                source.frame_count()
            );
            (0..frames).try_for_each(|index| Ok(sink.push(source.frame(index)?)?))
        };
        // The temporary folder's name would make the note differ from run to run.
        let shown = |error: anyhow::Error| {
            format!("{error:#}").replace(&format!("{}/", results.path().display()), "")
        };
        read().map_err(|error| {
            anyhow::anyhow!("the decoder's output is wrong: {}{stderr}", shown(error))
        })
    }

    fn encode_all(&self, input: &Input, params: &Params) -> Result<Payload> {
        let mut payload = Payload::default();
        let mut maps = Vec::new();
        if self.entry.per == Unit::Sequence {
            let (bytes, map) = self.run_encoder(input.frames, params)?;
            payload.put(Part::Geometry, &bytes);
            maps.push(map);
        }
        for index in (0..input.survey.frames).filter(|_| self.entry.per == Unit::Frame) {
            let frame = input.frames.frame(index)?;
            if frame.is_empty() {
                payload.put(Part::Side, &EMPTY_FRAME);
                continue;
            }
            let (bytes, map) = self.run_encoder(&Sequence::from_iter([frame]), params)?;
            payload.put(Part::Side, &u32::try_from(bytes.len())?.to_le_bytes());
            payload.put(Part::Geometry, &bytes);
            maps.push(map);
            maps.dedup();
        }
        payload.correspondence = match <[_; 1]>::try_from(maps) {
            Ok([map]) => map.map_or(Correspondence::Kept, Correspondence::Renumbered),
            Err(_) => Correspondence::Lost("the vertex map differs between frames".into()),
        };
        Ok(payload)
    }

    fn decode_all(
        &self,
        mut payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<()> {
        if self.entry.per == Unit::Sequence {
            return self.run_decoder(payload, frames, sink);
        }
        (0..frames).try_for_each(|_| {
            if let Some(rest) = payload.strip_prefix(&EMPTY_FRAME) {
                payload = rest;
                return Ok(sink.push(Mesh::empty())?);
            }
            let bytes = payload.split_first_chunk().and_then(|(length, rest)| {
                rest.split_at_checked(u32::from_le_bytes(*length) as usize)
            });
            let (bytes, rest) = bytes.context("the stream is truncated")?;
            payload = rest;
            self.run_decoder(bytes, 1, sink)
        })
    }
}

impl Codec for ExternalCodec {
    fn declaration(&self) -> Declaration {
        self.declaration.clone()
    }

    fn encode(&self, input: &Input, params: &Params) -> Result<Payload, CodecError> {
        self.encode_all(input, params).map_err(|error| CodecError::Failed(format!("{error:#}")))
    }

    fn decode(
        &self,
        payload: &[u8],
        frames: usize,
        sink: &mut dyn FrameSink,
    ) -> Result<(), CodecError> {
        self.decode_all(payload, frames, sink)
            .map_err(|error| CodecError::Failed(format!("{error:#}")))
    }
}
