//! The streams that `--keep-streams` saves, each with a record of what its encoder handed over beside it.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result};
use meshbench_codecs::{Correspondence, Encoded, Evidence};
use meshbench_datasets::{temporary, write_atomically};
use meshbench_mesh::Point;
use serde::{Deserialize, Serialize};

use super::assignment::Assignment;
use super::target::Coded;
use crate::identity::Digest;
use crate::table::{Cell, Table, escape};
use crate::usage::Usage;

const FORMAT_VERSION: u32 = 1;
const FOLDER: &str = "streams";
const ENDING: &str = "mbs";

/// What encoding gave: a stream, or the reason why the codec has none for this job.
pub(super) struct Encoding {
    pub coded: Result<Coded, String>,
    /// What an external encoder printed.
    pub log: String,
}

#[derive(Default, Serialize, Deserialize)]
struct Record {
    format_version: u32,
    skipped: Option<String>,
    sha256: Option<Digest>,
    /// The setting that the search for a target ended on.
    knob: Option<String>,
    bits: [u64; 3],
    /// Those of the coordinates and of the texture.
    #[serde(default)]
    appearance_bits: [u64; 2],
    usage: Usage,
    vertex_map: Option<Vec<u32>>,
    no_correspondence: Option<String>,
    clusters: Vec<Vec<u32>>,
    traces: Vec<(String, Vec<[f64; 2]>)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    compensation: Option<(usize, [Vec<Point>; 3])>,
    log: String,
}

pub(super) struct KeptStreams {
    folder: PathBuf,
    /// Those that are here are used either way.
    pub is_keeping: bool,
    /// The records, by the identity that ends their names.
    records: Mutex<HashMap<String, PathBuf>>,
}

impl KeptStreams {
    pub fn in_run(run: &Path, is_keeping: bool) -> Self {
        let folder = run.join(FOLDER);
        temporary::sweep(&folder);
        let mut records = HashMap::new();
        for entry in fs::read_dir(&folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if let Some((_, identity)) =
                name.strip_suffix(".json").and_then(|stem| stem.rsplit_once('-'))
            {
                records.insert(identity.to_owned(), entry.path());
            }
        }
        Self { folder, is_keeping, records: Mutex::new(records) }
    }

    fn records(&self) -> MutexGuard<'_, HashMap<String, PathBuf>> {
        self.records.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn record_path(&self, work: &Assignment) -> Option<PathBuf> {
        self.records().get(work.identity.stream.short()).cloned()
    }

    /// Files that are damaged or of another version only mean that the job is encoded again.
    pub fn get(&self, work: &Assignment) -> Option<Encoding> {
        let path = self.record_path(work).filter(|_| work.job.is_reusable())?;
        let record = Record::read(&path)?;
        if let Some(reason) = record.skipped {
            return Some(Encoding { coded: Err(reason), log: record.log });
        }
        let encoded = record.restore(&path)?;
        let params = match work.job.searched_knob() {
            Some(knob) => work.job.coding.params.with(knob, &record.knob?).ok()?,
            None => work.job.coding.params.clone(),
        };
        Some(Encoding {
            coded: Ok(Coded { params, encoded, usage: record.usage }),
            log: record.log,
        })
    }

    /// Whether the stream that a finished job measured is here. A job that measured none lacks nothing.
    pub fn has(&self, work: &Assignment, measured: Option<&Digest>) -> bool {
        let on_disk = || Digest::of_file(&self.record_path(work)?.with_extension(ENDING)).ok();
        measured.is_none_or(|digest| on_disk().as_ref() == Some(digest))
    }

    /// The record is written last, so that it never lies there without its stream.
    pub fn put(&self, work: &Assignment, encoding: &Encoding) -> Result<()> {
        let path = self.record_path(work).unwrap_or_else(|| self.folder.join(record_name(work)));
        let mut record = Record {
            format_version: FORMAT_VERSION,
            log: encoding.log.clone(),
            ..Record::default()
        };
        match &encoding.coded {
            Ok(coded) => {
                record.describe(work, coded);
                write_atomically(&path.with_extension(ENDING), &coded.encoded.bytes)
                    .context("could not keep a stream")?;
            }
            Err(reason) => record.skipped = Some(reason.clone()),
        }
        write_atomically(&path, &serde_json::to_vec(&record)?)
            .context("could not keep a stream")?;
        self.records().insert(work.identity.stream.short().into(), path);
        Ok(())
    }

    /// Leaves a stream to be looked at, but does not use it again: its encoder may have had a passing fault.
    pub fn distrust(&self, work: &Assignment) {
        if let Some(path) = self.record_path(work) {
            let _ = fs::remove_file(path);
        }
    }

