//! The words and signs of a text layer. The file is read in pieces, since a cache can be larger than memory.

use crate::error::{Fault, refuse};
use crate::formats::scene::DEEPEST;
use crate::formats::usd::layer::{Name, is_identifier};
use crate::formats::window::Window;

const PIECE: u64 = 1 << 18;

/// Enough to tell any sign from the others, and to quote in an error.
const LOOKAHEAD: u64 = 32;

pub(super) struct Scanner<'a> {
    window: &'a Window,
    piece: Vec<u8>,
    piece_start: u64,
    pub offset: u64,
    /// Where the last blank ended that had a line break in it.
    line_start: u64,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b':' || !byte.is_ascii()
}

fn is_in_number(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.')
}

impl<'a> Scanner<'a> {
    pub fn new(window: &'a Window) -> Self {
        Self { window, piece: Vec::new(), piece_start: 0, offset: 0, line_start: 0 }
    }

    /// The bytes from the offset on: at least [`LOOKAHEAD`], unless the file ends.
    fn ahead(&mut self) -> Result<&[u8], Fault> {
        let end = self.piece_start + self.piece.len() as u64;
        let runs_out = self.offset + LOOKAHEAD > end && end < self.window.length;
        if runs_out || self.offset < self.piece_start {
            let length = PIECE.min(self.window.length - self.offset);
            self.piece = self.window.values(self.offset, length)?;
            self.piece_start = self.offset;
        }
        Ok(&self.piece[(self.offset - self.piece_start) as usize..])
    }

    /// The bytes from `start` up to the offset.
    pub fn since(&self, start: u64) -> Result<Vec<u8>, Fault> {
        let length = self.offset - start;
        match start.checked_sub(self.piece_start) {
            Some(inside) => Ok(self.piece[inside as usize..][..length as usize].to_vec()),
            None => self.window.values(start, length),
        }
    }

    /// Goes on to the place that `find` gives, or to the end of the file. Gives the byte there.
    fn advance(&mut self, find: impl Fn(&[u8]) -> Option<usize>) -> Result<Option<u8>, Fault> {
        loop {
            let ahead = self.ahead()?;
            let (length, found) = match find(ahead) {
                Some(place) => (place, Some(ahead[place])),
                None => (ahead.len(), None),
            };
            self.offset += length as u64;
            if found.is_some() || length == 0 {
                return Ok(found);
            }
        }
    }

    fn advance_while(&mut self, goes_on: impl Fn(u8) -> bool) -> Result<Option<u8>, Fault> {
        self.advance(|ahead| ahead.iter().position(|&byte| !goes_on(byte)))
    }

    /// Goes past the next `closing`. With `escapes`, one after a backslash does not count.
    /// What a single sign closes must end on its line.
    fn skip_past(&mut self, closing: &[u8], escapes: bool) -> Result<(), Fault> {
        let start = self.offset;
        while self.advance(|ahead| memchr::memchr3(closing[0], b'\\', b'\n', ahead))?.is_some() {
            let ahead = self.ahead()?;
            if ahead.starts_with(closing) {
                self.offset += closing.len() as u64;
                return Ok(());
            } else if closing.len() == 1 && ahead.starts_with(b"\n") {
                break;
            }
            self.offset += if escapes && matches!(ahead, [b'\\', _, ..]) { 2 } else { 1 };
        }
        self.offset = start;
        refuse!("the closing {} never comes", String::from_utf8_lossy(closing))
    }

    /// Passes over blanks and comments, and gives the byte after them.
    pub fn peek(&mut self) -> Result<Option<u8>, Fault> {
        let mut has_line_break = false;
        loop {
            match *self.ahead()? {
                [b'\n' | b'\r', ..] => {
                    has_line_break = true;
                    self.offset += 1;
                }
                [b' ' | b'\t', ..] => {
                    self.advance_while(|byte| matches!(byte, b' ' | b'\t'))?;
                }
                [b'#', ..] | [b'/', b'/', ..] => {
                    self.advance(|ahead| memchr::memchr2(b'\n', b'\r', ahead))?;
                }
                [b'/', b'*', ..] => {
                    self.offset += 2;
                    self.skip_past(b"*/", false)?;
                }
                ref rest => {
                    let next = rest.first().copied();
                    if has_line_break {
                        self.line_start = self.offset;
                    }
                    return Ok(next);
                }
            }
        }
    }

    /// The same, but `None` if that byte is on another line.
    pub fn peek_in_line(&mut self) -> Result<Option<u8>, Fault> {
        Ok(self.peek()?.filter(|_| self.line_start != self.offset))
    }

    /// Passes over this sign if it comes next.
    pub fn take(&mut self, sign: u8) -> Result<bool, Fault> {
        let is_next = self.peek()? == Some(sign);
        self.offset += u64::from(is_next);
        Ok(is_next)
    }

    pub fn expect(&mut self, sign: u8) -> Result<(), Fault> {
        if self.take(sign)? {
            return Ok(());
        }
        Err(self.expected(&format!("`{}`", char::from(sign))))
    }

    pub fn expected(&mut self, what: &str) -> Fault {
        let ahead = self.ahead().unwrap_or_default();
        let ahead = &ahead[..ahead.len().min(LOOKAHEAD as usize)];
        match String::from_utf8_lossy(ahead).lines().next() {
            Some(found) => Fault(format!("{what} should come before `{}`", found.trim_end())),
            None => Fault(format!("it ends where {what} should come")),
        }
    }

    /// Passes over this word if it comes next.
    pub fn take_word(&mut self, word: &str) -> Result<bool, Fault> {
        self.peek()?;
        let rest = self.ahead()?.strip_prefix(word.as_bytes());
        let is_next = rest.is_some_and(|rest| !rest.first().copied().is_some_and(is_in_word));
        self.offset += if is_next { word.len() as u64 } else { 0 };
        Ok(is_next)
    }

