//! Names with a `%d`, `%04d`, `####` or `$F4` for the frame number, or with `*`.

/// A name split around its frame number.
#[derive(Debug, Clone)]
pub(crate) struct Numbered {
    prefix: String,
    width: usize,
    suffix: String,
}

impl Numbered {
    pub fn parse(text: &str) -> Option<Self> {
        Self::all_in(text)
            .next()
            .or_else(|| Self::with_hashes(text))
            .or_else(|| Self::with_variable(text))
    }

    /// As Blender, Maya and Nuke have it. A lone `#` counts only between dots, as names often have one.
    fn with_hashes(text: &str) -> Option<Self> {
        let (before, suffix) = text.split_at(text.rfind('#')? + 1);
        let prefix = before.trim_end_matches('#');
        let width = before.len() - prefix.len();
        let is_number = width > 1 || prefix.ends_with('.') && suffix.starts_with('.');
        is_number.then(|| Self {
            prefix: prefix.into(),
            width: if width > 1 { width } else { 0 },
            suffix: suffix.into(),
        })
    }

    /// As Houdini has it.
    fn with_variable(text: &str) -> Option<Self> {
        let (prefix, rest) = text.rsplit_once("$F")?;
        let digit = rest.chars().next()?.to_digit(10);
        let suffix = &rest[usize::from(digit.is_some())..];
        let is_whole_name = !suffix.starts_with(|next: char| next.is_alphanumeric());
        is_whole_name.then(|| Self {
            prefix: prefix.into(),
            width: digit.unwrap_or(0) as usize,
            suffix: suffix.into(),
        })
    }

    /// In an address, `%d0` is a percent-encoded byte.
    pub fn parse_in_url(url: &str) -> Option<Self> {
        let is_byte = |found: &Self| {
            found.width == 0 && found.suffix.starts_with(|next: char| next.is_ascii_hexdigit())
        };
        Self::all_in(url).find(|found| !is_byte(found))
    }

    /// From the last to the first.
    fn all_in(text: &str) -> impl Iterator<Item = Self> {
        text.rmatch_indices('%').filter_map(|(at, _)| {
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
        self.matches_with(name, |number| {
            let digits = number.strip_prefix('-').unwrap_or(number);
            // Programs differ on whether the sign counts towards the width.
            let is_padded = [number, digits].iter().any(|text| text.len() == self.width)
                || digits.len() > self.width && !digits.starts_with('0');
            digits.bytes().all(|byte| byte.is_ascii_digit()) && (self.width == 0 || is_padded)
        })
    }

    fn matches_with(&self, name: &str, is_number: impl Fn(&str) -> bool) -> bool {
        let can_be_in_number = |byte: &u8| byte.is_ascii_digit() || b"-.".contains(byte);
        name.char_indices().any(|(start, _)| {
            let longest = name.bytes().skip(start).take_while(can_be_in_number).count();
            (start + 1..=start + longest).any(|end| {
                name.as_bytes()[end - 1].is_ascii_digit()
                    && is_number(&name[start..end])
                    && matches_stars(&self.prefix, &name[..start])
                    && matches_stars(&self.suffix, &name[end..])
            })
        })
    }
}

pub(crate) fn is_pattern(name: &str) -> bool {
    name.contains('*') || Numbered::parse(name).is_some()
}

pub(crate) fn matches(pattern: &str, name: &str) -> bool {
    match Numbered::parse(pattern) {
        Some(numbered) => numbered.matches(name),
        None => matches_stars(pattern, name),
    }
}

/// Also with another case, other padding or a fraction.
pub(crate) fn nearly_matches(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.to_lowercase(), name.to_lowercase());
    match Numbered::parse(&pattern) {
        Some(numbered) => numbered.matches_with(&name, |_| true),
        None => matches_stars(&pattern, &name),
    }
}

fn matches_stars(pattern: &str, name: &str) -> bool {
    let mut pieces = pattern.split('*');
    let first = pieces.next().unwrap_or_default();
    let Some(last) = pieces.next_back() else { return name == first };
    let middle = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle
        .and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)))
        .is_some()
}

/// Patterns that a name fits, each with a star or a `%d` in place of one or more of its numbers.
pub(crate) fn generalisations(name: &str) -> Vec<String> {
    let is_digit = |at: usize| name.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let starts = (0..name.len()).filter(|&at| is_digit(at) && (at == 0 || !is_digit(at - 1)));
    let mut patterns = Vec::new();
    for start in starts.rev() {
        for end in (start + 1..=name.len()).filter(|&end| is_digit(end - 1) && !is_digit(end)) {
            let (before, after) = (&name[..start], &name[end..]);
            let numbers = ["*".into(), "%d".into(), format!("%0{}d", end - start)];
            patterns.extend(numbers.map(|number| format!("{before}{number}{after}")));
        }
    }
    patterns
}
