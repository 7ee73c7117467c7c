//! The triangles as fans. Vertices are numbered as the fans meet them, and each is the focus in turn.

use meshbench_mesh::{MAX_TRIANGLES, MAX_VERTICES, Mesh, Triangle};

use super::fans::Fans;
use crate::CodecError;
use crate::error::{Result, ensure};
use crate::tools::entropy::{
    BitModel, Channel, Decoder, Encoder, IntegerModel, SYMBOLS, SymbolTable,
};

const UNMET: u32 = u32::MAX;

/// Further neighbours are named by their offset, which bounds the work at a hub.
const MOST_LISTED: usize = 32;

/// The last symbol stands for this degree and all greater ones.
const LARGE_DEGREE: u64 = SYMBOLS as u64 - 1;

/// A configuration stands for the new vertices of a rim up to this length.
const LONGEST_IMPLIED_RIM: usize = 16;

/// How a fan names one vertex of its rim.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Name {
    New,
    /// By its place among the focus's known neighbours.
    Listed(u64),
    /// By how far its number lies past the focus's.
    Offset(u64),
}

/// The two ends of a rim, and whether all between them is new.
struct Configuration {
    ends: [Name; 2],
    is_new_inside: bool,
}

const fn configuration(first: Name, last: Name, is_new_inside: bool) -> Configuration {
    Configuration { ends: [first, last], is_new_inside }
}

/// The nine frequent configurations. The tenth spells out the whole rim.
const CONFIGURATIONS: [Configuration; 9] = {
    use Name::{Listed, New};
    [
        configuration(Listed(0), Listed(1), true),
        configuration(Listed(0), Listed(1), false),
        configuration(New, Listed(0), true),
        configuration(New, Listed(1), true),
        configuration(Listed(0), New, true),
        configuration(Listed(1), New, true),
        configuration(New, New, true),
        configuration(Listed(1), Listed(0), true),
        configuration(Listed(1), Listed(0), false),
    ]
};

#[derive(Default)]
struct Models {
    fan_counts: IntegerModel,
    degrees: SymbolTable,
    configurations: SymbolTable,
    is_known: BitModel,
    indices: IntegerModel,
}

impl Models {
    /// A decoder passes an empty rim.
    fn code_fan(
        &mut self,
        channel: &mut impl Channel,
        rim: &[Name],
        done: usize,
    ) -> Result<Vec<Name>> {
        // With the triangles already done around the focus, this is nearly always its valence less one.
        let degree = (rim.len() + done).saturating_sub(2) as u64;
        let mut coded = channel.symbol(&mut self.degrees, degree.min(LARGE_DEGREE) as usize) as u64;
        if coded == LARGE_DEGREE {
            coded += channel.gamma(degree.saturating_sub(LARGE_DEGREE));
        }
        let length = coded.checked_sub(done as u64).filter(|&length| length < MAX_TRIANGLES as u64);
        let length =
            2 + length.ok_or_else(|| CodecError::corrupt("a fan's degree is wrong"))? as usize;

        let fits = |configuration: &Configuration| match rim {
            [first, inside @ .., last] => {
                configuration.ends == [*first, *last]
                    && (!configuration.is_new_inside
                        || inside.iter().all(|name| *name == Name::New))
            }
            _ => false,
        };
        let number = CONFIGURATIONS.iter().take_while(|configuration| !fits(configuration)).count();
        let configuration = CONFIGURATIONS.get(channel.symbol(&mut self.configurations, number));
        let mut names = Vec::new();
        for place in 0..length {
            names.push(match configuration {
                Some(known) if place == 0 => known.ends[0],
                Some(known) if place == length - 1 => known.ends[1],
                Some(known) if known.is_new_inside && length <= LONGEST_IMPLIED_RIM => Name::New,
                // A long rim is spelled out too, so that a stream cannot claim more than it pays for.
                _ => self.code_name(channel, rim.get(place).copied().unwrap_or(Name::New)),
            });
            channel.check()?;
        }
        Ok(names)
    }

    fn code_name(&mut self, channel: &mut impl Channel, name: Name) -> Name {
        if !channel.bit(&mut self.is_known, name != Name::New) {
            return Name::New;
        }
        let index = match name {
            Name::Listed(place) => -1 - place as i64,
            Name::Offset(offset) => offset as i64,
            Name::New => 0,
        };
        match self.indices.signed(channel, index) {
            offset @ 0.. => Name::Offset(offset as u64),
            negative => Name::Listed((-1 - negative) as u64),
        }
    }
}

/// The mesh so far, which both sides build alike.
#[derive(Default)]
struct Region {
    triangles: Vec<Triangle>,
    /// For each vertex met, the later corners of its triangles, once for each triangle.
    later: Vec<Vec<u32>>,
    /// For each vertex met, its triangles so far.
    done: Vec<usize>,
}

impl Region {
    fn meet(&mut self) -> u32 {
        self.later.push(Vec::new());
        self.done.push(0);
        self.later.len() as u32 - 1
    }

    /// The focus's later neighbours. Those in one triangle only come first, as a fan starts and ends there.
    fn known_neighbours(&mut self, focus: u32) -> Vec<u32> {
        let mut corners = std::mem::take(&mut self.later[focus as usize]);
        corners.sort_unstable();
        let mut runs: Vec<&[u32]> = corners.chunk_by(|a, b| a == b).collect();
        runs.sort_by_key(|run| run.len() > 1);
        runs.iter().take(MOST_LISTED).map(|run| run[0]).collect()
    }

