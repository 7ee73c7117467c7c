//! The shared stage that codes each frame's images.

use std::ops::Range;
use std::sync::Arc;

use meshbench_mesh::jpeg::{self, Channels};
use meshbench_mesh::png::{self, Effort};
use meshbench_mesh::{Atlas, Image, Texture};

use super::fill::{Mask, filled, shrunk};
use crate::appearance::tools::coder::{Coder, MOST_IMAGES_A_CLIP, QP_AN_OCTAVE, UNIT_QP};
use crate::appearance::tools::ffmpeg::Video;
use crate::appearance::tools::yuv;
use crate::error::Result;
use crate::{Part, Payload};

/// An image of at most so many texels, such as a plain colour, costs least as PNG.
const TINY_TEXELS: usize = 256;

/// The most that a clip's planes take on disk, unless one image takes more.
const MOST_CLIP_BYTES: usize = 1 << 29;

/// On basketball and liam, JPEG has about HEVC's error with this many times its step.
const JPEG_STEP_RATIO: f64 = 1.7;

#[derive(Clone, Copy)]
pub(super) struct ImageSettings {
    pub coder: Coder,
    pub qp: f64,
    /// Whether an image that many frames show may get a finer QP.
    pub adapts_qp: bool,
    pub scale: f64,
}

pub(super) struct ImageEncoder {
    settings: ImageSettings,
    tracks: Vec<Track>,
}

#[derive(Default)]
struct Track {
    current: Option<Shown>,
    open: Option<OpenClip>,
    clips: usize,
    /// The first frame of the last image that has been written.
    last_start: usize,
    written: Payload,
}

/// An image that further frames may still show, and use other texels of.
struct Shown {
    texture: Texture,
    image: Arc<Image>,
    mask: Mask,
    /// The last atlas that the mask covers.
    atlas: Atlas,
    start: usize,
    frames: usize,
}

struct OpenClip {
    video: Video,
    size: [usize; 2],
    starts: Vec<usize>,
    frames: usize,
}

impl ImageSettings {
    fn coder_for(self, [width, height]: [usize; 2]) -> Coder {
        if width * height <= TINY_TEXELS { Coder::Png } else { self.coder }
    }

    /// The error of an image counts in every frame that shows it, and its bits only once.
    fn qp_for(self, frames_an_image: f64) -> f64 {
        let finer =
            if self.adapts_qp { QP_AN_OCTAVE / 2.0 * libm::log2(frames_an_image) } else { 0.0 };
        (self.qp - finer).max(UNIT_QP.min(self.qp))
    }
}

impl ImageEncoder {
    pub fn new(settings: ImageSettings) -> Self {
        Self { settings, tracks: Vec::new() }
    }

    /// Frames must come in order, and those without an atlas are left out.
    pub fn push(&mut self, frame: usize, atlas: &Atlas) -> Result<()> {
        self.tracks.resize_with(self.tracks.len().max(atlas.images().len()), Track::default);
        for (index, track) in self.tracks[..atlas.images().len()].iter_mut().enumerate() {
            track.push(frame, atlas, index, self.settings)?;
        }
        Ok(())
    }

    /// Adds the one image of a frame, whose used texels are known.
    pub fn push_painted(&mut self, frame: usize, image: Image, mask: Mask) -> Result<()> {
        self.tracks.resize_with(1, Track::default);
        self.tracks[0].add_image(&filled(&image, &mask)?, frame..frame + 1, self.settings)
    }

    /// Ends all clips, and takes other settings for the next.
    pub fn restart(&mut self, settings: ImageSettings) -> Result<()> {
        for track in &mut self.tracks {
            track.end_image(self.settings)?;
            track.end_clip(self.settings)?;
        }
        self.settings = settings;
        Ok(())
    }

    pub fn finish(mut self, payload: &mut Payload) -> Result<()> {
        self.restart(self.settings)?;
        payload.put_count(self.tracks.len());
        for track in self.tracks {
            payload.put_count(track.clips);
            payload.append(&track.written);
        }
        Ok(())
    }
}

