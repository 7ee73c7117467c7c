//! One frame's textures or colours, as the page stores them. `frames.js` undoes each step.

use anyhow::Result;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use meshbench_mesh::jpeg::{self, Channels};
use meshbench_mesh::{Atlas, Mesh, Texture};

use super::packing::{deflated, planes};

/// A texture coordinate is stored in so many parts of an image's side.
pub(super) const COORDINATE_PARTS: f64 = (1 << 16) as f64;

/// The quantiser step of the images, which moves luma by under one level RMS.
const JPEG_STEP: f64 = 2.0;

/// What is `None` is the frame before's.
pub(super) enum PackedAppearance {
    Nothing,
    /// All reds, then all greens, then all blues.
    Colours(String),
    Atlas {
        /// Each corner's index of its coordinate, each triangle's image, all u, and all v.
        layout: Option<String>,
        /// JPEG files in base64.
        images: Vec<Option<String>>,
    },
}

pub(super) fn pack(mesh: &Mesh, previous: Option<&Mesh>) -> Result<PackedAppearance> {
    if let Some(colours) = mesh.colours() {
        let channels = (0..3).flat_map(|channel| colours.iter().map(move |it| it[channel].into()));
        return Ok(PackedAppearance::Colours(deflated(&planes(&channels.collect::<Vec<_>>()))?));
    }
    let Some(atlas) = mesh.atlas() else { return Ok(PackedAppearance::Nothing) };
    let before = previous.and_then(Mesh::atlas);
    let is_new = before.is_none_or(|before| !before.has_layout_of(atlas));
    let layout = is_new.then(|| pack_layout(atlas)).transpose()?;
    let mut images = Vec::new();
    for (place, texture) in atlas.images().iter().enumerate() {
        let known = before.and_then(|before| before.images().get(place));
        let is_new = known.is_none_or(|known| !known.is_clone_of(texture));
        images.push(is_new.then(|| pack_image(texture)).transpose()?);
    }
    Ok(PackedAppearance::Atlas { layout, images })
}

fn pack_layout(atlas: &Atlas) -> Result<String> {
    let mut numbers: Vec<i32> = bytemuck::cast_slice(atlas.corners()).to_vec();
    numbers.extend((0..atlas.corners().len()).map(|triangle| atlas.image_of(triangle) as i32));
    for axis in 0..2 {
        let rounded = |pair: &[f32; 2]| (f64::from(pair[axis]) * COORDINATE_PARTS).round() as i32;
        numbers.extend(atlas.coordinates().iter().map(rounded));
    }
    deflated(&planes(&numbers))
}

fn pack_image(texture: &Texture) -> Result<String> {
    Ok(BASE64_STANDARD.encode(jpeg::encode(&*texture.image()?, Channels::Rgb, JPEG_STEP)?))
}
