//! Writing binary little-endian PLY.

use std::io::{self, Write};
use std::path::Path;

use meshbench_mesh::Mesh;

use crate::error::InFile;
use crate::{DataError, write_atomically};

pub(crate) fn write(mesh: &Mesh, out: &mut dyn Write) -> io::Result<()> {
    write_with(mesh, out, "", |_, _| Ok(()))
}

/// Writes a mesh whose vertices have a `quality` and a colour, which `paint` gives by index.
pub fn write_coloured_ply(
    path: &Path,
    mesh: &Mesh,
    paint: impl Fn(usize) -> (f32, [u8; 3]),
) -> Result<(), DataError> {
    let properties =
        "property float quality\nproperty uchar red\nproperty uchar green\nproperty uchar blue\n";
    let mut bytes = Vec::new();
    let write_paint = |vertex, out: &mut dyn Write| {
        let (quality, colour) = paint(vertex);
        out.write_all(&quality.to_le_bytes())?;
        out.write_all(&colour)
    };
    write_with(mesh, &mut bytes, properties, write_paint).in_file(path)?;
    write_atomically(path, &bytes)
}

fn write_with(
    mesh: &Mesh,
    out: &mut dyn Write,
    more_properties: &str,
    write_more: impl Fn(usize, &mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    writeln!(
        out,
        "ply\nformat binary_little_endian 1.0\nelement vertex {}",
        mesh.positions().len()
    )?;
    write!(out, "property float x\nproperty float y\nproperty float z\n{more_properties}")?;
    writeln!(
        out,
        "element face {}\nproperty list uchar int vertex_indices\nend_header",
        mesh.triangles().len()
    )?;
    for (vertex, point) in mesh.positions().iter().enumerate() {
        out.write_all(point.map(f32::to_le_bytes).as_flattened())?;
        write_more(vertex, out)?;
    }
    mesh.triangles().iter().try_for_each(|triangle| {
        out.write_all(&[3])?;
        out.write_all(triangle.map(u32::to_le_bytes).as_flattened())
    })
}
