//! Value clips: layers that take turns to give the time samples of a prim and of all under it.

use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use crate::error::{Fault, refuse};
use crate::formats::scene::bracket;
use crate::formats::usd::compose::Library;
use crate::formats::usd::files::{Files, LayerFile};
use crate::formats::usd::layer::{Path, TimeSamples, Value};

/// Where time jumps, the stretch before it ends so many time codes earlier. It is USD's "safe step".
const JUMP: f64 = 2e7 * f64::EPSILON;

pub(super) struct Schedule {
    /// Each clip, with the time from which it is active.
    pub turns: Vec<(f64, PathBuf)>,
    /// Pairs of an outer time, which is that of the layer that names the clips, and the clips' inner time.
    /// Without any, the two are the same.
    pub times: Vec<[f64; 2]>,
}

pub(super) struct Clips {
    /// It declares the attributes that the clips give.
    manifest: Option<Rc<LayerFile>>,
    turns: Vec<(f64, Rc<LayerFile>)>,
    knots: Vec<[f64; 2]>,
    /// Whether a clip without samples is blended over.
    bridges_gaps: bool,
}

impl Clips {
    pub fn read(
        Schedule { mut turns, times: mut knots }: Schedule,
        manifest: Option<PathBuf>,
        bridges_gaps: bool,
        files: &Files,
    ) -> Result<Self, Fault> {
        turns.sort_by(|a, b| a.0.total_cmp(&b.0));
        knots.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut times = turns.iter().map(|turn| &turn.0).chain(knots.as_flattened());
        if !times.all(|time| time.is_finite()) || turns.array_windows().any(|[a, b]| a.0 == b.0) {
            refuse!("they do not say which of their layers is active when");
        } else if knots.array_windows().any(|[a, _, c]| a[0] == c[0]) {
            refuse!("their `times` has one time three times");
        }
        // USD passes over the near side of a jump at the very start.
        if matches!(knots[..], [[first, _], [second, _], ..] if first == second) {
            knots.remove(0);
        }
        let turns = turns.into_iter().map(|(time, file)| Ok((time, files.layer(&file)?)));
        Ok(Self {
            manifest: manifest.map(|file| files.layer(&file)).transpose()?,
            turns: turns.collect::<Result<_, Fault>>()?,
            knots,
            bridges_gaps,
        })
    }

    /// At outer times, or `None` if the clips have no say on the attribute.
    pub fn samples(
        &self,
        prim: &Path,
        name: &str,
        library: &Library,
    ) -> Result<Option<Arc<TimeSamples>>, Fault> {
        let declared = match &self.manifest {
            Some(manifest) => manifest.layer.property(prim, name),
            None => {
                library.spend(self.turns.len())?;
                let mut in_clips =
                    self.turns.iter().filter_map(|(_, file)| file.layer.property(prim, name));
                in_clips.find(|own| own.samples.is_some() || own.has_spline)
            }
        };
        let Some(declared) = declared.filter(|declared| !declared.is_uniform) else {
            return Ok(None);
        };
        if declared.has_spline {
            refuse!("its value clips animate {name} by a spline, which is not supported");
        }
        let written = self.manifest.as_ref().map(|_| declared);
        let stand_in = written.and_then(|declared| declared.default.as_ref());

        let notes = written.and_then(|declared| declared.samples.as_deref());
        let samples_of =
            |turn: usize| self.turns[turn].1.layer.property(prim, name)?.samples.as_deref();
        let is_gap = |turn: usize| {
            let is_empty = samples_of(turn).is_none() || is_ruled_out(notes, self.turns[turn].0);
            self.bridges_gaps && stand_in.is_none() && is_empty
        };
        let giving: Vec<usize> = (0..self.turns.len()).filter(|&turn| !is_gap(turn)).collect();

        let mut all = Vec::new();
        for (place, &turn) in giving.iter().enumerate() {
            let own = samples_of(turn);
            let until = self.start_of(giving.get(place + 1).copied());
            let mut times =
                self.outer_times(turn, until, own.map_or(&[], |own| &own.times), library)?;
            let count = times.len();
            times.retain(|&time| time < self.start_of(Some(turn + 1)));
            // USD then blends over the gap from one sample or another, depending on the frame.
            if times.len() < count && times.iter().any(|&time| time > self.turns[turn].0) {
                refuse!(
                    "a clip's times for {name} reach into a gap that is blended over, which is not supported"
                );
            }
            all.extend(times.into_iter().map(|time| match own {
                Some(own) => (time, self.value_at(own, time)),
                None => (time, stand_in.cloned().unwrap_or(Value::Block)),
            }));
        }
        if all.is_empty() {
            all.push((self.turns[0].0, Value::Block));
        }
        Ok(TimeSamples::of(all))
    }

