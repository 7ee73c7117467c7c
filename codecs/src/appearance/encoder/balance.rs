//! How finely to code an appearance, so that a bit spent on it lowers the colour error as much as one spent on geometry.
//!
//! A vertex that is off by e drags the colours with it, which gives a squared error of about e² times the squared
//! gradient of the luma. Setting the slopes of the rate-distortion curves equal makes each step proportional to e.
//! With these factors and `draco` on basketball and liam, neither moving the QP by 3 nor giving the coordinates
//! whole bits nearby saves more than 2 % of the rate at equal `y_db`.

use meshbench_mesh::painter::yuv_difference;
use meshbench_mesh::{Atlas, Mesh};

use super::fill::Mask;
use crate::appearance::tools::coder::{HIGHEST_QP, QP_AN_OCTAVE, UNIT_QP};
use crate::error::Result;

/// The step of a texture coordinate, on the surface, as a multiple of the vertices' RMS error.
const COORDINATE_FACTOR: f64 = 1.4;

/// The step of a vertex colour, as a multiple of the change in luma over that error.
const COLOUR_FACTOR: f64 = 2.0;

/// HEVC's step, as a multiple of that change times the root of the texels a vertex.
const IMAGE_FACTOR: f64 = 0.5;

/// The fewest and the most bits that a coordinate is given, and a channel of a colour.
pub(super) const COORDINATE_BITS: [f64; 2] = [4.0, 20.0];
pub(super) const COLOUR_BITS: [f64; 2] = [2.0, 8.0];

/// What one frame tells of how errors in geometry show in colour. Each value is for an error of one unit.
#[derive(Clone, Copy, Default)]
pub(super) struct Sensitivity {
    /// How far a texture coordinate moves.
    coordinate: f64,
    /// The change in luma, times the root of the texels a vertex.
    image: f64,
    /// The change in the luma of vertex colours.
    colour: f64,
    /// The change in the luma of images.
    gradient: f64,
}

/// The step that so many bits give over a range of one.
pub(super) fn step_of(bits: f64) -> f64 {
    1.0 / (libm::exp2(bits) - 1.0)
}

fn within(step: f64, [fewest, most]: [f64; 2]) -> f64 {
    step.max(step_of(most)).min(step_of(fewest))
}

impl Sensitivity {
    pub fn learn_from(&mut self, frame: &Mesh) -> Result<()> {
        if let Some(atlas) = frame.atlas() {
            self.learn_from_atlas(frame, atlas)?;
        }
        if let Some(colours) = frame.colours() {
            let mut changes = 0.0;
            let mut lengths = f64::MIN_POSITIVE;
            for [a, b] in meshbench_mesh::edges(frame.triangles()) {
                changes += yuv_difference(colours[a as usize], colours[b as usize])[0].powi(2);
                lengths += (frame.vertex(a) - frame.vertex(b)).norm_squared();
            }
            self.colour = (changes / lengths).sqrt();
        }
        Ok(())
    }

    fn learn_from_atlas(&mut self, frame: &Mesh, atlas: &Atlas) -> Result<()> {
        let mut in_space = vec![0.0; atlas.images().len()];
        let mut in_image = in_space.clone();
        for triangle in 0..frame.triangles().len() {
            let [a, b, c] = atlas.coordinates_of(triangle).map(|pair| pair.map(f64::from));
            let area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
            in_image[atlas.image_of(triangle)] += area.abs() / 2.0;
            in_space[atlas.image_of(triangle)] += frame.scaled_normal(triangle).norm() / 2.0;
        }
        let surface = in_space.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        self.coordinate = (in_image.iter().sum::<f64>() / surface).sqrt();

        // The integral of the squared gradient over a surface does not depend on the surface's scale.
        let mut squared_gradients = 0.0;
        let mut texels = 0;
        for (index, texture) in atlas.images().iter().enumerate() {
            let (image, width) = (texture.image()?, texture.size()[0]);
            let mut mask = Mask::blank(image.size());
            mask.cover(atlas, index);
            let change = |from: usize, to: usize| match mask.is_used.get(to) {
                Some(true) => yuv_difference(image.texels()[from], image.texels()[to])[0].powi(2),
                _ => 0.0,
            };
            for at in (0..mask.is_used.len()).filter(|&at| mask.is_used[at]) {
                squared_gradients += change(at, at + 1) + change(at, at + width);
                texels += 1;
            }
        }
        let texels_a_vertex = f64::from(texels) / frame.positions().len() as f64;
        self.gradient = (squared_gradients / surface).sqrt();
        self.image = (squared_gradients / surface * texels_a_vertex).sqrt();
        Ok(())
    }

    pub fn coordinate_step(self, error: f64) -> f64 {
        within(COORDINATE_FACTOR * self.coordinate * error, COORDINATE_BITS)
    }

    /// As a share of a channel's range.
    pub fn colour_step(self, error: f64) -> f64 {
        within(COLOUR_FACTOR * self.colour * error / f64::from(u8::MAX), COLOUR_BITS)
    }

    /// The RMS change in luma over a unit of length, of images or of vertex colours.
    pub fn luma_gradient(self) -> f64 {
        self.gradient.max(self.colour)
    }

    pub fn qp(self, error: f64) -> f64 {
        qp_of(IMAGE_FACTOR * self.image * error)
    }
}

/// That of a quantiser step in luma.
pub(super) fn qp_of(step: f64) -> f64 {
    (UNIT_QP + QP_AN_OCTAVE * libm::log2(step.max(1.0))).min(HIGHEST_QP)
}
