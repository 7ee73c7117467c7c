//! The container's note of a sequence's frame rate, axes and units.

use meshbench_mesh::{Playback, UpAxis};

use crate::error::{Result, ensure};
use crate::tools::bytes::Reader;
use crate::{Part, Payload};

const AXES: [Option<UpAxis>; 3] = [None, Some(UpAxis::Y), Some(UpAxis::Z)];

/// Whole numbers below this are counts, which mostly take one byte.
const SHORT: usize = 1 << 24;

pub(crate) fn put(playback: Playback, out: &mut Payload) {
    out.put_count(AXES.iter().position(|&axis| axis == playback.up).unwrap_or(0));
    let Playback { frame_rate, first_frame, metres_per_unit, .. } = playback;
    for number in [frame_rate.unwrap_or(0.0), first_frame, metres_per_unit.unwrap_or(0.0)] {
        if number.fract() == 0.0 && (0.0..SHORT as f64).contains(&number) {
            out.put_count(number as usize + 1);
        } else {
            out.put_count(0);
            out.put(Part::Side, &number.to_le_bytes());
        }
    }
}

pub(crate) fn read(reader: &mut Reader) -> Result<Playback> {
    let mut playback = Playback::default();
    playback.up = AXES[reader.count(AXES.len() - 1)?];
    let [rate, first_frame, unit] = [number(reader)?, number(reader)?, number(reader)?];
    let is_measure = |number: f64| number == 0.0 || number.is_normal() && number > 0.0;
    ensure(
        is_measure(rate) && is_measure(unit) && first_frame.is_finite(),
        "its frame rate or unit makes no sense",
    )?;
    playback.frame_rate = Some(rate).filter(|&rate| rate > 0.0);
    playback.first_frame = first_frame;
    playback.metres_per_unit = Some(unit).filter(|&unit| unit > 0.0);
    Ok(playback)
}

fn number(reader: &mut Reader) -> Result<f64> {
    Ok(match reader.count(SHORT)? {
        0 => f64::from_le_bytes(reader.array()?),
        count => (count - 1) as f64,
    })
}
