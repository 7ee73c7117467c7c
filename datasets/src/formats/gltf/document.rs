//! A glTF file's JSON and buffers, with every index and range checked on use.

use std::fs;
use std::path::Path;

use base64::Engine;
use gltf::json::accessor::ComponentType;
use gltf::json::root::Get;
use gltf::json::validation::Checked;
use gltf::json::{self, Accessor, Index, Root};

use crate::error::{Fault, refuse};
use crate::text::{refuse_impostors, to_utf8};

/// Extensions that either leave the geometry alone or are handled here.
const HARMLESS_EXTENSIONS: [&str; 5] =
    ["KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_", "KHR_mesh_quantization"];

pub(super) struct Document {
    pub root: Root,
    buffers: Vec<Vec<u8>>,
}

pub(super) fn valid<T: Copy>(value: Checked<T>, what: &str) -> Result<T, Fault> {
    match value {
        Checked::Valid(value) => Ok(value),
        Checked::Invalid => refuse!("unknown {what}"),
    }
}

impl Document {
    pub fn parse(bytes: &[u8], folder: &Path) -> Result<Self, Fault> {
        refuse_impostors(bytes)?;
        let is_binary = bytes.starts_with(b"glTF");
        let length = bytes
            .get(8..)
            .and_then(<[u8]>::first_chunk)
            .map_or(0, |&word| u32::from_le_bytes(word));
        if is_binary && !(20..=bytes.len()).contains(&(length as usize)) {
            refuse!(
                "offset 8: the header declares {length} bytes, but the file has {}; it may be truncated",
                bytes.len()
            );
        }
        let parsed = gltf::Gltf::from_slice_without_validation(&if is_binary {
            bytes.into()
        } else {
            to_utf8(bytes)
        });
        let gltf::Gltf { document, mut blob } =
            parsed.map_err(|error| Fault(format!("not valid glTF 2: {error}")))?;
        let root = document.into_json();
        for name in &root.extensions_required {
            if !HARMLESS_EXTENSIONS.iter().any(|harmless| name.starts_with(harmless)) {
                refuse!(
                    "the file needs the extension {name}, which is not read; export it without"
                );
            }
        }
        let load = |buffer: &json::Buffer| match &buffer.uri {
            Some(uri) => load_buffer(uri, folder),
            None => Ok(blob.take().unwrap_or_default()),
        };
        let buffers = root.buffers.iter().map(load).collect::<Result<_, _>>()?;
        Ok(Self { root, buffers })
    }

    pub fn get<T>(&self, index: Index<T>, what: &str) -> Result<&T, Fault>
    where
        Root: Get<T>,
    {
        self.root.get(index).ok_or_else(|| Fault(format!("there is no {what} {index}")))
    }

    /// An accessor's elements, `width` numbers each, with sparse values and normalisation applied.
    pub fn numbers(&self, index: Index<Accessor>, width: usize) -> Result<Vec<f64>, Fault> {
        let accessor = self.get(index, "accessor")?;
        self.read(accessor, width).map_err(|fault| Fault(format!("accessor {index}: {}", fault.0)))
    }

