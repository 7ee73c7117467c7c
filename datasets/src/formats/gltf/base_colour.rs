//! A primitive's base colour: an image, the colours of its vertices, or one plain colour.

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;

use super::document::{Document, load_buffer};
use super::schema::{Accessor, Primitive};
use crate::error::{Fault, refuse};
use crate::formats::materials::{Material, Materials, RawAppearance, to_rgb};

/// A sampler's wrapping that repeats an image, which is the default.
const REPEAT: u64 = 10497;

/// A coordinate this little outside an image is only rounded.
const EDGE_SLACK: f64 = 1e-3;

/// Gives the values of a primitive's attribute, if it has one of this name.
pub(super) type Attribute<'a> = &'a dyn Fn(&str, usize) -> Result<Option<Vec<f64>>, Fault>;

#[derive(Default)]
pub(super) struct BaseColour {
    /// An index into the file's images, and each vertex's coordinate from that image's bottom left.
    image: Option<(usize, Vec<[f32; 2]>)>,
    colours: Vec<[f32; 3]>,
    factor: [f32; 3],
    /// Whether its image would repeat, where we take the nearest edge.
    pub is_tiled: bool,
}

fn numbers<const N: usize>(value: &Value, default: f64) -> [f64; N] {
    std::array::from_fn(|index| value[index].as_f64().unwrap_or(default))
}

impl BaseColour {
    pub fn load(
        document: &Document,
        primitive: &Primitive,
        vertices: usize,
        attribute: Attribute,
    ) -> Result<Self, Fault> {
        let material: Value = match primitive.material.as_u64() {
            Some(index) => document.get("materials", index as usize)?,
            None => Value::Null,
        };
        let older = &material["extensions"]["KHR_materials_pbrSpecularGlossiness"];
        let (reference, factor) = match &material["pbrMetallicRoughness"] {
            Value::Null => (&older["diffuseTexture"], &older["diffuseFactor"]),
            usual => (&usual["baseColorTexture"], &usual["baseColorFactor"]),
        };
        let mut found =
            Self { factor: numbers(factor, 1.0).map(|it| it as f32), ..Self::default() };
        if let Some(index) = reference["index"].as_u64() {
            found.load_image(
                document,
                reference,
                document.get("textures", index as usize)?,
                attribute,
            )?;
        }
        if let Some(&accessor) = primitive.attributes.get("COLOR_0") {
            let has_alpha = document.get::<Accessor>("accessors", accessor)?.kind == "VEC4";
            let width = if has_alpha { 4 } else { 3 };
            let values = attribute("COLOR_0", width)?.unwrap_or_default();
            let colour = |value: &[f64]| [0, 1, 2].map(|channel| value[channel] as f32);
            found.colours = values.chunks_exact(width).map(colour).collect();
        }
        let coordinates = found.image.as_ref().map_or(vertices, |(_, all)| all.len());
        if coordinates != vertices || ![0, vertices].contains(&found.colours.len()) {
            refuse!(
                "a primitive's texture coordinates or colours do not match its {vertices} vertices"
            );
        }
        Ok(found)
    }

