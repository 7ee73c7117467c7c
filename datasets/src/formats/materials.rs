//! What a parser found of a mesh's appearance, before any other file has been looked for.

use std::sync::Arc;

use meshbench_mesh::Rgb;

/// Stands for the texture coordinate of a corner that has none.
pub(crate) const NO_COORDINATE: u32 = u32::MAX;

/// The colour of a part that has neither an image nor a colour of its own.
pub(crate) const UNPAINTED: Rgb = [204; 3];

#[derive(Default)]
pub(crate) struct RawAppearance {
    /// From an image's bottom left.
    pub coordinates: Vec<[f32; 2]>,
    /// Whether a vertex has the coordinate of its own index. Otherwise the faces have indices of their own.
    pub is_by_vertex: bool,
    /// The first triangle of each run that has one material, and that material's index.
    pub runs: Vec<(usize, usize)>,
    pub materials: Materials,
    pub colours: Vec<[f32; 3]>,
    /// The value of a channel at its brightest, if the format says.
    pub full_scale: Option<f32>,
}

#[derive(Default)]
pub(crate) enum Materials {
    /// The file names no image, though it could have.
    #[default]
    Unnamed,
    /// The format cannot name an image, so one must lie beside the file.
    Beside,
    /// Of OBJ: the names of the MTL files, and of the materials that are used.
    InLibraries {
        libraries: Vec<String>,
        names: Vec<String>,
    },
    Listed(Vec<Material>),
}

#[derive(Clone, PartialEq)]
pub(crate) enum Material {
    /// An image file, by the name that was written.
    File(String),
    /// An image inside the mesh's file, with what errors call it.
    Embedded(String, Arc<[u8]>),
    Plain(Rgb),
}

/// From channels that run from 0 to 1.
pub(crate) fn to_rgb(channels: [f32; 3]) -> Rgb {
    channels.map(|channel| (channel * f32::from(u8::MAX)).round() as u8)
}

impl RawAppearance {
    /// The triangles from this one on have this material.
    pub fn switch_to(&mut self, material: usize, first_triangle: usize) {
        if self.runs.last().map_or(0, |&(_, last)| last) != material {
            self.runs.push((first_triangle, material));
        }
    }

    /// Each triangle's material, which is the first before any run.
    pub fn material_indices(&self, triangles: usize) -> Vec<usize> {
        let mut indices = Vec::with_capacity(triangles);
        let mut material = 0;
        for &(first, next) in &self.runs {
            indices.resize(first, material);
            material = next;
        }
        indices.resize(triangles, material);
        indices
    }

    /// Where the format does not say, channels run to 255 if any is above 1.
    pub fn vertex_colours(&self) -> Vec<Rgb> {
        const NEARLY_ONE: f32 = 1.01;
        let is_whole = || self.colours.as_flattened().iter().any(|&channel| channel > NEARLY_ONE);
        let full_scale =
            self.full_scale.unwrap_or_else(|| if is_whole() { u8::MAX.into() } else { 1.0 });
        self.colours.iter().map(|colour| to_rgb(colour.map(|it| it / full_scale))).collect()
    }
}
