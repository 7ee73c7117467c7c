//! Writes each target's first inputs into a folder of its name, under the folder that is given.
//!
//! They all come from our own writers, from synthesized sequences, and from the samples of our tests.

#[path = "../../datasets/tests/support/mod.rs"]
mod support;

use std::fs;
use std::path::{Path, PathBuf};

use meshbench_datasets::{SequenceWriter, synthesize};
use meshbench_fuzz::{BETWEEN_FILES, Text, streams};
use meshbench_mesh::jpeg::{self, Channels};
use support::{
    Folder, MTL, OBJ, OFF, PLY, TEXTURED_OBJ, TEXTURED_PLY, anime, binary_ply, binary_stl, glb,
    gltf, image, ktx2, mdd, pc2, png_of, text_stl,
};

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

fn stored(path: &str) -> Vec<u8> {
    fs::read(in_repository(path)).expect(path)
}

fn all_stored(folder: &str, ending: &str) -> Vec<Vec<u8>> {
    let files = fs::read_dir(in_repository(folder)).expect(folder).map(|file| file.unwrap().path());
    let fitting = files.filter(|file| file.extension().is_some_and(|own| own == ending));
    fitting.map(|file| fs::read(file).unwrap()).collect()
}

fn written(name: &str, frames: usize) -> Vec<u8> {
    let folder = Folder::new();
    let cloth = synthesize(&format!("cloth:vertices=16,frames={frames}")).unwrap();
    SequenceWriter::write_all(&folder.path(name), &*cloth).unwrap();
    fs::read(folder.path(name)).unwrap()
}

fn input(kind: u8, files: &[&[u8]]) -> Vec<u8> {
    [vec![kind], files.join(BETWEEN_FILES.as_bytes())].concat()
}

fn meshes() -> Vec<Vec<u8>> {
    let obj = format!("{OBJ}vt 0 0\nvn 0 0 1\nv 2 2 0\nf -1/1/1 2//1 3 4 1\n");
    let by_kind = [
        vec![obj.into_bytes(), written("a.obj", 1)],
        vec![PLY.into(), binary_ply("double", true, "\n"), written("a.ply", 1)],
        vec![OFF.into()],
        vec![text_stl().into(), binary_stl()],
    ];
    let mut all: Vec<Vec<u8>> = (0..)
        .zip(by_kind)
        .flat_map(|(kind, files)| files.into_iter().map(move |file| input(kind, &[&file])))
        .collect();
    let jpeg = jpeg::encode(&image(7), Channels::Rgb, 3.0).unwrap();
    for picture in [png_of(&image(7)), jpeg, ktx2(&[image(7)])] {
        all.push(input(0, &[TEXTURED_OBJ.as_bytes(), MTL.as_bytes(), &picture]));
        all.push(input(1, &[TEXTURED_PLY.as_bytes(), &picture]));
    }
    all
}

fn caches() -> Vec<Vec<u8>> {
    let archive = written("a.npz", 2);
    // The archive stores its faces plainly, and first.
    let faces = &archive[archive.iter().position(|&byte| byte == 0x93).unwrap()..];
    vec![
        input(0, &[&pc2(4), OBJ.as_bytes()]),
        input(1, &[&mdd(true), OBJ.as_bytes()]),
        input(2, &[&anime()]),
        input(3, &[&written("a.npy", 2), faces]),
        input(4, &[&archive]),
    ]
}

fn stages(ending: &str) -> Vec<Vec<u8>> {
    let [part, transforms] = ["part", "transforms"]
        .map(|name| stored(&format!("datasets/tests/samples/usd/{name}.usda")));
    let mut roots = all_stored("datasets/tests/samples/usd", ending);
    roots.push(written(&format!("a.{ending}"), 2));
    roots.iter().map(|root| input(0, &[root, &part, &transforms])).collect()
}

fn texts() -> Vec<Vec<u8>> {
    let run = ["run.json", "results.csv", "bits.csv"]
        .map(|name| stored(&format!("tests/cli/samples/run-v1/{name}")));
    let suites = [
        stored("reports/baseline/suite.toml"),
        stored("tests/cli/samples/kept-streams-1/suite.toml"),
    ];
    let mut all = Vec::from_iter(suites.iter().map(|suite| input(Text::Suite as u8, &[suite])));
    all.extend([
        input(Text::Spec as u8, &[b"draco:bits=8|12,level=7"]),
        input(Text::Spec as u8, &[b"harmonic:step=0.001|1e-4,block=8"]),
        input(Text::SavedRun as u8, &run.each_ref().map(Vec::as_slice)),
        input(
            Text::Points as u8,
            &[b"sequence;curve;kbps;fps;d1_db\nwalk;\"a, b\";1,5;30;61,25\n"],
        ),
        input(Text::Catalogue as u8, &[&stored("datasets/src/catalogue/catalogue.toml")]),
        input(Text::FrameNames as u8, &[b"f%03d*.obj\nf001.obj\nf-002.obj\nf1.25.obj\nf010_2.obj"]),
    ]);
    all
}

fn main() {
    let top = PathBuf::from(std::env::args().nth(1).expect("the folder for the seeds"));
    let gltf = gltf().0.to_string();
    let stored_streams = all_stored("codecs/tests/samples", "mbs");
    let targets = [
        ("meshes", meshes()),
        ("caches", caches()),
        (
            "gltf",
            vec![
                input(0, &[gltf.as_bytes()]),
                input(1, &[&glb()]),
                input(1, &[&written("a.glb", 3)]),
            ],
        ),
        (
            "alembic",
            [stored("datasets/tests/samples/scene.abc"), written("a.abc", 3)]
                .map(|file| input(0, &[&file]))
                .into(),
        ),
        ("usd_text", stages("usda")),
        ("usd_binary", [stages("usdc"), vec![input(1, &[&written("a.usdz", 2)])]].concat()),
        ("streams", stored_streams.iter().map(|stream| streams::input_for(stream)).collect()),
        ("texts", texts()),
    ];
    for (target, inputs) in targets {
        fs::create_dir_all(top.join(target)).unwrap();
        for (index, input) in inputs.iter().enumerate() {
            fs::write(top.join(target).join(format!("seed-{index}")), input).unwrap();
        }
    }
}
