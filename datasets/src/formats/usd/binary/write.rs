//! Writing a sequence as one mesh in a binary layer, alone or in a package. Values go out as they come, and
//! the tables that name them last.

use std::fs::File;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};

use meshbench_mesh::{Mesh, Playback};

use super::packing::{MAGIC, Rep, compressed, kind, packed, spec_type};
use crate::formats::animation::{AnimationWriter, extent_of, has_new_triangles};
use crate::formats::usd::written::{stage_numbers, up_axis};

const VERSION: [u8; 8] = [0, 8, 0, 0, 0, 0, 0, 0];
const HEAD_BYTES: usize = 88;
const PRIM: &str = "mesh";

/// The USDZ specification asks that each file's data start at a multiple of this.
const USDZ_ALIGNMENT: u16 = 64;

type Samples = Vec<(f64, Rep)>;

pub(crate) struct BinaryWriter {
    out: BufWriter<File>,
    /// If the layer is only staged, for this USDZ file.
    package: Option<File>,
    offset: u64,
    playback: Playback,
    last: Option<Mesh>,
    tokens: Vec<&'static str>,
    points: Samples,
    extents: Samples,
    counts: Samples,
    indices: Samples,
}

/// A spec's name, type and fields.
type Spec = (&'static str, i64, Vec<(&'static str, Rep)>);

impl BinaryWriter {
    pub fn new(layer: File, package: Option<File>, playback: Playback) -> io::Result<Self> {
        let [points, extents, counts, indices] = Default::default();
        // A property's name is told by its negated index, so none may have index 0.
        let (out, tokens) = (BufWriter::new(layer), vec![";-)"]);
        let mut writer = Self {
            out,
            package,
            offset: 0,
            playback,
            last: None,
            tokens,
            points,
            extents,
            counts,
            indices,
        };
        writer.put(&[&[0; HEAD_BYTES]])?;
        Ok(writer)
    }

    /// Gives their offset, which is a multiple of eight.
    fn put(&mut self, parts: &[&[u8]]) -> io::Result<u64> {
        let start = self.offset.next_multiple_of(8);
        for part in [&[0; 8][..(start - self.offset) as usize]].iter().chain(parts) {
            self.out.write_all(part)?;
            self.offset += part.len() as u64;
        }
        Ok(start)
    }

    fn list<T: bytemuck::Pod>(&mut self, values: &[T]) -> io::Result<u64> {
        self.put(&[&count(values.len()), bytemuck::cast_slice(values)])
    }

    fn array<T: bytemuck::Pod>(&mut self, kind: u8, values: &[T]) -> io::Result<Rep> {
        Ok(Rep::new(kind, Rep::ARRAY, if values.is_empty() { 0 } else { self.list(values)? }))
    }

    fn index_of(&mut self, token: &'static str) -> i32 {
        if !self.tokens.contains(&token) {
            self.tokens.push(token);
        }
        self.tokens.iter().position(|known| *known == token).unwrap_or(0) as i32
    }

    fn token(&mut self, token: &'static str) -> Rep {
        Rep::new(kind::TOKEN, Rep::INLINE, self.index_of(token) as u64)
    }

