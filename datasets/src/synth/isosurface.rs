//! Marching tetrahedra, which always gives a closed, oriented manifold.

use std::collections::HashMap;

use meshbench_mesh::Vec3;

use super::Shape;

/// The six tetrahedra of a cube, positively oriented. A corner's bits are its x, y and z.
const TETRAHEDRA: [[usize; 4]; 6] =
    [[0, 1, 3, 7], [0, 3, 2, 7], [0, 2, 6, 7], [0, 6, 4, 7], [0, 4, 5, 7], [0, 5, 1, 7]];

/// The even permutations that bring each corner, and then each other corner, to the front.
const TURNS: [[usize; 4]; 12] = [
    [0, 1, 2, 3],
    [0, 2, 3, 1],
    [0, 3, 1, 2],
    [1, 0, 3, 2],
    [1, 2, 0, 3],
    [1, 3, 2, 0],
    [2, 0, 1, 3],
    [2, 1, 3, 0],
    [2, 3, 0, 1],
    [3, 0, 2, 1],
    [3, 1, 0, 2],
    [3, 2, 1, 0],
];

/// The surface where `field` is zero. It must be positive on the sides of the box.
pub(super) fn extract(field: &dyn Fn(Vec3) -> f64, [low, high]: [Vec3; 2], cell: f64) -> Shape {
    let [columns, rows, layers] =
        [0, 1, 2].map(|axis| ((high[axis] - low[axis]) / cell) as usize + 2);
    let place = |node: usize| [node % columns, node / columns % rows, node / (columns * rows)];
    let point = |node: usize| low + Vec3::from(place(node).map(|index| index as f64)) * cell;
    let values: Vec<f64> = (0..columns * rows * layers).map(|node| field(point(node))).collect();

    let mut shape = Shape { positions: Vec::new(), triangles: Vec::new() };
    let mut crossings = HashMap::new();
    for node in (0..values.len()).filter(|&node| {
        place(node).iter().zip([columns, rows, layers]).all(|(at, size)| at + 1 < size)
    }) {
        let corner = |bits: usize| {
            node + (bits & 1) + (bits >> 1 & 1) * columns + (bits >> 2) * columns * rows
        };
        if (1..8).all(|bits| (values[corner(bits)] < 0.0) == (values[node] < 0.0)) {
            continue;
        }
        for tetrahedron in TETRAHEDRA.map(|corners| corners.map(corner)) {
            let mut turned = TURNS.iter().map(|turn| turn.map(|index| tetrahedron[index]));
            let Some([a, b, c, d]) =
                turned.find(|nodes| nodes.map(|node| values[node] >= 0.0).is_sorted())
            else {
                continue;
            };
            let polygon: &[(usize, usize)] =
                match tetrahedron.iter().filter(|&&node| values[node] < 0.0).count() {
                    1 => &[(a, b), (a, c), (a, d)],
                    2 => &[(a, c), (a, d), (b, d), (b, c)],
                    3 => &[(a, d), (b, d), (c, d)],
                    _ => continue,
                };
            let mut crossing = |&(inside, outside): &(usize, usize)| {
                *crossings.entry((inside, outside)).or_insert_with(|| {
                    let share = values[inside] / (values[inside] - values[outside]);
                    shape.positions.push(point(inside) + (point(outside) - point(inside)) * share);
                    shape.positions.len() as u32 - 1
                })
            };
            let corners: Vec<u32> = polygon.iter().map(&mut crossing).collect();
            shape
                .triangles
                .extend(corners[1..].windows(2).map(|pair| [corners[0], pair[0], pair[1]]));
        }
    }
    shape
}
