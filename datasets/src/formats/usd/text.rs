//! A text layer without its bulk. It is read in pieces. Attributes that geometry does not need are left out,
//! and each long array of numbers gives way to a stand-in.

use std::sync::Arc;

use super::numbers::{Place, STAND_IN, Shelf, Stored};
use super::wanted::{NORMALS, TEXTURE, is_wanted};
use crate::error::{Fault, refuse};
use crate::formats::scene::DEEPEST;
use crate::formats::window::Window;

const PIECE: u64 = 1 << 20;

/// A shorter array stays in the text.
const SHORTEST_SHELVED: u64 = 256;

/// An attribute's type and name are found within so many bytes.
const LONGEST_HEAD: u64 = 512;

/// The types of the arrays that can be long, and the numbers in one element.
const BULKY: [(&str, usize); 5] =
    [("int[]", 1), ("float[]", 1), ("float3[]", 3), ("point3f[]", 3), ("vector3f[]", 3)];

const QUALIFIERS: [&str; 9] =
    ["custom", "uniform", "varying", "config", "add", "delete", "prepend", "append", "reorder"];

/// The words that start a statement of a prim which is no attribute.
const KEYWORDS: [&str; 5] = ["def", "over", "class", "variantSet", "rel"];

struct Scanner<'a> {
    window: &'a Window,
    piece: Vec<u8>,
    piece_start: u64,
    offset: u64,
}

impl Scanner<'_> {
    /// Some bytes from the offset on: at least [`LONGEST_HEAD`], unless the file ends.
    fn ahead(&mut self) -> Result<&[u8], Fault> {
        let end = self.piece_start + self.piece.len() as u64;
        if self.offset < self.piece_start
            || self.offset + LONGEST_HEAD > end && end < self.window.length
        {
            self.piece =
                self.window.values(self.offset, PIECE.min(self.window.length - self.offset))?;
            self.piece_start = self.offset;
        }
        Ok(&self.piece[(self.offset - self.piece_start) as usize..])
    }

    fn copy(&mut self, count: usize, text: &mut Vec<u8>) -> Result<(), Fault> {
        let ahead = self.ahead()?;
        let count = count.min(ahead.len());
        text.extend_from_slice(&ahead[..count]);
        self.offset += count as u64;
        Ok(())
    }

    /// Copies a comment, a string or an asset's path, in which no other sign counts.
    fn copy_quoted(
        &mut self,
        opening: usize,
        closing: &[u8],
        text: &mut Vec<u8>,
    ) -> Result<(), Fault> {
        self.copy(opening, text)?;
        let has_escapes = matches!(closing[0], b'"' | b'\'');
        loop {
            match self.ahead()? {
                [b'\n', ..] if closing == b"\n" => return Ok(()),
                ahead if ahead.is_empty() || ahead.starts_with(closing) => {
                    return self.copy(closing.len(), text);
                }
                [b'\\', ..] if has_escapes => self.copy(2, text)?,
                _ => self.copy(1, text)?,
            }
        }
    }

    /// The length and the line breaks of the array that opens here, unless it has a comment or does not close.
    fn measure_array(&mut self) -> Result<Option<(u64, usize)>, Fault> {
        let (start, mut lines) = (self.offset, 0);
        let found = loop {
            let ahead = self.ahead()?;
            let end = memchr::memchr3(b']', b'#', b'/', ahead);
            let (length, is_closed) =
                (end.unwrap_or(ahead.len()), end.is_some_and(|end| ahead[end] == b']'));
            lines += memchr::memchr_iter(b'\n', &ahead[..length]).count();
            self.offset += length as u64;
            if end.is_some() || length == 0 {
                break is_closed.then_some((self.offset + 1 - start, lines));
            }
        };
        self.offset = start;
        Ok(found)
    }

    /// Passes over the array that opens here, if it is a long one that need not be copied.
    fn shelve(
        &mut self,
        attribute: &Attribute,
        place: &Arc<Place>,
        shelf: &mut Shelf,
        text: &mut Vec<u8>,
    ) -> Result<bool, Fault> {
        let bulky = BULKY.into_iter().find(|(name, _)| *name == attribute.type_name);
        let first = self.ahead()?[1..].trim_ascii_start().first();
        let is_numeric =
            first.is_some_and(|first| first.is_ascii_digit() || b"(-+.".contains(first));
        if !is_numeric || bulky.is_none() && attribute.replacement.is_none() {
            return Ok(false);
        }
        let Some((length, lines)) =
            self.measure_array()?.filter(|&(length, _)| length >= SHORTEST_SHELVED)
        else {
            return Ok(false);
        };
        match bulky.filter(|_| attribute.replacement.is_none()) {
            Some((name, width)) => {
                let stored = Stored::Text {
                    place: Arc::clone(place),
                    start: self.offset,
                    length,
                    is_whole: name == "int[]",
                };
                text.extend(stand_in(width, shelf.put(stored)?, lines).bytes());
            }
            None => text.extend(std::iter::repeat_n(b'\n', lines)),
        }
        self.offset += length;
        Ok(true)
    }
}

/// The statement that is being copied.
struct Attribute {
    /// Where it starts in the new text, and among how many brackets.
    start: usize,
    depth: usize,
    type_name: String,
    /// What takes its place, if it is not wanted as it is.
    replacement: Option<String>,
}

