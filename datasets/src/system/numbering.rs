//! The order of frames, from the numbers in their names.

/// Numbers are compared in units of 10⁻¹².
const PLACES: usize = 12;
const ONE: i128 = 10i128.pow(PLACES as u32);

#[derive(Debug, PartialEq)]
pub(crate) struct Order {
    /// The names' indices, first frame first.
    pub indices: Vec<usize>,
    /// The places in `indices` that a gap follows.
    pub gaps: Vec<usize>,
}

/// Why names have no order, with two names that show it.
#[derive(Debug, PartialEq)]
pub(crate) enum Disorder {
    Mixed([usize; 2]),
    SameNumber([usize; 2]),
    /// What follows a point could be a fraction or a frame number.
    Ambiguous([usize; 2]),
}

/// With `are_whole`, no number has a fraction.
pub(crate) fn order(names: &[String], are_whole: bool) -> Result<Order, Disorder> {
    let names: Vec<String> = names.iter().map(|name| name.to_lowercase()).collect();
    let whole = read(&names, usize::MAX);
    if are_whole {
        return whole.map(|reading| reading.order());
    }
    // A fraction starts in the first number that varies, or in the constant one before it.
    let numbers: Vec<Vec<Field>> = names.iter().map(|name| split(name, usize::MAX).1).collect();
    let is_constant =
        |&at: &usize| numbers.iter().all(|fields| fields.get(at) == numbers[0].get(at));
    let constant = (0..numbers[0].len()).take_while(is_constant).count();
    let starts = [constant, constant.saturating_sub(1)].into_iter();
    let decimal =
        starts.filter_map(|start| read(&names, start).ok()).find(|reading| reading.has_fractions);
    match (whole, decimal) {
        (whole, None) => whole.map(|reading| reading.order()),
        (Err(_), Some(decimal)) => Ok(decimal.order()),
        (Ok(whole), Some(decimal)) => {
            let difference = whole.frames.iter().zip(&decimal.frames).find(|(a, b)| a.1 != b.1);
            match (difference, whole.uneven_steps().cmp(&decimal.uneven_steps())) {
                (None, _) if whole.order().gaps.len() <= decimal.order().gaps.len() => {
                    Ok(whole.order())
                }
                (None, _) | (_, std::cmp::Ordering::Greater) => Ok(decimal.order()),
                _ if whole.has_mixed_padding => Ok(decimal.order()),
                (_, std::cmp::Ordering::Less) => Ok(whole.order()),
                _ if whole.order().gaps.is_empty() => Ok(whole.order()),
                // Then only a sign sets the readings apart, and no take has a negative number.
                _ if names.iter().all(|name| name.len() == names[0].len()) => Ok(decimal.order()),
                (Some((a, b)), _) => Err(Disorder::Ambiguous([a.1, b.1])),
            }
        }
    }
}

/// One number in a name.
#[derive(Clone, PartialEq)]
struct Field {
    magnitude: i128,
    digits: usize,
    has_leading_zero: bool,
    has_fraction: bool,
    /// The dashes before it, of which the last may be a sign.
    dashes: usize,
    /// Whether those follow a separator, and so are not needed as one.
    follows_separator: bool,
}

