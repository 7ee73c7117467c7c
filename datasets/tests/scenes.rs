//! Alembic and USD against hand-worked answers, and everything that is written read back.
//!
//! `tests/scenes` at the top of the repository holds them against the formats' own libraries.

mod support;

use std::path::Path;

use meshbench_datasets::{OpenOptions, Opened, SequenceWriter, open_path, synthesize};
use meshbench_mesh::{FrameSource, Mesh, Playback, Sequence, UpAxis};
use support::Folder;

const TRIANGLE: &str = "int[] faceVertexCounts = [3]\nint[] faceVertexIndices = [0, 1, 2]\n\
    point3f[] points = [(0, 0, 0), (1., 0, 0), (0, 1, 0)]\n";

fn stage(body: &str) -> String {
    format!("#usda 1.0\n{}\n", body.replace("TRIANGLE", TRIANGLE))
}

fn sample(name: &str, change: impl Fn(&mut OpenOptions)) -> Result<Opened, String> {
    let mut options = OpenOptions::default();
    change(&mut options);
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name);
    open_path(&path, &options).map_err(|error| error.to_string())
}

fn assert_near(found: [f32; 3], expected: [f32; 3]) {
    assert!(
        (0..3).all(|axis| (found[axis] - expected[axis]).abs() < 1e-5),
        "{found:?} for {expected:?}"
    );
}

#[test]
fn a_stack_of_transforms_applies_from_its_end() {
    let body = r#"def Xform "a" {
        double3 xformOp:translate.timeSamples = { 0: (0, 0, 0), 2: (10, 0, 0) }
        float xformOp:rotateZ.timeSamples = { 0: 90, 2: 90 }
        float3 xformOp:scale = (2, 1, -1); color3f[] primvars:displayColor = [(1, 0, 0)]
        uniform token[] xformOpOrder = ["xformOp:translate", "xformOp:rotateZ", "xformOp:scale"]
        def Mesh "b" { TRIANGLE } }"#;
    let frames = Folder::new().read("a.usda", stage(body)).unwrap();
    assert_eq!(frames.frame_count(), 3);
    let middle = frames.frame(1).unwrap();
    assert_near(middle.positions()[1], [5.0, 2.0, 0.0]);
    assert_near(middle.positions()[2], [4.0, 0.0, 0.0]);
    assert_eq!(middle.triangles(), [[0, 2, 1]], "a mirror turns its faces over");
}

#[test]
fn clips_are_blended_and_may_jump() {
    let opened = sample("usd/clipped.usda", |_| ()).unwrap();
    // The first point's height is half of the clip's time.
    for (frame, clip_time) in [1.0, 1.25, 1.5, 1.75, 0.0, 1.0].into_iter().enumerate() {
        let height = opened.source.frame(frame).unwrap().positions()[0][2];
        assert!((height - clip_time / 2.0).abs() < 1e-4, "{frame}: {height}");
    }
}

#[test]
fn an_archive_has_its_objects_its_timing_and_its_winding() {
    let all = sample("scene.abc", |_| ()).unwrap();
    assert_eq!(all.objects.len(), 5);
    assert_eq!((all.playback.frame_rate, all.playback.first_frame), (Some(25.0), 1001.0));
    let fluid =
        sample("scene.abc", |options| options.objects = vec!["root/detached".into()]).unwrap();
    assert_eq!(fluid.objects, ["/root/detached/fluid"]);
    let [first, second] = [0, 1].map(|index| fluid.source.frame(index).unwrap());
    assert_near(first.positions()[3], [1.0, -4.0, 2f32.sin()]);
    assert_eq!(first.triangles(), [[1, 3, 2], [1, 2, 0]]);
    assert_eq!(second.triangles().len(), 4);
    let error = sample("scene.abc", |options| options.objects = vec!["/root/group/wav".into()])
        .err()
        .unwrap();
    assert!(error.contains("no mesh lies at or under /root/group/wav"), "{error}");
}

#[test]
fn another_rate_blends_points_and_turns_transforms_evenly() {
    let at_rate = |fps: f64| {
        let wave = |options: &mut OpenOptions| {
            options.objects = vec!["/root/group/cage".into()];
            options.fps = Some(fps);
        };
        Sequence::load(&*sample("scene.abc", wave).unwrap().source).unwrap()
    };
    let (own, double) = (at_rate(25.0), at_rate(50.0));
    assert_eq!((own.frame_count(), double.frame_count()), (6, 11));
    assert_eq!(own.frame(3).unwrap(), double.frame(6).unwrap());
    let length = |frame: Mesh| (frame.vertex(7) - frame.vertex(0)).norm();
    assert!((length(double.frame(3).unwrap()) / length(own.frame(1).unwrap()) - 1.0).abs() < 1e-5);
}

