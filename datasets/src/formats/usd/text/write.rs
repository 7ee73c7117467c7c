//! Writing a sequence as one mesh in a text layer.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use meshbench_mesh::{Mesh, Playback, Point};

use crate::formats::animation::{AnimationWriter, extent_of, has_new_triangles};
use crate::formats::usd::written::{stage_numbers, up_axis};

pub(crate) struct TextWriter {
    out: BufWriter<File>,
    /// The samples of the indices, which have to follow all those of the points.
    staged: BufWriter<File>,
    time: f64,
    last: Option<Mesh>,
    extents: Vec<(f64, [Point; 2])>,
    /// The time and the count of each new set of triangles.
    changes: Vec<(f64, usize)>,
}

impl TextWriter {
    pub fn new(file: File, staging: File, frames: usize, playback: Playback) -> io::Result<Self> {
        let mut out = BufWriter::new(file);
        writeln!(
            out,
            "#usda 1.0\n(\n    defaultPrim = \"mesh\"\n    upAxis = \"{}\"",
            up_axis(playback)
        )?;
        for (key, number) in stage_numbers(frames, playback) {
            writeln!(out, "    {key} = {number}")?;
        }
        writeln!(
            out,
            ")\n\ndef Mesh \"mesh\"\n{{\n    uniform token subdivisionScheme = \"none\""
        )?;
        writeln!(out, "    point3f[] points.timeSamples = {{")?;
        let (extents, changes) = Default::default();
        Ok(Self {
            out,
            staged: BufWriter::new(staging),
            time: playback.first_frame,
            last: None,
            extents,
            changes,
        })
    }
}

fn array(out: &mut impl Write, values: impl IntoIterator<Item = impl Display>) -> io::Result<()> {
    write!(out, "[")?;
    for (index, value) in values.into_iter().enumerate() {
        write!(out, "{}{value}", if index > 0 { ", " } else { "" })?;
    }
    write!(out, "]")
}

fn sample(
    out: &mut impl Write,
    time: f64,
    values: impl IntoIterator<Item = impl Display>,
) -> io::Result<()> {
    write!(out, "        {time}: ")?;
    array(out, values)?;
    writeln!(out, ",")
}

fn tuples(points: &[Point]) -> impl Iterator<Item = impl Display> {
    points.iter().map(|&[x, y, z]| std::fmt::from_fn(move |out| write!(out, "({x}, {y}, {z})")))
}

impl AnimationWriter for TextWriter {
    fn push(&mut self, frame: &Mesh) -> io::Result<()> {
        sample(&mut self.out, self.time, tuples(frame.positions()))?;
        self.extents.push((self.time, extent_of(frame.positions())));
        if has_new_triangles(&mut self.last, frame) {
            sample(&mut self.staged, self.time, frame.triangles().as_flattened())?;
            self.changes.push((self.time, frame.triangles().len()));
        }
        self.time += 1.0;
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        let out = &mut self.out;
        writeln!(out, "    }}\n    float3[] extent.timeSamples = {{")?;
        for (time, extent) in &self.extents {
            sample(out, *time, tuples(extent))?;
        }
        if let (Some(mesh), [(_, count)]) = (&self.last, &self.changes[..]) {
            write!(out, "    }}\n    int[] faceVertexCounts = ")?;
            array(out, std::iter::repeat_n(3, *count))?;
            write!(out, "\n    int[] faceVertexIndices = ")?;
            array(out, mesh.triangles().as_flattened())?;
            writeln!(out, "\n}}")?;
            return out.flush();
        }
        writeln!(out, "    }}\n    int[] faceVertexCounts.timeSamples = {{")?;
        for &(time, count) in &self.changes {
            sample(out, time, std::iter::repeat_n(3, count))?;
        }
        writeln!(out, "    }}\n    int[] faceVertexIndices.timeSamples = {{")?;
        let mut staged = self.staged.into_inner()?;
        staged.rewind()?;
        io::copy(&mut staged, out)?;
        writeln!(out, "    }}\n}}")?;
        out.flush()
    }
}
