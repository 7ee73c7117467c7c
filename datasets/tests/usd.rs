//! USD's rules, each with a hand-worked answer. `tests/scenes` holds them to `usd-core` on generated stages.

mod support;

use meshbench_datasets::{OpenOptions, SequenceWriter};
use meshbench_mesh::{FrameSource, Sequence};
use support::{Folder, square};

const RANGE: &str = "startTimeCode = 0\nendTimeCode = 4\n";
const FACE: &str = "int[] faceVertexCounts = [3]\nint[] faceVertexIndices = [0, 1, 2]\n";
const ORDER: &str = "uniform token[] xformOpOrder = [\"xformOp:translate\"]\n";

/// In a layer's text, `AT(x)` stands for a triangle's points from that x on, and `MESH(x)` for all of such a mesh.
fn layer(text: &str) -> String {
    let mut text = text.replace("MESH(", &format!("\n{FACE}point3f[] points = AT("));
    while let Some((before, rest)) = text.split_once("AT(") {
        let (x, after) = rest.split_once(')').unwrap();
        text = format!("{before}[({x}, 0, 0), ({x}, 1, 0), ({x}, 0, 1)]{after}");
    }
    format!(
        "#usda 1.0\n{}\n",
        text.replace("RANGE", RANGE).replace("FACE", FACE).replace("ORDER", ORDER)
    )
}

/// The first is opened.
fn open(
    layers: &[(&str, &str)],
    change: fn(&mut OpenOptions),
) -> Result<(Sequence, Vec<String>), String> {
    let folder = Folder::new();
    layers.iter().for_each(|(name, text)| folder.write(name, layer(text)));
    let mut options = OpenOptions::default();
    change(&mut options);
    folder.open(layers[0].0, &options)
}

/// For each frame, the x of each triangle.
#[track_caller]
fn places(layers: &[(&str, &str)]) -> Vec<Vec<f32>> {
    let (frames, _) = open(layers, |_| ()).unwrap();
    frames
        .frames()
        .iter()
        .map(|frame| frame.positions().iter().step_by(3).map(|at| at[0]).collect())
        .collect()
}

#[track_caller]
fn first(text: &str) -> Vec<f32> {
    places(&[("a.usda", text)]).swap_remove(0)
}

fn track(layers: &[(&str, &str)]) -> Vec<f32> {
    places(layers).concat()
}

fn warnings(layers: &[(&str, &str)]) -> String {
    open(layers, |_| ()).unwrap().1.join("\n")
}

#[test]
fn arcs_are_as_strong_as_livrps_says() {
    let sources = r#"class "inherited" { point3f[] points = AT(2) }
        class "referenced" { point3f[] points = AT(4) }
        class "loaded" { point3f[] points = AT(5) }
        class "specialized" { point3f[] points = AT(6) }"#;
    let arcs = [
        "inherits = </inherited>",
        "variants = { string v = \"one\" }",
        "references = </referenced>",
        "payload = </loaded>",
        "specializes = </specialized>",
    ];
    for dropped in 0..arcs.len() {
        let prim = format!(
            "def Mesh \"m\" (variantSets = \"v\"; {}) {{ FACE variantSet \"v\" = {{ \"one\" {{ point3f[] points = AT(3) }} }} }}",
            arcs[dropped..].join("; ")
        );
        assert_eq!(first(&format!("{sources}\n{prim}")), [2.0 + dropped as f32]);
    }
}

#[test]
fn a_shot_changes_an_assets_class_and_picks_its_variant() {
    let asset = r#"(defaultPrim = "asset")
        class "style" { point3f[] points = AT(1) }
        def "asset" (variantSets = "size"; variants = { string size = "small" }) {
            def Mesh "styled" (inherits = </style>) { FACE }
            variantSet "size" = { "small" { def Mesh "m" { MESH(2) } } "large" { def Mesh "m" { MESH(3) } } }
        }"#;
    let shot = r#"class "style" { point3f[] points = AT(7) }
        def "a" (references = @b.usda@; variants = { string size = "large" }) {}"#;
    assert_eq!(track(&[("a.usda", shot), ("b.usda", asset)]), [3.0, 7.0]);
}

