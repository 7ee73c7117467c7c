//! A cursor over the words and numbers of a text format.

use meshbench_mesh::Point;

use crate::error::Fault;
use crate::system::text::line_number;

/// So many decimal digits always fit an `i64`.
const MOST_DIGITS: usize = 18;

pub(super) struct Words<'a> {
    text: &'a [u8],
    pub offset: usize,
}

#[inline]
fn is_blank(byte: u8) -> bool {
    // 0x1a is the end-of-file mark of DOS.
    matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0x1a)
}

#[inline]
fn ends_word(byte: u8) -> bool {
    is_blank(byte) || matches!(byte, b'\n' | b'\r' | b'#' | b'\\')
}

impl<'a> Words<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { text, offset: 0 }
    }

    #[inline]
    pub fn rest(&self) -> &'a [u8] {
        &self.text[self.offset..]
    }

    #[inline]
    pub fn peek(&self) -> Option<u8> {
        self.text.get(self.offset).copied()
    }

    /// Moves to the next word of this line, following a `\` continuation; false if there is none.
    #[inline(always)]
    pub fn line_has_more(&mut self) -> bool {
        loop {
            match self.peek() {
                None | Some(b'\n' | b'\r' | b'#') => return false,
                Some(byte) if is_blank(byte) => self.offset += 1,
                Some(b'\\') if self.skip_continuation() => {}
                Some(_) => return true,
            }
        }
    }

    #[cold]
    fn skip_continuation(&mut self) -> bool {
        let after = &self.rest()[1..];
        let blanks = after.iter().take_while(|&&byte| is_blank(byte)).count();
        let ending = match after[blanks..] {
            [b'\r', b'\n', ..] => 2,
            [b'\r' | b'\n', ..] => 1,
            _ => return false,
        };
        self.offset += 1 + blanks + ending;
        true
    }

    /// Moves to the next word past line ends and comments; false at the end of the text.
    #[inline(always)]
    pub fn text_has_more(&mut self) -> bool {
        while !self.line_has_more() {
            match self.peek() {
                None => return false,
                Some(b'#') => self.skip_line(),
                Some(_) => self.offset += 1,
            }
        }
        true
    }

    /// Moves to the end of the line.
    #[inline]
    pub fn skip_line(&mut self) {
        self.offset += memchr::memchr2(b'\n', b'\r', self.rest()).unwrap_or(self.rest().len());
    }

    /// All that is left of this line, such as a file's name with spaces. What is not UTF-8 is taken for Latin-1.
    pub fn rest_of_line(&mut self) -> String {
        let (start, rest) = (self.offset, self.rest());
        self.skip_line();
        let line = rest[..self.offset - start].trim_ascii();
        String::from_utf8(line.to_vec())
            .unwrap_or_else(|_| line.iter().map(|&byte| char::from(byte)).collect())
    }

    /// The next word of this line; empty if there is none.
    #[inline(always)]
    pub fn word(&mut self) -> &'a [u8] {
        if !self.line_has_more() {
            return &[];
        }
        let rest = self.rest();
        let length = 1 + rest[1..].iter().take_while(|&&byte| !ends_word(byte)).count();
        self.offset += length;
        &rest[..length]
    }

    /// The next run of this line up to a blank, which may hold anything, such as Windows's `-1.#IND`.
    pub fn token(&mut self) -> &'a [u8] {
        self.line_has_more();
        self.rest_of_token()
    }

    #[inline]
    pub fn rest_of_token(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let length = rest
            .iter()
            .take_while(|&&byte| !is_blank(byte) && byte != b'\n' && byte != b'\r')
            .count();
        self.offset += length;
        &rest[..length]
    }

    #[inline]
    pub fn is_at_word_end(&self) -> bool {
        self.peek().is_none_or(ends_word)
    }

    /// The next word of this line as a number, which may be NaN or infinite.
    #[inline(always)]
    pub fn number<T: fast_float2::FastFloat>(&mut self) -> Result<T, Fault> {
        self.line_has_more();
        match fast_float2::parse_partial::<T, _>(self.rest()) {
            // Old Windows programs print NaN and infinity as `1.#QNAN` and `1.#INF`.
            Ok((_, length)) if self.rest()[length - 1..].starts_with(b".#") => {
                Err(self.fault("a number is NaN or infinite"))
            }
            Ok((value, length)) if self.rest().get(length).is_none_or(|&byte| ends_word(byte)) => {
                self.offset += length;
                Ok(value)
            }
            _ => Err(self.expected("a number")),
        }
    }

    #[inline(always)]
    pub fn coordinate(&mut self) -> Result<f32, Fault> {
        let start = self.offset;
        let value: f32 = self.number()?;
        if value.is_finite() {
            return Ok(value);
        }
        self.offset = start;
        let word = String::from_utf8_lossy(self.word());
        Err(self
            .fault(format!("the coordinate `{word}` is NaN, infinite or beyond single precision")))
    }

    #[inline(always)]
    pub fn point(&mut self) -> Result<Point, Fault> {
        Ok([self.coordinate()?, self.coordinate()?, self.coordinate()?])
    }

    /// A single space and up to seven digits, read in one step without a branch on their count.
    #[inline]
    pub fn space_and_digits(&mut self) -> Option<u32> {
        const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
        let (b' ', rest) = self.rest().split_first()? else { return None };
        let word = u64::from_le_bytes(*rest.first_chunk()?) ^ (0x30 * EACH_BYTE);
        let length = ((word.wrapping_add(0x76 * EACH_BYTE) | word) & (0x80 * EACH_BYTE))
            .trailing_zeros()
            / 8;
        if !(1..8).contains(&length) {
            return None;
        }
        self.offset += 1 + length as usize;
        let digits = word << (64 - 8 * length);
        let pairs = (digits.wrapping_mul(10) + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs.wrapping_mul(100) + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
        Some((fours.wrapping_mul(10_000) + (fours >> 32)) as u32)
    }

    /// The signed digits at the cursor, whatever follows them.
    #[inline]
    pub fn leading_integer(&mut self) -> Option<i64> {
        let rest = self.rest();
        let signs = usize::from(matches!(rest.first(), Some(b'-' | b'+')));
        let mut value = 0i64;
        let mut digits = 0;
        while let Some(digit) =
            rest.get(signs + digits).filter(|byte| byte.is_ascii_digit() && digits < MOST_DIGITS)
        {
            value = value * 10 + i64::from(digit - b'0');
            digits += 1;
        }
        (digits > 0).then(|| {
            self.offset += signs + digits;
            if rest[0] == b'-' { -value } else { value }
        })
    }

    /// The next word of this line as a count or a zero-based index.
    pub fn count(&mut self) -> Result<usize, Fault> {
        self.line_has_more();
        let start = self.offset;
        let value = self.leading_integer().filter(|_| self.is_at_word_end());
        value.and_then(|value| usize::try_from(value).ok()).ok_or_else(|| {
            self.offset = start;
            self.expected("a whole number that is not negative")
        })
    }

    /// Says what stands at the cursor in place of `what`.
    #[cold]
    pub fn expected(&mut self, what: &str) -> Fault {
        let word = self.word();
        let shown = String::from_utf8_lossy(&word[..word.len().min(40)]).escape_debug().to_string();
        let has_decimal_comma =
            word.windows(3).any(|w| w[1] == b',' && w[0].is_ascii_digit() && w[2].is_ascii_digit());
        self.fault(if word.is_empty() && self.rest().trim_ascii().is_empty() {
            format!("the file ends where {what} should be; it may be truncated")
        } else if word.is_empty() {
            format!("the line ends where {what} should be")
        } else if has_decimal_comma {
            format!("`{shown}` has a decimal comma; save the file with decimal points")
        } else {
            format!("expected {what}, found `{shown}`")
        })
    }

    #[cold]
    pub fn fault(&self, cause: impl AsRef<str>) -> Fault {
        Fault(format!("line {}: {}", line_number(self.text, self.offset), cause.as_ref()))
    }
}
