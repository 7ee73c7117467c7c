//! PNG files.

use png::{BitDepth, ColorType, Compression, Decoder, Encoder, Limits, Transformations};

use super::image::{Image, checked_size};
use crate::FrameError;

/// The first bytes of every PNG file.
pub const MAGIC: &[u8] = b"\x89PNG\r\n\x1a\n";

/// What the decoder may take beside the image, for rows and for chunks of text.
const WORKSPACE_BYTES: usize = 64 << 20;

fn damaged(cause: png::DecodingError) -> FrameError {
    FrameError::new(format!("it is not a valid PNG image, or a truncated one ({cause})"))
}

fn decoder(bytes: &[u8]) -> Decoder<&[u8]> {
    let mut decoder = Decoder::new_with_limits(bytes, Limits { bytes: WORKSPACE_BYTES });
    decoder.set_transformations(Transformations::normalize_to_color8());
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    decoder
}

/// The width and height, from the header alone.
pub fn size(bytes: &[u8]) -> Result<[usize; 2], FrameError> {
    let (width, height) = decoder(bytes).read_header_info().map_err(damaged)?.size();
    checked_size([width as usize, height as usize])
}

/// Alpha is dropped, and of 16 bits the upper 8 are kept.
pub fn decode(bytes: &[u8]) -> Result<Image, FrameError> {
    let size = size(bytes)?;
    let mut reader = decoder(bytes).read_info().map_err(damaged)?;
    let mut samples = vec![0; reader.output_buffer_size()];
    let layout = reader.next_frame(&mut samples).map_err(damaged)?;
    let pixels = samples[..layout.buffer_size()].chunks_exact(layout.color_type.samples());
    let texels = match layout.color_type {
        ColorType::Rgb => samples.as_chunks().0.to_vec(),
        ColorType::Rgba => pixels.map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect(),
        _ => pixels.map(|pixel| [pixel[0]; 3]).collect(),
    };
    Image::new(size, texels)
}

/// How hard an encoder tries.
#[derive(Clone, Copy)]
pub enum Effort {
    /// For a file that is read once.
    Quick,
    /// For a file whose length counts.
    Thorough,
}

/// With 8 bits for each of red, green and blue.
pub fn encode(image: &Image, effort: Effort) -> Result<Vec<u8>, FrameError> {
    let mut bytes = Vec::new();
    let [width, height] = image.size().map(|side| side as u32);
    let mut encoder = Encoder::new(&mut bytes, width, height);
    encoder.set_color(ColorType::Rgb);
    encoder.set_depth(BitDepth::Eight);
    encoder.set_adaptive_filter(png::AdaptiveFilterType::Adaptive);
    encoder.set_compression(match effort {
        Effort::Quick => Compression::Fast,
        Effort::Thorough => Compression::Default,
    });
    let mut writer = encoder.write_header().map_err(FrameError::new)?;
    writer.write_image_data(image.texels().as_flattened()).map_err(FrameError::new)?;
    writer.finish().map_err(FrameError::new)?;
    Ok(bytes)
}