#[test]
fn an_instance_in_an_instance_is_kept_and_takes_no_overrides() {
    let stage = r#"over "library" {
            def Xform "leg" { def Mesh "m" { MESH(1) } }
            def Xform "table" {
                def "leg" (instanceable = true; references = </library/leg>) { double3 xformOp:translate = (10, 0, 0); ORDER }
                def Mesh "top" { MESH(2) }
            }
        }
        def "table" (instanceable = true; references = </library/table>) { over "top" { point3f[] points = AT(9) } }"#;
    assert_eq!(first(stage), [11.0, 2.0]);
}

#[test]
fn the_strongest_layer_with_any_value_gives_them_all() {
    let weak = r#"def Mesh "m" { MESH(0); double3 xformOp:translate.timeSamples = { 0: (4, 0, 0), 4: (8, 0, 0) }; ORDER
        double3 xformOp:translate = (3, 0, 0) }"#;
    let under = |value: &str| {
        let strong = format!(
            "(RANGE subLayers = [@b.usda@ (offset = 1)])\nover \"m\" {{ double3 xformOp:translate{value} }}"
        );
        track(&[("a.usda", &strong), ("b.usda", weak)])
    };
    assert_eq!(under(""), [4.0, 4.0, 5.0, 6.0, 7.0]);
    assert_eq!(under(" = (1, 0, 0)"), [1.0; 5]);
    assert_eq!(under(" = None"), [0.0; 5]);
    assert_eq!(under(" = AnimationBlock"), [3.0; 5]);
    assert_eq!(
        under(".timeSamples = { 0: (5, 0, 0), 1: (6, 0, 0), 3: None }"),
        [5.0, 6.0, 6.0, 0.0, 0.0]
    );
    assert_eq!(
        under(".timeSamples = { 0: (0, 0, 0), 1e6: (1e6, 0, 0) }"),
        [0.0, 1.0, 2.0, 3.0, 4.0]
    );
}

#[test]
fn clips_count_right_after_the_layer_that_names_them() {
    let clips = r#"clips = { dictionary default = {
        asset[] assetPaths = [@c.0.usda@]; double2[] active = [(0, 0)]; string primPath = "/c" } }"#;
    let template = r#"clips = { dictionary default = { string templateAssetPath = "c.#.usda"; string primPath = "/c"
        double templateStartTime = 0; double templateEndTime = 4; double templateStride = 2 } }"#;
    let samples = "point3f[] points.timeSamples = { 0: AT(0), 2: AT(20) }";
    let clip = format!("over \"c\" {{ {samples}\nover \"m\" {{ {samples} }} }}");
    let library = "(RANGE)\nclass \"library\" { def Mesh \"m\" { MESH(7) } }\n";
    let with = |prim: &str| {
        let last = "over \"c\" { point3f[] points.timeSamples = { 4: AT(60) } }";
        let layers =
            [("a.usda", &*format!("{library}{prim}")), ("c.0.usda", &clip), ("c.4.usda", last)];
        (track(&layers), warnings(&layers))
    };
    let moving = [0.0, 10.0, 20.0, 20.0, 20.0];
    assert_eq!(with(&format!("def \"m\" (references = </library/m>; {clips}) {{}}")).0, moving);
    assert_eq!(with(&format!("def Mesh \"m\" ({clips}) {{ MESH(1) }}")).0, [1.0; 5]);
    let shifted = format!(
        "class Mesh \"own\" ({clips}) {{ FACE }}\ndef \"m\" (references = </own> (offset = 2)) {{}}"
    );
    assert_eq!(with(&shifted).0, [0.0, 0.0, 0.0, 10.0, 20.0]);
    assert_eq!(
        with(&format!("def Mesh \"m\" ({template}) {{ FACE }}")).0,
        [0.0, 10.0, 20.0, 40.0, 60.0]
    );
    assert_eq!(with(&format!("def \"i\" (references = </library>; {clips}) {{}}")).0, moving);
    let (still, warning) =
        with(&format!("def \"i\" (instanceable = true; references = </library>; {clips}) {{}}"));
    assert!(still == [7.0; 5] && warning.contains("/i is an instance"), "{still:?} {warning}");
}

