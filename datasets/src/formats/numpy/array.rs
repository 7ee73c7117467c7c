//! One array in NumPy's `.npy` format. Only plain numbers are read, so nothing is ever unpickled.

use std::fmt;

use crate::error::{Fault, refuse};
use crate::formats::numbers;
use crate::formats::window::Window;

pub(super) const MAGIC: &[u8; 6] = b"\x93NUMPY";

/// NumPy refuses a longer header too.
const LONGEST_HEADER: u64 = 10_000;

/// Enough of a file's start to hold any header.
pub(super) const HEAD_BYTES: u64 = LONGEST_HEADER + 12;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Real,
    Signed,
    Unsigned,
    Pickled,
    Other,
}

#[derive(Clone)]
pub(super) struct Header {
    pub kind: Kind,
    /// Of one number.
    bytes: usize,
    is_big_endian: bool,
    /// Whether the first index runs fastest.
    is_fortran: bool,
    pub shape: Vec<u64>,
    /// Where the numbers start.
    start: u64,
}

impl Header {
    pub fn parse(head: &[u8]) -> Result<Self, Fault> {
        let (length, rest) = match head.strip_prefix(MAGIC) {
            Some([1, _, a, b, rest @ ..]) => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
            Some([2 | 3, _, a, b, c, d, rest @ ..]) => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
            Some(_) => refuse!("it is truncated, or of a later version of NumPy's format"),
            None if head.starts_with(&[0x80]) => refuse!("it is a pickle, which is never read"),
            None => refuse!("it is not a NumPy array"),
        };
        let Some(text) = rest.get(..length as usize).map(String::from_utf8_lossy) else {
            refuse!("its header is truncated, or longer than {LONGEST_HEADER} bytes");
        };
        let text = text.replace('"', "'");
        let after = |key: &str| {
            Some(
                text.rsplit_once(&format!("'{key}'"))?
                    .1
                    .trim_start()
                    .strip_prefix(':')?
                    .trim_start(),
            )
        };
        let sizes =
            after("shape").and_then(|rest| Some(rest.strip_prefix('(')?.split_once(')')?.0));
        // Python 2 put an L after each size.
        let size = |word: &str| word.trim().trim_end_matches('L').parse().ok();
        let shape = sizes.and_then(|sizes| sizes.trim().split_terminator(',').map(size).collect());
        let order = after("fortran_order")
            .filter(|rest| rest.starts_with("True") || rest.starts_with("False"));
        let (Some(shape), Some(order), Some(description)) = (shape, order, after("descr")) else {
            refuse!("its header is damaged");
        };
        let name = description.strip_prefix('\'').and_then(|rest| rest.split('\'').next());
        let (kind, bytes) = match name.unwrap_or_default().as_bytes() {
            [b'<' | b'>', b'f', bytes @ (b'2' | b'4' | b'8')] => (Kind::Real, bytes - b'0'),
            [b'<' | b'>' | b'|', b'i', bytes @ (b'1' | b'2' | b'4' | b'8')] => {
                (Kind::Signed, bytes - b'0')
            }
            [b'<' | b'>' | b'|', b'u', bytes @ (b'1' | b'2' | b'4' | b'8')] => {
                (Kind::Unsigned, bytes - b'0')
            }
            [_, b'O', ..] => (Kind::Pickled, 0),
            _ => (Kind::Other, 0),
        };
        Ok(Self {
            kind,
            bytes: bytes.into(),
            is_big_endian: description.starts_with("'>"),
            is_fortran: order.starts_with("True"),
            shape,
            start: (head.len() - rest.len()) as u64 + u64::from(length),
        })
    }

    pub fn is_numeric(&self) -> bool {
        self.bytes > 0
    }

    /// Without the axes of length 1 that a batch puts first.
    pub fn sizes(&self) -> &[u64] {
        let mut sizes = &self.shape[..];
        while let [1, rest @ ..] = sizes
            && rest.len() >= 2
        {
            sizes = rest;
        }
        sizes
    }