    /// Says which file holds each job's stream, since those of earlier settings stay in the folder.
    pub fn write_index(&self, jobs: &[Assignment]) -> Result<()> {
        let mut lines = Vec::new();
        for work in jobs {
            let stream = self.record_path(work).map(|record| record.with_extension(ENDING));
            if let Some(stream) = stream.filter(|stream| stream.is_file()) {
                let file = stream.file_name().unwrap_or_default().to_string_lossy();
                let cells =
                    [&work.original.record.name, &work.job.coding.codec, &work.job.id.0, &*file];
                lines.push(cells.map(Cell::text).into());
            }
        }
        if lines.is_empty() && self.records().is_empty() {
            return Ok(());
        }
        let table = Table::new("index", &["sequence", "codec", "job", "file"], lines);
        Ok(write_atomically(&self.folder.join("index.csv"), &table.to_csv()?)?)
    }
}

/// The stream with this digest that a run has kept, whatever has become of its encoder.
pub(super) fn stream_with(run: &Path, digest: &Digest) -> Option<Encoded> {
    let mut paths = fs::read_dir(run.join(FOLDER)).ok()?.flatten().map(|entry| entry.path());
    paths.find_map(|path| {
        let is_record = path.extension().is_some_and(|ending| ending == "json");
        let record = is_record.then(|| Record::read(&path))??;
        (record.sha256.as_ref() == Some(digest)).then(|| record.restore(&path))?
    })
}

impl Record {
    fn read(path: &Path) -> Option<Self> {
        let record: Self = serde_json::from_slice(&fs::read(path).ok()?).ok()?;
        (record.format_version == FORMAT_VERSION).then_some(record)
    }

    /// The stream that lies beside the record's file, if it is still the one that the record describes.
    fn restore(&self, path: &Path) -> Option<Encoded> {
        let bytes = fs::read(path.with_extension(ENDING)).ok()?;
        if self.sha256 != Some(Digest::of_bytes(&bytes)) {
            return None;
        }
        let ([connectivity, side, geometry], [coordinates, texture]) =
            (self.bits, self.appearance_bits);
        let mut encoded =
            Encoded::restored(bytes, [connectivity, side, geometry, coordinates, texture]);
        if let Some(map) = &self.vertex_map {
            encoded.correspondence = Correspondence::Renumbered(map.clone());
        } else if let Some(reason) = &self.no_correspondence {
            encoded.correspondence = Correspondence::Lost(reason.clone());
        }
        encoded.evidence.extend(self.clusters.iter().cloned().map(Evidence::Clusters));
        for (name, points) in self.traces.iter().cloned() {
            encoded.evidence.push(Evidence::Trace(name, points));
        }
        if let Some((frame, poses)) = self.compensation.clone() {
            encoded.evidence.push(Evidence::Compensation(frame, poses));
        }
        Some(encoded)
    }

    fn describe(&mut self, work: &Assignment, coded: &Coded) {
        self.sha256 = Some(Digest::of_bytes(&coded.encoded.bytes));
        let [connectivity, side, geometry, coordinates, texture] = coded.bits();
        self.bits = [connectivity, side, geometry];
        self.appearance_bits = [coordinates, texture];
        self.usage = coded.usage;
        if let Some(knob) = work.job.searched_knob() {
            let setting = coded.params.iter().find(|(name, _)| *name == knob.name);
            self.knob = setting.map(|(_, value)| value.to_string());
        }
        match &coded.encoded.correspondence {
            Correspondence::Renumbered(map) => self.vertex_map = Some(map.clone()),
            Correspondence::Lost(reason) => self.no_correspondence = Some(reason.clone()),
            _ => {}
        }
        for evidence in &coded.encoded.evidence {
            match evidence {
                Evidence::Clusters(labels) => self.clusters.push(labels.clone()),
                Evidence::Trace(name, points) => self.traces.push((name.clone(), points.clone())),
                Evidence::Compensation(frame, poses) => {
                    self.compensation = Some((*frame, poses.clone()));
                }
                _ => {}
            }
        }
    }
}

/// The jobs that decode portions of one stream give it the same name.
fn record_name(work: &Assignment) -> String {
    let job = work.job;
    let portion = job.measuring.portion.map(|portion| portion.to_string());
    let settings: Vec<&str> =
        job.id.0.split(',').filter(|&setting| Some(setting) != portion.as_deref()).collect();
    let title =
        format!("{} {} {}", work.original.record.name, job.coding.codec, settings.join(" "));
    format!("{}-{}.json", escape::slug(&title), work.identity.stream.short())
}
