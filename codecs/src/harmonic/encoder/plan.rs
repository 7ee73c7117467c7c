//! Encoding the header and the blocks for one partition, at any step.

use std::ops::Range;
use std::sync::Arc;

use meshbench_mesh::{Mesh, Vec3};
use nalgebra::Matrix3;

use super::selection::{self, Candidates};
use super::source::Source;
use super::trajectories::{Miss, Trajectories, columns_of, energy};
use crate::error::Result;
use crate::harmonic::ablation::Without;
use crate::harmonic::stream::block::{Block, Movement};
use crate::harmonic::stream::components::{Coder, Side};
use crate::harmonic::stream::header::{Partition, SequenceHeader};
use crate::harmonic::stream::region::{Kind, Region};
use crate::tools::affine::Affine;
use crate::tools::entropy::Encoder;
use crate::tools::pca::principal;
use crate::{Part, Payload};

/// A component of less energy than this, in squared steps, could not pay for its basis vector.
pub(super) const WEAKEST: f64 = 25.0;

/// The same at a step of 0.0001. Weaker directions would fill the shared analyses with noise.
const WEAKEST_SHARED: f64 = WEAKEST * 1e-8;

/// A region keeps its pose while it has moved by less than this in all, in squared steps.
const HELD: f64 = 0.003;

/// In units of the sequence's size: too thin to be more than rounding.
const THINNEST: f64 = 1e-9;

/// A flat region's Gram matrix is singular. It is damped by this share of its trace, and never by zero.
const DAMPING: f64 = 1e-14;
const LEAST_DAMPING: f64 = 1e-30;

/// The step of a basis vector, against that of the fields, where a region has few components.
const VECTOR_STEP: f64 = 1.08;

pub(super) struct Plan {
    partition: Partition,
    /// The frames that it is for.
    range: Range<usize>,
    /// In units of the sequence's size.
    rest: Vec<Vec3>,
    regions: Vec<Region>,
    /// Names its analyses, if they are to be shared between encodes.
    key: Option<String>,
}

impl Plan {
    /// Refines rough rest shapes over some frames. A rigid or still region's stays as it is, an anchored
    /// one's becomes its mean, and an affine one's takes a step of the power iteration.
    pub fn new(
        source: &Source,
        partition: Partition,
        rough: &[Vec3],
        range: Range<usize>,
        key: Option<String>,
    ) -> Result<Self> {
        let regions = partition.regions(rough, 1, THINNEST);
        let mut sums = vec![Vec3::zeros(); rough.len()];
        let mut grams = vec![Matrix3::<f64>::zeros(); regions.len()];
        for index in range.clone() {
            let frame = source.get(index)?;
            for (region, gram) in regions.iter().zip(&mut grams) {
                let positions = || region.vertices.iter().map(|&vertex| frame[vertex as usize]);
                let map = match region.kind {
                    Kind::Still | Kind::Rigid => continue,
                    Kind::Anchored => Affine::identity(),
                    Kind::Affine => Affine {
                        linear: positions()
                            .zip(&region.shape)
                            .map(|(to, from)| to * from.transpose())
                            .sum(),
                        shift: positions().sum::<Vec3>() / region.vertices.len() as f64,
                    },
                };
                *gram += map.linear.tr_mul(&map.linear);
                for (&vertex, position) in region.vertices.iter().zip(positions()) {
                    sums[vertex as usize] += map.linear.tr_mul(&(position - map.shift));
                }
            }
        }
        let mut rest: Vec<Vec3> =
            rough.iter().map(|point| point * (range.len() as f64).sqrt()).collect();
        for (region, gram) in regions.iter().zip(grams) {
            let damped = gram + Matrix3::identity() * (DAMPING * gram.trace() + LEAST_DAMPING);
            let whitening = damped.cholesky().and_then(|factor| factor.l().try_inverse());
            if matches!(region.kind, Kind::Anchored | Kind::Affine) {
                for &vertex in &region.vertices {
                    rest[vertex as usize] = whitening.unwrap_or_default() * sums[vertex as usize];
                }
            }
        }
        let regions = partition.regions(&rest, range.len(), THINNEST);
        Ok(Self { partition, range, rest, regions, key })
    }

    /// `gain` is the steps in the sequence's size.
    pub fn write_header(
        &self,
        payload: &mut Payload,
        welded: &Mesh,
        gain: f64,
        without: Without,
    ) -> Result<SequenceHeader> {
        let rest: Vec<Vec3> = self.rest.iter().map(|point| point * gain).collect();
        payload.put_coded(Part::Geometry, |channel| {
            SequenceHeader::code(
                channel,
                welded,
                self.range.len(),
                without,
                Some((&self.partition, &rest)),
            )
        })
    }

