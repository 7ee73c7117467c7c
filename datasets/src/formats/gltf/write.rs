//! Writing a sequence as a GLB file: the first frame, with a morph target for each later one.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use meshbench_mesh::png::{self, Effort};
use meshbench_mesh::{Mesh, Playback, Point, Texture, UpAxis};
use nalgebra::Matrix4;
use serde_json::{Value, json};

use super::document::{CHUNK_HEADER, FILE_HEADER};
use super::parts::{Part, parts_of};
use crate::formats::animation::{AnimationWriter, check_connectivity, extent_of, rate_of};
use crate::formats::upright::{RATE_KEY, SCALE_KEY, UNIT_KEY, UP_KEY, z_up_to_y_up};

const FLOAT: u32 = 5126;
const BYTE: u32 = 5121;
const UNSIGNED: u32 = 5125;
const VERTICES: u32 = 34962;
const INDICES: u32 = 34963;
const CLAMP_TO_EDGE: u32 = 33071;

pub(crate) struct GlbWriter {
    file: File,
    /// The binary chunk, which has to follow the JSON that describes it.
    staged: BufWriter<File>,
    length: usize,
    playback: Playback,
    first: Option<Mesh>,
    frames: usize,
    views: Vec<Value>,
    accessors: Vec<Value>,
    /// For each primitive: the mesh's vertex that each of its own stands for, and its JSON.
    primitives: Vec<(Vec<u32>, Value)>,
    /// The views that hold PNG files. Each has a texture and a material of its own index.
    images: Vec<usize>,
}

impl GlbWriter {
    pub fn new(file: File, staging: File, playback: Playback) -> Self {
        let (views, accessors, primitives, images) = Default::default();
        Self {
            file,
            staged: BufWriter::new(staging),
            length: 0,
            playback,
            first: None,
            frames: 0,
            views,
            accessors,
            primitives,
            images,
        }
    }

    fn view<T: bytemuck::Pod>(&mut self, values: &[T], target: Option<u32>) -> io::Result<usize> {
        let mut view =
            json!({ "buffer": 0, "byteOffset": self.length, "byteLength": size_of_val(values) });
        if let Some(target) = target {
            view["target"] = target.into();
        }
        let padding = size_of_val(values).next_multiple_of(4) - size_of_val(values);
        self.length += size_of_val(values) + padding;
        word(self.length)?;
        self.staged.write_all(bytemuck::cast_slice(values))?;
        self.staged.write_all(&[0; 3][..padding])?;
        self.views.push(view);
        Ok(self.views.len() - 1)
    }

    /// Gives the index of an accessor, which has the fields of `more` too.
    fn accessor<T: bytemuck::Pod>(
        &mut self,
        values: &[T],
        target: u32,
        mut more: Value,
    ) -> io::Result<usize> {
        more["bufferView"] = self.view(values, Some(target))?.into();
        more["count"] = values.len().into();
        self.accessors.push(more);
        Ok(self.accessors.len() - 1)
    }

    fn add_points(&mut self, points: &[Point]) -> io::Result<usize> {
        let [min, max] = extent_of(points);
        let fields = json!({ "componentType": FLOAT, "type": "VEC3", "min": min, "max": max });
        self.accessor(points, VERTICES, fields)
    }

    fn add_primitive(&mut self, frame: &Mesh, part: Part) -> io::Result<()> {
        let fields = json!({ "componentType": UNSIGNED, "type": "SCALAR" });
        let indices = self.accessor(part.triangles.as_flattened(), INDICES, fields)?;
        let points: Vec<Point> =
            part.vertices.iter().map(|&at| frame.positions()[at as usize]).collect();
        let mut primitive =
            json!({ "indices": indices, "attributes": { "POSITION": self.add_points(&points)? } });
        if let Some(colours) = frame.colours() {
            let opaque: Vec<[u8; 4]> =
                colours.iter().map(|&[r, g, b]| [r, g, b, u8::MAX]).collect();
            let fields = json!({ "componentType": BYTE, "normalized": true, "type": "VEC4" });
            primitive["attributes"]["COLOR_0"] = self.accessor(&opaque, VERTICES, fields)?.into();
        }
        if let Some(texture) = &part.image {
            let from_top: Vec<[f32; 2]> =
                part.coordinates.iter().map(|&[u, v]| [u, 1.0 - v]).collect();
            let fields = json!({ "componentType": FLOAT, "type": "VEC2" });
            primitive["attributes"]["TEXCOORD_0"] =
                self.accessor(&from_top, VERTICES, fields)?.into();
            primitive["material"] = self.add_image(texture)?.into();
        }
        self.primitives.push((part.vertices, primitive));
        Ok(())
    }

    fn add_image(&mut self, texture: &Texture) -> io::Result<usize> {
        let bytes = texture.image().and_then(|image| png::encode(&image, Effort::Quick));
        let view = self.view(&bytes.map_err(io::Error::other)?, None)?;
        self.images.push(view);
        Ok(self.images.len() - 1)
    }

    /// Adds a morph target to each primitive.
    fn add_pose(&mut self, first: &Mesh, frame: &Mesh) -> io::Result<()> {
        for index in 0..self.primitives.len() {
            let moved = |&vertex: &u32| {
                let [now, before] = [frame, first].map(|mesh| mesh.positions()[vertex as usize]);
                [0, 1, 2].map(|axis| now[axis] - before[axis])
            };
            let moves: Vec<Point> = self.primitives[index].0.iter().map(moved).collect();
            let target = json!({ "POSITION": self.add_points(&moves)? });
            match &mut self.primitives[index].1["targets"] {
                Value::Array(targets) => targets.push(target),
                none => *none = json!([target]),
            }
        }
        Ok(())
    }

