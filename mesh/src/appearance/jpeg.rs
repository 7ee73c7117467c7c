//! JPEG files.

use jpeg_encoder::{
    ChromaSubsamplingMethod, ColorType, Encoder, QuantizationTableType, SamplingFactor,
};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::image::{Image, checked_size};
use crate::FrameError;

/// The first bytes of every JPEG file.
pub const MAGIC: &[u8] = b"\xff\xd8\xff";

/// The coefficients of a block.
const BLOCK: usize = 64;

/// Runs through all places of a block before it repeats, and spreads neighbours in that order far apart.
const SPREADING_STRIDE: usize = 39;

/// What the three channels of an image hold.
#[derive(Clone, Copy, PartialEq)]
pub enum Channels {
    /// They are converted to and from JPEG's own luma and chroma, which is kept at full size.
    Rgb,
    /// They are luma and chroma already, and pass unconverted. Chroma is stored at half size.
    Yuv,
}

fn damaged(cause: impl std::fmt::Display) -> FrameError {
    let cause = cause.to_string();
    FrameError::new(format!("it is not a valid JPEG image, or a truncated one ({})", cause.trim()))
}

fn decoder(bytes: &[u8], channels: Channels) -> JpegDecoder<ZCursor<&[u8]>> {
    // Unless it is strict, the decoder fills a truncated image with grey.
    let options = DecoderOptions::new_safe()
        .set_strict_mode(true)
        .set_max_width(u16::MAX.into())
        .set_max_height(u16::MAX.into())
        .jpeg_set_out_colorspace(match channels {
            Channels::Rgb => ColorSpace::RGB,
            Channels::Yuv => ColorSpace::YCbCr,
        });
    JpegDecoder::new_with_options(ZCursor::new(bytes), options)
}

/// The width and height, from the header alone.
pub fn size(bytes: &[u8]) -> Result<[usize; 2], FrameError> {
    let mut decoder = decoder(bytes, Channels::Rgb);
    decoder.decode_headers().map_err(damaged)?;
    checked_size(decoder.dimensions().unwrap_or_default().into())
}

/// A grey image gets three equal channels.
pub fn decode(bytes: &[u8], channels: Channels) -> Result<Image, FrameError> {
    let size = size(bytes)?;
    let samples = decoder(bytes, channels).decode().map_err(damaged)?;
    Image::new(size, samples.as_chunks().0.to_vec())
}

/// Every coefficient gets the same step, which gives the least squared error for the rate. A fractional step is
/// met on average.
pub fn encode(image: &Image, channels: Channels, step: f64) -> Result<Vec<u8>, FrameError> {
    let steps: [u16; BLOCK] = std::array::from_fn(|place| {
        let dither = (place * SPREADING_STRIDE % BLOCK) as f64 / BLOCK as f64;
        (step + dither).clamp(1.0, u8::MAX.into()) as u16
    });
    let table = || QuantizationTableType::Custom(Box::new(steps));
    let (colour_type, sampling) = match channels {
        Channels::Rgb => (ColorType::Rgb, SamplingFactor::F_1_1),
        Channels::Yuv => (ColorType::Ycbcr, SamplingFactor::F_2_2),
    };
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, 100);
    encoder.set_quantization_tables(table(), table());
    encoder.set_sampling_factor(sampling);
    encoder.set_chroma_subsampling_method(ChromaSubsamplingMethod::Average);
    encoder.set_optimized_huffman_tables(true);
    let [width, height] = image.size().map(|side| side as u16);
    encoder
        .encode(image.texels().as_flattened(), width, height, colour_type)
        .map_err(FrameError::new)?;
    Ok(bytes)
}
