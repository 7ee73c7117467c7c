//! Taking rounding noise out of the rest shape, by filters whose strengths the encoder fits.

use meshbench_mesh::{Mesh, Vec3};
use nalgebra::{Matrix4, Vector4};

use super::gate::LEAST_NORMAL;
use crate::tools::entropy::Channel;
use crate::tools::field::Wings;
use crate::tools::scale::nearest;

/// A strength is sent in so many plain bits, as a number of sixteenths from −1 on.
const STRENGTH_BITS: u32 = 5;
const STEPS_IN_ONE: f64 = 16.0;

pub(super) fn code(
    channel: &mut impl Channel,
    mesh: &Mesh,
    wings: &Wings,
    spaces: &[u32],
    mut points: Vec<Vec3>,
    exact: Option<&[Vec3]>,
) -> Vec<Vec3> {
    let moves = moves(mesh, wings, spaces, &points);
    let mut moments = Matrix4::identity();
    let mut products = Vector4::zeros();
    for ((moves, point), exact) in moves.iter().zip(&points).zip(exact.unwrap_or_default()) {
        moments += Matrix4::from_fn(|row, column| moves[row].dot(&moves[column]));
        products += Vector4::from_fn(|row, _| moves[row].dot(&(exact - point)));
    }
    let fitted = moments.cholesky().map_or(products, |factor| factor.solve(&products));
    let strengths = fitted.map(|strength| {
        let whole = (nearest(STEPS_IN_ONE * strength) + STEPS_IN_ONE as i64)
            .clamp(0, (1 << STRENGTH_BITS) - 1);
        (f64::from(channel.few_bits(STRENGTH_BITS, whole as u32)) - STEPS_IN_ONE) / STEPS_IN_ONE
    });
    for (point, moves) in points.iter_mut().zip(moves) {
        *point +=
            moves.iter().zip(&strengths).map(|(step, strength)| step * *strength).sum::<Vec3>();
    }
    points
}

/// For each vertex, its Laplacian and that of the Laplacians, each across the surface and along it.
/// One that is much longer than a step is no noise, and fades.
fn moves(mesh: &Mesh, wings: &Wings, spaces: &[u32], points: &[Vec3]) -> Vec<[Vec3; 4]> {
    let laplacian = |values: &[Vec3]| -> Vec<Vec3> {
        let of = |vertex: usize| {
            let mut sum = Vec3::zeros();
            let mut count = 0.0;
            for &other in wings.neighbours.of(vertex) {
                if spaces[other as usize] == spaces[vertex] {
                    sum += values[other as usize] - values[vertex];
                    count += 1.0;
                }
            }
            sum / f64::max(count, 1.0)
        };
        (0..values.len()).map(of).collect()
    };
    let mut normals = vec![Vec3::zeros(); points.len()];
    for triangle in mesh.triangles() {
        let [a, b, c] = triangle.map(|corner| points[corner as usize]);
        for &corner in triangle {
            normals[corner as usize] += (b - a).cross(&(c - a));
        }
    }
    let first = laplacian(points);
    let second = laplacian(&first);
    let of = |((normal, first), second): ((Vec3, Vec3), Vec3)| {
        let normal = normal.try_normalize(LEAST_NORMAL).unwrap_or_default();
        let [one, other] = [first, -second].map(|step| normal * normal.dot(&step));
        [one, first - one, other, -second - other].map(|step| step / (1.0 + step.norm_squared()))
    };
    normals.into_iter().zip(first).zip(second).map(of).collect()
}
