//! The positions of a faceted base, whose vertices lie on a few planes. A plane is sent once and finely. A vertex
//! names its planes, and is sent only in the directions that they leave free.

use meshbench_mesh::{Mesh, Vec3};
use nalgebra::Matrix3;

use crate::error::{Result, ensure};
use crate::tools::entropy::{BitModel, Channel, EXPECTED_ONE, IntegerModel, MagnitudeModel};
use crate::tools::field::Wings;
use crate::tools::scale::nearest;

/// Steps are 2 to the power of an exponent in this range.
pub(crate) const EXPONENTS: [i64; 2] = [-24, 1];

/// A plane is passed over if less than this much of its normal lies in the free directions.
const LEAST_FREEDOM: f64 = 0.3;

/// The neighbours that are looked at around one vertex, which bounds the work at a hub.
const WIDEST: usize = 12;

/// The contexts of an anchor's rank, and of the count of neighbours on a plane.
const RANKS: usize = 4;

/// A coordinate has at most so many bits, and a position stays within this many steps.
const LONGEST: i64 = 40;
const FARTHEST: f64 = 1e12;

/// The usual length of a coordinate starts here, in octaves of steps, and moves so far towards each new one.
const FIRST_OCTAVE: f64 = 4.0;
const OCTAVE_PACE: f64 = 0.25;

/// The points x with normal·x = height.
#[derive(Clone, Copy, Default)]
pub(crate) struct Plane {
    pub normal: Vec3,
    pub height: f64,
}

/// A plane that an encoder wants to send.
#[derive(Clone, Copy, Default)]
pub(crate) struct Facet {
    pub normal: Vec3,
    pub centre: Vec3,
    /// Of the steps of its slopes and of its height.
    pub exponents: [i64; 2],
}

/// What an encoder knows of the base. Facets are numbered in the order in which they are sent.
pub(crate) trait Guide {
    /// Which of these points is nearest to the vertex.
    fn anchor(&self, _vertex: usize, _points: &[Vec3]) -> usize {
        0
    }

    fn lies_on(&self, _vertex: usize, _freedom: &Freedom, _plane: &Plane) -> bool {
        false
    }

    /// One more of the vertex's facets. One that has not been sent gets the next number, and comes with its data.
    fn further(
        &mut self,
        _vertex: usize,
        _freedom: &Freedom,
        _sent: &[Plane],
    ) -> Option<(usize, Facet)> {
        None
    }

    /// The exponent of the vertex's step, and its coordinates in that step.
    fn place(&self, _vertex: usize, _freedom: &Freedom, _usual: i64) -> (i64, [i64; 3]) {
        (0, [0; 3])
    }
}

/// A decoder knows nothing.
impl Guide for () {}

/// Where a vertex can still lie: at the origin, plus any multiples of the axes.
pub(crate) struct Freedom {
    pub origin: Vec3,
    /// Takes a direction to its free part.
    projection: Matrix3<f64>,
    /// The planes that confine it.
    count: usize,
}

impl Freedom {
    /// With one more plane. `None` if that says nothing new.
    pub fn confined(&self, plane: &Plane) -> Option<Self> {
        let free = self.projection * plane.normal;
        let dual = free / free.norm_squared();
        (self.count < 3 && free.norm() >= LEAST_FREEDOM).then(|| Self {
            origin: self.origin + dual * (plane.height - plane.normal.dot(&self.origin)),
            projection: self.projection - dual * free.transpose(),
            count: self.count + 1,
        })
    }

    /// At right angles to each other, and each as near to an axis of the model as can be.
    pub fn axes(&self) -> Vec<Vec3> {
        let mut rest = self.projection;
        let mut axes = Vec::new();
        for _ in self.count..3 {
            let axis = rest.column(rest.diagonal().imax()).normalize();
            rest -= axis * axis.transpose();
            axes.push(axis);
        }
        axes
    }
}

pub(crate) fn step_of(exponent: i64) -> f64 {
    libm::ldexp(1.0, exponent as i32)
}

/// Codes exponents as changes from the last.
#[derive(Clone, Default)]
struct ExponentModel {
    last: i64,
    changes: MagnitudeModel,
}

impl ExponentModel {
    fn code(&mut self, channel: &mut impl Channel, exponent: i64) -> i64 {
        let change = self.changes.signed(channel, EXPECTED_ONE / 2, 0, exponent - self.last);
        self.last = (self.last + change).clamp(EXPONENTS[0], EXPONENTS[1]);
        self.last
    }
}

#[derive(Clone, Default)]
pub(super) struct FacetModel {
    /// By rank.
    is_anchor: [BitModel; RANKS],
    /// By the planes that the vertex has so far, and by its neighbours on this one.
    lies_on: [[BitModel; RANKS]; 3],
    has_further: [BitModel; 3],
    is_new: BitModel,
    /// For a plane's slopes and its height.
    plane_exponents: [ExponentModel; 2],
    slopes: [BitModel; 2],
    heights: IntegerModel,
    /// By the vertex's planes.
    exponents: [ExponentModel; 3],
    /// By the planes and the axis.
    is_zero: [[BitModel; 3]; 3],
    lengths: MagnitudeModel,
    /// How far the usual length of a coordinate is from [`FIRST_OCTAVE`].
    octave: f64,
}

