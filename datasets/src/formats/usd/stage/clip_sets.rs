//! A prim's sets of value clips, as its metadata define them. Their layers are read when a value needs them.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use super::clips::{Clips, Schedule};
use crate::error::{Fault, refuse};
use crate::formats::scene::MOST_NODES;
use crate::formats::usd::compose::{Library, Node, PrimIndex, Site};
use crate::formats::usd::layer::{
    Dictionary, Edit, LayerOffset, ListOp, Name, Path, Target, TimeSamples, Value,
};

/// USD steps through a template's times in these parts of a time code, so that fractions add up exactly.
const TEMPLATE_TICKS: f64 = 10_000.0;

/// Asking the system for a file takes about as long as this many steps of composition.
const FILE_LOOKUP_STEPS: usize = 32;

pub(super) struct ClipSet {
    /// The strongest site that names the clips' files, and the place of its layer in the stack.
    anchor: Site,
    pub layer: usize,
    /// The anchor's counterpart in each clip.
    inside: Path,
    /// What turns the times of that layer into the stage's. It counts for every field, wherever that is authored.
    pub offset: LayerOffset,
    /// The strongest of each.
    fields: Dictionary,
    library: Rc<Library>,
    clips: OnceCell<Result<Option<Clips>, Fault>>,
}

/// A set while its fields are gathered.
#[derive(Default)]
struct Draft {
    fields: Dictionary,
    /// The node, the layer, and the set's place in that node's list.
    anchor: Option<[usize; 3]>,
}

impl ClipSet {
    /// Those that a prim names, strongest first. USD passes over one that lacks its files or its prim.
    pub fn all_of(
        index: &PrimIndex,
        offsets: &[LayerOffset],
        library: &Rc<Library>,
    ) -> Vec<Rc<Self>> {
        let mut drafts: BTreeMap<Name, Draft> = BTreeMap::new();
        for (place, node) in index.nodes().iter().enumerate() {
            for (order, name) in names_in(node).into_iter().enumerate() {
                for (layer, spec) in node.opinions() {
                    let sets = spec.metadata.get("clips").and_then(Value::dictionary);
                    let Some(own) = sets.and_then(|sets| sets.get(&name)?.dictionary()) else {
                        continue;
                    };
                    let draft = drafts.entry(name.clone()).or_default();
                    if own.contains_key("assetPaths") || own.contains_key("templateAssetPath") {
                        draft.anchor.get_or_insert([place, *layer, order]);
                    }
                    for (key, value) in own {
                        draft.fields.entry(key.clone()).or_insert_with(|| value.clone());
                    }
                }
            }
        }
        let mut drafts: Vec<Draft> = drafts.into_values().collect();
        drafts.sort_by_key(|draft| draft.anchor);
        let finished = |Draft { fields, anchor }: Draft| {
            let [node, layer, _] = anchor?;
            let inside = fields.get("primPath")?.word().filter(|path| path.starts_with('/'))?;
            let anchor = index.nodes()[node].site.clone();
            Some(Rc::new(Self {
                offset: offsets[node].after(anchor.stack.layers[layer].1),
                anchor,
                layer,
                inside: Target::parse(inside, &Path::ROOT)?.into_prim()?,
                fields,
                library: Rc::clone(library),
                clips: OnceCell::new(),
            }))
        };
        drafts.into_iter().filter_map(finished).collect()
    }

    /// The path in the clips for a site at or under the anchor.
    pub fn path_for(&self, site: &Site) -> Option<Path> {
        site.is_within(&self.anchor).then(|| site.path.moved(&self.anchor.path, &self.inside))
    }

    /// At the anchor's times, or `None` if the clips have no say on the attribute.
    pub fn samples(&self, prim: &Path, name: &str) -> Result<Option<Arc<TimeSamples>>, Fault> {
        match self.clips.get_or_init(|| self.read()) {
            Ok(Some(clips)) => clips.samples(prim, name, &self.library),
            Ok(None) => Ok(None),
            Err(fault) => refuse!("the value clips of {}: {}", self.anchor.path, fault.0),
        }
    }

    fn value(&self, key: &str) -> Option<&Value> {
        self.fields.get(key)
    }

    fn file(&self, asset: &str) -> PathBuf {
        self.library.files.anchored(asset, &self.anchor.stack.layers[self.layer].0.path)
    }

    fn read(&self) -> Result<Option<Clips>, Fault> {
        let schedule = match self.value("assetPaths").and_then(Value::words) {
            Some(assets) => self.listed(assets)?,
            None => self.templated()?,
        };
        self.library.spend(schedule.turns.len() + schedule.times.len())?;
        if schedule.turns.is_empty() {
            return Ok(None);
        }
        let manifest =
            self.value("manifestAssetPath").and_then(Value::word).map(|asset| self.file(asset));
        let bridges_gaps = self.value("interpolateMissingClipValues").and_then(Value::flag);
        Clips::read(schedule, manifest, bridges_gaps == Some(true), &self.library.files).map(Some)
    }