impl Attribute {
    fn starting(ahead: &[u8], start: usize, depth: usize) -> Option<Self> {
        let head = ahead[..ahead.len().min(LONGEST_HEAD as usize)]
            .split(|byte| b"=(){};#\"'\n".contains(byte))
            .next()?;
        let head = String::from_utf8_lossy(head).replace(" []", "[]");
        let mut words = head.split_whitespace().skip_while(|word| QUALIFIERS.contains(word));
        let (type_name, full_name) =
            (words.next().filter(|word| !KEYWORDS.contains(word))?, words.next()?);
        let (name, aspect) = full_name.split_once('.').unwrap_or((full_name, ""));
        let replacement = match aspect {
            "" | "timeSamples" if is_wanted(name) => None,
            "spline" if is_wanted(name) => Some(format!("{type_name} {name} (spline = 1)")),
            _ if name == TEXTURE || NORMALS.contains(&name) => Some(format!("token {name}")),
            _ => Some(String::new()),
        };
        Some(Self { start, depth, type_name: type_name.into(), replacement })
    }

    /// The line breaks stay, so that an error names the right line.
    fn end(self, text: &mut Vec<u8>) {
        if let Some(replacement) = self.replacement {
            let lines = memchr::memchr_iter(b'\n', &text[self.start..]).count();
            text.truncate(self.start);
            text.extend(replacement.bytes().chain(std::iter::repeat_n(b'\n', lines)));
        }
    }
}

pub(super) fn skeleton(
    window: &Window,
    place: &Arc<Place>,
    shelf: &mut Shelf,
) -> Result<String, Fault> {
    let mut scanner = Scanner { window, piece: Vec::new(), piece_start: 0, offset: 0 };
    let (mut text, mut brackets, mut attribute) = (Vec::new(), Vec::new(), None::<Attribute>);
    loop {
        if let Some(attribute) = &attribute
            && scanner.ahead()?.starts_with(b"[")
            && scanner.shelve(attribute, place, shelf, &mut text)?
        {
            continue;
        }
        match *scanner.ahead()? {
            [] => return Ok(in_older_words(&String::from_utf8_lossy(&text))),
            [b'#', ..] => scanner.copy_quoted(1, b"\n", &mut text)?,
            [b'/', b'/', ..] => {
                text.push(b'#');
                scanner.copy_quoted(1, b"\n", &mut text)?;
            }
            [b'/', b'*', ..] => scanner.copy_quoted(2, b"*/", &mut text)?,
            [quote @ (b'"' | b'\'' | b'@'), second, third, ..]
                if second == quote && third == quote =>
            {
                scanner.copy_quoted(3, &[quote; 3], &mut text)?;
            }
            [quote @ (b'"' | b'\'' | b'@'), ..] => scanner.copy_quoted(1, &[quote], &mut text)?,
            // `openusd` takes no number that ends in its point.
            [b'.', b',' | b')' | b']' | b' ' | b'\n', ..] if attribute.is_some() => {
                scanner.offset += 1
            }
            [sign, ..] => {
                let is_in_prim =
                    attribute.is_none() && brackets.iter().all(|&bracket| bracket == b'{');
                let last = || text.iter().rfind(|byte| !b" \t".contains(byte));
                if is_in_prim
                    && sign.is_ascii_alphabetic()
                    && matches!(last(), Some(b'\n' | b';' | b'{'))
                {
                    attribute = Attribute::starting(scanner.ahead()?, text.len(), brackets.len());
                } else if let Some(ended) =
                    attribute.take_if(|own| own.depth == brackets.len() && b"\n;}".contains(&sign))
                {
                    let is_dropped = ended.replacement.as_deref() == Some("");
                    ended.end(&mut text);
                    if is_dropped && sign == b';' {
                        scanner.offset += 1;
                        continue;
                    }
                }
                match sign {
                    b'(' | b'[' | b'{' if brackets.len() >= DEEPEST => {
                        refuse!("its brackets nest over {DEEPEST} deep")
                    }
                    b'(' | b'[' | b'{' => brackets.push(sign),
                    b')' | b']' | b'}' => brackets.truncate(brackets.len().saturating_sub(1)),
                    _ => {}
                }
                scanner.copy(1, &mut text)?;
            }
        }
    }
}

/// Later versions only add types of values, and the one list of numbers that we need is never edited by taking away.
fn in_older_words(text: &str) -> String {
    let mut text = match text.strip_prefix("#usda 1.").and_then(|rest| rest.split_once('\n')) {
        Some((_, body)) => format!("#usda 1.0\n{body}"),
        None => text.to_owned(),
    };
    for edit in ["add", "prepend", "append"] {
        text = text.replace(&format!("{edit} inactiveIds"), "inactiveIds");
    }
    text
}

/// It keeps the array's line breaks, so that an error names the right line.
fn stand_in(width: usize, index: i32, lines: usize) -> String {
    let element = |number: i32| match vec![number.to_string(); width].join(",") {
        only if width == 1 => only,
        several => format!("({several})"),
    };
    format!("[{},{}{}]", element(STAND_IN), "\n".repeat(lines), element(index))
}
