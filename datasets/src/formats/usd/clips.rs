//! Value clips: layers that take turns to give the time samples of a prim and of all under it.

use std::collections::BTreeMap;
use std::rc::Rc;

use openusd::sdf::{self, Value};
use openusd::usd::{ClipsAPI, Prim, TimeCode};

use super::clip_notes::{Note, PREFIX};
use super::layers::{Layers, SUFFIX, anchored, fault};
use super::paths::items;
use crate::error::{Fault, refuse};
use crate::formats::scene::{MOST_NODES, bracket};

/// Where time jumps, the stretch before it ends so many time codes earlier.
const JUMP: f64 = 1e-4;

pub(super) struct ClipSet {
    anchor: sdf::Path,
    /// The layers that have a say on the anchor, strongest first, down to the one that names the clips.
    stronger: Vec<String>,
    /// The anchor's counterpart in each clip.
    inside: String,
    manifest: Option<Rc<sdf::Data>>,
    /// Each with the time from which it is active.
    clips: Vec<(f64, Rc<sdf::Data>)>,
    /// Pairs of the stage's time and a clip's.
    knots: Vec<[f64; 2]>,
    bridges_gaps: bool,
}

/// A value at a time: one of a clip's samples, or a share of the way to the next.
pub(super) struct ClipSample {
    pub time: f64,
    pub value: Option<Value>,
    pub toward: Option<(Value, f64)>,
}

/// A set's strongest fields, each with what the times 0 and 1 of its layer are on the stage.
#[derive(Default)]
struct Fields(BTreeMap<String, (Note, [f64; 2])>);

impl Fields {
    fn value(&self, name: &str) -> Option<&Value> {
        self.0.get(name).map(|(note, _)| &note.value)
    }

    fn number(&self, name: &str) -> Option<f64> {
        self.value(name)?.clone().try_as_double()
    }

    fn on_stage(&self, name: &str, time: f64) -> f64 {
        self.0.get(name).map_or(time, |(_, [zero, one])| zero + (one - zero) * time)
    }

    fn pairs(&self, name: &str) -> Vec<[f64; 2]> {
        let Some(Value::Vec2dVec(pairs)) = self.value(name) else { return Vec::new() };
        pairs.iter().map(|pair| [self.on_stage(name, pair.x), pair.y]).collect()
    }
}

impl ClipSet {
    /// Those that a prim names, strongest first.
    pub fn all_of(prim: &Prim, layers: &Layers) -> Result<Vec<Self>, Fault> {
        let mut sets: BTreeMap<String, Fields> = BTreeMap::new();
        for name in prim
            .property_names()
            .map_err(fault)?
            .into_iter()
            .filter(|name| name.as_str().starts_with(PREFIX))
        {
            let attribute = prim.attribute(name);
            let (times, index) =
                (attribute.time_sample_times(), attribute.get_at(TimeCode::new(0.0)));
            if let (Ok(times), Some(Value::Int(index))) =
                (times.map_err(fault)?.try_into(), index.map_err(fault)?)
                && let Some(note) =
                    layers.with_clip_notes(|notes| notes.get(index as usize).cloned())
            {
                sets.entry(note.set.clone())
                    .or_default()
                    .0
                    .insert(note.field.clone(), (note, times));
            }
        }
        let order = ClipsAPI::new(prim).clip_sets().map_err(fault)?.unwrap_or_default();
        let mut sets: Vec<(String, Fields)> = sets.into_iter().collect();
        sets.sort_by_key(|(name, _)| {
            items(&order).position(|listed| listed == name).unwrap_or(usize::MAX)
        });
        let named =
            |fault: Fault| Fault(format!("the value clips of {}: {}", prim.path(), fault.0));
        sets.iter().map(|(_, fields)| Self::of(prim, fields, layers).map_err(named)).collect()
    }

    fn of(prim: &Prim, fields: &Fields, layers: &Layers) -> Result<Self, Fault> {
        let Some((source, _)) = fields.0.get("assetPaths").or(fields.0.get("templateAssetPath"))
        else {
            refuse!("they name no layers");
        };
        let (mut turns, mut knots) = match &source.value {
            Value::AssetPathVec(assets) => {
                let turn = |[time, index]: [f64; 2]| {
                    Some((time, assets.get(index as usize)?.as_str().to_owned()))
                };
                let turns: Option<Vec<_>> = fields.pairs("active").into_iter().map(turn).collect();
                (turns.unwrap_or_default(), fields.pairs("times"))
            }
            template => from_template(template.as_str().unwrap_or_default(), fields)?,
        };
        turns.sort_by(|a, b| a.0.total_cmp(&b.0));
        knots.sort_by(|a, b| a[0].total_cmp(&b[0]));
        if turns.is_empty()
            || !turns
                .iter()
                .map(|turn| &turn.0)
                .chain(knots.as_flattened())
                .all(|time| time.is_finite())
        {
            refuse!("they do not say which of their layers is active when");
        }
        for index in 1..knots.len() {
            if knots[index - 1][0] == knots[index][0] {
                knots[index - 1][0] -= JUMP;
            }
        }
        let clip = |(time, asset): (f64, String)| {
            Ok((time, layers.data(&anchored(&asset, &source.layer))?))
        };
        let manifest = fields.0.get("manifestAssetPath").and_then(|(note, _)| {
            Some(layers.data(&anchored(
                note.value.as_str().filter(|asset| !asset.is_empty())?,
                &note.layer,
            )))
        });
        let mut stronger: Vec<String> =
            prim.prim_stack().map_err(fault)?.into_iter().map(|(layer, _)| layer).collect();
        let own = stronger.iter().position(|layer| *layer.trim_end_matches(SUFFIX) == source.layer);
        stronger.truncate(own.map_or(0, |own| own + 1));
        Ok(Self {
            anchor: prim.path().clone(),
            stronger,
            inside: fields
                .value("primPath")
                .and_then(Value::as_str)
                .unwrap_or(prim.path().as_str())
                .into(),
            manifest: manifest.transpose()?,
            clips: turns.into_iter().map(clip).collect::<Result<_, Fault>>()?,
            knots,
            bridges_gaps: fields.value("interpolateMissingClipValues") == Some(&Value::Bool(true)),
        })
    }

