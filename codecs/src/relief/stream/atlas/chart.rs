//! A chart: a piece of the surface that lies flat, without overlapping itself.

use meshbench_mesh::{Triangle, Vec3};

use super::flatten::{Place, Rest, middle, relax, rotation};
use crate::relief::stream::surface::Hierarchy;
use crate::relief::tools::subdivision::Level;
use crate::tools::twins::{next, twins};

/// The rounds of relaxing after each subdivision, on so many levels.
const REFINING_ROUNDS: usize = 4;
const RELAXED_LEVELS: usize = 2;

#[derive(Clone, Default)]
pub(super) struct Chart {
    /// Its triangles' indices in their level.
    pub triangles: Vec<u32>,
    /// For each of them, its corners' indices among the places.
    pub corners: Vec<Triangle>,
    pub places: Vec<Place>,
    /// Whether its places say where in the image it would like to lie.
    pub has_home: bool,
}

impl Chart {
    /// The lowest and the highest corner of its box.
    pub fn bounds(&self) -> [Place; 2] {
        let first = self.places[0];
        self.places.iter().fold([first; 2], |[low, high], place| [low.inf(place), high.sup(place)])
    }

    /// The sides that no other triangle has in the other direction.
    pub fn outline(&self) -> Vec<[Place; 2]> {
        let corners = self.corners.as_flattened();
        let twins = twins(&self.corners);
        let ends = |side: usize| [side, next(side)];
        (0..corners.len())
            .filter(|&side| twins[side].is_none())
            .map(|side| ends(side).map(|corner| self.places[corners[corner] as usize]))
            .collect()
    }

    pub fn crosses_itself(&self) -> bool {
        let mut sides = self.outline();
        let left = |side: &[Place; 2]| side[0].x.min(side[1].x);
        sides.sort_by(|a, b| left(a).total_cmp(&left(b)));
        // Sides that only share an end do not count.
        let parts = |[a, b]: [Place; 2], [c, d]: [Place; 2]| {
            (b - a).perp(&(c - a)) * (b - a).perp(&(d - a)) < 0.0
        };
        sides.iter().enumerate().any(|(at, &one)| {
            let right = one[0].x.max(one[1].x);
            let mut near = sides[at + 1..].iter().take_while(|other| left(other) <= right);
            near.any(|&other| parts(one, other) && parts(other, one))
        })
    }

    /// From the base to the finest level, whose vertices are `points`. `anchor_of` may say where the middle of a
    /// level's triangle should lie, given where it lies.
    pub fn refine(
        &mut self,
        hierarchy: &Hierarchy,
        points: &[Vec3],
        anchor_of: impl Fn(Triangle, Place) -> Option<Place>,
    ) {
        let mut own = Level::base(self.places.len(), std::mem::take(&mut self.corners));
        for (depth, level) in hierarchy.levels.iter().enumerate().skip(1) {
            own = own.subdivided(false, depth + 1 == hierarchy.levels.len());
            self.places = own.weights.apply(&self.places);
            self.triangles = self.triangles.iter().flat_map(|at| 4 * at..4 * at + 4).collect();
            if depth <= RELAXED_LEVELS {
                let mut rests = Vec::new();
                let mut anchors = Vec::new();
                for (&triangle, &corners) in self.triangles.iter().zip(&own.triangles) {
                    let vertices = level.triangles[triangle as usize];
                    rests.push(Rest::of(vertices.map(|vertex| points[vertex as usize])));
                    anchors.push(anchor_of(vertices, middle(corners, &self.places)));
                }
                relax(&rests, &own.triangles, &anchors, &mut self.places, REFINING_ROUNDS);
            }
        }
        self.corners = own.triangles;
    }

    /// Turns its principal axis along x. Cloth tends to have its folds and stripes along a limb or across it.
    pub fn straighten(&mut self) {
        let centre = self.places.iter().sum::<Place>() / self.places.len() as f64;
        let mut doubled = Place::zeros();
        for lever in self.places.iter().map(|place| place - centre) {
            doubled += Place::new(lever.x * lever.x - lever.y * lever.y, 2.0 * lever.x * lever.y);
        }
        // That sum has twice the axis's angle.
        let halved = doubled + Place::x() * doubled.norm();
        let axis = if halved == Place::zeros() { Place::y() } else { halved };
        let turn = rotation(axis).transpose();
        for place in &mut self.places {
            *place = turn * (*place - centre);
        }
    }
}
