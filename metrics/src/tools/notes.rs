//! Frames and numbers as notes give them.

/// The most frames that a note lists one by one.
const MOST_NAMED: usize = 5;

/// Numbers outside this range are written with an exponent.
const PLAIN_RANGE: std::ops::Range<f64> = 1e-6..1e9;

pub(crate) fn name_frames(indices: &[usize]) -> String {
    let named: Vec<String> = indices.iter().take(MOST_NAMED).map(usize::to_string).collect();
    match indices.len() {
        1 => format!("frame {}", named[0]),
        ..=MOST_NAMED => format!("frames {}", named.join(", ")),
        count => format!("frames {} and {} more", named.join(", "), count - MOST_NAMED),
    }
}

pub(crate) fn three_digits(value: f64) -> String {
    let scientific = format!("{value:.2e}");
    match scientific.parse::<f64>() {
        Ok(rounded) if rounded == 0.0 || PLAIN_RANGE.contains(&rounded.abs()) => {
            rounded.to_string()
        }
        _ => scientific,
    }
}
