//! Writing binary little-endian PLY.

use std::io::{self, Write};
use std::path::Path;

use meshbench_mesh::Mesh;

use crate::error::InFile;
use crate::{DataError, write_atomically};

const COLOUR_PROPERTIES: &str = "property uchar red\nproperty uchar green\nproperty uchar blue\n";

/// An atlas is written only with the names of its image files, and as MeshLab reads it.
pub(crate) fn write(mesh: &Mesh, images: &[String], out: &mut dyn Write) -> io::Result<()> {
    match mesh.colours() {
        Some(colours) => {
            write_with(mesh, &[], out, COLOUR_PROPERTIES, |at, out| out.write_all(&colours[at]))
        }
        None => write_with(mesh, images, out, "", |_, _| Ok(())),
    }
}

/// Writes a mesh whose vertices have a `quality` and a colour, which `paint` gives by index.
pub fn write_coloured_ply(
    path: &Path,
    mesh: &Mesh,
    paint: impl Fn(usize) -> (f32, [u8; 3]),
) -> Result<(), DataError> {
    let properties = format!("property float quality\n{COLOUR_PROPERTIES}");
    let mut bytes = Vec::new();
    let write_paint = |vertex, out: &mut dyn Write| {
        let (quality, colour) = paint(vertex);
        out.write_all(&quality.to_le_bytes())?;
        out.write_all(&colour)
    };
    write_with(mesh, &[], &mut bytes, &properties, write_paint).in_file(path)?;
    write_atomically(path, &bytes)
}

fn write_with(
    mesh: &Mesh,
    images: &[String],
    out: &mut dyn Write,
    more_properties: &str,
    write_more: impl Fn(usize, &mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let atlas = mesh.atlas().filter(|_| !images.is_empty());
    writeln!(out, "ply\nformat binary_little_endian 1.0")?;
    images.iter().try_for_each(|image| writeln!(out, "comment TextureFile {image}"))?;
    writeln!(out, "element vertex {}", mesh.positions().len())?;
    write!(out, "property float x\nproperty float y\nproperty float z\n{more_properties}")?;
    writeln!(out, "element face {}", mesh.triangles().len())?;
    writeln!(out, "property list uchar int vertex_indices")?;
    if atlas.is_some() {
        writeln!(out, "property list uchar float texcoord\nproperty int texnumber")?;
    }
    writeln!(out, "end_header")?;
    for (vertex, point) in mesh.positions().iter().enumerate() {
        out.write_all(point.map(f32::to_le_bytes).as_flattened())?;
        write_more(vertex, out)?;
    }
    for (index, triangle) in mesh.triangles().iter().enumerate() {
        out.write_all(&[3])?;
        out.write_all(triangle.map(u32::to_le_bytes).as_flattened())?;
        if let Some(atlas) = atlas {
            out.write_all(&[6])?;
            out.write_all(bytemuck::cast_slice(&atlas.coordinates_of(index)))?;
            out.write_all(&(atlas.image_of(index) as u32).to_le_bytes())?;
        }
    }
    Ok(())
}
