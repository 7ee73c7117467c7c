//! The camera of our pictures: orthographic, flat shaded, with a value carried across triangles.

use meshbench_mesh::raster::{Facet, View};
use meshbench_mesh::{Mesh, UpAxis, Vec3};

pub(super) const WIDTH: usize = 240;
pub(super) const HEIGHT: usize = 280;

/// The share of a picture's width or height that the mesh fills.
const FILL: f64 = 0.94;

/// The tangents of the angles from which a mesh is seen: beside its front, above it, and above a sheet that lies flat.
const SIDEWAYS: f64 = 0.35;
const ELEVATION: f64 = 0.15;
const FLAT_ELEVATION: f64 = 1.2;

/// The light's direction on the camera's axes, the brightness of a face that it grazes, and what a facing one gains.
const LIGHT: Vec3 = Vec3::new(0.3, 0.4, 0.87);
const DARKEST: f64 = 70.0;
const LIT: f64 = 185.0;

/// Keeps a mesh that is one point from dividing by zero.
const LEAST_SIDE: f64 = 1e-300;

/// A direction to look from, and the box of a mesh as it is seen from there.
pub(super) struct Viewpoint {
    /// Right, down and away.
    axes: [Vec3; 3],
    low: Vec3,
    high: Vec3,
}

pub(super) struct Camera {
    /// Right, down and away, scaled to pixels.
    axes: [Vec3; 3],
    offset: Vec3,
    size: [usize; 2],
}

/// Which way is up and which away, to see a box's broad side from a little above and beside.
/// Where no file says so, y is up unless the box lies flat along it.
pub(crate) fn view_directions(sides: Vec3, up: Option<UpAxis>) -> [Vec3; 2] {
    let (up, depth) = match (up, sides.imin()) {
        (Some(UpAxis::Z), _) | (None, 1) => (Vec3::z(), -Vec3::y()),
        _ => (Vec3::y(), Vec3::z()),
    };
    let front = if sides.x <= sides.dot(&depth).abs() { Vec3::x() } else { depth };
    // A sheet that lies flat would be seen edge on.
    let elevation =
        if sides.dot(&up) < 0.5 * sides.dot(&front).abs() { FLAT_ELEVATION } else { ELEVATION };
    [up, -(front + up.cross(&front) * SIDEWAYS + up * elevation).normalize()]
}

impl Viewpoint {
    /// `turn` is in degrees about the axis that points up.
    pub fn of(mesh: &Mesh, up: Option<UpAxis>, turn: f64) -> Self {
        let [up, away] = view_directions(mesh.bounds().sides(), up);
        let (sine, cosine) = turn.to_radians().sin_cos();
        let away = away * cosine - up.cross(&away) * sine + up * up.dot(&away) * (1.0 - cosine);
        let right = away.cross(&up).normalize();
        let axes = [right, away.cross(&right), away];
        let mut low = Vec3::repeat(f64::MAX);
        let mut high = Vec3::repeat(f64::MIN);
        for vertex in 0..mesh.positions().len() as u32 {
            let seen = Vec3::from(axes.map(|axis| axis.dot(&mesh.vertex(vertex))));
            (low, high) = (low.inf(&seen), high.sup(&seen));
        }
        Self { axes, low, high }
    }

    /// The mesh's height over its width.
    pub fn aspect(&self) -> f64 {
        (self.high.y - self.low.y) / (self.high.x - self.low.x)
    }
}

impl Camera {
    /// For the small pictures of a report.
    pub fn framing(mesh: &Mesh, up: Option<UpAxis>) -> Self {
        Self::at(&Viewpoint::of(mesh, up, 0.0), [WIDTH, HEIGHT])
    }

    pub fn at(&Viewpoint { axes, low, high }: &Viewpoint, size: [usize; 2]) -> Self {
        let [width, height] = size.map(|side| side as f64);
        let scale =
            FILL / ((high.x - low.x) / width).max((high.y - low.y) / height).max(LEAST_SIDE);
        let offset = Vec3::new(width, height, 0.0) / 2.0 - (low + high) / 2.0 * scale;
        Self { axes: axes.map(|axis| axis * scale), offset, size }
    }

    fn project(&self, point: Vec3) -> Vec3 {
        Vec3::from(self.axes.map(|axis| axis.dot(&point))) + self.offset
    }

    /// Like [`Self::trace`], with few enough levels of brightness to be stored in little room.
    pub fn render(&self, mesh: &Mesh, value: impl Fn([u32; 3], Vec3) -> u8) -> Vec<[u8; 2]> {
        let coarse = |(brightness, value): (u8, u8)| {
            [if brightness > 0 { brightness | 7 } else { 0 }, value]
        };
        self.trace(mesh, value).into_iter().map(coarse).collect()
    }

    /// Each pixel's brightness, 0 for the background, and `value` of its triangle and corner weights.
    pub fn trace<T: Copy + Default>(
        &self,
        mesh: &Mesh,
        value: impl Fn([u32; 3], Vec3) -> T,
    ) -> Vec<(u8, T)> {
        self.trace_faces(mesh, |face, weights| value(mesh.triangles()[face], weights))
    }

    /// The same, where `value` gets the triangle's index.
    pub fn trace_faces<T: Copy + Default>(
        &self,
        mesh: &Mesh,
        value: impl Fn(usize, Vec3) -> T,
    ) -> Vec<(u8, T)> {
        let mut facets = Vec::new();
        let mut brightness = Vec::new();
        for face in 0..mesh.triangles().len() {
            let [a, b, c] = mesh.corners(face).map(|corner| self.project(corner));
            let normal = (b - a).cross(&(c - a));
            brightness.push((DARKEST + LIT * normal.dot(&LIGHT).abs() / normal.norm()) as u8);
            // The rasteriser takes heights towards the camera.
            facets
                .extend(Facet::new(face as u32, [a, b, c].map(|at| Vec3::new(at.x, at.y, -at.z))));
        }
        let [width, height] = self.size;
        let view = View::new(facets, self.size);
        let mut band = view.blank_band();
        let mut pixels = vec![(0, T::default()); width * height];
        for index in 0..view.band_count() {
            view.draw(index, &mut band);
            for row in band.rows.clone() {
                for column in band.columns.clone() {
                    let Some((place, _)) = band.seen(column, row) else { continue };
                    let facet = &band.facets[place];
                    let (face, [second, third]) =
                        (facet.triangle as usize, facet.weights(column, row));
                    let weights = Vec3::new(1.0 - second - third, second, third);
                    pixels[row * width + column] = (brightness[face], value(face, weights));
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