/// The name with a slash for each number, and the numbers. Those from `fractions_from` on may have a fraction.
fn split(name: &str, fractions_from: usize) -> (String, Vec<Field>) {
    let digits_of = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let mut shape = String::new();
    let mut fields = Vec::new();
    let mut rest = name;
    while let Some(start) = rest.find(|character: char| character.is_ascii_digit()) {
        let text = rest[..start].trim_end_matches('-');
        shape += text;
        let whole = &rest[start..start + digits_of(&rest[start..])];
        rest = &rest[start + whole.len()..];
        let mut fraction = "";
        if fields.len() >= fractions_from
            && let Some(after) = rest.strip_prefix('.')
            && digits_of(after) > 0
        {
            (fraction, rest) = after.split_at(digits_of(after));
        }
        let digit =
            |value: i128, digit: u8| value.saturating_mul(10).saturating_add((digit - b'0').into());
        let places = fraction.bytes().chain(std::iter::repeat(b'0')).take(PLACES);
        fields.push(Field {
            magnitude: whole.bytes().chain(places).fold(0, digit).min(i128::MAX / 4),
            digits: whole.len(),
            has_leading_zero: whole.len() > 1 && whole.starts_with('0'),
            has_fraction: !fraction.is_empty(),
            dashes: start - text.len(),
            follows_separator: shape.is_empty() || shape.ends_with(['.', '_', ' ', '=', '(']),
        });
        shape.push('/');
    }
    (shape + rest, fields)
}

/// One number's value in every name. A dash that all have is a sign only where it separates nothing.
fn signed(column: &[&Field]) -> Vec<i128> {
    let common = column.iter().map(|field| field.dashes).min().unwrap_or(0);
    let is_sign =
        |field: &&Field| field.dashes == 1 && field.follows_separator && field.magnitude > 0;
    let are_all_negative = column.iter().all(is_sign);
    let value = |field: &&Field| {
        if are_all_negative || field.dashes > common { -field.magnitude } else { field.magnitude }
    };
    column.iter().map(value).collect()
}

struct Reading {
    /// Each frame's number and its name's index, in order.
    frames: Vec<(i128, usize)>,
    has_fractions: bool,
    /// Some are padded with zeros and others shorter, as fractions are and frame numbers are not.
    has_mixed_padding: bool,
}

impl Reading {
    fn steps(&self) -> Vec<i128> {
        self.frames.windows(2).map(|pair| pair[1].0 - pair[0].0).collect()
    }

    /// Printed fractions are rounded, so steps count as even within a quarter.
    fn uneven_steps(&self) -> usize {
        let steps = self.steps();
        let least = steps.iter().copied().min().unwrap_or(0);
        steps.iter().filter(|&&step| step - least > least / 4).count()
    }

    fn order(&self) -> Order {
        let steps = self.steps();
        let usual = if self.has_fractions { steps.iter().copied().min().unwrap_or(0) } else { ONE };
        Order {
            indices: self.frames.iter().map(|&(_, index)| index).collect(),
            gaps: (0..steps.len()).filter(|&place| steps[place] - usual > usual / 2).collect(),
        }
    }
}

