//! A small depth-buffer renderer: orthographic, flat shaded, with a value carried across triangles.

use meshbench_mesh::{Mesh, UpAxis, Vec3};

pub(super) const WIDTH: usize = 240;
pub(super) const HEIGHT: usize = 280;

pub(super) struct Camera {
    /// Right, down and away, scaled to pixels.
    axes: [Vec3; 3],
    offset: Vec3,
}

/// Which way is up and which away, to see a box's broad side from a little above and beside.
/// Where no file says so, y is up unless the box lies flat along it.
pub(crate) fn outlook(sides: Vec3, up: Option<UpAxis>) -> [Vec3; 2] {
    let (up, depth) = match (up, sides.imin()) {
        (Some(UpAxis::Z), _) | (None, 1) => (Vec3::z(), -Vec3::y()),
        _ => (Vec3::y(), Vec3::z()),
    };
    let front = if sides.x <= sides.dot(&depth).abs() { Vec3::x() } else { depth };
    // A sheet that lies flat would be seen edge on.
    let elevation = if sides.dot(&up) < 0.5 * sides.dot(&front).abs() { 1.2 } else { 0.15 };
    [up, -(front + up.cross(&front) * 0.35 + up * elevation).normalize()]
}

impl Camera {
    pub fn framing(mesh: &Mesh, up: Option<UpAxis>) -> Self {
        let [up, away] = outlook(mesh.bounds().sides(), up);
        let right = away.cross(&up).normalize();
        let unscaled = Self { axes: [right, away.cross(&right), away], offset: Vec3::zeros() };
        let seen =
            (0..mesh.positions().len() as u32).map(|vertex| unscaled.project(mesh.vertex(vertex)));
        let (low, high) = seen
            .fold((Vec3::repeat(f64::MAX), Vec3::repeat(f64::MIN)), |(low, high), point| {
                (low.inf(&point), high.sup(&point))
            });
        let scale = 0.94
            / ((high.x - low.x) / WIDTH as f64).max((high.y - low.y) / HEIGHT as f64).max(1e-300);
        let offset = Vec3::new(WIDTH as f64, HEIGHT as f64, 0.0) / 2.0 - (low + high) / 2.0 * scale;
        Self { axes: unscaled.axes.map(|axis| axis * scale), offset }
    }

    fn project(&self, point: Vec3) -> Vec3 {
        Vec3::from(self.axes.map(|axis| axis.dot(&point))) + self.offset
    }

    /// Each pixel's brightness, 0 for the background, and `value` of its triangle and corner weights.
    pub fn render(&self, mesh: &Mesh, value: impl Fn([u32; 3], Vec3) -> u8) -> Vec<[u8; 2]> {
        let light = Vec3::new(0.3, 0.4, 0.87);
        let (mut pixels, mut depths) =
            (vec![[0; 2]; WIDTH * HEIGHT], vec![f64::MAX; WIDTH * HEIGHT]);
        for (index, &triangle) in mesh.triangles().iter().enumerate() {
            let [a, b, c] = mesh.corners(index).map(|corner| self.project(corner));
            let normal = (b - a).cross(&(c - a));
            let brightness = (70.0 + 185.0 * normal.dot(&light).abs() / normal.norm()) as u8 | 7;
            let (low, high) = (a.inf(&b).inf(&c), a.sup(&b).sup(&c));
            for y in low.y.ceil() as usize..HEIGHT.min((high.y + 1.0) as usize) {
                for x in low.x.ceil() as usize..WIDTH.min((high.x + 1.0) as usize) {
                    let area = |p: Vec3, q: Vec3| {
                        (p.x - x as f64) * (q.y - y as f64) - (p.y - y as f64) * (q.x - x as f64)
                    };
                    let weights = Vec3::new(area(b, c), area(c, a), area(a, b)) / normal.z;
                    let depth = weights.dot(&Vec3::new(a.z, b.z, c.z));
                    if weights.min() >= -1e-9 && depth < depths[y * WIDTH + x] {
                        (depths[y * WIDTH + x], pixels[y * WIDTH + x]) =
                            (depth, [brightness, value(triangle, weights)]);
                    }
                }
            }
        }
        pixels
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mesh_stands_upright_whichever_axis_is_up() {
        let picture = |apex: [f32; 3], up: UpAxis| {
            let mesh = Mesh::new(vec![[0.0; 3], [1.0, 0.0, 0.0], apex], vec![[0, 1, 2]]).unwrap();
            Camera::framing(&mesh, Some(up)).render(&mesh, |_, weights| u8::from(weights.z > 0.8))
        };
        let upright = picture([0.0, 4.0, -2.0], UpAxis::Y);
        assert!(
            upright[..WIDTH * HEIGHT / 3].iter().any(|pixel| pixel[1] == 1),
            "the apex is at the top"
        );
        assert!(upright == picture([0.0, 2.0, 4.0], UpAxis::Z));
        assert!(upright != picture([0.0, 2.0, 4.0], UpAxis::Y));
    }
}
