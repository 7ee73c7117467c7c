//! What a stream's appearance is, and its whole decoder.

mod clips;
pub(super) mod colours;
pub(super) mod coordinates;
pub(super) mod records;

use meshbench_mesh::Mesh;

use super::tools::coder::Coder;
use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;
use crate::{CodecError, Payload};
use clips::Track;
use records::Records;

/// The QP is stored in so many parts of one.
const QP_PARTS: f64 = 10.0;

/// How the images were coded. It is for reports, and steers no decoder.
#[derive(Clone, Copy)]
pub(crate) struct Header {
    /// `None` if there are no images.
    pub coder: Option<Coder>,
    pub qp: f64,
}

impl Header {
    pub(super) fn write(self, payload: &mut Payload) {
        payload.put_count(self.coder.map_or(0, |coder| coder as usize + 1));
        payload.put_count((self.qp * QP_PARTS).round() as usize);
    }

    pub fn read(reader: &mut Reader) -> Result<Self> {
        let coder = reader.count(Coder::ALL.len())?.checked_sub(1).map(|index| Coder::ALL[index]);
        Ok(Self { coder, qp: reader.count(u16::MAX.into())? as f64 / QP_PARTS })
    }
}

/// Gives decoded frames their appearance.
pub(crate) struct Dresser<'a> {
    /// `None` if the codec's own frames have the coordinates and colours.
    records: Option<Records<'a>>,
    tracks: Vec<Track<'a>>,
    frames: usize,
}

impl<'a> Dresser<'a> {
    pub fn read(bytes: &'a [u8], frames: usize) -> Result<Self> {
        let mut reader = Reader::new(bytes);
        Header::read(&mut reader)?;
        let has_records = reader.count(1)? == 1;
        let records = has_records.then(|| Records::read(&mut reader, frames)).transpose()?;
        let tracks = clips::read(&mut reader, frames)?;
        ensure(reader.rest().is_empty(), "other bytes follow its appearance")?;
        Ok(Self { records, tracks, frames })
    }

    /// Gets ready for a first frame other than the stream's. `geometry` decodes the one earlier frame that this may take.
    pub fn seek(
        &mut self,
        frame: usize,
        geometry: impl FnOnce(usize) -> Result<Mesh>,
    ) -> Result<()> {
        let Some(records) = &mut self.records else { return Ok(()) };
        let anchor = records.anchor_of(frame);
        if anchor < frame {
            let mesh = geometry(anchor)?;
            (anchor..frame).try_for_each(|earlier| records.dress(earlier, &mesh).map(drop))?;
        }
        Ok(())
    }

    /// Frames must come in order.
    pub fn dress(&mut self, frame: usize, mut mesh: Mesh) -> Result<Mesh> {
        ensure(frame < self.frames, "it has more frames than it states")?;
        if let Some(records) = &mut self.records {
            mesh = records.dress(frame, &mesh)?;
        }
        let Some(atlas) = mesh.atlas() else { return Ok(mesh) };
        let tracks = self.tracks.get_mut(..atlas.images().len());
        let tracks = tracks.ok_or_else(|| CodecError::corrupt("a frame lacks an image"))?;
        let images = tracks.iter_mut().map(|track| track.image_at(frame)).collect::<Result<_>>()?;
        Ok(mesh.with_atlas(atlas.with_images(images)?)?)
    }
}
