//! The images. A frame's first image belongs to the first *track*, its second to the second, and so on.
//! A track is a list of *clips*, each of which holds some images of one size and is decoded on its own.

use meshbench_mesh::jpeg::{self, Channels};
use meshbench_mesh::{FrameError, Image, MAX_IMAGE_SIDE, MAX_IMAGES, Texture, png};

use crate::CodecError;
use crate::appearance::tools::coder::{Coder, MOST_IMAGES_A_CLIP};
use crate::appearance::tools::ffmpeg::Video;
use crate::appearance::tools::yuv;
use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;

/// No coder takes less than a byte for so many texels, so a short stream cannot ask for a huge image.
const MOST_TEXELS_A_BYTE: usize = 1 << 19;

struct Clip<'a> {
    coder: Coder,
    size: [usize; 2],
    count: usize,
    bytes: &'a [u8],
}

#[derive(Default)]
pub(super) struct Track<'a> {
    clips: Vec<Clip<'a>>,
    /// For each image: the first frame that shows it, its clip, and its place in that.
    images: Vec<[usize; 3]>,
    /// The clip that ffmpeg decoded last, and the image that was given last.
    video: Option<(usize, Video)>,
    shown: Option<(usize, Texture)>,
}

pub(super) fn read<'a>(reader: &mut Reader<'a>, frames: usize) -> Result<Vec<Track<'a>>> {
    (0..reader.count(MAX_IMAGES)?).map(|_| Track::read(reader, frames)).collect()
}

impl<'a> Track<'a> {
    fn read(reader: &mut Reader<'a>, frames: usize) -> Result<Self> {
        let mut track = Self::default();
        let mut first_frame = 0;
        for clip in 0..reader.count(frames)? {
            let coder = Coder::ALL[reader.count(Coder::ALL.len() - 1)?];
            let size = [reader.count(MAX_IMAGE_SIDE)?, reader.count(MAX_IMAGE_SIDE)?];
            let count = reader.count(if coder.is_video() { MOST_IMAGES_A_CLIP } else { 1 })?;
            for place in 0..count {
                first_frame += reader.count(frames)?;
                track.images.push([first_frame, clip, place]);
            }
            let bytes = reader.section()?;
            let is_paid_for = (1..=MOST_TEXELS_A_BYTE * bytes.len()).contains(&(size[0] * size[1]));
            ensure(is_paid_for, "an image's size does not fit its bytes")?;
            track.clips.push(Clip { coder, size, count, bytes });
        }
        Ok(track)
    }

    /// Frames that show one image get clones of one handle.
    pub fn image_at(&mut self, frame: usize) -> Result<Texture> {
        let started = self.images.partition_point(|image| image[0] <= frame);
        let index =
            started.checked_sub(1).ok_or_else(|| CodecError::corrupt("a frame lacks an image"))?;
        if let Some((_, texture)) = self.shown.take_if(|(shown, _)| *shown == index) {
            return Ok(self.shown.insert((index, texture)).1.clone());
        }
        self.shown = None;
        let texture = self.decode(self.images[index])?.into();
        Ok(self.shown.insert((index, texture)).1.clone())
    }

    fn decode(&mut self, [_, clip, place]: [usize; 3]) -> Result<Image> {
        let Clip { coder, size, count, bytes } = self.clips[clip];
        if !coder.is_video() {
            return still(coder, size, bytes).map_err(CodecError::corrupt);
        }
        let video = match self.video.take().filter(|(known, _)| *known == clip) {
            Some((_, video)) => video,
            None => Video::decoded(coder, yuv::padded(size), count, bytes)?,
        };
        let image = yuv::from_planes(&video.planes(place)?, size);
        self.video = (place + 1 < count).then_some((clip, video));
        image
    }
}

fn still(coder: Coder, size: [usize; 2], bytes: &[u8]) -> Result<Image, FrameError> {
    let stated = if coder == Coder::Png { png::size(bytes)? } else { jpeg::size(bytes)? };
    if stated != size {
        return Err(FrameError::new("an image has another size than its clip"));
    }
    if coder == Coder::Png {
        return png::decode(bytes);
    }
    let converted =
        |&[luma, u, v]: &[u8; 3]| yuv::to_rgb(luma, [u, v].map(|it| 16 * i32::from(it)));
    Image::new(size, jpeg::decode(bytes, Channels::Yuv)?.texels().iter().map(converted).collect())
}
