//! Exchanging frames as whole numbers, as MPEG's test models take them.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use meshbench_mesh::{Bounds, FrameError, FrameSource, Mesh};

/// A 32-bit float holds every whole number of this many bits.
pub(super) const MOST_BITS: u8 = 24;

/// Four floats for the corner and the side, and a byte for the depth.
const HEADER_BYTES: usize = 17;

/// A cube around the whole sequence, with `2^bits` points along each side.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct IntegerGrid {
    origin: [f32; 3],
    side: f32,
    bits: u8,
}

impl IntegerGrid {
    pub fn around(bounds: &Bounds, bits: u8) -> Self {
        let side = bounds.sides().max() as f32;
        Self { origin: bounds.low, side: if side > 0.0 { side } else { 1.0 }, bits }
    }

    /// The origin, the side and the depth. They count in the rate, since the decoder needs them.
    pub fn to_bytes(self) -> Vec<u8> {
        let floats = self.origin.into_iter().chain([self.side]);
        floats.flat_map(f32::to_le_bytes).chain([self.bits]).collect()
    }

    pub fn take_from(payload: &mut &[u8]) -> Result<Self> {
        let (head, rest) =
            payload.split_first_chunk::<HEADER_BYTES>().context("the stream is truncated")?;
        *payload = rest;
        let float = |index: usize| f32::from_le_bytes(head.as_chunks::<4>().0[index]);
        let bits = head[HEADER_BYTES - 1];
        ensure!((1..=MOST_BITS).contains(&bits), "the stream's grid has {bits} bits");
        Ok(Self { origin: [0, 1, 2].map(float), side: float(3), bits })
    }

    fn highest(self) -> f64 {
        f64::from((1u32 << self.bits) - 1)
    }

    fn step(self) -> f64 {
        f64::from(self.side) / self.highest()
    }

    pub fn round(self, frame: &Mesh) -> Result<Mesh, FrameError> {
        self.map(frame, |value, origin| {
            ((value - origin) / self.step()).round().clamp(0.0, self.highest())
        })
    }

    /// A decoder may give points between those of the grid, and they stay there.
    pub fn restore(self, frame: &Mesh) -> Result<Mesh, FrameError> {
        self.map(frame, |value, origin| origin + value * self.step())
    }

    fn map(self, frame: &Mesh, change: impl Fn(f64, f64) -> f64) -> Result<Mesh, FrameError> {
        let moved = |point: &[f32; 3]| {
            [0, 1, 2].map(|axis| change(point[axis].into(), self.origin[axis].into()) as f32)
        };
        frame.with_positions(frame.positions().iter().map(moved).collect()).map_err(FrameError::new)
    }
}

/// Frames on a grid, if there is one.
pub(super) struct Rounded<'a>(pub &'a dyn FrameSource, pub Option<IntegerGrid>);

impl FrameSource for Rounded<'_> {
    fn frame_count(&self) -> usize {
        self.0.frame_count()
    }

    fn frame(&self, index: usize) -> Result<Mesh, FrameError> {
        let frame = self.0.frame(index)?;
        match self.1 {
            Some(grid) => grid.round(&frame),
            None => Ok(frame),
        }
    }
}

/// Gives the positions in a folder's OBJ files as `12` in place of `12.0`, since a test model may read integers alone.
pub(super) fn spell_as_integers(folder: &Path) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_none_or(|ending| ending != "obj") {
            continue;
        }
        let text = fs::read_to_string(&path)?;
        let mut file = BufWriter::new(File::create(&path)?);
        for line in text.lines() {
            let Some(numbers) = line.strip_prefix("v ") else {
                writeln!(file, "{line}")?;
                continue;
            };
            write!(file, "v")?;
            for (place, word) in numbers.split(' ').enumerate() {
                match place {
                    0..3 => write!(file, " {}", word.parse::<f32>()? as u32)?,
                    _ => write!(file, " {word}")?,
                }
            }
            writeln!(file)?;
        }
        file.flush()?;
    }
    Ok(())
}