    /// The vertex that a name stands for. A new one joins the list.
    fn resolve(&mut self, name: Name, focus: u32, listed: &mut Vec<u32>) -> Result<u32> {
        let vertex = match name {
            Name::New => {
                let vertex = self.meet();
                if listed.len() < MOST_LISTED {
                    listed.push(vertex);
                }
                Some(vertex.into())
            }
            Name::Listed(place) => listed.get(place as usize).map(|&vertex| vertex.into()),
            Name::Offset(offset) => Some(u64::from(focus) + offset),
        };
        let vertex = vertex.filter(|&vertex| vertex < self.later.len() as u64);
        Ok(vertex.ok_or_else(|| CodecError::corrupt("a fan names no vertex"))? as u32)
    }

    fn add_fan(&mut self, focus: u32, rim: &[u32]) {
        for pair in rim.windows(2) {
            let (a, b) = (pair[0], pair[1]);
            self.triangles.push([focus, a, b]);
            self.done[a as usize] += 1;
            self.done[b as usize] += 1;
            if a != b {
                self.later[a.min(b) as usize].push(a.max(b));
            }
        }
    }

    fn into_mesh(self) -> Result<Mesh> {
        Ok(Mesh::new(vec![[0.0; 3]; self.later.len()], self.triangles)?)
    }
}

/// Gives the mesh as the decoder will have it, without positions, and each vertex's original index.
pub(super) fn encode(channel: &mut Encoder, mesh: &Mesh) -> Result<(Mesh, Vec<u32>)> {
    let count = mesh.positions().len();
    let mut models = Models::default();
    let mut region = Region::default();
    let mut fans = Fans::of(mesh);
    let mut numbers = vec![UNMET; count];
    let mut originals: Vec<u32> = Vec::with_capacity(count);
    let mut seed = 0;
    channel.gamma(count as u64);
    for focus in 0..count as u32 {
        if focus as usize == originals.len() {
            seed += numbers[seed..].iter().take_while(|&&number| number != UNMET).count();
            numbers[seed] = region.meet();
            originals.push(seed as u32);
        }
        let done = region.done[focus as usize];
        let mut listed = region.known_neighbours(focus);
        let rims = fans.take(originals[focus as usize]);
        models.fan_counts.unsigned(channel, rims.len() as u64);
        for original_rim in rims {
            let mut names = Vec::new();
            let mut rim = Vec::new();
            for original in original_rim {
                let number = numbers[original as usize];
                let name = match listed.iter().position(|&known| known == number) {
                    _ if number == UNMET => Name::New,
                    Some(place) => Name::Listed(place as u64),
                    None => Name::Offset((number - focus).into()),
                };
                if name == Name::New {
                    originals.push(original);
                }
                numbers[original as usize] = region.resolve(name, focus, &mut listed)?;
                names.push(name);
                rim.push(numbers[original as usize]);
            }
            models.code_fan(channel, &names, done)?;
            region.add_fan(focus, &rim);
        }
    }
    Ok((region.into_mesh()?, originals))
}

pub(super) fn decode(channel: &mut Decoder) -> Result<Mesh> {
    let mut models = Models::default();
    let mut region = Region::default();
    let count = channel.gamma(0);
    ensure(count <= MAX_VERTICES as u64, "it has too many vertices")?;
    for focus in 0..count as u32 {
        if focus as usize == region.later.len() {
            region.meet();
        }
        let done = region.done[focus as usize];
        let mut listed = region.known_neighbours(focus);
        for _ in 0..models.fan_counts.unsigned(channel, 0) {
            let names = models.code_fan(channel, &[], done)?;
            let resolve = |name| region.resolve(name, focus, &mut listed);
            let rim: Vec<u32> = names.into_iter().map(resolve).collect::<Result<_>>()?;
            region.add_fan(focus, &rim);
            let is_possible =
                region.later.len() as u64 <= count && region.triangles.len() <= MAX_TRIANGLES;
            ensure(is_possible, "its fans hold too much")?;
        }
        channel.check()?;
    }
    region.into_mesh()
}

#[cfg(test)]
mod tests {
    use meshbench_mesh::same_triangles;

    use super::*;

    #[test]
    fn any_list_of_triangles_comes_back() {
        let mut rng = fastrand::Rng::with_seed(13);
        for round in 0..400 {
            let vertices = rng.u32(1..80);
            let is_hub = round % 4 == 0;
            let mut corner = |place| if is_hub && place == 0 { 0 } else { rng.u32(..vertices) };
            let triangles = (0..round % 150).map(|_| std::array::from_fn(&mut corner)).collect();
            let mesh = Mesh::new(vec![[0.0; 3]; vertices as usize], triangles).unwrap();
            let mut channel = Encoder::default();
            let (coded, originals) = encode(&mut channel, &mesh).unwrap();
            assert_eq!(decode(&mut Decoder::new(&channel.finish())).unwrap(), coded);
            let restored = coded.renumbered(&originals).unwrap();
            assert!(same_triangles(restored.triangles(), mesh.triangles()), "round {round}");
        }
    }
}
