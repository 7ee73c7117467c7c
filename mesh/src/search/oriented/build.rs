//! Grouping triangles that lie alike, and not merely those whose centres are near.

use nalgebra::Matrix3;

use super::{Child, Leaf, Node, OrientedTree};
use crate::search::flatten::flatten;
use crate::search::lanes::{Lanes, WIDTH};
use crate::search::primitive::SHAPE_LENGTH;
use crate::{Point, Vec3, narrow, widen};

/// A box grows by this share of its size, which covers the rounding of a query's place in it.
const PADDING: f64 = 2e-7;

/// A split is of use if what it sorts by varies over this share of the box's side.
const USEFUL_SPREAD: f64 = 0.25;

/// A part is fitted and split by at most about this many of its triangles.
const MOST_INSPECTED: usize = 256;

/// Where the search for principal axes ends. Any axes give right answers, and good ones only give them sooner.
const AXES_TOLERANCE: f64 = 1e-12;
const AXES_ITERATIONS: usize = 100;

struct Item {
    /// The ends of the longest side, and then the apex.
    corners: [Point; 3],
    length: f32,
    triangle: u32,
    /// What the split in hand sorts by.
    key: f32,
}

impl Item {
    fn new(triangle: u32, mut corners: [Point; 3]) -> Self {
        // Copies that list their corners in another order come out the same.
        corners.sort_by_key(|corner| corner.map(f32::to_bits));
        let length =
            |first: usize| (widen(corners[(first + 1) % 3]) - widen(corners[first])).norm();
        let lengths = [0, 1, 2].map(length);
        let longest = (0..3).max_by(|&a, &b| lengths[a].total_cmp(&lengths[b])).unwrap_or(0);
        corners.rotate_left(longest);
        Self { corners, length: lengths[longest] as f32, triangle, key: 0.0 }
    }

    /// The corners in a frame, with the longest side running along its first axis.
    fn in_frame(&self, frame: &Frame) -> [Vec3; 3] {
        let [start, end, apex] = self.corners.map(|corner| frame.place(corner));
        if start.x <= end.x { [start, end, apex] } else { [end, start, apex] }
    }
}

/// The principal axes of some triangles' corners, the longest first.
struct Frame {
    origin: Vec3,
    axes: [Vec3; 3],
}

impl Frame {
    fn of(items: &[Item]) -> Self {
        let corners = || inspected(items).flat_map(|item| item.corners.map(widen));
        let origin = corners().sum::<Vec3>() / corners().count() as f64;
        let scatter: Matrix3<f64> =
            corners().map(|corner| (corner - origin) * (corner - origin).transpose()).sum();
        let Some(eigen) = scatter.try_symmetric_eigen(AXES_TOLERANCE, AXES_ITERATIONS) else {
            return Self { origin, axes: [Vec3::x(), Vec3::y(), Vec3::z()] };
        };
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        // The box is measured along the axes as they are stored.
        let axes = order.map(|column| widen(narrow(eigen.eigenvectors.column(column).into())));
        Self { origin, axes }
    }

    fn place(&self, point: Point) -> Vec3 {
        let offset = widen(point) - self.origin;
        self.axes.map(|axis| axis.dot(&offset)).into()
    }
}

fn inspected(items: &[Item]) -> impl Iterator<Item = &Item> {
    // An odd step does not fall in time with the two halves of quads.
    items.iter().step_by((items.len() / MOST_INSPECTED) | 1)
}

/// The lowest and highest of some places, axis by axis.
#[derive(Clone, Copy)]
struct Span([Vec3; 2]);

impl Span {
    const EMPTY: Self =
        Self([Vec3::new(f64::MAX, f64::MAX, f64::MAX), Vec3::new(f64::MIN, f64::MIN, f64::MIN)]);

    fn include(&mut self, place: Vec3) {
        self.0 = [self.0[0].inf(&place), self.0[1].sup(&place)];
    }

    fn sides(&self) -> Vec3 {
        self.0[1] - self.0[0]
    }

    fn middle(&self) -> Vec3 {
        (self.0[0] + self.0[1]) / 2.0
    }
}

impl OrientedTree {
    /// There must be a triangle. Of exact copies, the first stands for all.
    pub fn new(triangles: impl Iterator<Item = [Point; 3]>) -> Self {
        let mut items: Vec<Item> =
            (0..).zip(triangles).map(|(index, corners)| Item::new(index, corners)).collect();
        let bits = |item: &Item| item.corners.map(|corner| corner.map(f32::to_bits));
        items.sort_by_key(bits);
        items.dedup_by_key(|item| bits(item));
        let mut tree = Self { root: Child::Leaf(0), nodes: Vec::new(), leaves: Vec::new() };
        tree.root = tree.add(&mut items);
        tree
    }

    fn add(&mut self, items: &mut [Item]) -> Child {
        if items.len() <= WIDTH {
            self.leaves.push(Leaf::of(items));
            return Child::Leaf(self.leaves.len() as u32 - 1);
        }
        let mut node = Node::new();
        for part in cut_into_children(items) {
            let child = self.add(part);
            node.push(child, part);
        }
        self.nodes.push(node);
        Child::Node(self.nodes.len() as u32 - 1)
    }
}

