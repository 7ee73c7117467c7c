//! Byte-aligned fields: LEB128 counts, little-endian floats and sections with a length.

use crate::error::{Result, ensure, truncated};
use crate::tools::entropy::Encoder;
use crate::{CodecError, Part, Payload};

/// LEB128 puts so many bits of a count in each byte, and sets the top bit where another byte follows.
const DIGIT_BITS: usize = 7;
const MOST_COUNT_BITS: usize = 9 * DIGIT_BITS;

impl Payload {
    pub(crate) fn put_count(&mut self, count: usize) {
        self.put(Part::Side, &leb128(count));
    }

    pub(crate) fn put_float(&mut self, value: f32) {
        self.put(Part::Side, &value.to_le_bytes());
    }

    pub(crate) fn put_section(&mut self, part: Part, bytes: &[u8]) {
        self.put(part, &leb128(bytes.len()));
        self.put(part, bytes);
    }

    pub(crate) fn append(&mut self, other: &Payload) {
        self.bytes.extend_from_slice(&other.bytes);
        self.by_part.iter_mut().zip(other.by_part).for_each(|(count, more)| *count += more);
    }

    /// Appends another payload as a section.
    pub(crate) fn put_nested(&mut self, other: &Payload) {
        self.put_count(other.bytes.len());
        self.append(other);
    }

    /// Runs an arithmetic coder into a section.
    pub(crate) fn put_coded<T>(
        &mut self,
        part: Part,
        code: impl FnOnce(&mut Encoder) -> Result<T>,
    ) -> Result<T> {
        let mut channel = Encoder::default();
        let result = code(&mut channel)?;
        self.put_section(part, &channel.finish());
        Ok(result)
    }

    /// Runs an arithmetic coder straight into the end of the payload, with no length and no copy.
    pub(crate) fn end_coded(
        mut self,
        code: impl FnOnce(&mut Encoder) -> Result<()>,
    ) -> Result<Self> {
        let start = self.bytes.len();
        let mut channel = Encoder::after(self.bytes);
        code(&mut channel)?;
        self.bytes = channel.finish();
        self.by_part[Part::Geometry as usize] += self.bytes.len() - start;
        Ok(self)
    }
}

pub(crate) fn leb128(mut count: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while count >= 0x80 {
        bytes.push(count as u8 | 0x80);
        count >>= DIGIT_BITS;
    }
    bytes.push(count as u8);
    bytes
}

#[derive(Clone)]
pub(crate) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    pub fn rest(&self) -> &'a [u8] {
        self.0
    }

    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or_else(truncated)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.take(N)?.try_into().map_err(|_| truncated())
    }

    pub fn count(&mut self, most: usize) -> Result<usize> {
        let mut count = 0u64;
        for shift in (0..MOST_COUNT_BITS).step_by(DIGIT_BITS) {
            let [byte] = self.array()?;
            count |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && count <= most as u64 {
                return Ok(count as usize);
            } else if byte < 0x80 {
                break;
            }
        }
        Err(CodecError::corrupt("a count is out of range"))
    }

    pub fn float(&mut self) -> Result<f32> {
        let value = f32::from_le_bytes(self.array()?);
        ensure(value.is_finite(), "a number is not finite")?;
        Ok(value)
    }

    pub fn section(&mut self) -> Result<&'a [u8]> {
        let length = self.count(usize::MAX)?;
        self.take(length)
    }
}
