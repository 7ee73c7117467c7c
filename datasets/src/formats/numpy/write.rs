//! Writing a sequence as an `.npz` archive with the arrays `vertices` and `faces`.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use meshbench_mesh::Mesh;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::array::header_bytes;
use crate::formats::animation::{AnimationWriter, check_connectivity};

/// The start of an `.npy` file of positions.
pub(crate) fn positions_header(vertices: usize, frames: usize) -> Vec<u8> {
    header_bytes("<f4", &[frames, vertices, 3])
}

pub(crate) struct NpzWriter {
    archive: ZipWriter<BufWriter<File>>,
    frames: usize,
    written: usize,
    first: Option<Mesh>,
}

impl NpzWriter {
    pub fn new(file: File, frames: usize) -> Self {
        Self { archive: ZipWriter::new(BufWriter::new(file)), frames, written: 0, first: None }
    }

    /// Like `numpy.savez`, it stores each array plainly, with room for over 4 GB.
    fn start(&mut self, name: &str, header: &[u8]) -> io::Result<()> {
        let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Stored);
        self.archive.start_file(name, options.large_file(true))?;
        self.archive.write_all(header)
    }
}

impl AnimationWriter for NpzWriter {
    fn push(&mut self, frame: &Mesh) -> io::Result<()> {
        if self.first.is_none() {
            self.start("faces.npy", &header_bytes("<i4", &[frame.triangles().len(), 3]))?;
            self.archive.write_all(bytemuck::cast_slice(frame.triangles()))?;
            self.start("vertices.npy", &positions_header(frame.positions().len(), self.frames))?;
        }
        check_connectivity(
            "NPZ",
            self.first.get_or_insert_with(|| frame.clone()),
            frame,
            self.written,
        )?;
        self.written += 1;
        self.archive.write_all(bytemuck::cast_slice(frame.positions()))
    }

    fn finish(self: Box<Self>) -> io::Result<()> {
        self.archive.finish()?.flush()
    }
}
