//! A mesh as glTF's primitives, each of which has one image, and one texture coordinate for each vertex.

use std::collections::HashMap;

use meshbench_mesh::{Mesh, Texture, Triangle};

#[derive(Default)]
pub(super) struct Part {
    /// The mesh's vertex that each of its own stands for.
    pub vertices: Vec<u32>,
    pub triangles: Vec<Triangle>,
    pub coordinates: Vec<[f32; 2]>,
    pub image: Option<Texture>,
}

/// A mesh without an atlas is one part, with its own vertices. Otherwise vertices are split along the seams.
pub(super) fn parts_of(mesh: &Mesh) -> Vec<Part> {
    let Some(atlas) = mesh.atlas() else {
        let vertices = (0..mesh.positions().len() as u32).collect();
        return vec![Part { vertices, triangles: mesh.triangles().to_vec(), ..Part::default() }];
    };
    let with_image = |image: &Texture| Part { image: Some(image.clone()), ..Part::default() };
    let mut parts: Vec<Part> = atlas.images().iter().map(with_image).collect();
    let mut known = HashMap::new();
    for (triangle, vertices) in mesh.triangles().iter().enumerate() {
        let (image, coordinates) = (atlas.image_of(triangle), atlas.coordinates_of(triangle));
        let part = &mut parts[image];
        let corners = [0, 1, 2].map(|corner| {
            let key = (image, vertices[corner], coordinates[corner].map(f32::to_bits));
            *known.entry(key).or_insert_with(|| {
                part.vertices.push(vertices[corner]);
                part.coordinates.push(coordinates[corner]);
                part.vertices.len() as u32 - 1
            })
        });
        part.triangles.push(corners);
    }
    parts.retain(|part| !part.triangles.is_empty());
    parts
}
