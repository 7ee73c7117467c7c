//! Keeping users' text as text in every format.

/// A spreadsheet runs a cell that starts with one of these. The quote is here so that the guard
/// can always be undone.
const FORMULA_STARTS: [char; 7] = ['=', '+', '-', '@', '\t', '\r', '\''];

pub(crate) fn guard_formula(text: &str) -> String {
    if is_formula(text) { format!("'{text}") } else { text.into() }
}

pub(crate) fn unguard_formula(text: &str) -> &str {
    text.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(text)
}

fn is_formula(text: &str) -> bool {
    text.trim_start_matches(' ').starts_with(FORMULA_STARTS)
}

/// One line without control characters, which terminals obey and XML forbids.
pub(crate) fn line(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

fn replaced(text: &str, replacement: impl Fn(char) -> Option<String>) -> String {
    line(text).chars().map(|character| replacement(character).unwrap_or(character.into())).collect()
}

/// For HTML, SVG and XML, in content and in attributes.
pub(crate) fn xml(text: &str) -> String {
    let entity = |character| {
        [('&', "amp"), ('<', "lt"), ('>', "gt"), ('"', "quot"), ('\'', "#39")]
            .into_iter()
            .find(|(c, _)| *c == character)
    };
    replaced(text, |character| entity(character).map(|(_, name)| format!("&{name};")))
}

pub(crate) fn markdown(text: &str) -> String {
    replaced(text, |character| match character {
        '<' | '>' | '&' => Some(xml(&character.to_string())),
        '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '~' | '$' | '#' | '@' => {
            Some(format!("\\{character}"))
        }
        _ => None,
    })
}

/// One word for a POSIX shell.
pub(crate) fn shell(text: &str) -> String {
    let is_plain =
        |character: char| character.is_ascii_alphanumeric() || "-_.,:=/+".contains(character);
    if !text.is_empty() && text.chars().all(is_plain) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// A name that is safe as part of a file name and of a link.
pub(crate) fn slug(text: &str) -> String {
    let words = text
        .split(|character: char| !character.is_ascii_alphanumeric() && character != '_')
        .filter(|word| !word.is_empty());
    let mut slug = words.collect::<Vec<_>>().join("-");
    slug.truncate(80);
    if slug.is_empty() { "unnamed".into() } else { slug }
}

/// Like [`slug`], but names in other scripts stay apart, and stay readable.
pub(crate) fn file_stem(text: &str) -> String {
    const MOST_BYTES: usize = 80;
    let mut stem = String::new();
    for character in text.chars() {
        match character {
            _ if character.is_alphanumeric() || character == '_' => stem.push(character),
            _ if !character.is_ascii() => stem += &format!("u{:x}", u32::from(character)),
            _ if stem.is_empty() || stem.ends_with('-') => {}
            _ => stem.push('-'),
        }
    }
    let stem = stem.trim_end_matches('-');
    let stem = &stem[..stem.floor_char_boundary(MOST_BYTES)];
    if stem.is_empty() { "unnamed".into() } else { stem.into() }
}
