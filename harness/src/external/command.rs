//! An argument list with `{name}` placeholders. A value is put in once and never read again.

use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

enum Piece {
    Text(String),
    Placeholder(String),
}

pub(super) struct Template(Vec<Vec<Piece>>);

impl Template {
    /// Finds the program. An argument that names a file in `folder` becomes that file's full path,
    /// since the command runs elsewhere.
    pub fn new(arguments: &[String], folder: &Path, placeholders: &[&str]) -> Result<Self> {
        let mut template = Self(
            arguments
                .iter()
                .map(|argument| split(argument, folder, placeholders))
                .collect::<Result<_>>()?,
        );
        let program = template
            .0
            .first()
            .and_then(|pieces| plain(pieces))
            .context("it must start with a program")?;
        template.0[0] = vec![Piece::Text(find_program(&program, folder)?.display().to_string())];
        for pieces in &mut template.0[1..] {
            if let Some(file) =
                plain(pieces).map(|text| folder.join(text)).filter(|file| file.is_file())
            {
                *pieces = vec![Piece::Text(file.display().to_string())];
            }
        }
        Ok(template)
    }

    /// The program and the files among its arguments.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        self.0
            .iter()
            .filter_map(|pieces| plain(pieces))
            .map(PathBuf::from)
            .filter(|path| path.is_absolute() && path.is_file())
    }

    pub fn fill(&self, values: &[(&str, String)]) -> Vec<String> {
        let text = |piece: &Piece| match piece {
            Piece::Text(text) => text.clone(),
            Piece::Placeholder(name) => values
                .iter()
                .filter(|(key, _)| key == name)
                .map(|(_, value)| value.as_str())
                .collect(),
        };
        self.0.iter().map(|pieces| pieces.iter().map(text).collect()).collect()
    }
}

fn plain(pieces: &[Piece]) -> Option<String> {
    pieces
        .iter()
        .map(|piece| if let Piece::Text(text) = piece { Some(text.as_str()) } else { None })
        .collect()
}

fn split(mut rest: &str, folder: &Path, placeholders: &[&str]) -> Result<Vec<Piece>> {
    let mut pieces = Vec::new();
    while let Some((before, after)) = rest.split_once('{') {
        pieces.push(Piece::Text(before.replace("}}", "}")));
        if let Some(after) = after.strip_prefix('{') {
            pieces.push(Piece::Text("{".into()));
            rest = after;
            continue;
        }
        let (name, after) =
            after.split_once('}').context("a `{` is never closed; write `{{` for a brace")?;
        pieces.push(match name {
            "suite" => Piece::Text(folder.display().to_string()),
            _ if placeholders.contains(&name) => Piece::Placeholder(name.into()),
            _ => bail!(
                "unknown placeholder `{{{name}}}`; here they are suite, {}",
                placeholders.join(", ")
            ),
        });
        rest = after;
    }
    pieces.push(Piece::Text(rest.replace("}}", "}")));
    Ok(pieces)
}

fn find_program(name: &str, folder: &Path) -> Result<PathBuf> {
    let search_path = env::var_os("PATH").unwrap_or_default();
    let on_path = env::split_paths(&search_path).filter(|_| !name.contains('/'));
    let mut candidates = on_path.chain([folder.to_owned()]).map(|place| place.join(name));
    let found = candidates.find(|file| file.is_file());
    Ok(std::path::absolute(found.with_context(|| {
        format!("there is no program `{name}` on PATH or in {}", folder.display())
    })?)?)
}
