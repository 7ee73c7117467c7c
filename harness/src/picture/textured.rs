//! Meshes in their own colours, without light. A texture is finer than a pixel, so each pixel has several samples.

use meshbench_mesh::painter::{Painter, yuv_difference};
use meshbench_mesh::{Mesh, Rgb, UpAxis};

use super::camera::{Camera, HEIGHT, Viewpoint, WIDTH};

/// The samples along each side of a pixel.
const SAMPLES: usize = 3;

/// Each sample's brightness, which is 0 for the background, and its colour.
pub(super) struct Rendering(Vec<(u8, Rgb)>);

/// Both as they are seen where the first is framed. `None` unless both have colours that can be read.
pub(super) fn render(meshes: [&Mesh; 2], up: Option<UpAxis>) -> Option<[Rendering; 2]> {
    let one = |mesh: &Mesh| {
        let painter = Painter::of(mesh).ok()??;
        let camera =
            Camera::at(&Viewpoint::of(meshes[0], up, 0.0), [SAMPLES * WIDTH, SAMPLES * HEIGHT]);
        Some(Rendering(camera.trace_faces(mesh, |face, at| painter.colour_at(face, [at.y, at.z]))))
    };
    Some([one(meshes[0])?, one(meshes[1])?])
}

/// The places of a pixel's samples.
fn samples_of(pixel: usize) -> impl Iterator<Item = usize> {
    let first = SAMPLES * (pixel / WIDTH * SAMPLES * WIDTH + pixel % WIDTH);
    (0..SAMPLES * SAMPLES).map(move |at| first + at / SAMPLES * SAMPLES * WIDTH + at % SAMPLES)
}

impl Rendering {
    /// Each pixel's, on white.
    pub fn colours(&self) -> impl Iterator<Item = Rgb> {
        (0..WIDTH * HEIGHT).map(|pixel| {
            let colours = || {
                samples_of(pixel).map(|at| if self.0[at].0 > 0 { self.0[at].1 } else { [255; 3] })
            };
            let sum = |channel: usize| {
                colours().map(|colour| usize::from(colour[channel])).sum::<usize>()
            };
            [0, 1, 2].map(|channel| (sum(channel) / SAMPLES.pow(2)) as u8)
        })
    }

    /// Each pixel's brightness in the other, and the RMS difference in luma where both cover it.
    pub fn luma_errors(&self, other: &Self) -> impl Iterator<Item = (u8, f64)> {
        (0..WIDTH * HEIGHT).map(|pixel| {
            let mut brightness = 0;
            let mut squares = 0.0;
            let mut count = 0.0;
            for at in samples_of(pixel).filter(|&at| self.0[at].0 > 0 && other.0[at].0 > 0) {
                brightness = other.0[at].0;
                squares += yuv_difference(self.0[at].1, other.0[at].1)[0].powi(2);
                count += 1.0;
            }
            (brightness, (squares / f64::max(count, 1.0)).sqrt())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_darker_copy_has_that_error_wherever_it_is_seen() {
        let corners = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
        let mesh = Mesh::new(corners, vec![[0, 1, 2]]).unwrap();
        let [light, dark] = [100, 90].map(|grey| mesh.with_colours(vec![[grey; 3]; 3]).unwrap());
        let [first, second] = render([&light, &dark], Some(UpAxis::Y)).unwrap();
        let seen: Vec<f64> =
            first.luma_errors(&second).filter(|it| it.0 > 0).map(|it| it.1).collect();
        assert!(seen.len() > WIDTH * HEIGHT / 4);
        assert!(seen.iter().all(|error| (error - 10.0).abs() < 1e-9));
        assert!(second.colours().filter(|&colour| colour == [90; 3]).count() > seen.len() * 9 / 10);
        assert!(render([&light, &mesh], None).is_none());
    }
}