impl Track {
    fn push(
        &mut self,
        frame: usize,
        atlas: &Atlas,
        index: usize,
        settings: ImageSettings,
    ) -> Result<()> {
        let texture = atlas.images()[index].clone();
        let image = texture.image()?;
        match self
            .current
            .as_mut()
            .filter(|it| it.texture.is_clone_of(&texture) || it.image == image)
        {
            Some(shown) => {
                shown.frames += 1;
                if !std::mem::replace(&mut shown.atlas, atlas.clone()).has_layout_of(atlas) {
                    shown.mask.cover(atlas, index);
                }
            }
            None => {
                self.end_image(settings)?;
                let mut mask = Mask::blank(image.size());
                mask.cover(atlas, index);
                self.current = Some(Shown {
                    texture,
                    image,
                    mask,
                    atlas: atlas.clone(),
                    start: frame,
                    frames: 1,
                });
            }
        }
        Ok(())
    }

    fn end_image(&mut self, settings: ImageSettings) -> Result<()> {
        let Some(Shown { mut image, mask, start, frames, .. }) = self.current.take() else {
            return Ok(());
        };
        let size =
            image.size().map(|side| ((side as f64 * settings.scale).round() as usize).max(1));
        // PNG is for those who want every texel back.
        if settings.coder_for(size) != Coder::Png || size != image.size() {
            image = filled(&image, &mask)?.into();
        }
        if size != image.size() {
            image = shrunk(&image, size)?.into();
        }
        self.add_image(&image, start..start + frames, settings)
    }

    fn add_image(
        &mut self,
        image: &Image,
        shown: Range<usize>,
        settings: ImageSettings,
    ) -> Result<()> {
        let (start, frames) = (shown.start, shown.len());
        let size = image.size();
        let coder = settings.coder_for(size);
        let most = (MOST_CLIP_BYTES / yuv::length(yuv::padded(size))).min(MOST_IMAGES_A_CLIP);
        if self.open.as_ref().is_some_and(|clip| clip.size != size || clip.starts.len() >= most) {
            self.end_clip(settings)?;
        }
        if !coder.is_video() {
            let bytes = still(image, coder, settings.qp_for(frames as f64))?;
            self.write_clip(coder, size, &[start], &bytes);
            return Ok(());
        }
        let clip = match &mut self.open {
            Some(clip) => clip,
            none => {
                let video = Video::new(coder, yuv::padded(size))?;
                none.insert(OpenClip { video, size, starts: Vec::new(), frames: 0 })
            }
        };
        clip.starts.push(start);
        clip.frames += frames;
        clip.video.push(&yuv::to_planes(image))
    }

    fn end_clip(&mut self, settings: ImageSettings) -> Result<()> {
        let Some(OpenClip { video, size, starts, frames }) = self.open.take() else {
            return Ok(());
        };
        let bytes = video.encode(settings.qp_for(frames as f64 / starts.len() as f64))?;
        self.write_clip(settings.coder, size, &starts, &bytes);
        Ok(())
    }

    fn write_clip(
        &mut self,
        coder: Coder,
        [width, height]: [usize; 2],
        starts: &[usize],
        bytes: &[u8],
    ) {
        for count in [coder as usize, width, height, starts.len()] {
            self.written.put_count(count);
        }
        for &start in starts {
            self.written.put_count(start - std::mem::replace(&mut self.last_start, start));
        }
        self.written.put_section(Part::Texture, bytes);
        self.clips += 1;
    }
}

fn still(image: &Image, coder: Coder, qp: f64) -> Result<Vec<u8>> {
    if coder == Coder::Png {
        return Ok(png::encode(image, Effort::Thorough)?);
    }
    let converted =
        Image::new(image.size(), image.texels().iter().copied().map(yuv::from_rgb).collect())?;
    let step = JPEG_STEP_RATIO * libm::exp2((qp - UNIT_QP) / QP_AN_OCTAVE);
    Ok(jpeg::encode(&converted, Channels::Yuv, step)?)
}
