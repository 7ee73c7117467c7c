//! The header of a PLY file.

use crate::error::Fault;
use crate::formats::words::Words;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Half,
    Single,
    Double,
    /// Of a type whose size is not known. It does no harm where it need not be read.
    Unknown,
}

impl Scalar {
    fn named(name: &[u8]) -> Self {
        // Some writers use C's names, such as `uint8_t`.
        match name.strip_suffix(b"_t").unwrap_or(name) {
            b"char" | b"int8" => Self::Signed(1),
            b"short" | b"int16" => Self::Signed(2),
            b"int" | b"int32" => Self::Signed(4),
            b"int64" => Self::Signed(8),
            b"uchar" | b"uint8" | b"bool" => Self::Unsigned(1),
            b"ushort" | b"uint16" => Self::Unsigned(2),
            b"uint" | b"uint32" => Self::Unsigned(4),
            b"uint64" => Self::Unsigned(8),
            b"half" | b"float16" => Self::Half,
            b"float" | b"float32" => Self::Single,
            b"double" | b"float64" => Self::Double,
            _ => Self::Unknown,
        }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::Signed(bytes) | Self::Unsigned(bytes) => bytes,
            Self::Half => 2,
            Self::Single => 4,
            Self::Double => 8,
            Self::Unknown => 0,
        }
    }
}

pub(super) struct Property {
    /// In lower case.
    pub name: String,
    /// The type of the length, for a list.
    pub length: Option<Scalar>,
    pub value: Scalar,
}

pub(super) struct Element {
    /// In lower case.
    pub name: String,
    pub count: usize,
    pub properties: Vec<Property>,
}

pub(super) struct Header {
    pub encoding: Encoding,
    pub elements: Vec<Element>,
    /// The names that `comment TextureFile` gives.
    pub images: Vec<String>,
}

impl Element {
    /// The place of the first property that has one of these names.
    pub fn column(&self, names: &[&str], is_list: bool) -> Option<usize> {
        let mut properties = self.properties.iter();
        properties
            .position(|it| names.contains(&it.name.as_str()) && it.length.is_some() == is_list)
    }
}

/// Reads the header and leaves the cursor on the first byte of data.
pub(super) fn parse(words: &mut Words) -> Result<Header, Fault> {
    words.text_has_more();
    if !words.word().eq_ignore_ascii_case(b"ply") {
        return Err(words.fault("a PLY file starts with the word `ply`"));
    }
    words.skip_line();
    let ends_lines_with_cr = words.rest().starts_with(b"\r") && !words.rest().starts_with(b"\r\n");
    let mut encoding = None;
    let mut images = Vec::new();
    let mut elements = Vec::<Element>::new();
    loop {
        if !words.text_has_more() {
            return Err(words.fault("the file ends before `end_header`; it may be truncated"));
        }
        match words.word() {
            b"end_header" => break,
            b"format" => encoding = Some(parse_encoding(words)?),
            b"element" => elements.push(Element {
                name: name(words),
                count: words.count()?,
                properties: Vec::new(),
            }),
            b"property" => match elements.last_mut() {
                Some(element) => element.properties.push(parse_property(words)),
                None => return Err(words.fault("a property comes before any element")),
            },
            b"comment" if words.word().eq_ignore_ascii_case(b"TextureFile") => {
                images.push(words.rest_of_line());
            }
            // Other comments, with or without their keyword.
            _ => {}
        }
        words.skip_line();
    }
    // Exactly one line ending: binary data may itself start with a newline byte.
    words.skip_line();
    let is_crlf = words.rest().starts_with(b"\r\n") && !ends_lines_with_cr;
    words.offset += if is_crlf { 2 } else { words.rest().len().min(1) };
    let encoding = encoding.ok_or_else(|| words.fault("the header has no `format` line"))?;
    Ok(Header { encoding, elements, images })
}

fn name(words: &mut Words) -> String {
    String::from_utf8_lossy(words.word()).to_lowercase()
}

fn parse_encoding(words: &mut Words) -> Result<Encoding, Fault> {
    match words.word() {
        b"ascii" => Ok(Encoding::Text),
        b"binary_little_endian" => Ok(Encoding::LittleEndian),
        b"binary_big_endian" => Ok(Encoding::BigEndian),
        _ => Err(words.fault("the format is not ascii, binary_little_endian or binary_big_endian")),
    }
}

fn parse_property(words: &mut Words) -> Property {
    let start = words.offset;
    let length = if words.word() == b"list" {
        Some(Scalar::named(words.word()))
    } else {
        words.offset = start;
        None
    };
    Property { length, value: Scalar::named(words.word()), name: name(words) }
}
