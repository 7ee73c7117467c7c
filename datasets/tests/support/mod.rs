//! One unit square in every format, written without the crate's help.
#![allow(dead_code, reason = "each test program uses a part")]

use std::path::PathBuf;

use base64::Engine;
use meshbench_datasets::{OpenOptions, open_path};
use meshbench_mesh::{Image, Mesh, Sequence, png};
use serde_json::{Value, json};

pub const OBJ: &str = "# caf@\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n";
pub const OFF: &str = "OFF\n# caf@\n4 1 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3\n";
pub const PLY: &str = "ply\nformat ascii 1.0\ncomment caf@\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z\n\
    property uchar red\nelement face 1\nproperty list uchar int vertex_index\nend_header\n0 0 0 7\n1 0 0 7\n1 1 0 7\n0 1 0 7\n4 0 1 2 3\n";

pub fn square(z: f32) -> Mesh {
    Mesh::new(
        vec![[0.0, 0.0, z], [1.0, 0.0, z], [1.0, 1.0, z], [0.0, 1.0, z]],
        vec![[0, 1, 2], [0, 2, 3]],
    )
    .unwrap()
}

fn words(values: impl IntoIterator<Item = u32>, bytes: fn(u32) -> [u8; 4]) -> Vec<u8> {
    values.into_iter().flat_map(bytes).collect()
}

fn heights(all: &[f32], vertices: usize) -> Vec<u32> {
    all.iter().flat_map(|&z| square(z).positions()[..vertices].concat()).map(f32::to_bits).collect()
}

pub fn text_stl() -> String {
    let facet = |corners: [&str; 3]| {
        format!(
            "facet normal 0 0 1\nouter loop\n{}endloop\nendfacet\n",
            corners.map(|c| format!("vertex {c} 0\n")).concat()
        )
    };
    format!(
        "solid caf@\n{}{}endsolid\n",
        facet(["0 0", "1 0", "1 1"]),
        facet(["0 0", "1 1", "0 1"])
    )
}

/// Its header starts like a text file's.
pub fn binary_stl() -> Vec<u8> {
    let facet = |corners: &[u32; 3]| {
        [
            vec![0; 12],
            words(
                corners.iter().flat_map(|&c| square(0.0).positions()[c as usize]).map(f32::to_bits),
                u32::to_le_bytes,
            ),
            vec![0; 2],
        ]
        .concat()
    };
    [
        format!("{:80}\x02\0\0\0", "solid").into_bytes(),
        square(0.0).triangles().iter().flat_map(facet).collect(),
    ]
    .concat()
}

/// An extra element comes first, and its first byte is a newline.
pub fn binary_ply(kind: &str, is_big_endian: bool, line_end: &str) -> Vec<u8> {
    let order =
        |bytes: Vec<u8>| if is_big_endian { bytes.into_iter().rev().collect() } else { bytes };
    let number = |value: f32| match kind {
        "float" => order(value.to_le_bytes().into()),
        "double" => order(f64::from(value).to_le_bytes().into()),
        "short" => order((value as i16).to_le_bytes().into()),
        _ => vec![value as u8],
    };
    let header = format!(
        "ply\nformat binary_{}_endian 1.0\nelement note 1\nproperty list uchar uchar text\nelement vertex 4\nproperty {kind} z\nproperty {kind} x\n\
         property {kind} y\nelement face 1\nproperty uchar flags\nproperty list uchar ushort vertex_indices\nend_header\n",
        if is_big_endian { "big" } else { "little" }
    );
    let vertices =
        square(0.0).positions().iter().flat_map(|&[x, y, z]| [z, x, y]).flat_map(number).collect();
    let corners = (0..4u16).flat_map(|index| order(index.to_le_bytes().into())).collect();
    [header.replace('\n', line_end).into_bytes(), vec![b'\n'; 11], vertices, vec![9, 4], corners]
        .concat()
}

/// Two frames, at heights 0 and 2.
pub fn pc2(vertices: usize) -> Vec<u8> {
    [
        b"POINTCACHE2\0".to_vec(),
        words(
            [vec![1, vertices as u32, 0, 1f32.to_bits(), 2], heights(&[0.0, 2.0], vertices)]
                .concat(),
            u32::to_le_bytes,
        ),
    ]
    .concat()
}

pub fn mdd(has_rest_frame: bool) -> Vec<u8> {
    words(
        [
            vec![2, 4, 0, 1f32.to_bits()],
            heights(&[9.0, 0.0, 2.0][usize::from(!has_rest_frame)..], 4),
        ]
        .concat(),
        u32::to_be_bytes,
    )
}

pub fn anime() -> Vec<u8> {
    words(
        [
            vec![2, 4, 2],
            heights(&[0.0], 4),
            vec![0, 1, 2, 0, 2, 3],
            [0, 0, 2f32.to_bits()].repeat(4),
        ]
        .concat(),
        u32::to_le_bytes,
    )
}