    fn describe_images(&self, document: &mut Value) {
        let each = |describe: fn(usize, usize) -> Value| -> Value {
            self.images.iter().enumerate().map(|(index, &view)| describe(index, view)).collect()
        };
        document["images"] = each(|_, view| json!({ "bufferView": view, "mimeType": "image/png" }));
        document["samplers"] = json!([{ "wrapS": CLAMP_TO_EDGE, "wrapT": CLAMP_TO_EDGE }]);
        document["textures"] = each(|index, _| json!({ "source": index, "sampler": 0 }));
        document["materials"] = each(
            |index, _| json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": index }, "metallicFactor": 0 } }),
        );
    }

    /// Each key gives one target the weight 1, so the weights are sparse.
    fn animation(&mut self, targets: usize) -> io::Result<Value> {
        let times: Vec<f32> =
            (0..=targets).map(|frame| (frame as f64 / rate_of(self.playback)) as f32).collect();
        let ones: Vec<u32> = (0..targets)
            .map(|target| word((target + 1) * targets + target))
            .collect::<io::Result<_>>()?;
        let [time_view, one_view, weight_view] = [
            self.view(&times, None)?,
            self.view(&ones, None)?,
            self.view(&vec![1f32; targets], None)?,
        ];
        let input = self.accessors.len();
        self.accessors.push(json!({
            "bufferView": time_view, "componentType": FLOAT, "type": "SCALAR", "count": times.len(),
            "min": [0], "max": [times[targets]],
        }));
        self.accessors.push(json!({
            "componentType": FLOAT, "type": "SCALAR", "count": times.len() * targets,
            "sparse": {
                "count": targets,
                "indices": { "bufferView": one_view, "componentType": UNSIGNED },
                "values": { "bufferView": weight_view },
            },
        }));
        Ok(json!({
            "samplers": [{ "input": input, "output": input + 1 }],
            "channels": [{ "sampler": 0, "target": { "node": 0, "path": "weights" } }],
        }))
    }
}

fn word(value: usize) -> io::Result<u32> {
    u32::try_from(value)
        .map_err(|_| io::Error::other("a GLB file cannot hold so much; write .abc or .usdc"))
}

impl AnimationWriter for GlbWriter {
    fn push(&mut self, frame: &Mesh) -> io::Result<()> {
        let index = self.frames;
        self.frames += 1;
        let Some(first) = self.first.clone() else {
            if frame.triangles().is_empty() {
                return Err(io::Error::other(
                    "GLB cannot hold an empty frame; write .abc or .usdc",
                ));
            }
            self.first = Some(frame.clone());
            return parts_of(frame)
                .into_iter()
                .try_for_each(|part| self.add_primitive(frame, part));
        };
        if first.atlas() != frame.atlas() || first.colours() != frame.colours() {
            return Err(io::Error::other(format!(
                "GLB holds one appearance, but frame {index} has another; write a file for each frame, as in f%04d.glb"
            )));
        }
        check_connectivity("GLB", &first, frame, index)?;
        self.add_pose(&first, frame)
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        let primitives: Value = self.primitives.drain(..).map(|(_, primitive)| primitive).collect();
        let mut document = json!({
            "asset": { "version": "2.0", "generator": "meshbench", "extras": { RATE_KEY: rate_of(self.playback) } },
            "scene": 0,
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "name": "mesh", "mesh": 0 }],
            "meshes": [{ "primitives": primitives }],
        });
        if self.frames > 1 {
            document["animations"] = json!([self.animation(self.frames - 1)?]);
        }
        if !self.images.is_empty() {
            self.describe_images(&mut document);
        }
        let mut outer = Matrix4::identity();
        if self.playback.up == Some(UpAxis::Z) {
            outer = z_up_to_y_up();
            document["asset"]["extras"][UP_KEY] = "z".into();
        }
        if let Some(unit) = self.playback.metres_per_unit {
            outer = outer.prepend_scaling(unit);
            document["asset"]["extras"][UNIT_KEY] = unit.into();
            document["asset"]["extras"][SCALE_KEY] = unit.into();
        }
        if outer != Matrix4::identity() {
            let node = json!({ "name": "upright", "matrix": outer.as_slice(), "children": [0] });
            document["nodes"] = json!([document["nodes"][0], node]);
            document["scenes"][0]["nodes"][0] = 1.into();
        }
        document["buffers"] = json!([{ "byteLength": self.length }]);
        document["bufferViews"] = self.views.into();
        document["accessors"] = self.accessors.into();

        let mut text = document.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let [total, json_length, binary_length] = [
            word(FILE_HEADER + 2 * CHUNK_HEADER + text.len() + self.length)?,
            word(text.len())?,
            word(self.length)?,
        ]
        .map(u32::to_le_bytes);
        let head = [*b"glTF", 2u32.to_le_bytes(), total, json_length, *b"JSON"];
        self.file.write_all(&[head.as_flattened(), &text, &binary_length, b"BIN\0"].concat())?;
        let mut staged = self.staged.into_inner()?;
        staged.rewind()?;
        io::copy(&mut staged, &mut self.file).map(drop)
    }
}
