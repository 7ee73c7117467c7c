//! From what a parser found to a mesh with its appearance. This is where materials and images are looked for.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use meshbench_mesh::{Atlas, Image, MAX_IMAGES, Mesh, Point, Texture, Triangle};

use crate::DataError;
use crate::error::{Fault, InFile};
use crate::formats::materials::{Material, Materials, NO_COORDINATE, RawAppearance};
use crate::formats::obj::mtl::{self, Definition, UNMOVED};
use crate::formats::{Parsed, is_gltf};
use crate::images::{self, ImageFiles, Origin, Series, find_file};
use crate::system::atomic::folder_of;
use crate::system::memory_limit;

/// Reads the appearance of one sequence's frames.
pub(crate) struct AppearanceReader {
    frames: Vec<PathBuf>,
    files: ImageFiles,
    /// The images that the user named, which take the place of any others.
    given: Option<Series>,
    /// The images beside the frames, once they have been looked for. The key is the frames' folder.
    beside: Mutex<HashMap<PathBuf, Arc<Option<Series>>>>,
}

/// A material's image, and how its coordinates are scaled and moved.
type Placed = (Texture, [[f32; 2]; 2]);

fn plain(colour: [u8; 3]) -> Placed {
    (Image::plain(colour).into(), UNMOVED)
}

impl AppearanceReader {
    pub fn new(frames: Vec<PathBuf>, images: Option<&Path>) -> Result<Self, DataError> {
        let files = ImageFiles::default();
        let given = images.map(|path| Series::given(path, &frames, &files)).transpose()?;
        Ok(Self { frames, files, given, beside: Mutex::default() })
    }

    /// Of the frame with this index. An atlas goes before vertex colours. Polygons are split as they would be in `pose`.
    pub fn mesh(
        &self,
        index: usize,
        parsed: Parsed,
        pose: Option<&[Point]>,
    ) -> Result<Mesh, DataError> {
        let path = &self.frames[index];
        let (mesh, corners, found) = parsed.into_parts(pose).in_file(path)?;
        if mesh.is_empty() {
            return Ok(mesh);
        }
        let mut used = found.material_indices(mesh.triangles().len());
        let materials = match found.coordinates.is_empty() {
            true if self.given.is_some() => {
                let cause = "images were given, but it has no texture coordinates";
                return Err(DataError::invalid(path, cause));
            }
            true => None,
            false => self.materials(index, &found, &mut used)?,
        };
        let dressed = match materials {
            Some(materials) => atlas_of(found.coordinates, corners, &used, &materials)
                .and_then(|atlas| Ok(mesh.with_atlas(atlas)?)),
            None if found.colours.is_empty() => Ok(mesh),
            None => mesh.with_colours(found.vertex_colours()).map_err(Fault::from),
        };
        dressed.in_file(path)
    }

    /// `None` if there is no image. `used` has each triangle's material, and comes back as indices into the result.
    fn materials(
        &self,
        index: usize,
        found: &RawAppearance,
        used: &mut [usize],
    ) -> Result<Option<Vec<Placed>>, DataError> {
        let path = &self.frames[index];
        let mut order = Vec::new();
        let mut places = HashMap::new();
        for material in used.iter_mut() {
            *material = *places.entry(*material).or_insert_with(|| {
                order.push(*material);
                order.len() - 1
            });
        }
        if order.len() > MAX_IMAGES {
            return Err(DataError::invalid(path, format!("it has over {MAX_IMAGES} materials")));
        }
        let one_for_all = |series: &Series| {
            let image = series.image(index, path, &self.files)?;
            Ok(Some(vec![(image, UNMOVED); order.len()]))
        };
        if let Some(series) = &self.given {
            return one_for_all(series);
        }
        match &found.materials {
            Materials::Listed(all) => {
                let listed = |&material: &usize| self.listed(path, all, material);
                return order.iter().map(listed).collect::<Result<_, _>>().map(Some);
            }
            Materials::InLibraries { libraries, names } => {
                let names: Vec<&str> = order.iter().map(|&material| &*names[material]).collect();
                if let Some(materials) = self.defined(path, libraries, &names)? {
                    return Ok(Some(materials));
                }
            }
            Materials::Unnamed | Materials::Beside => {}
        }
        let needs_image = matches!(found.materials, Materials::Beside) && found.colours.is_empty();
        match &*self.beside(path, needs_image)? {
            Some(series) => one_for_all(series),
            None if needs_image => Err(DataError::invalid(
                path,
                "it has texture coordinates, but no PNG, JPEG or KTX2 image of its name lies beside it; \
                 --images names the images if they are elsewhere",
            )),
            None => Ok(None),
        }
    }

    fn beside(&self, path: &Path, takes_any: bool) -> Result<Arc<Option<Series>>, DataError> {
        let mut known = self.beside.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(series) = known.get(folder_of(path)) {
            return Ok(Arc::clone(series));
        }
        // Where each frame has a folder of its own, it also has its image there.
        let mut neighbours = self.frames.clone();
        neighbours.retain(|frame| folder_of(frame) == folder_of(path));
        let series = Arc::new(Series::beside(&neighbours, takes_any, &self.files)?);
        known.insert(folder_of(path).to_owned(), Arc::clone(&series));
        Ok(series)
    }