#[test]
fn only_types_that_have_them_give_a_transform_a_visibility_or_a_purpose() {
    let moved = |kind: &str| {
        first(&format!(
            "def {kind} \"p\" {{ double3 xformOp:translate = (5, 0, 0); ORDER def Mesh \"m\" {{ MESH(0) }} }}"
        ))
    };
    assert_eq!(
        ["Xform", "Camera", "Scope", "", "Unknown"].map(moved).concat(),
        [5.0, 5.0, 0.0, 0.0, 0.0]
    );
    let stage = r#"def "plain" { token visibility = "invisible"; def Mesh "m" { MESH(1) } }
        def Scope "hidden" { token visibility = "invisible"; def Mesh "m" { MESH(2) } }
        def Xform "aid" { uniform token purpose = "proxy"
            def Mesh "proxy" { MESH(3) }
            def Mesh "final" { MESH(4); uniform token purpose = "render" } }"#;
    assert_eq!(first(stage), [1.0, 4.0]);
}

#[test]
fn a_fault_in_what_is_not_read_does_no_harm() {
    for unused in [
        r#"def "off" (active = false; references = @gone.usda@) {}"#,
        r#"def Material "paint" (references = @gone.usda@) {}"#,
        r#"def Mesh "hidden" { token visibility = "invisible"; point3f[] points = AT(0); int[] faceVertexCounts = [9] }"#,
        r#"def Cube "hidden" { token visibility.timeSamples = { 0: "invisible", 99: "invisible" } }"#,
        r#"def "set" (variantSets = "v") { variantSet "v" = { "unpicked" (payload = @gone.usda@) {} } }"#,
    ] {
        assert_eq!(
            track(&[("a.usda", &format!("def Mesh \"m\" {{ MESH(1) }}\n{unused}"))]),
            [1.0],
            "{unused}"
        );
    }
}

#[test]
fn blend_shapes_need_no_bind_transforms_and_skinning_needs_its_schema() {
    let rig = |metadata: &str| {
        format!(
            r#"def SkelRoot "r" {{
            def Skeleton "s" (apiSchemas = ["SkelBindingAPI"]) {{ uniform token[] joints = ["j"]; rel skel:animationSource = <../a> }}
            def SkelAnimation "a" {{ uniform token[] blendShapes = ["k"]; float[] blendShapeWeights = [0.5] }}
            def Mesh "m" ({metadata}) {{ MESH(1); rel skel:skeleton = </r/s>
                uniform token[] skel:blendShapes = ["k"]; rel skel:blendShapeTargets = <k>
                def BlendShape "k" {{ uniform vector3f[] offsets = [(4, 0, 0)]; uniform int[] pointIndices = [0] }} }} }}"#
        )
    };
    assert_eq!(first(&rig("prepend apiSchemas = [\"SkelBindingAPI\"]")), [3.0]);
    assert_eq!(first(&rig("")), [1.0]);
    assert!(warnings(&[("a.usda", &rig(""))]).contains("/r/m lacks SkelBindingAPI"));
}