    fn load_image(
        &mut self,
        document: &Document,
        reference: &Value,
        texture: Value,
        attribute: Attribute,
    ) -> Result<(), Fault> {
        let of_extensions = texture["extensions"].as_object().into_iter().flatten();
        let mut sources = [&texture].into_iter().chain(of_extensions.map(|(_, other)| other));
        let Some(image) = sources.find_map(|holder| holder["source"].as_u64()) else {
            refuse!("a base colour's texture has no image");
        };
        let transform = &reference["extensions"]["KHR_texture_transform"];
        let set = transform["texCoord"].as_u64().or(reference["texCoord"].as_u64()).unwrap_or(0);
        let Some(values) = attribute(&format!("TEXCOORD_{set}"), 2)? else {
            refuse!("a primitive has a base colour's texture, but no TEXCOORD_{set}");
        };
        let (offset, scale) =
            (numbers::<2>(&transform["offset"], 0.0), numbers::<2>(&transform["scale"], 1.0));
        let (sine, cosine) = libm::sincos(transform["rotation"].as_f64().unwrap_or(0.0));
        let transformed = |&[u, v]: &[f64; 2]| {
            let (u, v) = (u * scale[0], v * scale[1]);
            [offset[0] + cosine * u + sine * v, offset[1] - sine * u + cosine * v]
        };
        let mut places: Vec<[f64; 2]> = values.as_chunks().0.iter().map(transformed).collect();
        let sampler = texture["sampler"]
            .as_u64()
            .and_then(|index| document.list("samplers").get(index as usize));
        for (axis, key) in ["wrapS", "wrapT"].into_iter().enumerate() {
            if sampler.and_then(|sampler| sampler[key].as_u64()).unwrap_or(REPEAT) == REPEAT {
                self.is_tiled |= !move_into_first_tile(&mut places, axis);
            }
        }
        let from_bottom = places.iter().map(|&[u, v]| [u as f32, (1.0 - v) as f32]);
        self.image = Some((image as usize, from_bottom.collect()));
        Ok(())
    }
}

/// Gives whether all places lie in one repeat of the image along this axis.
fn move_into_first_tile(places: &mut [[f64; 2]], axis: usize) -> bool {
    let values = || places.iter().map(|place| place[axis]);
    let tile = (values().fold(f64::MAX, f64::min) + EDGE_SLACK).floor();
    let fits = values().all(|value| value <= tile + 1.0 + EDGE_SLACK);
    if fits {
        places.iter_mut().for_each(|place| place[axis] -= tile);
    }
    fits
}

fn material_of(document: &Document, index: usize) -> Result<Material, Fault> {
    let image: Value = document.get("images", index)?;
    let bytes = match (image["uri"].as_str(), image["bufferView"].as_u64()) {
        (Some(uri), _) if uri.starts_with("data:") => load_buffer(uri, Path::new(""))?.into(),
        (Some(uri), _) => {
            let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
            return Ok(Material::File(name.into()));
        }
        (None, Some(view)) => document.view(view as usize, |bytes, _| Ok(bytes.into()))?,
        (None, None) => refuse!("image {index} has no data"),
    };
    Ok(Material::Embedded(format!("image {index}"), bytes))
}

/// Of all parts together. Each comes with its counts of vertices and triangles. If any has an image, the others get
/// their plain colours.
pub(super) fn joined(
    document: &Document,
    parts: &[(&BaseColour, [usize; 2])],
) -> Result<RawAppearance, Fault> {
    let mut all = RawAppearance { is_by_vertex: true, full_scale: Some(1.0), ..Default::default() };
    if parts.iter().all(|(part, _)| part.image.is_none()) {
        for &(part, [vertices, _]) in parts {
            all.colours.extend(&part.colours);
            all.colours.resize(all.colours.len() + vertices - part.colours.len(), part.factor);
        }
        let has_colours = parts.iter().any(|(part, _)| !part.colours.is_empty());
        return Ok(if has_colours { all } else { RawAppearance::default() });
    }
    let mut materials = Vec::new();
    let mut known = HashMap::new();
    let mut first_triangle = 0;
    for &(part, [vertices, triangles]) in parts {
        let key = part.image.as_ref().map(|(image, _)| *image).ok_or(to_rgb(part.factor));
        let index = *known.entry(key).or_insert(materials.len());
        if index == materials.len() {
            materials.push(
                key.map_or_else(|it| Ok(Material::Plain(it)), |it| material_of(document, it))?,
            );
        }
        match &part.image {
            Some((_, coordinates)) => all.coordinates.extend(coordinates),
            None => all.coordinates.resize(all.coordinates.len() + vertices, [0.0; 2]),
        }
        all.switch_to(index, first_triangle);
        first_triangle += triangles;
    }
    Ok(RawAppearance { materials: Materials::Listed(materials), ..all })
}