    /// Also gives the block's squared error, in steps.
    pub fn write_block<'a>(
        &self,
        payload: &mut Payload,
        source: &Source,
        header: &'a SequenceHeader,
        range: Range<usize>,
        gain: f64,
    ) -> Result<(Block<'a>, f64)> {
        let trajectories_of = |region: &Region| {
            (region.kind != Kind::Still)
                .then(|| Trajectories::new(region.vertices.len(), range.len()))
        };
        let mut all: Vec<Option<Trajectories>> = self.regions.iter().map(trajectories_of).collect();
        for (time, index) in range.clone().enumerate() {
            let frame = source.get(index)?;
            for (trajectories, region) in all.iter_mut().zip(&self.regions) {
                if let Some(trajectories) = trajectories {
                    trajectories.set(time, &region.vertices, &frame);
                }
            }
        }
        let mut coder = Coder::new([Encoder::default(), Encoder::default()], header.without);
        let mut movements = Vec::new();
        let mut error = 0.0;
        for (index, trajectories) in all.into_iter().enumerate() {
            if let Some(trajectories) = trajectories {
                let (movement, own) =
                    self.encode_region(&mut coder, source, header, index, trajectories, gain)?;
                movements.push(Some(movement));
                error += own;
            } else {
                let shapes = self.regions[index].shape.iter().zip(&header.regions[index].shape);
                let misses = shapes.map(|(exact, decoded)| (exact * gain - decoded).norm_squared());
                movements.push(None);
                error += misses.sum::<f64>() * range.len() as f64;
            }
        }
        payload.put_section(Part::Side, &coder.side.channel.finish());
        payload.put_section(Part::Geometry, &coder.geometry.channel.finish());
        Ok((Block { header, frames: range.len(), movements }, error))
    }

    fn encode_region(
        &self,
        coder: &mut Coder<Encoder>,
        source: &Source,
        header: &SequenceHeader,
        index: usize,
        mut trajectories: Trajectories,
        gain: f64,
    ) -> Result<(Movement, f64)> {
        let (exact, region) = (&self.regions[index], &header.regions[index]);
        let Side { channel, timelines, motions, temporal, .. } = &mut coder.side;
        let differ = |a: usize, b: usize| trajectories.differ([a, b], HELD / (gain * gain));
        let timeline = timelines.code(channel, trajectories.frames(), differ);
        temporal.start_region(timeline.firsts.len());

        // A rounded shape would add its noise to a rotation, but an affine map can make up for some of it.
        let exact_maps = trajectories.maps(exact);
        let (fitted, stretch) = if region.kind == Kind::Affine {
            (trajectories.maps(region), gain)
        } else {
            (exact_maps.clone(), 1.0)
        };
        let in_steps = |&frame: &usize| Affine {
            linear: fitted[frame].linear * stretch,
            shift: fitted[frame].shift * gain,
        };
        let pose_maps: Vec<Affine> = timeline.firsts.iter().map(in_steps).collect();
        let maps = motions.code(channel, temporal, region, pose_maps.len(), Some(&pose_maps));

        trajectories.subtract(&exact.shape, &exact_maps);
        let left = trajectories.0.squared_norm_l2();
        let least = WEAKEST / (gain * gain);
        let directions = if left > least {
            self.directions(source, index, &trajectories, least)?
        } else {
            Vec::new()
        };
        // The fields cancel the part of a vector's error that lies along the other vectors.
        let step = VECTOR_STEP + directions.len() as f64 / (3 * pose_maps.len()) as f64;
        let by_pose = |direction: &Vec<f64>| {
            let at = |&frame: &usize| {
                Vec3::from_column_slice(&direction[3 * frame..][..3]) * (gain / step)
            };
            timeline.firsts.iter().map(at).collect()
        };
        let by_frame: Vec<Affine> = timeline.poses.iter().map(|&pose| maps[pose]).collect();
        let miss = Miss::between((&exact.shape, &exact_maps), (&region.shape, &by_frame), gain);
        let project = |vectors: &[Vec<Vec3>]| {
            let columns = columns_of(vectors, &timeline);
            let fields = &trajectories.0 * &columns * faer::Scale(gain) + miss.times(&columns);
            let narrowed = |column: usize| {
                fields.col_as_slice(column).iter().map(|&value| value as f32).collect()
            };
            (0..vectors.len()).map(narrowed).collect()
        };
        let candidates = Candidates {
            region,
            neighbours: &header.neighbours,
            timeline: &timeline,
            directions: directions.iter().map(by_pose).collect(),
            project: &project,
        };
        let (components, gained) = selection::encode(coder, &candidates);
        let error = left * gain * gain + miss.energy() - gained;
        Ok((Movement { timeline, maps, components }, error))
    }

    /// The principal directions of what the motion leaves, down to those of an energy.
    fn directions(
        &self,
        source: &Source,
        region: usize,
        trajectories: &Trajectories,
        least: f64,
    ) -> Result<Vec<Vec<f64>>> {
        let Some(key) = self.key.as_ref().filter(|_| least >= WEAKEST_SHARED) else {
            return principal::directions(&trajectories.0, least);
        };
        let analyse = || principal::directions(&trajectories.0, WEAKEST_SHARED).map(Arc::new);
        let all = source.input.try_shared(format!("{key} region {region}"), analyse)?;
        Ok(all.iter().take_while(|direction| energy(direction) > least).cloned().collect())
    }
}
