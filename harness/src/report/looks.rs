//! Each curve's look in a report. Codecs that work alike share a hue, and differ in shade, marker and dashes.

use super::chart::Style;
use crate::lists::distinct;
use crate::standings::curves::Curves;

/// The hues are from Okabe and Ito's and Tol's palettes for colour-blind readers.
const FAMILIES: [([u8; 3], &[&str]); 6] = [
    ([0xd5, 0x3e, 0x00], &["harmonic", "relief"]),
    ([0x50, 0x50, 0x50], &["draco", "meshopt", "touma-gotsman", "tfan"]),
    ([0x00, 0x9e, 0x73], &["dynapack", "predictive"]),
    ([0x00, 0x72, 0xb2], &["wavelet", "wavelet-gc", "wavelet-affine", "sgwt"]),
    (
        [0xaa, 0x44, 0x99],
        &["pca", "pca-lpc", "clustered-pca", "coddyac", "segmented-pca", "local-pca"],
    ),
    ([0xe6, 0x9f, 0x00], &["skinning", "deformation"]),
];

/// For users' own codecs, each of which is a family, and for published curves.
const SPARE_HUES: [[u8; 3]; 5] = [
    [0x33, 0x22, 0x88],
    [0x99, 0x99, 0x33],
    [0x56, 0xb4, 0xe9],
    [0x88, 0x22, 0x55],
    [0x66, 0x44, 0x11],
];

/// How far the first and last shade of a family lie toward black and white.
const SHADING: f64 = 0.3;

/// Named by its first codec.
fn family_of<'a>(curves: &Curves<'a>, curve: &str) -> &'a str {
    let codec = curves.codec_of(curve);
    FAMILIES
        .iter()
        .find(|(_, codecs)| codecs.contains(&codec))
        .map_or(codec, |(_, codecs)| codecs[0])
}

fn hue_of(family: &str) -> Option<[u8; 3]> {
    FAMILIES.iter().find(|(_, codecs)| codecs[0] == family).map(|(hue, _)| *hue)
}

pub(super) fn of(curves: &Curves, curve: &str) -> Style {
    let families = distinct(curves.all_names().map(|name| family_of(curves, name)));
    let family = family_of(curves, curve);
    let members: Vec<&str> =
        curves.all_names().filter(|name| family_of(curves, name) == family).collect();
    let member = members.iter().take_while(|&&name| name != curve).count();
    if families.len() == 1 {
        // With no other family to tell them from, its curves may have all hues.
        return Style::nth(member);
    }
    let earlier: Vec<&str> = families.into_iter().take_while(|&other| other != family).collect();
    let spares_taken = earlier.iter().filter(|other| hue_of(other).is_none()).count();
    let hue = hue_of(family).unwrap_or(SPARE_HUES[spares_taken % SPARE_HUES.len()]);
    let shade = SHADING * ((2 * member + 1) as f64 / members.len() as f64 - 1.0);
    let toward = if shade < 0.0 { 0.0 } else { 255.0 };
    let colour =
        hue.map(|channel| (f64::from(channel) + shade.abs() * (toward - f64::from(channel))) as u8);
    Style::new(colour, earlier.len() + member, member)
}

#[cfg(test)]
mod tests {
    use meshbench_codecs::Registry;

    use super::*;
    use crate::saved::Row;

    #[test]
    fn every_codec_has_a_family_and_a_look_of_its_own() {
        let row = |name: String| Row { codec: name.clone(), curve: name, ..Row::default() };
        let rows: Vec<Row> =
            Registry::default().all().iter().map(|codec| row(codec.declaration().name)).collect();
        let curves = Curves::of(&rows);
        for (index, name) in curves.names.iter().enumerate() {
            assert!(hue_of(family_of(&curves, name)).is_some(), "{name}");
            assert!(
                curves.names[..index].iter().all(|other| of(&curves, other) != of(&curves, name))
            );
        }
    }
}