    pub fn count(&self) -> u64 {
        self.shape.iter().fold(1, |count, &size| count.saturating_mul(size))
    }

    /// The length of a file that holds just this array.
    pub fn end(&self) -> u64 {
        self.count().saturating_mul(self.bytes as u64).saturating_add(self.start)
    }

    fn number(&self, bytes: &[u8]) -> f64 {
        match self.kind {
            Kind::Real => numbers::real(bytes, self.is_big_endian),
            Kind::Signed => numbers::signed(bytes, self.is_big_endian) as f64,
            _ => numbers::unsigned(bytes, self.is_big_endian) as f64,
        }
    }

    /// Where the number lies that is at this place in C's order.
    fn fortran_place(&self, mut place: u64) -> u64 {
        self.shape.iter().rev().fold(0, |stored, &size| {
            let index = place % size;
            place /= size;
            stored * size + index
        })
    }
}

/// Such as `120×5023×3 float32`.
impl fmt::Display for Header {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let sizes: Vec<String> = self.shape.iter().map(u64::to_string).collect();
        let sizes = if sizes.is_empty() { "one".into() } else { sizes.join("×") };
        match self.kind {
            Kind::Real => write!(out, "{sizes} float{}", 8 * self.bytes),
            Kind::Signed => write!(out, "{sizes} int{}", 8 * self.bytes),
            Kind::Unsigned => write!(out, "{sizes} uint{}", 8 * self.bytes),
            Kind::Pickled => write!(out, "pickled objects, which are never read"),
            Kind::Other => write!(out, "{sizes} of another type"),
        }
    }
}

/// An array of numbers, which are read in C's order whatever order they are stored in.
pub(super) struct Array {
    pub header: Header,
    window: Window,
    /// In Fortran's order one frame is strewn over the whole file, so all of it is held.
    held: Option<Vec<u8>>,
}

impl Array {
    pub fn new(header: Header, window: Window) -> Result<Self, Fault> {
        if header.end() > window.length {
            refuse!(
                "{header} needs {} bytes, but there are {}; it may be truncated",
                header.end(),
                window.length
            );
        }
        let whole = || window.values(header.start, header.end() - header.start);
        Ok(Self { held: header.is_fortran.then(whole).transpose()?, header, window })
    }

    pub fn has_trailing_data(&self) -> bool {
        self.header.end() < self.window.length
    }

    pub fn numbers<T>(
        &self,
        first: u64,
        count: u64,
        convert: impl Fn(f64) -> T,
    ) -> Result<Vec<T>, Fault> {
        let Self { header, window, held } = self;
        let width = header.bytes as u64;
        if let Some(all) = held {
            let stored =
                |place| &all[(header.fortran_place(place) * width) as usize..][..header.bytes];
            return Ok((first..first + count)
                .map(|place| convert(header.number(stored(place))))
                .collect());
        }
        let bytes: Vec<u8> = window.values(header.start + first * width, count * width)?;
        if header.kind == Kind::Real && width == 4 && !header.is_big_endian {
            let single = |&word: &[u8; 4]| convert(f32::from_le_bytes(word).into());
            return Ok(bytes.as_chunks().0.iter().map(single).collect());
        }
        Ok(bytes.chunks_exact(header.bytes).map(|number| convert(header.number(number))).collect())
    }
}

/// The header of an array in C's order. `description` is such as `<f4`.
pub(crate) fn header_bytes(description: &str, shape: &[usize]) -> Vec<u8> {
    /// The numbers start at a multiple of this, as NumPy has it.
    const ALIGNMENT: usize = 64;
    let sizes: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let text =
        format!("{{'descr': '{description}', 'fortran_order': False, 'shape': ({sizes}), }}");
    let before = MAGIC.len() + 4;
    let length = (before + text.len() + 1).next_multiple_of(ALIGNMENT) - before;
    let padded = format!("{text:width$}\n", width = length - 1);
    [MAGIC, &[1, 0][..], &(length as u16).to_le_bytes(), padded.as_bytes()].concat()
}