#[test]
fn text_is_read_as_usd_reads_it() {
    let moved = |statement: &str| {
        open(&[("a.usda", &format!("def Mesh \"m\" {{ MESH(0)\n{statement}\nORDER }}"))], |_| ())
    };
    for statement in [
        "Vec3d xformOp:translate = (.5, -.0e+1, 1.,)",
        "custom PointFloat xformOp:translate = (\n5e-1, /* ) */ 0, # ]\n 0) (doc = '''a \" ) ''')",
        "half3 xformOp:translate.timeSamples = { 0: (9, 9, 9), 0: (0.5001, 0, 0), }; odd[] other = [@@@a@b@@@, {}]",
    ] {
        assert_eq!(moved(statement).unwrap().0.frames()[0].positions()[0][0], 0.5, "{statement}");
    }
    assert_eq!(
        track(&[("a.usda", "(startFrame = 1; endFrame = 3)\ndef Mesh \"m\" { MESH(2) }")]),
        [2.0; 3]
    );
    for (slip, cause) in [
        (
            "double3 xformOp:translate$ = (1, 0, 0)",
            "line 6: the end of the line should come before `$",
        ),
        ("double3 xformOp: translate = (1, 0, 0)", "`xformOp:` is not a valid name"),
        ("double3 xformOp:translate.timesamples = { 0: (1, 0, 0) }", "has no `.timesamples`"),
        ("double3 xformOp:translate = (1, 0)", "does not fit its type"),
        ("double3 xformOp:translate = (1,5, 0, 0)", "does not fit its type"),
        (
            "doubel3 xformOp:translate = (1, 0, 0)",
            "/m: its xformOp:translate has a value of the wrong type",
        ),
        ("point3f[] points = [(0, 0), (1, 0, 0, 0), (0, 1, 0)]", "does not fit its type"),
        ("string note = \"never closed", "the closing \" never comes"),
        ("def \"x\" (refe:rences = </m>) {}", "`refe:rences` is not a valid name"),
        ("def \"x\" (refrences = @a.usda@</m>) {}", "the end of the line should come before `</m>"),
    ] {
        let error = moved(slip).unwrap_err();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn frames_that_miss_the_samples_get_a_warning_that_leads_to_them() {
    let cache = r#"(defaultPrim = "m"; timeCodesPerSecond = 25)
        def Mesh "m" { FACE point3f[] points.timeSamples = { 50: AT(0), 51: AT(1), 52: AT(4), 53: AT(9) } }"#;
    let late = [("a.usda", "(RANGE subLayers = [@b.usda@])"), ("b.usda", cache)];
    let warning = warnings(&late);
    for words in ["0 to 4", "from 48 to 50.88", "--clip samples --fps 25"] {
        assert!(warning.contains(words), "{warning}");
    }
    let other_rate = [("a.usda", "def \"m\" (references = @b.usda@) {}"), ("b.usda", cache)];
    assert!(warnings(&other_rate).contains("; --fps 25 reads the samples"));
    for layers in [late, other_rate] {
        let (frames, warnings) = open(&layers, |options| {
            options.clip = Some("samples".into());
            options.fps = Some(25.0);
        })
        .unwrap();
        let found: Vec<f32> = frames.frames().iter().map(|frame| frame.positions()[0][0]).collect();
        assert_eq!((found, warnings), (vec![0.0, 1.0, 4.0, 9.0], Vec::new()));
    }
    assert_eq!(warnings(&[("b.usda", cache)]), "");
}

#[test]
fn faces_turn_over_in_the_frame_where_a_mirror_starts() {
    let stage = r#"def Mesh "m" { MESH(0); float3 xformOp:scale.timeSamples = { 0: (1, 1, 1), 1: (1, -1, 1) }
        uniform token[] xformOpOrder = ["xformOp:scale"] }"#;
    let (frames, _) = open(&[("a.usda", stage)], |_| ()).unwrap();
    let triangles = [0, 1].map(|index| frames.frame(index).unwrap().triangles()[0]);
    assert_eq!(triangles, [[0, 1, 2], [0, 2, 1]]);
}

#[test]
fn what_is_left_out_gets_a_warning() {
    let short = r#"def Mesh "m" { point3f[] points = AT(0); int[] faceVertexCounts = [3, 2]; int[] faceVertexIndices = [0, 1, 2, 0, 1] }"#;
    assert!(warnings(&[("a.usda", short)]).contains("1 face of under three corners"));
    let dangling = r#"def Mesh "m" (references = </gone>) { MESH(0) }"#;
    assert!(warnings(&[("a.usda", dangling)]).contains("/m refers to </gone> in a.usda"));
}

#[test]
fn a_flipped_bit_in_a_package_is_found() {
    let folder = Folder::new();
    SequenceWriter::write_all(&folder.path("a.usdz"), &Sequence::from_iter([square(7.0)])).unwrap();
    let mut bytes = std::fs::read(folder.path("a.usdz")).unwrap();
    let coordinate = bytes.windows(4).position(|word| word == 7f32.to_le_bytes()).unwrap();
    bytes[coordinate + 2] ^= 1;
    assert!(folder.read("a.usdz", bytes).unwrap_err().contains("checksum (CRC)"));
}
