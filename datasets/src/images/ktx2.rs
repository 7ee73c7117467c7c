//! Khronos's KTX2 files: Basis Universal or plain 8-bit texels, with any number of layers.

use std::sync::{Mutex, PoisonError};

use basisu::{DecodeFlags, TargetFormat, Transcoder, VideoState};
use meshbench_mesh::{Image, MAX_IMAGE_SIDE, Rgb};

use crate::error::{Fault, refuse};

pub(super) const MAGIC: &[u8] = b"\xabKTX 20\xbb\r\n\x1a\n";

/// Where the header has its words.
const FORMAT_AT: usize = 12;
const WIDTH_AT: usize = 20;
const HEIGHT_AT: usize = 24;
const LAYERS_AT: usize = 32;
const SUPERCOMPRESSION_AT: usize = 44;
const NOTES_AT: usize = 56;
const NOTES_LENGTH_AT: usize = 60;
const FIRST_LEVEL_AT: usize = 80;

/// Vulkan's numbers for plain texels of three and of four bytes. Basis Universal has the number 0.
const RGB_FORMATS: [usize; 2] = [23, 29];
const RGBA_FORMATS: [usize; 2] = [37, 43];

/// The note by which a file says that its rows run down from the top of the picture.
const ROWS_DOWN: &[u8] = b"KTXorientation\0rd";

pub(super) struct Layers {
    pub size: [usize; 2],
    pub count: usize,
    /// The bytes of a plain texel, unless it is Basis Universal.
    plain_bytes: Option<usize>,
    is_upside_down: bool,
    /// In a video each layer builds on the one before, so the decoder is kept with the layer that it is ready for.
    paused: Mutex<Option<(usize, VideoState)>>,
}

fn word(bytes: &[u8], at: usize) -> Result<usize, Fault> {
    match bytes.get(at..).and_then(<[u8]>::first_chunk) {
        Some(&word) => Ok(u32::from_le_bytes(word) as usize),
        None => refuse!("the KTX2 image ends inside its header; it may be truncated"),
    }
}

fn damaged(error: basisu::Error) -> Fault {
    Fault(format!("it is not a valid Basis Universal image, or a truncated one ({error:?})"))
}

impl Layers {
    /// With `starts_at_bottom`, the first row is the picture's lowest, unless the file says otherwise.
    pub fn of(bytes: &[u8], starts_at_bottom: bool) -> Result<Self, Fault> {
        let size @ [width, height] = [word(bytes, WIDTH_AT)?, word(bytes, HEIGHT_AT)?];
        if !size.iter().all(|side| (1..=MAX_IMAGE_SIDE).contains(side)) {
            refuse!(
                "the image has {width}×{height} texels, and a side must have from 1 to {MAX_IMAGE_SIDE}"
            );
        }
        let count = word(bytes, LAYERS_AT)?.max(1);
        if count > bytes.len() {
            refuse!("{count} layers cannot fit in the file; it may be damaged");
        }
        let is_packed = word(bytes, SUPERCOMPRESSION_AT)? != 0;
        let plain_bytes = match word(bytes, FORMAT_AT)? {
            0 => None,
            format if RGB_FORMATS.contains(&format) && !is_packed => Some(3),
            format if RGBA_FORMATS.contains(&format) && !is_packed => Some(4),
            format => refuse!(
                "of KTX2, only Basis Universal and unpacked 8-bit RGB are read, and this is Vulkan's format {format}"
            ),
        };
        let notes = bytes.get(word(bytes, NOTES_AT)?..).unwrap_or_default();
        let notes = &notes[..notes.len().min(word(bytes, NOTES_LENGTH_AT)?)];
        let is_upside_down = starts_at_bottom && memchr::memmem::find(notes, ROWS_DOWN).is_none();
        Ok(Self { size, count, plain_bytes, is_upside_down, paused: Mutex::default() })
    }

    pub fn decode(&self, bytes: &[u8], layer: usize) -> Result<Image, Fault> {
        let [width, height] = self.size;
        let transcoded;
        let (samples, texel_bytes) = match self.plain_bytes {
            Some(texel_bytes) => {
                let start = word(bytes, FIRST_LEVEL_AT)? + layer * width * height * texel_bytes;
                (bytes.get(start..).unwrap_or_default(), texel_bytes)
            }
            None => {
                transcoded = self.transcode(bytes, layer).map_err(damaged)?;
                (&transcoded[..], 4)
            }
        };
        let Some(samples) = samples.get(..width * height * texel_bytes) else {
            refuse!("the KTX2 image ends inside its texels; it may be truncated");
        };
        let mut rows: Vec<&[u8]> = samples.chunks_exact(width * texel_bytes).collect();
        if self.is_upside_down {
            rows.reverse();
        }
        let mut texels: Vec<Rgb> = Vec::with_capacity(width * height);
        for row in rows {
            texels
                .extend(row.chunks_exact(texel_bytes).map(|texel| [texel[0], texel[1], texel[2]]));
        }
        Ok(Image::new(self.size, texels)?)
    }

    fn transcode(&self, bytes: &[u8], layer: usize) -> Result<Vec<u8>, basisu::Error> {
        let transcoder = Transcoder::new(bytes)?;
        let (format, flags) = (TargetFormat::Rgba32, DecodeFlags::NONE);
        if !transcoder.is_video() {
            return transcoder.transcode_image(0, layer as u32, 0, format, flags);
        }
        let mut paused = self.paused.lock().unwrap_or_else(PoisonError::into_inner);
        let (next, mut state) =
            paused.take().filter(|(next, _)| *next <= layer).unwrap_or_default();
        let mut samples = Vec::new();
        for frame in next..=layer {
            samples =
                transcoder.transcode_video_frame(&mut state, 0, frame as u32, format, flags)?;
        }
        *paused = (layer + 1 < self.count).then_some((layer + 1, state));
        Ok(samples)
    }
}
