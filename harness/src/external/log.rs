//! What commands print, kept for the job that runs on this thread.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io::{self, Write};

/// The bytes kept of each end of a text. A command that prints without end must not fill the memory.
const KEPT: usize = 1 << 20;

/// How much of a command's output goes into a failed row's note.
const NOTED_BYTES: usize = 600;

thread_local! {
    static LOG: RefCell<Clipped> = RefCell::default();
}

/// The start and the end of all that is written to it.
#[derive(Default)]
pub(super) struct Clipped {
    head: Vec<u8>,
    tail: VecDeque<u8>,
    left_out: usize,
}

impl Clipped {
    fn add(&mut self, bytes: &[u8]) {
        let (first, rest) = bytes.split_at(bytes.len().min(KEPT - self.head.len()));
        self.head.extend(first);
        self.tail.extend(rest);
        let excess = self.tail.len().saturating_sub(KEPT);
        self.tail.drain(..excess);
        self.left_out += excess;
    }

    pub fn into_text(mut self) -> String {
        if self.left_out > 0 {
            self.head.extend(format!("\n[{} bytes are left out]\n", self.left_out).bytes());
        }
        self.head.extend(self.tail);
        String::from_utf8_lossy(&self.head).into()
    }
}

impl Write for Clipped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Logs a command, and gives the ends of its output as a suffix for messages.
pub(super) fn record(arguments: &[String], outcome: &str, stdout: &str, stderr: &str) -> String {
    let mut entry = format!("$ {}\n", arguments.join(" "));
    let mut ends = String::new();
    for (name, text) in [("stdout", stdout), ("stderr", stderr)] {
        let text = text.trim_end();
        if !text.is_empty() {
            entry += &format!("[{name}]\n{text}\n");
            let end = &text[text.ceil_char_boundary(text.len().saturating_sub(NOTED_BYTES))..];
            ends += &format!("; its {name} ends: {}", end.replace(char::is_control, " ").trim());
        }
    }
    entry += &format!("[{outcome}]\n\n");
    LOG.with_borrow_mut(|log| log.add(entry.as_bytes()));
    ends
}

/// All that was logged on this thread since the last call.
pub(crate) fn take() -> String {
    LOG.take().into_text()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_text_keeps_both_ends() {
        let mut text = Clipped::default();
        for part in ["start", &"x".repeat(3 * KEPT), "end"] {
            text.add(part.as_bytes());
        }
        let text = text.into_text();
        assert!(text.starts_with("startx") && text.ends_with("xend"));
        assert!(text.contains(&format!("[{} bytes are left out]", KEPT + 8)));
    }
}