    fn read(&self, accessor: &Accessor, width: usize) -> Result<Vec<f64>, Fault> {
        let found_width = valid(accessor.type_, "element type")?.multiplicity();
        if found_width != width {
            refuse!("its elements have {found_width} components where {width} are needed");
        }
        let component = valid(accessor.component_type, "component type")?.0;
        let elements = Elements { component, width, count: accessor.count.0 };
        let mut numbers = match accessor.buffer_view {
            Some(view) => {
                self.read_view(view, accessor.byte_offset.map_or(0, |offset| offset.0), elements)?
            }
            // All zeros: such an accessor mirrors one that does hold data, so it cannot be longer.
            None if elements.count
                <= self.buffers.iter().map(|buffer| buffer.len() as u64).sum() =>
            {
                vec![0.0; elements.count as usize * width]
            }
            None => refuse!("it declares {} elements, more than the buffers hold", elements.count),
        };
        if let Some(sparse) = &accessor.sparse {
            let (count, component) =
                (sparse.count.0, valid(sparse.indices.component_type, "index type")?.0);
            let indices = Elements { component, width: 1, count };
            let indices =
                self.read_view(sparse.indices.buffer_view, sparse.indices.byte_offset.0, indices)?;
            let values = Elements { count, ..elements };
            let values =
                self.read_view(sparse.values.buffer_view, sparse.values.byte_offset.0, values)?;
            for (index, value) in indices.into_iter().zip(values.chunks(width)) {
                match numbers.chunks_mut(width).nth(index as usize) {
                    Some(slot) => slot.copy_from_slice(value),
                    None => refuse!("sparse index {index} is out of range"),
                }
            }
        }
        if accessor.normalized && component != ComponentType::F32 {
            let is_signed = matches!(component, ComponentType::I8 | ComponentType::I16);
            let full_scale = ((1u64 << (8 * component.size() - usize::from(is_signed))) - 1) as f64;
            numbers.iter_mut().for_each(|number| *number = (*number / full_scale).max(-1.0));
        }
        match numbers.iter().position(|number| !number.is_finite()) {
            Some(at) => refuse!("element {} is NaN or infinite", at / width),
            None => Ok(numbers),
        }
    }

    fn read_view(
        &self,
        index: Index<json::buffer::View>,
        offset: u64,
        elements: Elements,
    ) -> Result<Vec<f64>, Fault> {
        let view = self.get(index, "buffer view")?;
        let size = elements.component.size() * elements.width;
        let stride = view.byte_stride.map_or(size, |stride| stride.0.max(size));
        let view_start = u128::from(view.byte_offset.map_or(0, |offset| offset.0));
        let start = view_start + u128::from(offset);
        let end = start
            + u128::from(elements.count.saturating_sub(1)) * (stride.min(1 << 32)) as u128
            + size as u128;
        let buffer = self.buffers.get(view.buffer.value()).map_or(&[][..], Vec::as_slice);
        if elements.count == 0
            || end > (view_start + u128::from(view.byte_length.0)).min(buffer.len() as u128)
        {
            let (count, length) = (elements.count, buffer.len());
            refuse!(
                "{count} elements up to offset {end} do not fit their view of a {length}-byte buffer; it may be truncated"
            );
        }
        let rows = buffer[start as usize..end as usize].chunks(stride);
        let components = rows.flat_map(|row| row[..size].chunks(elements.component.size()));
        Ok(components.map(|bytes| decode(elements.component, bytes)).collect())
    }
}

#[derive(Clone, Copy)]
struct Elements {
    component: ComponentType,
    width: usize,
    count: u64,
}

fn decode(component: ComponentType, bytes: &[u8]) -> f64 {
    let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u32::from(byte));
    match component {
        ComponentType::I8 => f64::from(bits as i8),
        ComponentType::I16 => f64::from(bits as i16),
        ComponentType::F32 => f64::from(f32::from_bits(bits)),
        _ => f64::from(bits),
    }
}

fn load_buffer(uri: &str, folder: &Path) -> Result<Vec<u8>, Fault> {
    if uri.starts_with("data:") {
        let encoded = uri.split_once(";base64,").map_or("", |(_, encoded)| encoded);
        let decoded = base64::prelude::BASE64_STANDARD_NO_PAD.decode(encoded.trim_end_matches('='));
        return decoded
            .map_err(|error| Fault(format!("an embedded buffer is not base64: {error}")));
    }
    let path = folder.join(&*percent_encoding::percent_decode_str(uri).decode_utf8_lossy());
    if !path.is_file() {
        refuse!("its buffer {} is missing or not a file", path.display());
    }
    let bytes = fs::read(&path).map_err(|error| Fault(error.to_string()));
    bytes
        .and_then(|bytes| refuse_impostors(&bytes).map(|()| bytes))
        .map_err(|fault| Fault(format!("its buffer {}: {}", path.display(), fault.0)))
}
