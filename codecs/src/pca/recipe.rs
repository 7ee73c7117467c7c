//! What a stream says of how it was made, so that one decoder serves the family.

use crate::Payload;
use crate::error::{Result, ensure};
use crate::tools::affine::Freedom;
use crate::tools::bytes::Reader;
use crate::tools::fixed_length::WORD_LENGTHS;
use crate::tools::pca::basis::BasisCoding;

pub(super) const FREEDOMS: [Freedom; 3] = [Freedom::Translation, Freedom::Rigid, Freedom::Affine];

/// Version 1 starts with its samples, 0 or 1. These counts go before that in version 2.
const FIXED_LENGTH: usize = 2;
const PARALLELOGRAM: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Samples {
    /// One sample a vertex, holding its whole path.
    Trajectories,
    /// One sample a frame, holding the whole shape.
    Shapes,
}

/// How the spatial fields are sent. The plain codings hold the length of their numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Coding {
    /// Ours: predicted along the mesh, with contexts.
    Improved,
    FixedLength(u32),
    /// Coddyac's own: one parallelogram, and order-0 coding.
    Parallelogram(u32),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Recipe {
    pub samples: Samples,
    pub taken_out: Freedom,
    pub coding: Coding,
    /// Whether temporal vectors are linearly predicted.
    pub predicts_in_time: bool,
    pub optimised_traversal: bool,
}

impl Recipe {
    /// With prediction over time only in our improved coding, and with the vertices in breadth-first order.
    pub fn usual(samples: Samples, taken_out: Freedom, coding: Coding) -> Self {
        let predicts_in_time = coding == Coding::Improved;
        Self { samples, taken_out, coding, predicts_in_time, optimised_traversal: false }
    }

    pub fn basis(self) -> BasisCoding {
        match self.coding {
            _ if self.predicts_in_time => BasisCoding::Predicted,
            Coding::Improved => BasisCoding::Plain,
            Coding::FixedLength(bits) | Coding::Parallelogram(bits) => {
                BasisCoding::FixedLength(bits)
            }
        }
    }

    pub fn write(self, payload: &mut Payload) {
        let plain = match self.coding {
            Coding::Improved => None,
            Coding::FixedLength(bits) => Some((FIXED_LENGTH, bits)),
            Coding::Parallelogram(bits) => Some((PARALLELOGRAM, bits)),
        };
        if let Some((mark, bits)) = plain {
            payload.version = Some(2);
            payload.put_count(mark);
            payload.put_count(bits as usize);
        }
        payload.put_count(self.samples as usize);
        payload.put_count(self.taken_out as usize);
        payload.put_count(self.predicts_in_time.into());
        payload.put_count(self.optimised_traversal.into());
    }

    pub fn read(reader: &mut Reader) -> Result<Self> {
        let mut coding = Coding::Improved;
        if reader.clone().count(PARALLELOGRAM)? >= FIXED_LENGTH {
            let mark = reader.count(PARALLELOGRAM)?;
            let bits = reader.count(WORD_LENGTHS[1] as usize)? as u32;
            ensure(bits >= WORD_LENGTHS[0], "its numbers are too short")?;
            coding = match mark {
                FIXED_LENGTH => Coding::FixedLength(bits),
                _ => Coding::Parallelogram(bits),
            };
        }
        Ok(Self {
            samples: [Samples::Trajectories, Samples::Shapes][reader.count(1)?],
            taken_out: FREEDOMS[reader.count(2)?],
            coding,
            predicts_in_time: reader.count(1)? == 1,
            optimised_traversal: reader.count(1)? == 1,
        })
    }
}
