//! Which times of a stage are its frames, and what a user should know if they miss its samples.

use meshbench_mesh::{Playback, UpAxis};

use super::layer::{Layer, USUAL_RATE, Value};
use super::stage::Track;
use crate::OpenOptions;
use crate::error::{Fault, refuse};
use crate::formats::scene::Times;

/// USD's own default.
const USUAL_UNIT: f64 = 0.01;

/// Time codes are frames at these many a second. Otherwise they are plainly seconds or ticks.
const FRAME_RATES: std::ops::RangeInclusive<f64> = 5.0..=240.0;

/// The value of `--clip` that asks for the span of the samples, whatever the stage's range.
const SAMPLES: &str = "samples";

/// Times that differ by less than this share of a frame, or of the gap between samples, count as one.
const NEARLY: f64 = 1e-3;

/// Rates and frame numbers are given to one part in so many.
const PARTS: f64 = 1e6;

/// When the meshes that are read were sampled.
#[derive(Default)]
pub(super) struct Sampling {
    span: Option<[f64; 2]>,
    /// Those with the most samples, of the points and of all else.
    busiest: [Option<Track>; 2],
}

impl Sampling {
    pub fn note<'a>(&mut self, points: &'a Track, others: impl Iterator<Item = &'a Track>) {
        for (kind, track) in [(0, points)].into_iter().chain(others.map(|track| (1, track))) {
            let (Some(first), Some(last)) = (track.times().next(), track.times().next_back())
            else {
                continue;
            };
            let [low, high] = self.span.unwrap_or([first, last]);
            self.span = Some([low.min(first), high.max(last)]);
            if track.times().len()
                > self.busiest[kind].as_ref().map_or(1, |most| most.times().len())
            {
                self.busiest[kind] = Some(track.clone());
            }
        }
    }

    /// The first time and the gap of what looks like a cache: three or more samples that are evenly
    /// spaced. Keys of transforms are often far apart, and are meant to be blended.
    fn cache(&self, step: f64) -> Option<[f64; 2]> {
        let [points, other] = &self.busiest;
        let times: Vec<f64> = points.as_ref().or(other.as_ref())?.times().collect();
        let gap = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
        let is_even = times.array_windows().all(|[a, b]| (b - a - gap).abs() < NEARLY * gap);
        (is_even && times.len() > 2 && (points.is_some() || gap < 2.0 * step))
            .then_some([times[0], gap])
    }
}

pub(super) struct Timing {
    pub times: Times,
    pub playback: Playback,
    pub warnings: Vec<String>,
}

/// Frames span the stage's range of time codes, or else that of its samples.
pub(super) fn timing(
    root: &Layer,
    sampling: &Sampling,
    options: &OpenOptions,
) -> Result<Timing, Fault> {
    let positive = |key: &str| match root.metadata.get(key).map(Value::number) {
        Some(Some(number)) if number.is_normal() && number > 0.0 => Ok(Some(number)),
        None => Ok(None),
        Some(_) => refuse!("its {key} is not a positive number"),
    };
    let frames = positive("framesPerSecond")?;
    let codes = positive("timeCodesPerSecond")?.or(frames).unwrap_or(USUAL_RATE);
    let rate = options.fps.or(frames).unwrap_or(if FRAME_RATES.contains(&codes) {
        codes
    } else {
        USUAL_RATE
    });
    let step = codes / rate;
    // Early files have the names with "frame".
    let bound = |key: &str, older: &str| root.number(key).or(root.number(older));
    let range = bound("startTimeCode", "startFrame")
        .zip(bound("endTimeCode", "endFrame"))
        .map(<[f64; 2]>::from);
    let range = range.filter(|_| options.clip.as_deref() != Some(SAMPLES));
    let span = range.or(sampling.span).unwrap_or([0.0; 2]);

    let mut playback = Playback::default();
    playback.frame_rate = Some(rate);
    playback.first_frame = rounded(span[0] * rate / codes);
    playback.metres_per_unit = positive("metersPerUnit")?.or(Some(USUAL_UNIT));
    let is_z_up =
        root.metadata.get("upAxis").and_then(Value::word).is_some_and(|axis| &**axis == "Z");
    playback.up = Some(if is_z_up { UpAxis::Z } else { UpAxis::Y });

    let cache = sampling.cache(step);
    let warning = match sampling.span.filter(|_| sampling.busiest.iter().any(Option::is_some)) {
        Some(sampled) if misses(span, sampled) => {
            Some(missed_samples(span, sampled, cache, step, codes))
        }
        _ if options.fps.is_some() => None,
        _ => cache.and_then(|cache| blended_frames(span[0], cache, step, codes)),
    };
    Ok(Timing { times: Times::spanning(span, step)?, playback, warnings: Vec::from_iter(warning) })
}

/// Whether nothing moves in a range, or in most of it.
fn misses([start, end]: [f64; 2], [first, last]: [f64; 2]) -> bool {
    let shared = end.min(last) - start.max(first);
    shared <= 0.0 || shared < (end - start) / 2.0
}

fn missed_samples(
    range: [f64; 2],
    sampled: [f64; 2],
    cache: Option<[f64; 2]>,
    step: f64,
    codes: f64,
) -> String {
    let [start, end, first, last] = [range[0], range[1], sampled[0], sampled[1]].map(rounded);
    let frames = if range[1].min(sampled[1]) > range[0].max(sampled[0]) {
        "most of its frames are"
    } else {
        "it is"
    };
    let other_rate = cache.filter(|[_, gap]| !is_whole(step / gap));
    let rate =
        other_rate.map(|[_, gap]| format!(" --fps {}", rounded(codes / gap))).unwrap_or_default();
    format!(
        "its range is the time codes {start} to {end}, but its samples lie from {first} to {last}, so \
         {frames} still; --clip {SAMPLES}{rate} reads the samples"
    )
}

fn blended_frames(start: f64, [first, gap]: [f64; 2], step: f64, codes: f64) -> Option<String> {
    let is_in_phase = is_whole((start - first) / gap);
    let [own, read] = [gap, step].map(|gap| rounded(codes / gap));
    let clip = if is_in_phase { String::new() } else { format!("--clip {SAMPLES} ") };
    (!is_in_phase || !is_whole(step / gap)).then(|| {
        format!(
            "it has {own} samples a second from time code {}, and is read at {read} frames a second from {}, so \
             frames are blends of two samples and some samples are not read; {clip}--fps {own} reads the samples",
            rounded(first),
            rounded(start)
        )
    })
}

fn is_whole(number: f64) -> bool {
    (number - number.round()).abs() < NEARLY / 10.0
}

/// Without the noise of a conversion between rates.
fn rounded(number: f64) -> f64 {
    (number * PARTS).round() / PARTS
}