    /// After the last clip comes the end of time.
    fn start_of(&self, turn: Option<usize>) -> f64 {
        turn.and_then(|turn| self.turns.get(turn)).map_or(f64::MAX, |(start, _)| *start)
    }

    /// From a clip's turn until some time: its start, the knots, and the outer times of its own samples.
    fn outer_times(
        &self,
        turn: usize,
        until: f64,
        own: &[f64],
        library: &Library,
    ) -> Result<Vec<f64>, Fault> {
        let start = self.turns[turn].0;
        let from = if turn == 0 { f64::MIN } else { start };
        let mut times = vec![start];
        if self.knots.is_empty() {
            times.extend(within(own, from, until));
            library.spend(times.len())?;
        }
        let first = self.knots.partition_point(|knot| knot[0] < from).saturating_sub(1);
        let end = self.knots.partition_point(|knot| knot[0] <= until);
        for (place, &[time, inner]) in self.knots.iter().enumerate().take(end).skip(first) {
            let [next_time, next_inner] =
                self.knots.get(place + 1).copied().unwrap_or([f64::MAX, inner]);
            let before = times.len();
            if time == next_time {
                times.push(time - JUMP);
            } else {
                let passed = within(own, inner.min(next_inner).next_up(), inner.max(next_inner));
                let pace = (next_time - time) / (next_inner - inner);
                times.push(time);
                times.extend(passed.iter().map(|sample| pace * (sample - inner) + time));
            }
            library.spend(times.len() - before)?;
        }
        times.retain(|time| (from..until).contains(time));
        Ok(times)
    }

    /// At a jump it is the one after the jump.
    fn inner_time(&self, time: f64) -> f64 {
        let later = self.knots.partition_point(|knot| knot[0] <= time);
        match (later.checked_sub(1).map(|place| self.knots[place]), self.knots.get(later)) {
            (None, None) => time,
            (Some([_, inner]), None) | (None, Some(&[_, inner])) => inner,
            (Some([start, inner]), Some(&[end, next])) => {
                (next - inner) / (end - start) * (time - start) + inner
            }
        }
    }

    fn value_at(&self, own: &TimeSamples, time: f64) -> Value {
        match bracket(own.times.len(), |sample| own.times[sample], self.inner_time(time), 0.0) {
            (sample, 0.0) => own.values[sample].clone(),
            (sample, share) => {
                let pair = [sample, sample + 1].map(|sample| own.values[sample].clone());
                Value::Between(Arc::new((pair, share)))
            }
        }
    }
}

/// A manifest may say that a clip has no samples, by a block at the clip's start.
fn is_ruled_out(notes: Option<&TimeSamples>, start: f64) -> bool {
    notes.is_some_and(|notes| {
        let place = notes.times.binary_search_by(|time| time.total_cmp(&start));
        place.is_ok_and(|place| matches!(notes.values[place], Value::Block))
    })
}

/// Those of some rising times from `low` on, and below `high`.
fn within(times: &[f64], low: f64, high: f64) -> &[f64] {
    let start = times.partition_point(|&time| time < low);
    &times[start..times.partition_point(|&time| time < high).max(start)]
}
