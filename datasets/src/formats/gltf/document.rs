//! A glTF file's JSON and buffers, with every index and range checked on use.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use base64::Engine;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::packed;
use super::schema::{Buffer, Span, View};
use crate::error::{Fault, refuse};
use crate::system::text::{refuse_impostors, to_utf8, without_padding};

/// A GLB file's header, and that of each chunk.
pub(super) const FILE_HEADER: usize = 12;
pub(super) const CHUNK_HEADER: usize = 8;

/// Double precision holds every whole number below this exactly.
const LARGEST_WHOLE: f64 = 1e15;

type Bytes = Rc<[u8]>;

pub(super) struct Document {
    pub root: Value,
    /// Whether primitives are loaded with their colours.
    pub with_appearance: bool,
    folder: PathBuf,
    /// A GLB's own buffer.
    blob: Option<Bytes>,
    /// The buffers, and the unpacked views, that have been needed so far.
    buffers: RefCell<HashMap<usize, Bytes>>,
    unpacked: RefCell<HashMap<usize, Bytes>>,
}

impl Document {
    pub fn parse(bytes: &[u8], folder: &Path, with_appearance: bool) -> Result<Self, Fault> {
        refuse_impostors(bytes)?;
        let (json, blob) = if bytes.starts_with(b"glTF") { chunks(bytes)? } else { (bytes, None) };
        let json = to_utf8(json);
        let text = String::from_utf8_lossy(without_padding(&json));
        let first_value = serde_json::Deserializer::from_str(&text).into_iter::<Value>().next();
        let mut root = match first_value {
            Some(Ok(root)) if root.is_object() => root,
            Some(Err(error)) => refuse!("not valid glTF 2: {error}"),
            _ => refuse!("not valid glTF 2: it holds no JSON object"),
        };
        if root["asset"]["version"].as_str().is_some_and(|version| version.starts_with('1')) {
            refuse!("this is glTF 1, which is not read; convert it to glTF 2");
        }
        make_whole_numbers_integers(&mut root);
        let (buffers, unpacked) = Default::default();
        let (folder, blob) = (folder.to_owned(), blob.map(Rc::from));
        Ok(Self { root, with_appearance, folder, blob, buffers, unpacked })
    }

    /// A positive number that our writer has left.
    pub fn note(&self, key: &str) -> Option<f64> {
        self.root["asset"]["extras"][key]
            .as_f64()
            .filter(|&number| number.is_normal() && number > 0.0)
    }

    pub fn list(&self, name: &str) -> &[Value] {
        self.root[name].as_array().map_or(&[], Vec::as_slice)
    }

    /// An item of one of the top-level lists.
    pub fn get<T: DeserializeOwned>(&self, list: &str, index: usize) -> Result<T, Fault> {
        let Some(item) = self.list(list).get(index) else {
            refuse!("`{list}` has no item {index}")
        };
        T::deserialize(item).map_err(|error| Fault(format!("item {index} of `{list}`: {error}")))
    }

    /// Shows a view's bytes and its stride to `read`.
    pub fn view<T>(
        &self,
        index: usize,
        read: impl FnOnce(&[u8], Option<u64>) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let View { span, extensions } = self.get("bufferViews", index)?;
        match (self.buffer(span.buffer), extensions.meshopt) {
            (Ok(buffer), _) => read(within(&buffer, &span), span.byte_stride),
            (Err(fault), None) => Err(fault),
            (Err(_), Some(meshopt)) => {
                let unpack = || {
                    let buffer = self.buffer(meshopt.span.buffer)?;
                    packed::unpack(&meshopt, within(&buffer, &meshopt.span)).map(Rc::from)
                };
                read(&cached(&self.unpacked, index, unpack)?, span.byte_stride)
            }
        }
    }

    fn buffer(&self, index: usize) -> Result<Bytes, Fault> {
        cached(&self.buffers, index, || {
            match (self.get::<Buffer>("buffers", index)?.uri, &self.blob) {
                (Some(uri), _) => load_buffer(&uri, &self.folder).map(Rc::from),
                (None, Some(blob)) if index == 0 => Ok(Rc::clone(blob)),
                _ => refuse!("buffer {index} has no data"),
            }
        })
    }
}

fn cached(
    cache: &RefCell<HashMap<usize, Bytes>>,
    index: usize,
    load: impl FnOnce() -> Result<Bytes, Fault>,
) -> Result<Bytes, Fault> {
    if let Some(bytes) = cache.borrow().get(&index) {
        return Ok(Rc::clone(bytes));
    }
    let bytes = load()?;
    cache.borrow_mut().insert(index, Rc::clone(&bytes));
    Ok(bytes)
}

/// As much of the span as the buffer has.
fn within<'a>(buffer: &'a [u8], span: &Span) -> &'a [u8] {
    let rest = buffer.get(span.byte_offset as usize..).unwrap_or_default();
    &rest[..rest.len().min(span.byte_length as usize)]
}

/// A GLB's JSON and its buffer.
fn chunks(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>), Fault> {
    let word = |at: usize| Some(u32::from_le_bytes(*bytes.get(at..)?.first_chunk()?) as usize);
    let length = word(8).unwrap_or(0);
    if !(20..=bytes.len()).contains(&length) {
        refuse!(
            "offset 8: the header declares {length} bytes, but the file has {}; it may be truncated",
            bytes.len()
        );
    }
    if word(4) != Some(2) {
        refuse!("offset 4: only version 2 of GLB is read");
    }
    let chunk = |at: usize, kind: &[u8]| {
        let body = bytes[..length].get(at + CHUNK_HEADER..)?.get(..word(at)?)?;
        (&bytes[at + 4..at + CHUNK_HEADER] == kind).then_some(body)
    };
    let Some(json) = chunk(FILE_HEADER, b"JSON") else {
        refuse!("offset 12: there is no whole JSON chunk")
    };
    Ok((json, chunk(FILE_HEADER + CHUNK_HEADER + json.len(), b"BIN\0")))
}

/// JSON has one kind of number, so an index may be written as `3.0`.
fn make_whole_numbers_integers(value: &mut Value) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(make_whole_numbers_integers),
        Value::Object(fields) => fields.values_mut().for_each(make_whole_numbers_integers),
        Value::Number(number) if number.is_f64() => {
            let real = number.as_f64().unwrap_or(f64::NAN);
            if real.fract() == 0.0 && real.is_sign_positive() && real < LARGEST_WHOLE {
                *number = (real as u64).into();
            }
        }
        _ => {}
    }
}

pub(super) fn load_buffer(uri: &str, folder: &Path) -> Result<Vec<u8>, Fault> {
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
    crate::system::memory_limit::check_file(path.metadata().map_or(0, |found| found.len()))?;
    let bytes = fs::read(&path).map_err(|error| Fault(error.to_string()));
    bytes
        .and_then(|bytes| refuse_impostors(&bytes).map(|()| bytes))
        .map_err(|fault| fault.at(format_args!("its buffer {}", path.display())))
}