impl FacetModel {
    pub fn code(
        &mut self,
        channel: &mut impl Channel,
        mesh: &Mesh,
        guide: &mut impl Guide,
    ) -> Result<Vec<Vec3>> {
        let wings = Wings::of(mesh);
        let mut points = Vec::<Vec3>::new();
        let mut planes = Vec::<Plane>::new();
        let mut planes_of = Vec::<Vec<usize>>::new();
        for vertex in 0..mesh.positions().len() {
            let around = wings.neighbours.of(vertex).iter().map(|&other| other as usize);
            let mut known: Vec<usize> =
                around.filter(|&other| other < vertex).rev().take(WIDEST).collect();
            let mut offered: Vec<usize> =
                known.iter().flat_map(|&other| planes_of[other].iter().copied()).collect();
            offered.sort_unstable();
            // Across a sliver, the corner behind may be nearer than any neighbour.
            let behind = wings
                .at(vertex as u32)
                .find(|corners| corners.iter().all(|&at| (at as usize) < vertex));
            known.extend(behind.map(|corners| corners[2] as usize));
            let anchors: Vec<Vec3> = known.iter().map(|&other| points[other]).collect();
            let anchor = self.code_anchor(channel, &anchors, guide.anchor(vertex, &anchors));
            let origin = anchor.or(points.last().copied()).unwrap_or_default();

            let mut freedom = Freedom { origin, projection: Matrix3::identity(), count: 0 };
            let mut own = Vec::new();
            let mut offers: Vec<&[usize]> = offered.chunk_by(|a, b| a == b).collect();
            offers.sort_by_key(|same| std::cmp::Reverse(same.len()));
            for same in offers {
                let Some(confined) = freedom.confined(&planes[same[0]]) else { continue };
                let model = &mut self.lies_on[own.len()][same.len().min(RANKS) - 1];
                if channel.bit(model, guide.lies_on(vertex, &freedom, &planes[same[0]])) {
                    freedom = confined;
                    own.push(same[0]);
                }
            }
            while own.len() < 3 {
                let wanted = guide.further(vertex, &freedom, &planes);
                if !channel.bit(&mut self.has_further[own.len()], wanted.is_some()) {
                    break;
                }
                let index =
                    self.code_further(channel, &mut planes, origin, wanted.unwrap_or_default())?;
                freedom = freedom.confined(&planes[index]).unwrap_or(freedom);
                own.push(index);
            }

            let point =
                self.code_place(channel, &freedom, |usual| guide.place(vertex, &freedom, usual));
            points.push(point.map(|place| if place.abs() < FARTHEST { place } else { 0.0 }));
            planes_of.push(own);
            channel.check()?;
        }
        Ok(points)
    }

    fn code_anchor(
        &mut self,
        channel: &mut impl Channel,
        anchors: &[Vec3],
        wanted: usize,
    ) -> Option<Vec3> {
        let last = anchors.len().checked_sub(1)?;
        let is_anchor =
            |&rank: &usize| channel.bit(&mut self.is_anchor[rank.min(RANKS - 1)], rank == wanted);
        Some(anchors[(0..last).find(is_anchor).unwrap_or(last)])
    }

    /// A plane that no neighbour offers: a new one, or an earlier one by its number.
    fn code_further(
        &mut self,
        channel: &mut impl Channel,
        planes: &mut Vec<Plane>,
        anchor: Vec3,
        (index, facet): (usize, Facet),
    ) -> Result<usize> {
        if !channel.bit(&mut self.is_new, index == planes.len()) {
            let index = channel.index(planes.len(), index);
            return ensure(index < planes.len(), "it names a plane that is not there")
                .map(|()| index);
        }
        let [slope_step, height_step] =
            [0, 1].map(|at| self.plane_exponents[at].code(channel, facet.exponents[at]));
        // The normal has 1 on its main axis, and a slope between −1 and 1 on each other.
        let main = channel.index(3, facet.normal.iamax()) % 3;
        let mut normal = Vec3::ith(main, 1.0);
        for (axis, is_level) in [(main + 1) % 3, (main + 2) % 3].into_iter().zip(&mut self.slopes) {
            let bits = (-slope_step).max(0) as u32;
            let step = step_of(-i64::from(bits));
            let slope = nearest(facet.normal[axis] / facet.normal[main] / step);
            if !channel.bit(is_level, slope == 0) {
                let size = (channel.bits(bits, slope.unsigned_abs().wrapping_sub(1)) + 1) as f64;
                normal[axis] = if channel.flag(slope < 0) { -size } else { size } * step;
            }
        }
        let normal = normal.normalize();
        let step = step_of(height_step);
        let height =
            self.heights.signed(channel, nearest(normal.dot(&(facet.centre - anchor)) / step));
        planes.push(Plane { normal, height: normal.dot(&anchor) + height as f64 * step });
        Ok(planes.len() - 1)
    }

    fn code_place(
        &mut self,
        channel: &mut impl Channel,
        freedom: &Freedom,
        choose: impl FnOnce(i64) -> (i64, [i64; 3]),
    ) -> Vec3 {
        let mut point = freedom.origin;
        let Some(model) = self.exponents.get_mut(freedom.count) else { return point };
        let (exponent, coordinates) = choose(model.last);
        let exponent = model.code(channel, exponent);
        for (index, (axis, value)) in freedom.axes().into_iter().zip(coordinates).enumerate() {
            if channel.bit(&mut self.is_zero[freedom.count][index], value == 0) {
                continue;
            }
            // A size is its leading bit's place, and the plain bits after that.
            let usual = (nearest(FIRST_OCTAVE + self.octave) - exponent).max(0);
            let wanted = i64::from(value.unsigned_abs().max(1).ilog2());
            let length = (usual + self.lengths.signed(channel, EXPECTED_ONE, 0, wanted - usual))
                .clamp(0, LONGEST);
            let size = (1 << length | channel.bits(length as u32, value.unsigned_abs())) as f64;
            point +=
                axis * (if channel.flag(value < 0) { -size } else { size } * step_of(exponent));
            self.octave += OCTAVE_PACE * (length - usual).signum() as f64;
        }
        point
    }
}
