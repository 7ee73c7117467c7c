//! MTL files, of which only each material's diffuse image and colour are read.

use meshbench_mesh::Rgb;

use crate::error::Fault;
use crate::formats::materials::{UNPAINTED, to_rgb};
use crate::formats::words::Words;
use crate::system::text::{refuse_impostors, to_utf8, without_padding};

/// The options of `map_Kd` that take one word, and those that take up to three numbers.
const WORD_OPTIONS: [&str; 10] = [
    "-blendu",
    "-blendv",
    "-bm",
    "-boost",
    "-cc",
    "-clamp",
    "-colorspace",
    "-imfchan",
    "-texres",
    "-type",
];
const NUMBER_OPTIONS: [&str; 4] = ["-mm", "-o", "-s", "-t"];

pub(crate) struct Definition {
    pub name: String,
    pub colour: Rgb,
    /// The file's name as it was written.
    pub image: Option<String>,
    /// A coordinate is multiplied by the first, and then moved by the second.
    pub placing: [[f32; 2]; 2],
}

pub(crate) const UNMOVED: [[f32; 2]; 2] = [[1.0; 2], [0.0; 2]];

impl Definition {
    pub fn named(name: String) -> Self {
        Self { name, colour: UNPAINTED, image: None, placing: UNMOVED }
    }

    /// From all that follows `map_Kd`.
    fn set_image(&mut self, mut rest: &str) {
        let first_word = |text: &'_ str| text.split_whitespace().next().unwrap_or("").to_owned();
        loop {
            let option = first_word(rest);
            let takes_word = WORD_OPTIONS.contains(&option.as_str());
            if !takes_word && !NUMBER_OPTIONS.contains(&option.as_str()) {
                break;
            }
            rest = rest[option.len()..].trim_start();
            if takes_word {
                rest = rest[first_word(rest).len()..].trim_start();
                continue;
            }
            let mut numbers = Vec::new();
            while numbers.len() < if option == "-mm" { 2 } else { 3 }
                && let Ok(number) = first_word(rest).parse::<f32>()
            {
                numbers.push(number);
                rest = rest[first_word(rest).len()..].trim_start();
            }
            if let Some(part) = ["-s", "-o"].iter().position(|known| *known == option) {
                self.placing[part]
                    .iter_mut()
                    .zip(numbers)
                    .for_each(|(slot, number)| *slot = number);
            }
        }
        self.image = (!rest.is_empty()).then(|| rest.to_owned());
    }
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Vec<Definition>, Fault> {
    if !bytes.is_empty() {
        refuse_impostors(bytes)?;
    }
    let text = to_utf8(bytes);
    let mut words = Words::new(without_padding(&text));
    let mut all: Vec<Definition> = Vec::new();
    while words.text_has_more() {
        let keyword = words.word().to_ascii_lowercase();
        if keyword == b"newmtl" || (all.is_empty() && keyword == b"map_kd") {
            let name = if keyword == b"newmtl" { words.rest_of_line() } else { String::new() };
            all.push(Definition::named(name));
        }
        match (&keyword[..], all.last_mut()) {
            (b"map_kd", Some(last)) => last.set_image(&words.rest_of_line()),
            // A colour may also be given as a spectrum, which is left alone.
            (b"kd", Some(last)) => last.colour = words.point().map_or(last.colour, to_rgb),
            _ => {}
        }
        words.skip_line();
    }
    Ok(all)
}
