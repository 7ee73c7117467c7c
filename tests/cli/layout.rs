//! The source keeps the shape that the architecture page describes, in every crate.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::in_repository;

const CRATES: [&str; 5] = ["mesh", "datasets", "codecs", "metrics", "harness"];
const MOST_FILES: usize = 18;

/// A path of modules from the crate's root.
type Module = Vec<String>;

/// Each module's code, without its tests.
fn modules(folder: &Path, parent: Module) -> BTreeMap<Module, String> {
    let mut found = BTreeMap::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = [parent.clone(), vec![name.to_owned()]].concat();
        if path.is_dir() {
            found.extend(modules(&path, own));
        } else if path.extension().unwrap() == "rs" && !["main", "tests"].contains(&name) {
            let source = std::fs::read_to_string(&path).unwrap();
            let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned();
            found.insert(if ["mod", "lib"].contains(&name) { parent.clone() } else { own }, code);
        }
    }
    found
}

fn modules_of(name: &str) -> BTreeMap<Module, String> {
    modules(&PathBuf::from(in_repository(name)).join("src"), Vec::new())
}

/// The paths in a module's code that start with `crate` or `super`, each from the crate's root.
fn imports(module: &Module, code: &str) -> Vec<Module> {
    let is_in_path = |letter: char| letter.is_alphanumeric() || "_:".contains(letter);
    let mut paths = Vec::new();
    for (at, _) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        if code[..at].ends_with(is_in_path) {
            continue;
        }
        let text = code[at..].split(|letter| !is_in_path(letter)).next().unwrap();
        let mut path = module.clone();
        for name in text.split("::") {
            match name {
                "crate" => path.clear(),
                "super" => drop(path.pop()),
                "" => {}
                _ => path.push(name.to_owned()),
            }
        }
        match code[at + text.len()..].strip_prefix('{') {
            Some(list) => {
                let names = list.split('}').next().unwrap().split(',');
                let names = names.map(|name| name.trim().split("::").next().unwrap().to_owned());
                paths.extend(names.map(|name| [path.clone(), vec![name]].concat()));
            }
            None => paths.push(path),
        }
    }
    paths
}

/// The files and folders that lie on a cycle of imports among their siblings.
fn on_cycles(modules: &BTreeMap<Module, String>) -> BTreeSet<String> {
    let mut edges = BTreeSet::new();
    for (module, code) in modules {
        for path in imports(module, code) {
            let shared = module.iter().zip(&path).take_while(|(a, b)| a == b).count();
            if let (Some(from), Some(to)) = (module.get(..=shared), path.get(..=shared))
                && modules.contains_key(to)
            {
                edges.insert((from.join("/"), to.join("/")));
            }
        }
    }
    // An edge on a cycle always has one before it and one after it.
    loop {
        let starts: BTreeSet<String> = edges.iter().map(|(from, _)| from.clone()).collect();
        let ends: BTreeSet<String> = edges.iter().map(|(_, to)| to.clone()).collect();
        if starts == ends {
            return starts;
        }
        edges.retain(|(from, to)| ends.contains(from) && starts.contains(to));
    }
}

#[test]
fn no_two_files_or_folders_import_each_other() {
    let found: Vec<_> = CRATES.iter().flat_map(|name| on_cycles(&modules_of(name))).collect();
    assert!(found.is_empty(), "{found:?}");
}

#[test]
fn a_cycle_is_seen_also_through_a_folder() {
    let sources = [
        ("a/b", "use super::{c, d};"),
        ("a/c", ""),
        ("a/c/inner", "fn f() { crate::a::b::g() }"),
        ("a/d", "use super::Item;"),
    ];
    let modules =
        sources.map(|(path, code)| (path.split('/').map(String::from).collect(), code.into()));
    assert_eq!(Vec::from_iter(on_cycles(&modules.into())), ["a/b", "a/c"]);
}

#[test]
fn only_a_codecs_top_file_reaches_into_its_encoder() {
    let is_encoder = |path: &Module| path.get(1).is_some_and(|name| name == "encoder");
    let modules = modules_of("codecs");
    assert!(modules.keys().any(is_encoder));
    for (module, code) in
        modules.iter().filter(|(module, _)| module.len() > 1 && !is_encoder(module))
    {
        assert!(!imports(module, code).iter().any(is_encoder), "{module:?}");
    }
}

#[test]
fn no_folder_has_too_many_files() {
    for name in CRATES {
        let modules = modules_of(name);
        let children = |parent: &Module| {
            let is_child =
                |module: &&Module| module.split_last().is_some_and(|(_, rest)| rest == parent);
            Vec::from_iter(modules.keys().filter(is_child))
        };
        for module in modules.keys() {
            let files = children(module).into_iter().filter(|child| children(child).is_empty());
            // The module's own file is one more.
            assert!(files.count() < MOST_FILES, "{name}: {module:?}");
        }
    }
}
