//! Two frames with their search trees, to be measured against each other.

use meshbench_mesh::search::{Hit, Index, squared_distance};
use meshbench_mesh::{Mesh, Vec3, widen};

use crate::Undefined;
use crate::column::Outcome;

pub(crate) struct Surface {
    pub mesh: Mesh,
    pub index: Index,
}

impl Surface {
    /// The vertices of a frame without triangles count as triangles without area.
    fn of(mesh: &Mesh) -> Option<Self> {
        let mesh = if mesh.triangles().is_empty() {
            let points = (0..mesh.positions().len() as u32).map(|vertex| [vertex; 3]);
            Mesh::new(mesh.positions().to_vec(), points.collect()).ok()?
        } else {
            mesh.clone()
        };
        Some(Self { index: Index::of_any_triangles(&mesh)?, mesh })
    }

    /// A hit's distance in double precision. The search rounds to the size of the triangle, which
    /// can be far larger than the distance.
    #[inline]
    pub fn exact(&self, point: Vec3, hit: Hit) -> f64 {
        squared_distance(point, self.mesh.corners(hit.index as usize)).sqrt()
    }
}

pub(crate) struct Pair(pub [Surface; 2]);

impl Pair {
    pub fn new(a: &Mesh, b: &Mesh) -> Outcome<Self> {
        match rayon::join(|| Surface::of(a), || Surface::of(b)) {
            (Some(a), Some(b)) => Ok(Self([a, b])),
            _ => Err(nothing_to_measure_to()),
        }
    }

    pub fn is_identical(&self) -> bool {
        self.0[0].mesh.bare() == self.0[1].mesh.bare()
    }

    /// Runs `measure(direction, from, to)` both ways. Equal meshes are exactly zero apart.
    pub fn both_ways<T: Default + Send>(
        &self,
        measure: impl Fn(usize, &Surface, &Surface) -> T + Sync,
    ) -> [T; 2] {
        if self.is_identical() {
            return Default::default();
        }
        let [a, b] = &self.0;
        rayon::join(|| measure(0, a, b), || measure(1, b, a)).into()
    }
}

pub(crate) fn nothing_to_measure_to() -> Undefined {
    Undefined::because("the other sequence is empty where the original is not")
}

pub(crate) fn has_area(mesh: &Mesh) -> bool {
    (0..mesh.triangles().len()).any(|triangle| mesh.scaled_normal(triangle) != Vec3::zeros())
}

/// What stands for a surface that has no area: the vertices of its triangles, or all if it has none.
pub(crate) fn used_vertices(mesh: &Mesh) -> Vec<Vec3> {
    let mut is_used = vec![mesh.triangles().is_empty(); mesh.positions().len()];
    for &vertex in mesh.triangles().as_flattened() {
        is_used[vertex as usize] = true;
    }
    let marked = mesh.positions().iter().zip(is_used);
    marked.filter(|&(_, is_used)| is_used).map(|(&point, _)| widen(point)).collect()
}

/// The distance from each vertex of `from` to the surface of `to`.
pub fn vertex_distances(from: &Mesh, to: &Mesh) -> Result<Vec<f64>, Undefined> {
    let index =
        Index::of_any_triangles(to).ok_or(Undefined::because("a frame has no triangles"))?;
    let vertices: Vec<Vec3> = from.positions().iter().map(|&point| widen(point)).collect();
    Ok(index.closest(&vertices).iter().map(|hit| hit.distance).collect())
}