    fn names(&mut self, names: &[&'static str]) -> io::Result<Rep> {
        let indices: Vec<i32> = names.iter().map(|name| self.index_of(name)).collect();
        Ok(Rep::new(kind::TOKEN_VECTOR, 0, self.list(&indices)?))
    }

    /// A value that never changes is the attribute's default.
    fn attribute(
        &mut self,
        [name, type_name]: [&'static str; 2],
        samples: Samples,
    ) -> io::Result<Spec> {
        let value = if let [(_, only)] = samples[..] {
            ("default", only)
        } else {
            let (times, reps): (Vec<f64>, Vec<u64>) =
                samples.iter().map(|&(time, rep)| (time, rep.0)).unzip();
            let times = Rep::new(kind::DOUBLE_VECTOR, 0, self.list(&times)?);
            // Each half is reached by a jump, here of its own length.
            let head = [8, times.0, 8, reps.len() as u64];
            let start = self.put(&[bytemuck::cast_slice(&head), bytemuck::cast_slice(&reps)])?;
            ("timeSamples", Rep::new(kind::TIME_SAMPLES, 0, start))
        };
        Ok((name, spec_type::ATTRIBUTE, vec![("typeName", self.token(type_name)), value]))
    }

    /// The root, the mesh, and then its attributes.
    fn specs(&mut self) -> io::Result<Vec<Spec>> {
        let mut stage = vec![
            ("defaultPrim", self.token(PRIM)),
            ("upAxis", self.token(up_axis(self.playback))),
            ("primChildren", self.names(&[PRIM])?),
        ];
        for (key, number) in stage_numbers(self.points.len(), self.playback) {
            stage.push((key, Rep::new(kind::DOUBLE, 0, self.put(&[&number.to_le_bytes()])?)));
        }
        let [points, extents, counts, indices] =
            [&mut self.points, &mut self.extents, &mut self.counts, &mut self.indices]
                .map(std::mem::take);
        let none = vec![(0.0, self.token("none"))];
        let mut attributes = [
            self.attribute(["subdivisionScheme", "token"], none)?,
            self.attribute(["points", "point3f[]"], points)?,
            self.attribute(["extent", "float3[]"], extents)?,
            self.attribute(["faceVertexCounts", "int[]"], counts)?,
            self.attribute(["faceVertexIndices", "int[]"], indices)?,
        ];
        let defined = Rep::new(kind::SPECIFIER, Rep::INLINE, 0);
        let uniform = Rep::new(kind::VARIABILITY, Rep::INLINE, 1);
        attributes[0].2.push(("variability", uniform));
        let names = self.names(&attributes.each_ref().map(|spec| spec.0))?;
        let mesh =
            vec![("specifier", defined), ("typeName", self.token("Mesh")), ("properties", names)];
        Ok([("", spec_type::PSEUDO_ROOT, stage), (PRIM, spec_type::PRIM, mesh)]
            .into_iter()
            .chain(attributes)
            .collect())
    }

    fn sections(&mut self, specs: Vec<Spec>) -> [(&'static str, Vec<u8>); 6] {
        let [mut field_names, mut sets, mut starts, mut types, mut names, mut jumps]: [Vec<i32>;
            6] = Default::default();
        let mut reps = Vec::new();
        let paths = Vec::from_iter(0..specs.len() as i32);
        for (name, kind, fields) in specs {
            let is_leaf = kind == spec_type::ATTRIBUTE;
            names.push(self.index_of(name) * if is_leaf { -1 } else { 1 });
            jumps.push(if is_leaf { 0 } else { -1 });
            types.push(kind as i32);
            starts.push(sets.len() as i32);
            for (field, rep) in fields {
                sets.push(reps.len() as i32);
                field_names.push(self.index_of(field));
                reps.push(rep.0);
            }
            sets.push(-1);
        }
        jumps[paths.len() - 1] = -2;
        let text = self.tokens.join("\0") + "\0";
        let rows = count(paths.len());
        [
            (
                "TOKENS",
                [count(self.tokens.len()), count(text.len()), compressed(text.as_bytes())].concat(),
            ),
            ("STRINGS", count(0)),
            (
                "FIELDS",
                [count(reps.len()), packed(&field_names), compressed(bytemuck::cast_slice(&reps))]
                    .concat(),
            ),
            ("FIELDSETS", [count(sets.len()), packed(&sets)].concat()),
            (
                "PATHS",
                [rows.clone(), rows.clone(), packed(&paths), packed(&names), packed(&jumps)]
                    .concat(),
            ),
            ("SPECS", [rows, packed(&paths), packed(&starts), packed(&types)].concat()),
        ]
    }
}

fn count(count: usize) -> Vec<u8> {
    (count as u64).to_le_bytes().into()
}

impl AnimationWriter for BinaryWriter {
    fn push(&mut self, frame: &Mesh) -> io::Result<()> {
        let time = self.playback.first_frame + self.points.len() as f64;
        let points = self.array(kind::VEC3F, frame.positions())?;
        let extent = self.array(kind::VEC3F, &extent_of(frame.positions()))?;
        self.points.push((time, points));
        self.extents.push((time, extent));
        if has_new_triangles(&mut self.last, frame) {
            let counts = self.array(kind::INT, &vec![3i32; frame.triangles().len()])?;
            let indices = self.array(kind::INT, frame.triangles().as_flattened())?;
            self.counts.push((time, counts));
            self.indices.push((time, indices));
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> io::Result<()> {
        let specs = self.specs()?;
        let mut contents: Vec<[u64; 4]> = Vec::new();
        for (name, bytes) in self.sections(specs) {
            let mut entry = [0, 0, self.put(&[&bytes])?, bytes.len() as u64];
            bytemuck::bytes_of_mut(&mut entry)[..name.len()].copy_from_slice(name.as_bytes());
            contents.push(entry);
        }
        let contents = self.list(&contents)?;
        self.out.rewind()?;
        self.out.write_all(&[MAGIC, &VERSION, &contents.to_le_bytes()].concat())?;
        let mut layer = self.out.into_inner()?;
        let Some(package) = self.package else { return Ok(()) };

        // Readers map a package's members where they lie, so those are stored and aligned.
        let options = zip::write::SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored);
        let mut archive = zip::ZipWriter::new(package);
        if self.offset >= u32::MAX.into() {
            return Err(io::Error::other("a USDZ file cannot hold 4 GB; write .usdc"));
        }
        archive.start_file("mesh.usdc", options.with_alignment(USDZ_ALIGNMENT))?;
        layer.seek(SeekFrom::Start(0))?;
        io::copy(&mut layer, &mut archive)?;
        Ok(archive.finish().map(drop)?)
    }
}
