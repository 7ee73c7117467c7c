//! Turning a file's bytes into text, whatever saved it.

use std::borrow::Cow;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use crate::DataError;
use crate::error::{Fault, InFile, refuse};

/// So many of a file's first bytes tell what it is.
const HEAD_BYTES: u64 = 256;

/// Enough of a file's first bytes to tell what it is.
pub(crate) fn read_head(path: &Path) -> Result<Vec<u8>, DataError> {
    let mut head = Vec::new();
    File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)).in_file(path)?;
    Ok(head)
}

/// Reads UTF-8 or UTF-16 text with any line ending, as UTF-8 with `\n`.
///
/// Bytes of a legacy code page are let through in a `#` comment. Anywhere else their meaning would
/// be a guess, so they are refused.
pub fn read_text(path: &Path) -> Result<String, DataError> {
    let bytes = fs::read(path).in_file(path)?;
    refuse_impostors(&bytes).in_file(path)?;
    let bytes = to_utf8(&bytes);
    let mut offset = 0;
    for chunk in bytes.utf8_chunks() {
        offset += chunk.valid().len();
        if !chunk.invalid().is_empty() && !is_in_comment(&bytes[..offset]) {
            let line = line_number(&bytes, offset);
            return Err(DataError::invalid(
                path,
                format!("line {line} is not UTF-8; save the file as UTF-8"),
            ));
        }
        offset += chunk.invalid().len();
    }
    Ok(String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
}

fn is_in_comment(before: &[u8]) -> bool {
    let line = before.rsplit(|&byte| byte == b'\n' || byte == b'\r').next().unwrap_or_default();
    let mut quote = None;
    line.iter().any(|&byte| {
        match quote {
            None if byte == b'"' || byte == b'\'' => quote = Some(byte),
            Some(open) if byte == open => quote = None,
            _ => {}
        }
        byte == b'#' && quote.is_none()
    })
}

/// Drops a byte-order mark and converts UTF-16. Other bytes pass unchanged.
pub(crate) fn to_utf8(bytes: &[u8]) -> Cow<'_, [u8]> {
    let from_utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = body.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        Cow::Owned(String::from_utf16_lossy(&units).into_bytes())
    };
    match bytes {
        [0xef, 0xbb, 0xbf, body @ ..] => Cow::Borrowed(body),
        [0xff, 0xfe, body @ ..] => from_utf16(body, u16::from_le_bytes),
        [0xfe, 0xff, body @ ..] => from_utf16(body, u16::from_be_bytes),
        [1..=127, 0, 1..=127, 0, ..] => from_utf16(bytes, u16::from_le_bytes),
        [0, 1..=127, 0, 1..=127, ..] => from_utf16(bytes, u16::from_be_bytes),
        _ => Cow::Borrowed(bytes),
    }
}

/// Without the zero bytes that fill a file up to a block.
pub(crate) fn without_padding(text: &[u8]) -> &[u8] {
    let end = text.iter().rposition(|&byte| byte != 0 && !byte.is_ascii_whitespace());
    let tail = &text[end.map_or(0, |end| end + 1)..];
    &text[..text.len() - tail.len() + tail.iter().take_while(|&&byte| byte != 0).count()]
}

/// The one-based line that holds an offset.
pub(crate) fn line_number(text: &[u8], offset: usize) -> usize {
    let ends_line =
        |at: &usize| text[*at] == b'\n' || (text[*at] == b'\r' && text.get(at + 1) != Some(&b'\n'));
    1 + (0..offset.min(text.len())).filter(ends_line).count()
}

/// Names the things that turn up under a data file's name after a failed clone or download.
pub(crate) fn refuse_impostors(head: &[u8]) -> Result<(), Fault> {
    if head.is_empty() {
        refuse!("the file is empty");
    }
    let start = to_utf8(&head[..head.len().min(HEAD_BYTES as usize)])
        .trim_ascii_start()
        .to_ascii_lowercase();
    if start.starts_with(b"version https://git-lfs") {
        refuse!("this is a Git LFS pointer, not the data; run `git lfs pull`");
    }
    if start.starts_with(b"<!doctype html") || start.starts_with(b"<html") {
        refuse!("this is an HTML page, not the data");
    }
    Ok(())
}
