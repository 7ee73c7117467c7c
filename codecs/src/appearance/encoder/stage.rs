//! One encode's choices for its appearance, and the section that they give.

use meshbench_mesh::Image;

use super::balance::{COLOUR_BITS, COORDINATE_BITS, Sensitivity, qp_of, step_of};
use super::fill::Mask;
use super::images::{ImageEncoder, ImageSettings};
use crate::appearance::stream::Header;
use crate::appearance::tools::coder::Coder;
use crate::appearance::tools::ffmpeg;
use crate::error::Result;
use crate::parameter::APPEARANCE_PARAMETERS;
use crate::{Input, Params, Payload};

/// Steps as shares of an image's side, and of a channel's range.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Precision {
    pub coordinate_step: f64,
    pub colour_step: f64,
}

/// What a codec that has its own coding of attributes asks how finely to code them.
pub struct AppearanceStage {
    sensitivity: Sensitivity,
    images: ImageSettings,
    /// Those that the user set.
    coordinate_bits: Option<f64>,
    colour_bits: Option<f64>,
    /// It has the images of a codec that paints its own.
    painted: Option<ImageEncoder>,
}

pub(super) fn coder_of(params: &Params) -> Coder {
    Coder::ALL[params.position(APPEARANCE_PARAMETERS[0], &Coder::NAMES)]
}

impl AppearanceStage {
    pub(super) fn new(input: &Input, params: &Params) -> Result<Self> {
        let [_, qp, scale, coordinate_bits, colour_bits] = APPEARANCE_PARAMETERS;
        let chosen = |name: &str| Some(params.real(name)).filter(|&value| value > 0.0);
        let images = ImageSettings {
            coder: coder_of(params),
            qp: params.real(qp),
            adapts_qp: chosen(qp).is_none(),
            scale: params.real(scale),
        };
        if input.survey.appearance.textured_frames > 0 {
            ffmpeg::check_can_encode(images.coder)?;
        }
        Ok(Self {
            sensitivity: input.try_shared("sensitivity".into(), || sensitivity_of(input))?,
            images,
            coordinate_bits: chosen(coordinate_bits).map(|bits| bits.max(COORDINATE_BITS[0])),
            colour_bits: chosen(colour_bits).map(|bits| bits.max(COLOUR_BITS[0])),
            painted: None,
        })
    }

    /// Sets all that follows the knob, from the vertices' RMS error. Attributes that are sent once for several
    /// frames are worth finer steps.
    pub(crate) fn settle(&mut self, error: f64, frames_a_record: f64) -> Precision {
        if self.images.adapts_qp {
            self.images.qp = self.sensitivity.qp(error);
        }
        let error = error / frames_a_record.sqrt();
        Precision {
            coordinate_step: self
                .coordinate_bits
                .map_or(self.sensitivity.coordinate_step(error), step_of),
            colour_step: self.colour_bits.map_or(self.sensitivity.colour_step(error), step_of),
        }
    }

    /// The RMS change in luma over a unit of length on the surface.
    pub(crate) fn luma_gradient(&self) -> f64 {
        self.sensitivity.luma_gradient()
    }

    /// A codec that paints its own images applies this itself.
    pub(crate) fn texture_scale(&self) -> f64 {
        self.images.scale
    }

    /// For such a codec: the images that follow start a new clip. They get this step in luma, unless the user set a QP.
    pub(crate) fn start_painting(&mut self, luma_step: f64) -> Result<()> {
        ffmpeg::check_can_encode(self.images.coder)?;
        let qp = if self.images.adapts_qp { qp_of(luma_step) } else { self.images.qp };
        let settings = ImageSettings { qp, ..self.images };
        // The header tells of the first clip.
        if self.painted.is_none() {
            self.images.qp = qp;
        }
        self.painted.get_or_insert_with(|| ImageEncoder::new(settings)).restart(settings)
    }

    /// Frames must come in order. The texels outside the mask are filled.
    pub(crate) fn add_painted(&mut self, frame: usize, image: Image, mask: Mask) -> Result<()> {
        let encoder = self.painted.get_or_insert_with(|| ImageEncoder::new(self.images));
        encoder.push_painted(frame, image, mask)
    }

    /// Codes the frames' own images unless others were painted, and gives the whole section.
    pub(super) fn finish(self, input: &Input, records: Option<Payload>) -> Result<Payload> {
        let has_originals = self.painted.is_none() && input.survey.appearance.textured_frames > 0;
        let has_images = has_originals || self.painted.is_some();
        let mut section = Payload::default();
        Header { coder: has_images.then_some(self.images.coder), qp: self.images.qp }
            .write(&mut section);
        section.put_count(records.is_some().into());
        section.append(&records.unwrap_or_default());
        let mut encoder = self.painted.unwrap_or_else(|| ImageEncoder::new(self.images));
        for index in (0..input.survey.frames).filter(|_| has_originals) {
            if let Some(atlas) = input.frames.frame(index)?.atlas() {
                encoder.push(index, atlas)?;
            }
        }
        encoder.finish(&mut section)?;
        Ok(section)
    }
}

/// From the first frame with an atlas, and the first with colours.
fn sensitivity_of(input: &Input) -> Result<Sensitivity> {
    let mut lacks_atlas = input.survey.appearance.textured_frames > 0;
    let mut lacks_colours = input.survey.appearance.coloured_frames > 0;
    let mut sensitivity = Sensitivity::default();
    for index in 0..input.survey.frames {
        if !lacks_atlas && !lacks_colours {
            break;
        }
        let frame = input.frames.frame(index)?;
        let lacks = if frame.atlas().is_some() { &mut lacks_atlas } else { &mut lacks_colours };
        if frame.has_appearance() && std::mem::take(lacks) {
            sensitivity.learn_from(&frame)?;
        }
    }
    Ok(sensitivity)
}