/// A fan under a parent that doubles it, with a sparse morph target, a two-joint skin on a second
/// node, and one clip for each kind of motion. Each clip lasts a second.
pub fn gltf() -> (Value, Vec<u8>) {
    let (mut buffer, mut views, mut accessors) = (Vec::new(), Vec::new(), Vec::new());
    let mut add = |kind: &str, count: usize, bytes: Vec<u8>, component: u32| {
        views.push(json!({"buffer": 0, "byteOffset": buffer.len(), "byteLength": bytes.len()}));
        accessors.push(json!({"bufferView": accessors.len(), "componentType": component, "count": count, "type": kind, "normalized": kind == "VEC4" && bytes[0] == 255}));
        buffer.extend(bytes);
    };
    let floats =
        |values: &[f32]| words(values.iter().map(|value| value.to_bits()), u32::to_le_bytes);
    add("VEC3", 4, floats(square(0.0).positions().as_flattened()), 5126);
    add("SCALAR", 2, floats(&[0.0, 1.0]), 5126);
    add("VEC3", 2, floats(&[0.0, 0.0, 0.0, 0.0, 0.0, 4.0]), 5126);
    add("VEC4", 2, floats(&[0.0, 0.0, 0.0, 1.0, 0.0, 0.0, -0.5f32.sqrt(), -0.5f32.sqrt()]), 5126);
    add(
        "VEC3",
        6,
        floats(&[[0.0; 3], [0.0; 3], [0.0, 0.0, 8.0], [0.0; 3], [0.0; 3], [0.0; 3]].concat()),
        5126,
    );
    add("VEC4", 4, [0, 1, 0, 0].repeat(4), 5121);
    add(
        "VEC4",
        4,
        [[255, 0, 0, 0], [255, 0, 0, 0], [0, 255, 0, 0], [51, 204, 0, 0]].concat(),
        5121,
    );
    add("SCALAR", 1, vec![2, 0, 0, 0], 5125);
    let sparse = json!({"count": 1, "indices": {"bufferView": 7, "componentType": 5125}, "values": {"bufferView": 2, "byteOffset": 12}});
    accessors.push(json!({"componentType": 5126, "count": 4, "type": "VEC3", "sparse": sparse}));
    let clip = |name: &str, node: u32, path: &str, output: u32, interpolation: &str| json!({"name": name, "channels": [{"sampler": 0, "target": {"node": node, "path": path}}], "samplers": [{"input": 1, "output": output, "interpolation": interpolation}]});
    let primitive = json!({"mode": 6, "attributes": {"POSITION": 0, "JOINTS_0": 5, "WEIGHTS_0": 6}, "targets": [{"POSITION": 8}]});
    let document = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0, 2, 3]}],
        "nodes": [{"scale": [2, 2, 2], "children": [1]}, {"mesh": 0}, {"mesh": 0, "skin": 0, "translation": [50, 0, 0]}, {"children": [4]}, {}],
        "meshes": [{"primitives": [primitive]}],
        "skins": [{"joints": [3, 4]}],
        "animations": [
            clip("slide", 1, "translation", 2, "LINEAR"),
            clip("jump", 1, "translation", 2, "STEP"),
            clip("ease", 1, "translation", 4, "CUBICSPLINE"),
            clip("turn", 1, "rotation", 3, "LINEAR"),
            clip("morph", 1, "weights", 1, "LINEAR"),
            clip("bend", 4, "translation", 2, "LINEAR"),
        ],
        "accessors": accessors,
        "bufferViews": views,
        "buffers": [{"byteLength": buffer.len(), "uri": format!("data:application/octet-stream;base64,{}", base64::prelude::BASE64_STANDARD.encode(&buffer))}],
    });
    (document, buffer)
}

pub fn glb() -> Vec<u8> {
    let (mut document, buffer) = gltf();
    document["buffers"][0].as_object_mut().unwrap().remove("uri");
    let text =
        format!("{:1$}", document.to_string(), document.to_string().len().next_multiple_of(4));
    let header =
        words([2, (28 + text.len() + buffer.len()) as u32, text.len() as u32], u32::to_le_bytes);
    [
        b"glTF",
        &header[..],
        b"JSON",
        text.as_bytes(),
        &(buffer.len() as u32).to_le_bytes(),
        b"BIN\0",
        &buffer,
    ]
    .concat()
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).with_file_name("")).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn open(
        &self,
        name: &str,
        options: &OpenOptions,
    ) -> Result<(Sequence, Vec<String>), String> {
        let opened = open_path(&self.path(name), options).map_err(|error| error.to_string())?;
        Ok((Sequence::load(&*opened.source).map_err(|error| error.to_string())?, opened.warnings))
    }

    pub fn read(&self, name: &str, contents: impl AsRef<[u8]>) -> Result<Sequence, String> {
        self.write(name, contents);
        Ok(self.open(name, &OpenOptions::default())?.0)
    }
}

pub const TEXTURED_OBJ: &str = "mtllib a.mtl\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n\
    vt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nusemtl skin\nf 1/1 2/2 3/3 4/4\n";
pub const MTL: &str = "newmtl skin\nKd 0.5 0.5 0.5\nmap_Kd -s 1 1 1 -clamp on a.png\n";
pub const TEXTURED_PLY: &str = "ply\nformat ascii 1.0\ncomment TextureFile a.png\nelement vertex 4\nproperty float x\n\
    property float y\nproperty float z\nelement face 1\nproperty list uchar int vertex_indices\n\
    property list uchar float texcoord\nend_header\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3 8 0 0 1 0 1 1 0 1\n";

/// Two rows from the top: red and green, and then blue and a grey of this level.
pub fn image(grey: u8) -> Image {
    Image::new([2, 2], vec![[255, 0, 0], [0, 255, 0], [0, 0, 255], [grey; 3]]).unwrap()
}

pub fn png_of(image: &Image) -> Vec<u8> {
    png::encode(image, png::Effort::Quick).unwrap()
}

/// Plain texels with the lowest row first, one layer for each image.
pub fn ktx2(images: &[Image]) -> Vec<u8> {
    let [width, height] = images[0].size();
    let mut header = vec![23, 1, width as u32, height as u32, 0, images.len() as u32, 1, 1];
    header.resize(17, 0);
    header.extend([104, 0, 0, 0, 0, 0]);
    let rows = images.iter().flat_map(|image| image.texels().chunks(width).rev());
    let texels: Vec<u8> = rows.flat_map(|row| row.concat()).collect();
    [b"\xabKTX 20\xbb\r\n\x1a\n".to_vec(), words(header, u32::to_le_bytes), texels].concat()
}
