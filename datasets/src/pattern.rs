//! Names with a `%d` or `%04d` for the frame number, or with `*`.

/// A name split around its frame number.
#[derive(Debug, Clone)]
pub(crate) struct Numbered {
    prefix: String,
    width: usize,
    suffix: String,
}

impl Numbered {
    pub fn parse(text: &str) -> Option<Self> {
        text.rmatch_indices('%').find_map(|(at, _)| {
            let (digits, suffix) = text[at + 1..].split_once('d')?;
            // A width must start with 0, which tells it from a percent-encoded byte such as %2d.
            let width = match digits.as_bytes() {
                [] => 0,
                [b'0', b'1'..=b'9'] | [b'0', b'1', b'0'..=b'9'] => digits.parse().ok()?,
                _ => return None,
            };
            Some(Self { prefix: text[..at].into(), width, suffix: suffix.into() })
        })
    }

    /// Plain numbers, padded so that they also sort as text.
    pub fn padded(frames: usize, extension: &str) -> Self {
        Self {
            prefix: String::new(),
            width: frames.to_string().len().max(4),
            suffix: format!(".{extension}"),
        }
    }

    pub fn with(&self, number: u64) -> String {
        format!("{}{number:0width$}{}", self.prefix, self.suffix, width = self.width)
    }

    pub fn matches(&self, name: &str) -> bool {
        let digits =
            name.strip_prefix(&self.prefix).and_then(|rest| rest.strip_suffix(&self.suffix));
        let number = digits
            .filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit()))
            .and_then(|d| d.parse().ok());
        number.is_some_and(|number| self.width == 0 || self.with(number) == name)
    }
}

pub(crate) fn is_pattern(name: &str) -> bool {
    name.contains('*') || Numbered::parse(name).is_some()
}

pub(crate) fn matches(pattern: &str, name: &str) -> bool {
    if let Some(numbered) = Numbered::parse(pattern) {
        return numbered.matches(name);
    }
    let mut pieces = pattern.split('*');
    let (first, last) = (pieces.next().unwrap_or_default(), pieces.next_back().unwrap_or_default());
    let middle = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle
        .and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)))
        .is_some()
}