#[test]
fn what_is_written_reads_back_with_its_playback() {
    let mut playback = Playback::default();
    playback.frame_rate = Some(30000.0 / 1001.0);
    playback.first_frame = -3.0;
    playback.up = Some(UpAxis::Z);
    playback.metres_per_unit = Some(0.01);
    let cloth = Sequence::load(&*synthesize("cloth:vertices=200,frames=5").unwrap()).unwrap();
    let scan = synthesize("remeshed:vertices=200,frames=3").unwrap();
    let empty = Mesh::new(Vec::new(), Vec::new()).unwrap();
    let changing = Sequence::from_iter([
        empty.clone(),
        scan.frame(0).unwrap(),
        scan.frame(1).unwrap(),
        scan.frame(1).unwrap(),
        empty,
    ]);
    let folder = Folder::new();
    let round_trip = |name: &str, frames: &Sequence| {
        let path = folder.path(name);
        SequenceWriter::with_playback(&path, frames.frame_count(), playback)?.copy(frames)?;
        open_path(&path, &OpenOptions::default())
    };
    for name in ["a.abc", "a.usd", "a.usda", "a.usdc", "A.USDZ"] {
        for frames in [&cloth, &changing] {
            let opened = round_trip(name, frames).unwrap();
            assert_eq!(Sequence::load(&*opened.source).unwrap(), *frames, "{name}");
            assert!((opened.playback.frame_rate.unwrap() * 1001.0 - 30000.0).abs() < 1e-6);
            let Playback { first_frame, up, metres_per_unit, .. } = opened.playback;
            assert_eq!(
                (first_frame, up, metres_per_unit),
                (-3.0, playback.up, playback.metres_per_unit)
            );
        }
    }
    for name in ["b.abc", "b.usdc"] {
        let still =
            round_trip(name, &Sequence::from_iter([cloth.frame(0).unwrap()])).unwrap().playback;
        assert!(
            (still.frame_rate.unwrap() * 1001.0 - 30000.0).abs() < 1e-6
                && still.first_frame == -3.0
        );
    }
    let glb = round_trip("a.glb", &cloth).unwrap();
    assert_eq!((glb.playback.frame_rate, glb.playback.up), (playback.frame_rate, playback.up));
    for index in 0..5 {
        let [found, expected] = [glb.source.frame(index).unwrap(), cloth.frame(index).unwrap()];
        for (&found, &expected) in found.positions().iter().zip(expected.positions()) {
            assert_near(found, expected);
        }
    }
    let error = round_trip("b.glb", &Sequence::load(&*scan).unwrap()).err().unwrap().to_string();
    assert!(
        error.contains("GLB holds one connectivity") && !folder.path("b.glb").exists(),
        "{error}"
    );
}

#[test]
fn what_cannot_be_read_is_refused_by_name() {
    let folder = Folder::new();
    folder.write("other.usda", stage(r#"def "b" (references = @a.usda@</a>) {}"#));
    let doubling: String = (0..40)
        .map(|level| {
            let arc = format!("(references = </p{}>)", level + 1);
            format!("def \"p{level}\" {{\ndef \"x\" {arc} {{}}\ndef \"y\" {arc} {{}}\n}}\n")
        })
        .collect();
    let chain: String = (0..40)
        .map(|level| {
            format!(
                "def \"p{level}\" (references = [</p{0}>, </p{0}> (offset = 1)]) {{}}\n",
                level + 1
            )
        })
        .collect();
    let stages = [
        (
            r#"def Mesh "m" { TRIANGLE } def Sphere "ball" {}"#,
            "/ball is a Sphere, and only meshes are read; --object picks among the meshes /m",
        ),
        (r#"def BasisCurves "hair" {}"#, "it holds no mesh: /hair is BasisCurves"),
        (r#"def "a" (references = @gone.usd@) {}"#, "gone.usd is no file"),
        (r#"def "a" (references = @https://localhost/a.usd@) {}"#, "is no file on this machine"),
        (r#"def "a" (references = @cache.abc@) {}"#, "only USD's own formats"),
        (r#"def "a" (references = @other.usda@</b>) {}"#, "cycle"),
        ("(subLayers = [@a.usda@])", "cycle"),
        (r#"def "a" { def "b" (references = </a>) {} }"#, "cycle"),
        (&(doubling + "def \"p40\" {}"), "number over"),
        (&(chain + "def \"p40\" {}"), "is made of over"),
        (&r#"def "a" {"#.repeat(300), "nest over"),
        ("(endTimeCode = 1e9\nstartTimeCode = 0)\ndef Mesh \"m\" { TRIANGLE }", "do not make 1 to"),
        (
            "def Mesh \"m\" {\nTRIANGLE double xformOp:rotateX.spline = { 1: 2; post linear, }\nuniform token[] xformOpOrder = [\"xformOp:rotateX\"]\n}",
            "by a spline",
        ),
        (
            "def Mesh \"m\" {\nTRIANGLE point3f[] points.timeSamples = { 0: [(0, 0, 0)] }\n}",
            "/m: a face names vertex 1",
        ),
        ("def Mesh \"m\" {\nTRIANGLE int[] holeIndices = [0 oops]\n}", "line 6"),
        ("def Mesh \"m\" {\nTRIANGLE int[] holeIndices = edit [append 1]\n}", "edits the array"),
        ("(relocates = { </a/b>: </a/c> })", "relocates prims"),
        (r#"def "a" (references = @`"${NAME}.usd"`@) {}"#, "an expression of variables"),
        (r#"def "a" (references = @other.usda@) {}"#, "default prim of other.usda"),
        (r#"def Mesh "m" { TRIANGLE token visibility = "invisible" }"#, "what it has is hidden"),
    ];
    for (body, cause) in stages {
        let error = folder.read("a.usda", stage(body)).unwrap_err();
        assert!(error.contains(cause), "{cause}: {error}");
    }
    let files: [(&str, &[u8], &str); 4] = [
        ("a.abc", b"\x89HDF\r\n\x1a\n\0\0\0\0", "HDF5"),
        ("a.abc", b"Ogawa\0\0\x01\0\0\0\0\0\0\0\0", "did not finish"),
        ("a.abc", &include_bytes!("samples/scene.abc")[..3000], "truncated"),
        ("a.usd", b"version https://git-lfs.github.com/spec/v1", "Git LFS"),
    ];
    for (name, bytes, cause) in files {
        let error = folder.read(name, bytes).unwrap_err();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}