    fn run_of(&mut self, belongs: fn(u8) -> bool, what: &str) -> Result<String, Fault> {
        self.peek()?;
        let start = self.offset;
        self.advance_while(belongs)?;
        if self.offset == start {
            return Err(self.expected(what));
        }
        text_of(self.since(start)?)
    }

    /// A keyword, a type or a key.
    pub fn word(&mut self) -> Result<String, Fault> {
        let word = self.run_of(is_in_word, "a name")?;
        if !is_identifier(&word) {
            refuse!("`{word:.100}` is not a valid name");
        }
        Ok(word)
    }

    /// Words with colons between them.
    pub fn property_name(&mut self) -> Result<String, Fault> {
        let name = self.run_of(is_in_word, "a name")?;
        if !name.split(':').all(is_identifier) {
            refuse!("`{name:.100}` is not a valid name for a property");
        }
        Ok(name)
    }

    pub fn number(&mut self) -> Result<f64, Fault> {
        let text = self.run_of(is_in_number, "a number")?;
        text.parse().or_else(|_| refuse!("`{text:.40}` is not a number"))
    }

    /// A string, an asset's path or a prim's path, without the signs around it.
    pub fn quoted(&mut self) -> Result<Name, Fault> {
        self.peek()?;
        let start = self.offset;
        let (signs, has_escapes) = self.skip_quoted()?;
        let all = self.since(start)?;
        let text = text_of(all[signs..all.len() - signs].to_vec())?;
        Ok(match (has_escapes, all[0]) {
            (false, _) => text.into(),
            (true, b'@') => text.replace("\\@@@", "@@@").into(),
            (true, _) => unescaped(&text).into(),
        })
    }

    /// Gives the count of signs on each side, and whether a backslash escapes.
    fn skip_quoted(&mut self) -> Result<(usize, bool), Fault> {
        let (sign, count) = match *self.ahead()? {
            [sign @ (b'"' | b'\'' | b'@'), b, c, ..] if b == sign && c == sign => (sign, 3),
            [sign @ (b'"' | b'\'' | b'@'), ..] => (sign, 1),
            [b'<', ..] => (b'>', 1),
            _ => return Err(self.expected("a string or a path")),
        };
        let has_escapes = count == 3 || matches!(sign, b'"' | b'\'');
        self.offset += count as u64;
        self.skip_past(&[sign; 3][..count], has_escapes)?;
        Ok((count, has_escapes))
    }

    /// Passes over an array that holds nothing but numbers and tuples of them.
    pub fn skip_numbers(&mut self) -> Result<(), Fault> {
        self.expect(b'[')?;
        while self.advance(|ahead| memchr::memchr3(b']', b'#', b'/', ahead))?.is_some() {
            let before = self.offset;
            if self.take(b']')? {
                return Ok(());
            } else if self.offset == before {
                break;
            }
        }
        Err(self.expected("`]`"))
    }

    /// Whether an array of numbers comes next.
    fn is_at_numbers(&mut self) -> Result<bool, Fault> {
        let Some(inside) = self.ahead()?.strip_prefix(b"[") else { return Ok(false) };
        let first = inside.iter().find(|byte| !b"( ".contains(byte));
        Ok(first.is_some_and(|first| first.is_ascii_digit() || *first == b'-'))
    }

    /// Passes over one word, number or quotation, or over one pair of brackets with all that is in it.
    pub fn skip_value(&mut self, is_numeric: bool) -> Result<(), Fault> {
        let mut closings = Vec::new();
        loop {
            match self.peek()? {
                Some(b'[') if is_numeric && self.is_at_numbers()? => self.skip_numbers()?,
                Some(b'(' | b'[' | b'{') if closings.len() >= DEEPEST => {
                    refuse!("its brackets nest over {DEEPEST} deep")
                }
                Some(opening @ (b'(' | b'[' | b'{')) => {
                    closings.push(if opening == b'(' { b')' } else { opening + 2 });
                    self.offset += 1;
                }
                Some(b'"' | b'\'' | b'@' | b'<') => drop(self.skip_quoted()?),
                Some(byte) if Some(&byte) == closings.last() => {
                    closings.pop();
                    self.offset += 1;
                }
                Some(b',' | b'=' | b';' | b':' | b'&') if !closings.is_empty() => self.offset += 1,
                Some(byte) if is_in_word(byte) || is_in_number(byte) => {
                    self.advance_while(|byte| is_in_word(byte) || is_in_number(byte))?;
                }
                _ => {
                    let closing = closings.last().map(|&sign| format!("`{}`", char::from(sign)));
                    return Err(self.expected(closing.as_deref().unwrap_or("a value")));
                }
            }
            if closings.is_empty() {
                return Ok(());
            }
        }
    }

    /// Counted from 1. It reads the file again, so it is only for errors.
    pub fn line(&self) -> usize {
        let starts = (0..self.offset).step_by(PIECE as usize);
        let piece = |start: u64| self.window.values::<u8>(start, PIECE.min(self.offset - start));
        let breaks = |piece: Vec<u8>| memchr::memchr_iter(b'\n', &piece).count();
        1 + starts.flat_map(piece).map(breaks).sum::<usize>()
    }
}

fn text_of(bytes: Vec<u8>) -> Result<String, Fault> {
    String::from_utf8(bytes).or_else(|_| refuse!("a name is not in UTF-8"))
}

/// The names that geometry uses have no control characters, so an escaped sign stands for itself.
fn unescaped(text: &str) -> String {
    let mut letters = text.chars();
    std::iter::from_fn(|| {
        letters.next().and_then(|c| if c == '\\' { letters.next() } else { Some(c) })
    })
    .collect()
}
