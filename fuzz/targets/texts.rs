//! What users type or edit: suites, SPECs, saved runs, tables of points, catalogues and the names of frames.
#![no_main]

use meshbench::codecs::Registry;
use meshbench::{Suite, for_fuzzing};
use meshbench_datasets::Catalogue;
use meshbench_fuzz::{BETWEEN_FILES, Text, files, with_empty_folder};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&first, rest)) = input.split_first() else { return };
    let text = String::from_utf8_lossy(rest);
    let parts: Vec<&str> = text.split(BETWEEN_FILES).collect();
    match (Text::ALL[usize::from(first) % Text::ALL.len()], &parts[..]) {
        (Text::Suite, _) => drop(Suite::parse(&text)),
        (Text::Spec, _) => {
            drop(Registry::default().parse_spec(&text).map(|(_, grid)| grid.chosen()))
        }
        (Text::SavedRun, &[manifest, results, bits]) => {
            for_fuzzing::read_run([manifest, results, bits])
        }
        (Text::SavedRun, _) => {}
        (Text::Points, _) => for_fuzzing::read_points(&text),
        (Text::Catalogue, _) => with_empty_folder(|folder| {
            let path = folder.join("catalogue.toml");
            std::fs::write(&path, rest).unwrap();
            drop(Catalogue::load([path.as_path()]));
        }),
        (Text::FrameNames, _) => files::read_names(&text),
    }
});