    fn listed(&self, path: &Path, all: &[Material], material: usize) -> Result<Placed, DataError> {
        let image = match all.get(material) {
            Some(Material::Plain(colour)) => return Ok(plain(*colour)),
            Some(Material::File(name)) => self.named(path, name)?,
            Some(Material::Embedded(name, bytes)) => {
                images::embedded(format!("{}: {name}", path.display()).into(), Arc::clone(bytes))?
            }
            None => {
                let cause =
                    format!("a face uses image {material}, but the file names {}", all.len());
                return Err(DataError::invalid(path, cause));
            }
        };
        Ok((image, UNMOVED))
    }

    /// The image that the file at `path` names.
    fn named(&self, path: &Path, name: &str) -> Result<Texture, DataError> {
        let without_comment = || find_file(folder_of(path), name.split_once(" #")?.0);
        let Some(file) = find_file(folder_of(path), name).or_else(without_comment) else {
            return Err(DataError::invalid(path, format!("its image {name} is missing")));
        };
        self.files.first(&file, if is_gltf(path) { Origin::Top } else { Origin::Bottom })
    }

    /// The materials with these names in an OBJ file's libraries. `None` if none of them has an image.
    fn defined(
        &self,
        path: &Path,
        libraries: &[String],
        names: &[&str],
    ) -> Result<Option<Vec<Placed>>, DataError> {
        let mut all: Vec<(PathBuf, Definition)> = Vec::new();
        for line in libraries {
            for file in libraries_on(path, line)? {
                let definitions = mtl::parse(&memory_limit::read(&file)?).in_file(&file)?;
                all.extend(definitions.into_iter().map(|it| (file.clone(), it)));
            }
        }
        let definition_of = |name: &str| {
            let exact = all.iter().find(|(_, it)| it.name == name);
            let alike = || all.iter().find(|(_, it)| it.name.eq_ignore_ascii_case(name));
            // Scanners often write one material, and no `usemtl` or one of another name.
            let only =
                || all.iter().find(|(_, it)| it.image.is_some()).filter(|_| names.len() == 1);
            exact.or_else(alike).or_else(only)
        };
        let mut materials = Vec::new();
        let mut has_image = false;
        for name in names {
            materials.push(match definition_of(name) {
                Some((file, Definition { image: Some(image), placing, .. })) => {
                    has_image = true;
                    (self.named(file, image)?, *placing)
                }
                Some((_, definition)) => plain(definition.colour),
                // Blender writes these for a face that has no material.
                None if all.iter().all(|(_, it)| it.image.is_none())
                    || ["", "(null)", "None"].contains(name) =>
                {
                    plain(Definition::named(String::new()).colour)
                }
                None => {
                    let cause =
                        format!("its material `{name}` is not in {}", libraries.join(" or "));
                    return Err(DataError::invalid(path, cause));
                }
            });
        }
        Ok(has_image.then_some(materials))
    }
}

/// What follows `mtllib` is one name, which may have spaces, or several.
fn libraries_on(path: &Path, line: &str) -> Result<Vec<PathBuf>, DataError> {
    let find = |name: &str| find_file(folder_of(path), name);
    let several = || line.split('#').next()?.split_whitespace().map(find).collect();
    find(line)
        .map(|file| vec![file])
        .or_else(several)
        .ok_or_else(|| DataError::invalid(path, format!("its material library {line} is missing")))
}

/// `used` has each triangle's index among the materials.
fn atlas_of(
    mut coordinates: Vec<[f32; 2]>,
    mut corners: Vec<Triangle>,
    used: &[usize],
    materials: &[Placed],
) -> Result<Atlas, Fault> {
    let mut images: Vec<Texture> = Vec::new();
    let mut image_of_material = Vec::new();
    for (texture, _) in materials {
        let place = images.iter().take_while(|known| !known.is_clone_of(texture)).count();
        if place == images.len() {
            images.push(texture.clone());
        }
        image_of_material.push(place as u16);
    }
    // A coordinate that is moved, or that stands in for a missing one, is added once for each material.
    let mut added = HashMap::new();
    for (triangle, &material) in corners.iter_mut().zip(used) {
        let placing @ [scale, offset] = materials[material].1;
        for index in triangle.iter_mut().filter(|at| **at == NO_COORDINATE || placing != UNMOVED) {
            *index = *added.entry((*index, material)).or_insert_with(|| {
                let [u, v] = coordinates.get(*index as usize).copied().unwrap_or_default();
                coordinates.push([u * scale[0] + offset[0], v * scale[1] + offset[1]]);
                coordinates.len() as u32 - 1
            });
        }
    }
    let image_indices = used.iter().map(|&material| image_of_material[material]).collect();
    Ok(Atlas::new(coordinates, corners, image_indices, images)?)
}
