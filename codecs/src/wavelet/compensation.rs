//! Geometry compensation: moving every frame of a group onto the group's key frame, cluster by cluster.

use std::collections::VecDeque;
use std::ops::Range;

use meshbench_mesh::Adjacency;

use super::lifting::{Frame, Lifter};
use crate::error::Result;
use crate::tools::affine::{Affine, Freedom};
use crate::tools::entropy::{Channel, Counter};
use crate::tools::labels;
use crate::tools::motion::{MotionModel, Track};

/// One group's clusters and their exact maps.
pub(super) struct Fit {
    pub labels: Vec<u32>,
    freedom: Freedom,
    key_frame: Frame,
    /// By cluster, then by frame after the key frame.
    maps: Vec<Vec<Affine>>,
}

/// The same in whole numbers.
#[derive(Default)]
pub(super) struct Estimate {
    labels: Vec<u32>,
    tracks: Vec<Track>,
}

impl Fit {
    /// Eq. 3 of the displacement paper, or Eq. 13 of the affine one, for the frames after the key frame.
    pub fn new(
        labels: Vec<u32>,
        freedom: Freedom,
        key_frame: Frame,
        later: impl Iterator<Item = Result<Frame>>,
    ) -> Result<Self> {
        let clusters = labels::members(&labels);
        let mut maps = vec![Vec::new(); clusters.len()];
        for frame in later {
            let frame = frame?;
            for (maps, members) in maps.iter_mut().zip(&clusters) {
                maps.push(Affine::fit(freedom, members, &key_frame, &frame));
            }
        }
        Ok(Self { labels, freedom, key_frame, maps })
    }

    pub fn quantise(&self, precision: f64) -> Estimate {
        let mut tracks = Vec::new();
        for (maps, members) in self.maps.iter().zip(labels::members(&self.labels)) {
            tracks.push(Track::quantise(maps, self.freedom, &members, &self.key_frame, precision));
        }
        Estimate { labels: self.labels.clone(), tracks }
    }

    /// What the maps would take at this precision.
    pub fn bits_at(&self, precision: f64) -> f64 {
        let mut counter = Counter::default();
        let mut model = MotionModel::default();
        for track in self.quantise(precision).tracks {
            model.code(&mut counter, track, self.freedom, self.maps[0].len(), precision);
        }
        counter.bits()
    }

    pub fn onto_key_frame(&self, frame: &Frame, offset: usize) -> Frame {
        let mut moved = frame.clone();
        apply(&self.maps, &self.labels, &mut moved, offset, true);
        moved
    }
}

/// Moves each point by its cluster's map for the frame at this offset from the key frame.
fn apply(maps: &[Vec<Affine>], labels: &[u32], frame: &mut Frame, offset: usize, is_inverse: bool) {
    let Some(time) = offset.checked_sub(1) else { return };
    let map = |maps: &Vec<Affine>| if is_inverse { maps[time].inverse() } else { maps[time] };
    let maps: Vec<Affine> = maps.iter().map(map).collect();
    for (point, &label) in frame.iter_mut().zip(labels) {
        *point = maps[label as usize].apply(*point);
    }
}

struct GroupMotion {
    labels: Vec<u32>,
    /// By cluster, then by frame after the key frame. The last is for the next group's key frame.
    maps: Vec<Vec<Affine>>,
}

impl GroupMotion {
    fn apply(&self, frame: &mut Frame, offset: usize, is_inverse: bool) {
        apply(&self.maps, &self.labels, frame, offset, is_inverse);
    }
}

/// The motions of the groups that the transform's window still touches. With no freedom it does nothing.
pub(super) struct Compensation {
    freedom: Option<Freedom>,
    group_length: usize,
    first_group: usize,
    groups: VecDeque<GroupMotion>,
    model: MotionModel,
}

impl Compensation {
    pub fn new(freedom: Option<Freedom>, group_length: usize) -> Self {
        Self {
            freedom,
            group_length,
            first_group: 0,
            groups: VecDeque::new(),
            model: MotionModel::default(),
        }
    }

    /// Codes the next group's clusters and its maps for these frames. A decoder's estimate is empty.
    pub fn code_group(
        &mut self,
        channel: &mut impl Channel,
        neighbours: &Adjacency,
        estimate: Estimate,
        later: Range<usize>,
        precision: f64,
    ) -> Result<()> {
        let Some(freedom) = self.freedom else { return Ok(()) };
        let Estimate { mut labels, tracks } = estimate;
        labels.resize(neighbours.vertex_count(), 0);
        labels::code(channel, neighbours, &mut labels)?;
        let mut tracks = tracks.into_iter();
        let code_cluster = |_| {
            let maps = self.model.code(
                channel,
                tracks.next().unwrap_or_default(),
                freedom,
                later.len(),
                precision,
            );
            channel.check().map(|()| maps)
        };
        let maps = (0..=labels.iter().copied().max().unwrap_or(0))
            .map(code_cluster)
            .collect::<Result<_>>()?;
        self.groups.push_back(GroupMotion { labels, maps });
        Ok(())
    }

    fn group(&self, number: usize) -> Option<&GroupMotion> {
        self.groups.get(number - self.first_group)
    }

    /// Eq. 5 of the displacement paper, and Eq. 16 of the affine one.
    pub fn remove(&self, frame: &mut Frame, index: usize) {
        self.group(index / self.group_length)
            .into_iter()
            .for_each(|group| group.apply(frame, index % self.group_length, true));
    }

    /// Compensates the next frame and passes it to the transform. Gives the coefficients that are final.
    pub fn lift(&mut self, lifter: &mut Lifter, mut frame: Frame, index: usize) -> Vec<Frame> {
        self.remove(&mut frame, index);
        let finished = lifter.push(frame, &|frame, from, to| self.carry(frame, from, to));
        self.forget_before(lifter.start());
        finished
    }

    pub fn restore(&self, frame: &mut Frame, index: usize) {
        self.group(index / self.group_length)
            .into_iter()
            .for_each(|group| group.apply(frame, index % self.group_length, false));
    }

    /// A frame borrowed from another group passes through the maps between their key frames.
    pub fn carry(&self, frame: &Frame, from: usize, to: usize) -> Option<Frame> {
        let (from, to) = (from / self.group_length, to / self.group_length);
        let mut carried = (self.freedom.is_some() && from != to).then(|| frame.clone())?;
        for (number, is_inverse) in (to..from)
            .rev()
            .map(|number| (number, true))
            .chain((from..to).map(|number| (number, false)))
        {
            self.group(number)?.apply(&mut carried, self.group_length, is_inverse);
        }
        Some(carried)
    }

    pub fn forget_before(&mut self, index: usize) {
        while self.first_group < index / self.group_length && self.groups.pop_front().is_some() {
            self.first_group += 1;
        }
    }
}
