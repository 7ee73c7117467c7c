//! An argument list with `{name}` placeholders. A value is put in once and never read again.

use std::collections::BTreeMap;
use std::env;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

/// Programs whose first plain argument is a script, whatever its name looks like. A version may follow the name.
const INTERPRETERS: [&str; 11] =
    ["sh", "bash", "dash", "zsh", "python", "pypy", "node", "perl", "ruby", "julia", "Rscript"];

pub(super) type Bindings = BTreeMap<String, String>;

#[derive(Clone)]
enum Piece {
    Text(String),
    Placeholder(String),
}

#[derive(Clone)]
pub(super) struct Template {
    program: PathBuf,
    arguments: Vec<Vec<Piece>>,
    folder: PathBuf,
}

/// A command that is ready to run in another folder.
pub(super) struct Filled {
    /// The first is the program.
    pub arguments: Vec<String>,
    /// Files beside the suite that a plain word names. The word may as well mean something else, so it stays,
    /// and the command's folder gets a link.
    pub namesakes: Vec<PathBuf>,
}

impl Template {
    /// Finds the program.
    pub fn new(arguments: &[String], folder: &Path, placeholders: &[&str]) -> Result<Self> {
        let mut arguments = arguments.iter().map(|argument| split(argument, folder, placeholders));
        let program = arguments.next().transpose()?.and_then(|pieces| plain(&pieces));
        let program = find_program(&program.context("it must start with a program")?, folder)?;
        Ok(Self { program, arguments: arguments.collect::<Result<_>>()?, folder: folder.into() })
    }

    pub fn uses(&self, placeholder: &str) -> bool {
        let mut pieces = self.arguments.iter().flatten();
        pieces.any(|piece| matches!(piece, Piece::Placeholder(name) if name == placeholder))
    }

    /// A relative path of a file in the suite's folder becomes a full one, also after `--option=`.
    /// A placeholder without a value keeps its braces.
    pub fn fill(&self, values: &Bindings) -> Filled {
        let mut filled =
            Filled { arguments: vec![self.program.display().to_string()], namesakes: Vec::new() };
        let mut awaits_script = is_interpreter(&self.program);
        for pieces in &self.arguments {
            let text: String = pieces.iter().map(|piece| piece.text(values)).collect();
            let is_script = !text.starts_with('-') && std::mem::take(&mut awaits_script);
            // Code or a module stands in the script's place.
            awaits_script &= !["-c", "-m"].contains(&text.as_str());
            let start = if self.folder.join(&text).is_file() { 0 } else { value_start(&text) };
            let (option, value) = text.split_at(start);
            let file = self.folder.join(value);
            if !file.is_file() {
                filled.arguments.push(text);
            } else if is_script || looks_like_path(value) {
                filled.arguments.push(format!("{option}{}", file.display()));
            } else {
                filled.namesakes.push(file);
                filled.arguments.push(text);
            }
        }
        filled
    }
}

impl Piece {
    fn text(&self, values: &Bindings) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Placeholder(name) => values.get(name).cloned().unwrap_or(format!("{{{name}}}")),
        }
    }
}

/// Where the value of `--option=value` starts.
pub(super) fn value_start(argument: &str) -> usize {
    argument.find('=').map_or(0, |position| position + 1)
}

/// `0.5` and `v1.2` have no file's ending.
fn looks_like_path(text: &str) -> bool {
    let ending = Path::new(text).extension().and_then(|ending| ending.to_str());
    text.contains(std::path::is_separator)
        || ending.is_some_and(|ending| ending.starts_with(char::is_alphabetic))
}

fn is_interpreter(program: &Path) -> bool {
    let name = program.file_stem().unwrap_or_default().to_string_lossy();
    INTERPRETERS.contains(&name.trim_end_matches(|letter: char| !letter.is_alphabetic()))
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

/// On Windows a program's ending may be left out. A file without one, such as a shell script, cannot run there.
fn file_names_of(program: &str) -> Vec<String> {
    let endings: &[&str] = if cfg!(windows) { &[".exe", ".cmd", ".bat", ""] } else { &[""] };
    endings.iter().map(|ending| format!("{program}{ending}")).collect()
}

fn find_program(name: &str, folder: &Path) -> Result<PathBuf> {
    let search_path = env::var_os("PATH").unwrap_or_default();
    let on_path =
        env::split_paths(&search_path).filter(|_| !name.contains(std::path::is_separator));
    let names = file_names_of(name);
    let places = on_path.chain([folder.to_owned()]);
    let mut candidates = places.flat_map(|place| names.iter().map(move |name| place.join(name)));
    let found = candidates.find(|file| file.is_file());
    Ok(std::path::absolute(found.with_context(|| {
        format!("there is no program `{name}` on PATH or in {}", folder.display())
    })?)?)
}
