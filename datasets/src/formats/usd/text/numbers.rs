//! The numbers of one value in a text layer, with a check that its tuples fit its type.

use crate::error::{Fault, refuse};
use crate::formats::usd::layer::{Loaded, Scalar, Shape};

pub(super) fn parse(text: &[u8], shape: Shape) -> Result<Loaded, Fault> {
    let real = |text: &[u8]| fast_float2::parse_partial::<f64, _>(text).ok();
    let reader = &mut Reader { text, shape };
    Ok(match shape.scalar {
        Scalar::Int => Loaded::Ints(reader.value(whole)?),
        Scalar::Int64 => Loaded::Longs(reader.value(whole)?),
        Scalar::Half => {
            let values = reader.value(real)?.into_iter();
            Loaded::Doubles(values.map(|value| Scalar::Half.round(value)).collect())
        }
        Scalar::Float => {
            Loaded::Floats(reader.value(|text| fast_float2::parse_partial(text).ok())?)
        }
        Scalar::Double => Loaded::Doubles(reader.value(real)?),
    })
}

/// USD cuts off a fraction.
fn whole<T: TryFrom<i64>>(text: &[u8]) -> Option<(T, usize)> {
    let length = text.iter().take_while(|byte| byte.is_ascii_digit() || **byte == b'-').count();
    if !matches!(text.get(length), Some(b'.' | b'e' | b'E')) {
        let exact: i64 = str::from_utf8(&text[..length]).ok()?.parse().ok()?;
        return Some((exact.try_into().ok()?, length));
    }
    let (real, length): (f64, usize) = fast_float2::parse_partial(text).ok()?;
    Some(((real as i64).try_into().ok()?, length))
}

struct Reader<'a> {
    text: &'a [u8],
    shape: Shape,
}

impl Reader<'_> {
    /// `first` gives the number that some text starts with, and its length.
    fn value<T>(&mut self, first: impl Fn(&[u8]) -> Option<(T, usize)>) -> Result<Vec<T>, Fault> {
        let mut numbers = Vec::new();
        if self.shape.is_array {
            self.expect(b'[')?;
            while !self.take(b']') {
                self.element(&first, &mut numbers)?;
                if !self.take(b',') {
                    self.expect(b']')?;
                    break;
                }
            }
        } else {
            self.element(&first, &mut numbers)?;
        }
        if !self.text.is_empty() {
            return self.misfit();
        }
        Ok(numbers)
    }

    #[inline]
    fn element<T>(
        &mut self,
        first: &impl Fn(&[u8]) -> Option<(T, usize)>,
        numbers: &mut Vec<T>,
    ) -> Result<(), Fault> {
        let mut number = |reader: &mut Self| {
            reader.skip_blanks();
            let Some((number, length)) = first(reader.text) else { return reader.misfit() };
            reader.text = &reader.text[length..];
            numbers.push(number);
            Ok(())
        };
        match self.shape.width {
            1 => number(self),
            Shape::MATRIX => self.tuple(4, |reader| reader.tuple(4, &mut number)),
            Shape::QUATERNION => {
                self.tuple(4, number)?;
                // Text has the real part first.
                let start = numbers.len() - 4;
                numbers[start..].rotate_left(1);
                Ok(())
            }
            width => self.tuple(width, number),
        }
    }

    #[inline]
    fn tuple(
        &mut self,
        count: usize,
        mut part: impl FnMut(&mut Self) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        self.expect(b'(')?;
        for place in 1..=count {
            part(self)?;
            if !self.take(b',') && place < count {
                return self.misfit();
            }
        }
        self.expect(b')')
    }

    #[inline]
    fn skip_blanks(&mut self) {
        loop {
            self.text = match self.text {
                [b' ' | b'\t' | b'\r' | b'\n', rest @ ..] => rest,
                [b'#', rest @ ..] | [b'/', b'/', rest @ ..] => after(rest, b"\n"),
                [b'/', b'*', rest @ ..] => after(rest, b"*/"),
                _ => return,
            };
        }
    }

    #[inline]
    fn take(&mut self, sign: u8) -> bool {
        if self.text.first() != Some(&sign) {
            self.skip_blanks();
        }
        let is_next = self.text.first() == Some(&sign);
        self.text = &self.text[usize::from(is_next)..];
        is_next
    }

    #[inline]
    fn expect(&mut self, sign: u8) -> Result<(), Fault> {
        if self.take(sign) { Ok(()) } else { self.misfit() }
    }

    #[cold]
    fn misfit<T>(&self) -> Result<T, Fault> {
        let found = String::from_utf8_lossy(&self.text[..self.text.len().min(24)]);
        refuse!("a value does not fit its type, at `{}`", found.lines().next().unwrap_or_default())
    }
}

#[cold]
fn after<'a>(text: &'a [u8], closing: &[u8]) -> &'a [u8] {
    memchr::memmem::find(text, closing).map_or(&[], |place| &text[place + closing.len()..])
}
