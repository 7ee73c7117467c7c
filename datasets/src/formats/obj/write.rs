//! Writing OBJ and MTL files. Numbers are the shortest decimals that read back as the same bits.

use std::io::{self, Write};

use meshbench_mesh::{Atlas, Mesh};

/// The text of an MTL file with one material for each of these image files.
pub(crate) fn library(images: &[String]) -> String {
    let material = |(index, image): (usize, &String)| {
        format!("newmtl material{index:04}\nKd 1 1 1\nmap_Kd {image}\n")
    };
    images.iter().enumerate().map(material).collect()
}

/// An atlas is written only with the name of its [`library`].
pub(crate) fn write(mesh: &Mesh, library: Option<&str>, out: &mut dyn Write) -> io::Result<()> {
    if mesh.is_empty() {
        return writeln!(out, "# This frame is empty.");
    }
    if let Some(library) = library {
        writeln!(out, "mtllib {library}")?;
    }
    for (vertex, [x, y, z]) in mesh.positions().iter().enumerate() {
        match mesh.colours() {
            None => writeln!(out, "v {x:?} {y:?} {z:?}")?,
            Some(colours) => {
                let [r, g, b] = colours[vertex].map(|it| f32::from(it) / f32::from(u8::MAX));
                writeln!(out, "v {x:?} {y:?} {z:?} {r:.4} {g:.4} {b:.4}")?;
            }
        }
    }
    match mesh.atlas().filter(|_| library.is_some()) {
        Some(atlas) => write_textured_faces(mesh, atlas, out),
        None => {
            let mut triangles = mesh.triangles().iter();
            triangles.try_for_each(|[a, b, c]| writeln!(out, "f {} {} {}", a + 1, b + 1, c + 1))
        }
    }
}

fn write_textured_faces(mesh: &Mesh, atlas: &Atlas, out: &mut dyn Write) -> io::Result<()> {
    for [u, v] in atlas.coordinates() {
        writeln!(out, "vt {u:?} {v:?}")?;
    }
    for (index, (vertices, corners)) in mesh.triangles().iter().zip(atlas.corners()).enumerate() {
        let image = atlas.image_of(index);
        if index == 0 || image != atlas.image_of(index - 1) {
            writeln!(out, "usemtl material{image:04}")?;
        }
        let [[a, b, c], [s, t, u]] = [vertices, corners].map(|all| all.map(|index| index + 1));
        writeln!(out, "f {a}/{s} {b}/{t} {c}/{u}")?;
    }
    Ok(())
}