    fn pairs(&self, key: &str) -> Result<Vec<[f64; 2]>, Fault> {
        match self.value(key) {
            Some(Value::Numbers(numbers)) if numbers.shape.width == 2 => {
                Ok(numbers.load()?.into_doubles().as_chunks().0.to_vec())
            }
            Some(_) => refuse!("their `{key}` is not of type double2[]"),
            None => Ok(Vec::new()),
        }
    }

    fn listed(&self, assets: &[Name]) -> Result<Schedule, Fault> {
        let mut turns = Vec::new();
        for [time, index] in self.pairs("active")? {
            let Some(asset) = assets.get(index as usize).filter(|_| index >= 0.0) else {
                refuse!("they make clip {index} active, but name {} files", assets.len());
            };
            turns.push((time, self.file(asset)));
        }
        Ok(Schedule { turns, times: self.pairs("times")? })
    }

    /// A frame whose file is missing is a gap, through which the clip before it stays active.
    fn templated(&self) -> Result<Schedule, Fault> {
        let number = |key: &str| self.value(key)?.number();
        let numbers = ["templateStartTime", "templateEndTime", "templateStride"].map(number);
        let ([Some(start), Some(end), Some(stride)], Some(Value::Word(template))) =
            (numbers, self.value("templateAssetPath"))
        else {
            refuse!("their template lacks its start, its end or its stride");
        };
        let lead = number("templateActiveOffset");
        if stride <= 0.0 || !(0.0..MOST_NODES as f64).contains(&((end - start) / stride)) {
            refuse!("their template does not name 1 to {MOST_NODES} layers");
        } else if lead.is_some_and(|lead| lead.abs() > stride) {
            refuse!("their template's offset is larger than its stride");
        }
        let mut turns = Vec::new();
        let mut times = Vec::from_iter(lead.map(|lead| start - lead.abs()));
        let all = std::iter::successors(Some(start * TEMPLATE_TICKS), |at| {
            Some(at + stride * TEMPLATE_TICKS)
        });
        for ticks in all.take(MOST_NODES).take_while(|&ticks| ticks <= end * TEMPLATE_TICKS) {
            self.library.spend(FILE_LOOKUP_STEPS)?;
            let time = ticks / TEMPLATE_TICKS;
            let file = self.file(&filled_in(template, time)?);
            if self.library.files.exists(&file) {
                let active = (ticks + lead.unwrap_or(0.0) * TEMPLATE_TICKS) / TEMPLATE_TICKS;
                turns.push((active, file));
                times.push(time);
            }
        }
        if turns.is_empty() {
            refuse!("none of the files that {template} stands for exists");
        }
        times.extend(lead.map(|lead| end + lead.abs()));
        Ok(Schedule { turns, times: times.into_iter().map(|time| [time, time]).collect() })
    }
}

/// The sets of one node. Each layer adds its own by name, and may then edit the list.
fn names_in(node: &Node) -> Vec<Name> {
    let mut names = Vec::new();
    for (_, spec) in node.opinions().iter().rev() {
        if let Some(sets) = spec.metadata.get("clips").and_then(Value::dictionary) {
            let mut added = ListOp::default();
            added.set(Edit::Add, sets.keys().cloned().collect());
            added.apply(&mut names);
        }
        spec.clip_sets.apply(&mut names);
    }
    names
}

/// Between dots in a template, `###` stands for a frame's number, and `###.##` for one with a fraction.
fn filled_in(template: &str, time: f64) -> Result<String, Fault> {
    let (folder, name) = template.split_at(template.rfind('/').map_or(0, |slash| slash + 1));
    let mut parts: Vec<String> =
        name.split('.').filter(|part| !part.is_empty()).map(String::from).collect();
    let is_number =
        |&at: &usize| parts[at].len() < 64 && parts[at].bytes().all(|byte| byte == b'#');
    let whole = match (0..parts.len()).filter(is_number).collect::<Vec<_>>()[..] {
        [whole] => whole,
        [whole, fraction] if fraction == whole + 1 => {
            let digits = format!("{time:.*}", parts[fraction].len());
            parts[fraction] = digits.rsplit('.').next().unwrap_or_default().into();
            whole
        }
        _ => {
            refuse!("their template {template} is not of the form name.###.usd or name.###.##.usd")
        }
    };
    parts[whole] = format!("{:01$}", time as i64, parts[whole].len());
    Ok(format!("{folder}{}", parts.join(".")))
}
