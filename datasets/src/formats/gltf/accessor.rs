//! Typed arrays of numbers in a glTF file's buffers.

use super::document::Document;
use super::schema::{Accessor, Component};
use crate::error::{Fault, refuse};

/// An accessor without a view costs no bytes, so nothing else bounds its count.
const MOST_FREE_NUMBERS: u64 = 3 << 23;

#[derive(Clone, Copy)]
struct Elements {
    component: Component,
    width: usize,
    count: u64,
}

impl Elements {
    fn check_room(self) -> Result<(), Fault> {
        let bytes = self.count * (self.width * size_of::<f64>()) as u64;
        crate::system::memory_limit::check(bytes, format_args!("a list of {} elements", self.count))
    }
}

impl Component {
    fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::U32 | Self::F32 => 4,
        }
    }

    fn decode(self, bytes: &[u8]) -> f64 {
        let bits = bytes.iter().rev().fold(0, |bits, &byte| bits << 8 | u32::from(byte));
        match self {
            Self::I8 => f64::from(bits as i8),
            Self::I16 => f64::from(bits as i16),
            Self::F32 => f64::from(f32::from_bits(bits)),
            _ => f64::from(bits),
        }
    }
}

impl Accessor {
    /// Scales normalised integers, and checks that all are finite.
    pub fn finish(&self, mut numbers: Vec<f64>, width: usize) -> Result<Vec<f64>, Fault> {
        let component = self.component_type;
        if self.normalized && component != Component::F32 {
            let is_signed = matches!(component, Component::I8 | Component::I16);
            let full_scale = ((1u64 << (8 * component.size() - usize::from(is_signed))) - 1) as f64;
            for number in &mut numbers {
                *number = (*number / full_scale).max(-1.0);
            }
        }
        match numbers.iter().position(|number| !number.is_finite()) {
            Some(at) => refuse!("element {} is NaN or infinite", at / width),
            None => Ok(numbers),
        }
    }
}

impl Document {
    /// An accessor's elements, `width` numbers each, with sparse values and normalisation applied.
    pub fn numbers(&self, index: usize, width: usize) -> Result<Vec<f64>, Fault> {
        let accessor = self.get("accessors", index)?;
        self.read(&accessor, width).map_err(|fault| fault.at(format_args!("accessor {index}")))
    }

    fn read(&self, accessor: &Accessor, width: usize) -> Result<Vec<f64>, Fault> {
        let needed = match width {
            1 => "SCALAR",
            2 => "VEC2",
            3 => "VEC3",
            4 => "VEC4",
            _ => "MAT4",
        };
        if accessor.kind != needed {
            refuse!("its elements are {} where {needed} is needed", accessor.kind.escape_debug());
        }
        let elements =
            Elements { component: accessor.component_type, width, count: accessor.count };
        let mut numbers = match accessor.buffer_view {
            Some(view) => self.read_view(view, accessor.byte_offset, elements)?,
            None if elements.count <= MOST_FREE_NUMBERS / width as u64 => {
                elements.check_room()?;
                vec![0.0; elements.count as usize * width]
            }
            None => refuse!("it declares {} elements and holds none", elements.count),
        };
        if let Some(sparse) = &accessor.sparse {
            let (indices, values) = (&sparse.indices, &sparse.values);
            let Some(component) = indices.component_type else {
                refuse!("its sparse indices have no type")
            };
            let of_indices = Elements { component, width: 1, count: sparse.count };
            let of_values = Elements { count: sparse.count, ..elements };
            let indices = self.read_view(indices.buffer_view, indices.byte_offset, of_indices)?;
            let values = self.read_view(values.buffer_view, values.byte_offset, of_values)?;
            for (index, value) in indices.into_iter().zip(values.chunks(width)) {
                match numbers.chunks_mut(width).nth(index as usize) {
                    Some(slot) => slot.copy_from_slice(value),
                    None => refuse!("sparse index {index} is out of range"),
                }
            }
        }
        accessor.finish(numbers, width)
    }

    fn read_view(&self, index: usize, offset: u64, elements: Elements) -> Result<Vec<f64>, Fault> {
        let Elements { component, width, count } = elements;
        let size = component.size() * width;
        self.view(index, |bytes, stride| {
            let stride = stride.unwrap_or(0).clamp(size as u64, 1 << 32);
            let end = u128::from(offset) + u128::from(count.saturating_sub(1)) * u128::from(stride) + size as u128;
            if count == 0 || end > bytes.len() as u128 {
                let length = bytes.len();
                refuse!("{count} elements up to offset {end} do not fit their view of {length} bytes; it may be truncated");
            }
            elements.check_room()?;
            let rows = bytes[offset as usize..end as usize].chunks(stride as usize);
            let components = rows.flat_map(|row| row[..size].chunks(component.size()));
            Ok(components.map(|bytes| component.decode(bytes)).collect())
        })
    }
}