    /// Whether a value in this layer counts before the clips.
    pub fn yields_to(&self, layer: &str) -> bool {
        self.stronger.iter().any(|stronger| stronger == layer)
    }

    /// In order of time, or `None` if the clips have no say on the attribute.
    pub fn samples(&self, attribute: &sdf::Path) -> Option<Vec<ClipSample>> {
        let rest = attribute.as_str().strip_prefix(self.anchor.as_str())?;
        let path = sdf::Path::new(&format!("{}{rest}", self.inside)).ok()?;
        let declared = match &self.manifest {
            Some(manifest) => Some(manifest.spec(&path)?),
            None => None,
        };
        let mut all = Vec::new();
        for (index, (start, clip)) in self.clips.iter().enumerate() {
            let from = if index == 0 { f64::MIN } else { *start };
            let until = self.clips.get(index + 1).map_or(f64::MAX, |next| next.0);
            match clip.spec(&path).and_then(|spec| spec.get("timeSamples")) {
                Some(Value::TimeSamples(own)) if !own.is_empty() => {
                    let mut times = self.stage_times(own, [from, until]);
                    times.push(*start);
                    times.retain(|time| (from..until).contains(time));
                    times.sort_by(f64::total_cmp);
                    times.dedup_by(|later, earlier| *later - *earlier < JUMP / 8.0);
                    all.extend(times.into_iter().map(|time| self.sample(own, time)));
                }
                _ if self.bridges_gaps => {}
                _ => {
                    let value = declared.and_then(|spec| spec.get("default")).cloned();
                    all.push(ClipSample { time: *start, value, toward: None });
                }
            }
        }
        all.iter().any(|sample| sample.value.is_some()).then_some(all)
    }

    /// The knots, and the times at which the stage passes a clip's samples, in the stretches that meet a span.
    fn stage_times(&self, own: &[(f64, Value)], [from, until]: [f64; 2]) -> Vec<f64> {
        if self.knots.is_empty() {
            return own.iter().map(|(time, _)| *time).collect();
        }
        let first = self.knots.partition_point(|knot| knot[0] < from).saturating_sub(1);
        let last = self.knots.partition_point(|knot| knot[0] < until).min(self.knots.len() - 1);
        let knots = &self.knots[first..=last.max(first)];
        let mut times: Vec<f64> = knots.iter().map(|knot| knot[0]).collect();
        for &[[start, inner_start], [end, inner_end]] in
            knots.array_windows().filter(|[a, b]| b[0] - a[0] > 2.0 * JUMP)
        {
            let shares =
                own.iter().map(|(time, _)| (time - inner_start) / (inner_end - inner_start));
            times.extend(
                shares
                    .filter(|share| (0.0..1.0).contains(share))
                    .map(|share| start + share * (end - start)),
            );
        }
        times
    }

    fn sample(&self, own: &[(f64, Value)], time: f64) -> ClipSample {
        let inner = match bracket(self.knots.len(), |knot| self.knots[knot][0], time) {
            _ if self.knots.is_empty() => time,
            (knot, 0.0) => self.knots[knot][1],
            (knot, share) => {
                self.knots[knot][1] + share * (self.knots[knot + 1][1] - self.knots[knot][1])
            }
        };
        let (index, share) = bracket(own.len(), |sample| own[sample].0, inner);
        let toward = (share > 0.0).then(|| (own[index + 1].1.clone(), share));
        ClipSample { time, value: Some(own[index].1.clone()), toward }
    }
}

type Schedule = (Vec<(f64, String)>, Vec<[f64; 2]>);

/// In a template, `###` stands for a frame's number and `###.##` for one with a fraction.
fn from_template(template: &str, fields: &Fields) -> Result<Schedule, Fault> {
    let numbers =
        ["templateStartTime", "templateEndTime", "templateStride"].map(|name| fields.number(name));
    let ([Some(start), Some(end), Some(stride)], Some(first), Some(last)) =
        (numbers, template.find('#'), template.rfind('#'))
    else {
        refuse!("their template lacks its #, its start, its end or its stride");
    };
    let steps = ((end - start) / stride + 1e-6).floor();
    if !(0.0..MOST_NODES as f64).contains(&steps) {
        refuse!("their template does not name 1 to {MOST_NODES} layers");
    }
    let width = (last + 1 - first).min(64);
    let decimals =
        template[first..=last].split_once('.').map_or(0, |(_, fraction)| fraction.len().min(64));
    let lead = fields.number("templateActiveOffset").unwrap_or(0.0);
    let on_stage = |time: f64| fields.on_stage("templateAssetPath", time);
    let turn = |step: usize| {
        let time = start + stride * step as f64;
        (
            on_stage(time + lead),
            format!("{}{time:0width$.decimals$}{}", &template[..first], &template[last + 1..]),
        )
    };
    let mut times = vec![start - lead.abs(), start + stride * steps + lead.abs()];
    times.dedup();
    Ok((
        (0..=steps as usize).map(turn).collect(),
        times.into_iter().map(|time| [on_stage(time), time]).collect(),
    ))
}
