//! A suite as it is written: one flat list of keys.
//!
//! Both conversions name every field, so a new key does not compile until it has been given a place.

use std::collections::BTreeMap;
use std::num::{NonZeroU64, NonZeroUsize};

use meshbench_metrics::Metric;
use serde::{Deserialize, Serialize};

use super::coding::{CodecEntry, Coding, SequenceEntry};
use super::external::{ExternalEntry, PythonEntry};
use super::figure::FigureEntry;
use super::measuring::{Measuring, Method};
use super::points::PointsEntry;
use super::presenting::Presenting;
use super::rivals::Rivals;
use super::table::TableEntry;
use super::tracking::{Build, Origin, Tolerances, Tracking};
use super::values::{
    Distance, FrameSpan, Positive, Sampling, Share, is_default, one_or_several, strings_or_tables,
};
use super::{FORMAT_VERSION, Part, Suite};

#[derive(Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Keys {
    version: Option<u32>,
    name: Option<String>,
    #[serde(deserialize_with = "strings_or_tables")]
    sequences: Vec<SequenceEntry>,
    #[serde(deserialize_with = "strings_or_tables")]
    codecs: Vec<CodecEntry>,
    external: Vec<ExternalEntry>,
    #[serde(skip_serializing_if = "is_default")]
    python: Vec<PythonEntry>,
    metrics: Vec<Metric>,
    samples: Option<NonZeroU64>,
    precision: Option<Share>,
    sampling: Option<Sampling>,
    #[serde(skip_serializing_if = "is_default")]
    fscore_distance: Option<Distance>,
    hausdorff_tolerance: Option<Positive>,
    peak: Option<Positive>,
    frames: Option<FrameSpan>,
    #[serde(skip_serializing_if = "is_default")]
    textures: bool,
    keep_order: bool,
    target_kg: Vec<Positive>,
    target_bpvf: Vec<Positive>,
    prefixes: Option<NonZeroUsize>,
    anchor: Option<String>,
    picture_frames: Vec<usize>,
    picture_bpvf: Vec<Positive>,
    #[serde(deserialize_with = "strings_or_tables", skip_serializing_if = "is_default")]
    points: Vec<PointsEntry>,
    #[serde(skip_serializing_if = "is_default")]
    figure: Vec<FigureEntry>,
    #[serde(skip_serializing_if = "is_default")]
    table: Vec<TableEntry>,
    #[serde(deserialize_with = "one_or_several", skip_serializing_if = "is_default")]
    with: Vec<Rivals>,
    paper: Option<String>,
    stand_ins: BTreeMap<String, String>,
    #[serde(skip_serializing_if = "is_default")]
    build: Option<Build>,
    #[serde(skip_serializing_if = "is_default")]
    tolerances: Tolerances,
    #[serde(skip_serializing_if = "is_default")]
    origin: Option<Origin>,
    /// What the other runs of a merged one were asked.
    #[serde(skip_serializing_if = "is_default")]
    more_parts: Vec<Keys>,
}

impl From<Keys> for Suite {
    fn from(keys: Keys) -> Self {
        let Keys {
            version: _,
            name,
            sequences,
            codecs,
            external,
            python,
            metrics,
            samples,
            precision,
            sampling,
            fscore_distance,
            hausdorff_tolerance,
            peak,
            frames,
            textures,
            keep_order,
            target_kg,
            target_bpvf,
            prefixes,
            anchor,
            picture_frames,
            picture_bpvf,
            points,
            figure,
            table,
            with,
            paper,
            stand_ins,
            build,
            tolerances,
            origin,
            more_parts,
        } = keys;
        let coding = Coding {
            sequences,
            codecs,
            external,
            python,
            frames,
            textures,
            keep_order,
            target_kg,
            target_bpvf,
            prefixes,
        };
        let method =
            Method { samples, precision, sampling, fscore_distance, hausdorff_tolerance, peak };
        let measuring = Measuring { metrics, method, picture_frames };
        let mut parts = vec![Part { coding, measuring }];
        parts.extend(more_parts.into_iter().flat_map(|keys| Self::from(keys).parts));
        let presenting = Presenting {
            name,
            anchor,
            picture_bpvf,
            points,
            figure,
            table,
            with,
            paper,
            stand_ins,
        };
        Self { parts, presenting, tracking: Tracking { build, tolerances, origin } }
    }
}

impl From<Suite> for Keys {
    fn from(Suite { mut parts, presenting, tracking }: Suite) -> Self {
        let Part { coding, measuring } = parts.remove(0);
        let Coding {
            sequences,
            codecs,
            external,
            python,
            frames,
            textures,
            keep_order,
            target_kg,
            target_bpvf,
            prefixes,
        } = coding;
        let Measuring { metrics, method, picture_frames } = measuring;
        let Method { samples, precision, sampling, fscore_distance, hausdorff_tolerance, peak } =
            method;
        let Presenting {
            name,
            anchor,
            picture_bpvf,
            points,
            figure,
            table,
            with,
            paper,
            stand_ins,
        } = presenting;
        let Tracking { build, tolerances, origin } = tracking;
        let more_parts = parts.into_iter().map(|part| Suite::of(part).into()).collect();
        Self {
            version: Some(FORMAT_VERSION),
            name,
            sequences,
            codecs,
            external,
            python,
            metrics,
            samples,
            precision,
            sampling,
            fscore_distance,
            hausdorff_tolerance,
            peak,
            frames,
            textures,
            keep_order,
            target_kg,
            target_bpvf,
            prefixes,
            anchor,
            picture_frames,
            picture_bpvf,
            points,
            figure,
            table,
            with,
            paper,
            stand_ins,
            build,
            tolerances,
            origin,
            more_parts,
        }
    }
}
