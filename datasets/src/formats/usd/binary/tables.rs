//! The tables of a binary layer: its tokens, paths and specs.

use super::packing::{MAGIC, Rep, decompressed, unpacked};
use crate::error::{Fault, refuse};
use crate::formats::scene::DEEPEST;
use crate::formats::usd::layer::{Name, Path, Step, Target};
use crate::formats::window::{Cursor, Window};

/// Version 0.4 is from 2017. The later ones so far only add types of values.
const MINOR_VERSIONS: std::ops::RangeInclusive<u8> = 4..=16;

/// What a token takes in memory beside its letters.
const BYTES_A_TOKEN: u64 = 48;

pub(super) struct Tables {
    pub minor_version: u8,
    tokens: Vec<Name>,
    strings: Vec<u32>,
    /// `None` for the empty path, and for those that go on past a property.
    paths: Vec<Option<Target>>,
    fields: Vec<(i64, Rep)>,
    /// Runs of fields, each ended by −1.
    field_sets: Vec<i64>,
    /// Each spec's path, first place in the sets, and type.
    pub specs: Vec<[i64; 3]>,
}

pub(super) fn damaged(what: &str) -> Fault {
    Fault(format!("it is damaged: {what}"))
}

fn entry<'a, T>(table: &'a [T], index: i64, what: &str) -> Result<&'a T, Fault> {
    table.get(index as usize).ok_or_else(|| damaged(&format!("it has no {what} {index}")))
}

/// Three packed lists of one length, row by row.
fn triples(cursor: &mut Cursor) -> Result<Vec<[i64; 3]>, Fault> {
    let count = cursor.value()?;
    let [a, b, c] =
        [unpacked(cursor, count, 4)?, unpacked(cursor, count, 4)?, unpacked(cursor, count, 4)?];
    Ok(a.into_iter().zip(b).zip(c).map(|((a, b), c)| [a, b, c]).collect())
}

impl Tables {
    pub fn read(window: &Window) -> Result<Self, Fault> {
        let mut head = window.at(MAGIC.len() as u64);
        let [major, minor_version, ..]: [u8; 8] = head.value()?;
        if major != 0 || !MINOR_VERSIONS.contains(&minor_version) {
            refuse!("version {major}.{minor_version} of USD's binary format is not read");
        }
        let sections: Vec<[u64; 4]> = window.at(head.value()?).list()?;
        let section = |name: &str| {
            let is_named = |words: &&[u64; 4]| {
                bytemuck::cast_slice(&words[..2]).split(|&byte: &u8| byte == 0).next()
                    == Some(name.as_bytes())
            };
            let found = sections.iter().find(is_named).map(|words| window.at(words[2]));
            found.ok_or_else(|| damaged(&format!("it has no section {name}")))
        };

        let mut cursor = section("TOKENS")?;
        let [count, length]: [u64; 2] = cursor.value()?;
        let text = decompressed(&mut cursor, length)?;
        let bytes = count.min(text.len() as u64) * BYTES_A_TOKEN;
        crate::system::memory_limit::check(bytes, format_args!("a table of {count} names"))?;
        let tokens = text.split(|&byte| byte == 0).take(count as usize);
        let tokens = tokens.map(|token| String::from_utf8_lossy(token).into());

        let mut cursor = section("FIELDS")?;
        let count = cursor.value()?;
        let names = unpacked(&mut cursor, count, 4)?;
        let reps = decompressed(&mut cursor, 8 * count)?;
        let reps = reps.as_chunks().0.iter().map(|&bytes| Rep(u64::from_le_bytes(bytes)));

        let mut cursor = section("FIELDSETS")?;
        let count = cursor.value()?;
        let mut tables = Self {
            minor_version,
            tokens: tokens.collect(),
            strings: section("STRINGS")?.list()?,
            paths: Vec::new(),
            fields: names.into_iter().zip(reps).collect(),
            field_sets: unpacked(&mut cursor, count, 4)?,
            specs: triples(&mut section("SPECS")?)?,
        };
        let mut cursor = section("PATHS")?;
        cursor.offset += 8;
        tables.paths = tables.paths_from(&triples(&mut cursor)?)?;
        Ok(tables)
    }

    /// The rows go through the tree depth first. Each has its path's index, its name, and a jump that is −2 at
    /// a last leaf, −1 before an only child, 0 before a sibling, and otherwise leads past its children to a sibling.
    fn paths_from(&self, rows: &[[i64; 3]]) -> Result<Vec<Option<Target>>, Fault> {
        // The empty path has an index but no row.
        let mut paths = vec![None; rows.len() + 1];
        let mut parents: Vec<(Option<Target>, bool)> = Vec::new();
        for &[index, name, jump] in rows {
            let path = match parents.last() {
                None => Some(Target { prim: Path::ROOT, property: None }),
                Some((Some(Target { prim, property: None }), _)) => Some(self.below(prim, name)?),
                Some(_) => None,
            };
            *paths.get_mut(index as usize).ok_or_else(|| damaged("a path has no place"))? =
                path.clone();
            if jump > 0 || jump == -1 {
                parents.push((path, jump > 0));
            } else if jump < 0 {
                while parents.pop().is_some_and(|(_, has_sibling)| !has_sibling) {}
            }
            if parents.len() > DEEPEST {
                refuse!("its prims nest over {DEEPEST} deep");
            }
        }
        Ok(paths)
    }

    /// A property's name has its index negated.
    fn below(&self, prim: &Path, name: i64) -> Result<Target, Fault> {
        let token = self.token(name.abs())?;
        if name < 0 {
            return Ok(Target { prim: prim.clone(), property: Some(token) });
        }
        let variant =
            token.strip_prefix('{').and_then(|rest| rest.strip_suffix('}')?.split_once('='));
        let step = match variant {
            Some((set, choice)) => Step::Variant { set: set.into(), choice: choice.into() },
            None => Step::Child(token),
        };
        Ok(Target { prim: prim.with(step), property: None })
    }

    pub fn token(&self, index: i64) -> Result<Name, Fault> {
        entry(&self.tokens, index, "token").cloned()
    }

    pub fn string(&self, index: u32) -> Result<Name, Fault> {
        self.token((*entry(&self.strings, index.into(), "string")?).into())
    }

    pub fn path(&self, index: i64) -> Result<Option<&Target>, Fault> {
        Ok(entry(&self.paths, index, "path")?.as_ref())
    }

    pub fn fields_from(&self, start: i64) -> Result<Vec<(Name, Rep)>, Fault> {
        entry(&self.field_sets, start, "set of fields")?;
        let field = |&index: &i64| {
            let &(name, rep) = entry(&self.fields, index, "field")?;
            Ok((self.token(name)?, rep))
        };
        let indices = self.field_sets[start as usize..].iter().take_while(|&&index| index != -1);
        indices.map(field).collect()
    }
}