fn read(names: &[String], fractions_from: usize) -> Result<Reading, Disorder> {
    let splits: Vec<(String, Vec<Field>)> =
        names.iter().map(|name| split(name, fractions_from)).collect();
    if let Some(other) = splits.iter().position(|(shape, _)| *shape != splits[0].0) {
        return Err(Disorder::Mixed([0, other]));
    }
    let column = |at: usize| splits.iter().map(|(_, fields)| &fields[at]).collect::<Vec<_>>();
    let mut varying: Vec<(usize, Vec<i128>)> =
        (0..splits[0].1.len()).map(|at| (at, signed(&column(at)))).collect();
    varying.retain(|(_, values)| values.iter().any(|value| *value != values[0]));
    if varying.is_empty() {
        let only = Reading { frames: vec![(0, 0)], has_fractions: false, has_mixed_padding: false };
        return if names.len() == 1 { Ok(only) } else { Err(Disorder::SameNumber([0, 1])) };
    }

    let mut readings = Vec::new();
    let mut disorder = Disorder::Mixed([0, names.len() - 1]);
    for (at, values) in &varying {
        let mut frames: Vec<(i128, usize)> = values.iter().copied().zip(0..).collect();
        frames.sort_unstable();
        let others = |index: usize| -> Vec<i128> {
            varying
                .iter()
                .filter(|(other, _)| other != at)
                .map(|(_, values)| values[index])
                .collect()
        };
        // The other numbers are a timestamp if they rise with the frame. A clock in seconds may stand still.
        let is_wrong = |pair: &&[(i128, usize)]| {
            let (before, after) = (others(pair[0].1), others(pair[1].1));
            let stands_still = !before.is_empty() && before == after;
            pair[0].0 == pair[1].0 || before > after || stands_still && pair[1].0 - pair[0].0 != ONE
        };
        if let Some(pair) = frames.windows(2).find(is_wrong) {
            let indices = [pair[0].1, pair[1].1];
            if varying.len() == 1 {
                disorder = Disorder::SameNumber(indices);
            } else if others(indices[0]) != others(indices[1]) && pair[0].0 == pair[1].0 {
                disorder = Disorder::Mixed(indices);
            }
            continue;
        }
        let fields = column(*at);
        let shortest = fields.iter().map(|field| field.digits).min().unwrap_or(0);
        readings.push(Reading {
            frames,
            has_fractions: fields.iter().any(|field| field.has_fraction),
            has_mixed_padding: fields
                .iter()
                .any(|field| field.has_leading_zero && field.digits > shortest),
        });
    }
    readings.into_iter().min_by_key(|reading| reading.order().gaps.len()).ok_or(disorder)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ordered(names: &str) -> Result<Vec<String>, Disorder> {
        let mut shuffled: Vec<String> = names.split(' ').map(String::from).collect();
        fastrand::Rng::with_seed(4).shuffle(&mut shuffled);
        let order = order(&shuffled, false)?;
        Ok(order.indices.into_iter().map(|index| shuffled[index].clone()).collect())
    }

    #[test]
    fn names_go_as_their_programs_meant_them() {
        for names in [
            "walk-001.obj walk-002.obj walk-010.obj",
            "walk_-000.obj walk_-001.obj walk_-002.obj",
            "f.-010.obj f.-002.obj f.-001.obj",
            "-2.obj -1.obj",
            "f-002.obj f-001.obj f0000.obj f0001.obj",
            "walk--2.obj walk--1.obj walk-0.obj walk-1.obj",
            "t_0.0.obj t_0.05.obj t_0.1.obj t_0.15.obj",
            "t_0.25.obj t_0.5.obj t_0.75.obj",
            "f.1.obj f.1.25.obj f.1.5.obj f.1.75.obj f.2.obj",
            "f.1.obj f.1.25.obj f.1.5.obj",
            "v2.0001.obj v2.0001.25.obj v2.0001.5.obj v2.0002.obj",
            "f.-1.obj f.-0.5.obj f.0.obj f.0.5.obj",
            "f.-0.75.obj f.-0.50.obj f.-0.25.obj",
            "f.9.50.obj f.9.75.obj f.10.00.obj",
            "take1.8.obj take1.9.obj take1.10.obj take1.11.obj",
            "take1.9.obj take1.10.obj",
            "f_9_5000.obj f_10_5033.obj f_11_5066.obj",
            "12-00-59-966_f8.ply 12-01-00-000_f9.ply 12-01-00-033_f10.ply",
            "f8_120059.ply f9_120059.ply f10_120100.ply",
            "1305031102.975304.ply 1305031103.011214.ply 1305031103.043211.ply",
        ] {
            assert_eq!(ordered(names).map(|found| found.join(" ")), Ok(names.into()));
        }
    }

    #[test]
    fn names_without_one_order_are_refused() {
        assert!(matches!(
            ordered("cam1_1.obj cam1_2.obj cam2_1.obj cam2_2.obj"),
            Err(Disorder::Mixed(_))
        ));
        assert!(matches!(ordered("a_1.obj b_2.obj"), Err(Disorder::Mixed(_))));
        assert!(matches!(ordered("a_1.obj a_01.obj"), Err(Disorder::SameNumber(_))));
        assert!(matches!(ordered("a1.5.obj a1.25.obj"), Err(Disorder::Ambiguous(_))));
    }
}
