//! Meshes of solids, which are meshed anew each time.

use std::collections::HashMap;
use std::f64::consts::TAU;

use meshbench_mesh::{Mesh, Triangle, Vec3, narrow};

/// The closed surface on which a field is zero, by marching tetrahedra over the cube from −1 to 1.
pub fn level_set(cells: i32, field: impl Fn(Vec3) -> f64) -> Mesh {
    let place =
        |node: [i32; 3]| Vec3::from(node.map(|at| 2.0 * f64::from(at) / f64::from(cells) - 1.0));
    let mut positions = Vec::new();
    let mut indices = HashMap::new();
    let mut triangles = Vec::new();
    for cell in 0..cells.pow(3) {
        for axes in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let mut nodes = [[cell % cells, cell / cells % cells, cell / cells / cells]; 4];
            for (step, axis) in axes.into_iter().enumerate() {
                nodes[step + 1..].iter_mut().for_each(|node| node[axis] += 1);
            }
            let (inside, outside): (Vec<_>, Vec<_>) =
                nodes.into_iter().partition(|&it| field(place(it)) < 0.0);
            let edges = match (&inside[..], &outside[..]) {
                (&[a], &[b, c, d]) => vec![[a, b], [a, c], [a, d]],
                (&[b, c, d], &[a]) => vec![[b, a], [c, a], [d, a]],
                (&[a, b], &[c, d]) => vec![[a, c], [a, d], [b, d], [b, c]],
                _ => continue,
            };
            let middles: Vec<Vec3> = edges.iter().map(|&[a, b]| place(a) + place(b)).collect();
            let normal = (middles[1] - middles[0]).cross(&(middles[2] - middles[0]));
            let mut vertex = |edge: &[[i32; 3]; 2]| {
                *indices.entry(*edge).or_insert_with(|| {
                    let [from, to] = edge.map(place);
                    let share = field(from) / (field(from) - field(to));
                    positions.push(narrow(from.lerp(&to, share.clamp(1e-4, 1.0 - 1e-4))));
                    positions.len() as u32 - 1
                })
            };
            let mut corners: Vec<u32> = edges.iter().map(&mut vertex).collect();
            if normal.dot(&(place(outside[0]) - place(inside[0]))) < 0.0 {
                corners.reverse();
            }
            triangles.extend(corners[1..].windows(2).map(|side| [corners[0], side[0], side[1]]));
        }
    }
    Mesh::new(positions, triangles).unwrap()
}

/// A profile of radii and heights, turned about the y axis in so many parts. Each of its lines is cut in `rings`.
pub fn turned(profile: &[[f64; 2]], rings: u32, around: u32) -> Mesh {
    let count = (profile.len() as u32 - 1) * rings;
    let point = |at: u32| {
        let (ring, angle) = (at / around, TAU * f64::from(at % around) / f64::from(around));
        let line = (ring / rings).min(profile.len() as u32 - 2);
        let [from, to] = [line, line + 1].map(|end| profile[end as usize]);
        let share = f64::from(ring - line * rings) / f64::from(rings);
        let [radius, height] = [0, 1].map(|part| from[part] + (to[part] - from[part]) * share);
        narrow(Vec3::new(radius * angle.cos(), height, radius * angle.sin()))
    };
    let quad = |at: u32| {
        let next = at - at % around + (at + 1) % around;
        [[at, next + around, next], [at, at + around, next + around]]
    };
    let triangles = (0..count * around).flat_map(quad).collect();
    Mesh::new((0..(count + 1) * around).map(point).collect(), triangles).unwrap()
}

/// With a back for the chosen triangles, which has vertices of its own. The triangles come in a random order.
pub fn with_backs(mesh: &Mesh, seed: u64, has_back: impl Fn(usize) -> bool) -> Mesh {
    let first = mesh.positions().len() as u32;
    let mut triangles = mesh.triangles().to_vec();
    let back = |&[a, b, c]: &Triangle| [a, c, b].map(|corner| first + corner);
    triangles.extend(
        (0..triangles.len()).filter(|&at| has_back(at)).map(|at| back(&mesh.triangles()[at])),
    );
    fastrand::Rng::with_seed(seed).shuffle(&mut triangles);
    Mesh::new(mesh.positions().repeat(2), triangles).unwrap()
}