impl Leaf {
    fn of(items: &[Item]) -> Self {
        let zero = Lanes::splat(0.0);
        let mut leaf =
            Self { origins: [zero; 3], shapes: [zero; SHAPE_LENGTH], triangles: [0; WIDTH] };
        let item = |lane: usize| items.get(lane).unwrap_or(&items[0]);
        for (lane, flat) in flatten((0..WIDTH).map(|lane| item(lane).corners)).iter().enumerate() {
            set_lane(&mut leaf.origins, lane, &flat.origin);
            set_lane(&mut leaf.shapes, lane, &flat.shape);
            leaf.triangles[lane] = item(lane).triangle;
        }
        leaf
    }
}

impl Node {
    /// Its unused lanes are further away than any triangle.
    fn new() -> Self {
        let zeros = [Lanes::splat(0.0); 3];
        let half_sides = [Lanes::splat(f32::NEG_INFINITY); 3];
        let children = [Child::Leaf(0); WIDTH];
        Self { centres: zeros, axes: [zeros; 3], half_sides, children, count: 0 }
    }

    fn push(&mut self, child: Child, items: &[Item]) {
        let frame = Frame::of(items);
        let mut span = Span::EMPTY;
        for &corner in items.iter().flat_map(|item| &item.corners) {
            span.include(frame.place(corner));
        }
        let middle = span.middle();
        let centre =
            narrow(frame.origin + (0..3).map(|row| frame.axes[row] * middle[row]).sum::<Vec3>());
        let rounding = (frame.place(centre) - middle).abs();
        let half_sides = (span.sides() / 2.0 + rounding).add_scalar(PADDING * span.sides().max());

        let lane = self.count;
        set_lane(&mut self.centres, lane, &centre);
        set_lane(&mut self.half_sides, lane, &narrow(half_sides));
        for (lanes, axis) in self.axes.iter_mut().zip(frame.axes) {
            set_lane(lanes, lane, &narrow(axis));
        }
        self.children[lane] = child;
        self.count += 1;
    }
}

fn set_lane(fields: &mut [Lanes], lane: usize, values: &[f32]) {
    for (field, &value) in fields.iter_mut().zip(values) {
        field.0[lane] = value;
    }
}

/// Splits the largest part until there are sixteen or each fits a leaf.
fn cut_into_children(items: &mut [Item]) -> Vec<&mut [Item]> {
    let mut parts = vec![items];
    while parts.len() < WIDTH {
        let largest = (0..parts.len()).max_by_key(|&part| parts[part].len()).unwrap_or(0);
        if parts[largest].len() <= WIDTH {
            break;
        }
        let part = parts.swap_remove(largest);
        let cut = split_off_huge(part).unwrap_or_else(|| split_by_corner(part));
        let (first, second) = part.split_at_mut(cut);
        parts.extend([first, second]);
    }
    parts
}

/// A few triangles far longer than the rest would swell every box that they fell into.
fn split_off_huge(items: &mut [Item]) -> Option<usize> {
    const FAR_LONGER: f32 = 8.0;
    let longest = items.iter().fold(0.0, |longest, item| item.length.max(longest));
    let small = items.iter().filter(|item| item.length * FAR_LONGER < longest).count();
    if 2 * small < items.len() {
        return None;
    }
    items.select_nth_unstable_by(small, |a, b| a.length.total_cmp(&b.length));
    Some(small)
}

/// Sorts by one coordinate of one corner. That is the one which varies most among those that
/// can narrow the box: in a stack, only the heights can.
fn split_by_corner(items: &mut [Item]) -> usize {
    let frame = Frame::of(items);
    let mut whole = Span::EMPTY;
    let mut spans = [Span::EMPTY; 3];
    for item in inspected(items) {
        for (span, place) in spans.iter_mut().zip(item.in_frame(&frame)) {
            span.include(place);
            whole.include(place);
        }
    }
    // The apex of a sliver may lie anywhere along it, and that says nothing about its box.
    let choices = (0..3).flat_map(|corner| (0..3).map(move |axis| (corner, axis)));
    let choices = choices.filter(|&choice| choice != (2, 0));
    let merit = |&(corner, axis): &(usize, usize)| {
        let spread = spans[corner].sides()[axis];
        (spread > USEFUL_SPREAD * whole.sides()[axis], spread.to_bits())
    };
    let (corner, axis) = choices.max_by_key(merit).unwrap_or_default();

    for item in items.iter_mut() {
        item.key = item.in_frame(&frame)[corner][axis] as f32;
    }
    let middle = spans[corner].middle()[axis] as f32;
    let below = items.iter().filter(|item| item.key < middle).count();
    // Neither side may be tiny, which bounds the depth, and whole leaves waste no lanes.
    let leaves = items.len().div_ceil(WIDTH);
    let fewest = (leaves / 8).max(1);
    let cut = ((below + WIDTH / 2) / WIDTH).clamp(fewest, leaves - fewest) * WIDTH;
    items.select_nth_unstable_by(cut, |a, b| a.key.total_cmp(&b.key));
    cut
}
