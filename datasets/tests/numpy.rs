//! NumPy's files, written without the crate's help. `tests/test_numpy.py` holds them to NumPy itself.

mod support;

use std::io::{Cursor, Write};

use meshbench_datasets::{OpenOptions, SequenceWriter};
use meshbench_mesh::{Mesh, Sequence};
use support::{Folder, OBJ, square};
use zip::CompressionMethod;

fn npy(description: &str, shape: &str, numbers: &[u8]) -> Vec<u8> {
    let text =
        format!("{{'descr': '{description}', 'fortran_order': False, 'shape': ({shape}), }}\n");
    [&b"\x93NUMPY\x01\x00"[..], &(text.len() as u16).to_le_bytes(), text.as_bytes(), numbers]
        .concat()
}

fn npz(arrays: &[(&str, &[u8])], method: CompressionMethod) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in arrays {
        let options = zip::write::SimpleFileOptions::DEFAULT.compression_method(method);
        archive.start_file(format!("{name}.npy"), options).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn squares() -> Sequence {
    Sequence::from_iter([square(0.0), square(1.0)])
}

fn positions(shape: &str) -> Vec<u8> {
    let points = [square(0.0).positions(), square(1.0).positions()].concat();
    npy("<f4", shape, bytemuck::cast_slice(&points))
}

fn faces(indices: [u8; 6]) -> Vec<u8> {
    npy("|u1", "2, 3", &indices)
}

const SQUARE: [u8; 6] = [0, 1, 2, 0, 2, 3];

#[test]
fn arrays_are_found_by_name_or_by_shape() {
    let (faces, poses, pickle) =
        (faces(SQUARE), npy("<f4", "2, 6", &[0; 48]), npy("|O", "", b"\x80\x02."));
    for (names, shape, method) in [
        (["Verts", "F"], "2, 4, 3", CompressionMethod::Stored),
        (["arr_0", "arr_1"], "2L, 12L", CompressionMethod::Deflated),
        (["motion", "triangles"], "1, 2, 4, 3", CompressionMethod::Stored),
    ] {
        let arrays = [
            (names[0], &positions(shape)[..]),
            (names[1], &faces),
            ("poses", &poses),
            ("notes", &pickle),
        ];
        assert_eq!(
            Folder::new().read("a.npz", npz(&arrays, method)).unwrap(),
            squares(),
            "{shape}"
        );
    }
}

#[test]
fn rivals_are_listed_and_one_can_be_picked() {
    let (folder, zeros) = (Folder::new(), npy("<f8", "2, 4, 3", &[0; 192]));
    let arrays =
        [("normals", &zeros[..]), ("predicted", &positions("2, 4, 3")), ("f", &faces(SQUARE))];
    let error = folder.read("a.npz", npz(&arrays, CompressionMethod::Stored)).unwrap_err();
    assert!(
        error.contains("normals (2×4×3 float64), predicted (2×4×3 float32); --object"),
        "{error}"
    );
    let mut options = OpenOptions::default();
    options.objects = vec!["predicted".into()];
    assert_eq!(folder.open("a.npz", &options).unwrap().0, squares());
}

#[test]
fn triangles_may_lie_beside_the_positions() {
    for (name, contents) in
        [("template.obj", OBJ.into()), ("faces.npy", faces(SQUARE)), ("a_f.npy", faces(SQUARE))]
    {
        let folder = Folder::new();
        assert!(
            folder
                .read("a.npy", positions("2, 12"))
                .unwrap_err()
                .contains("put its mesh beside it")
        );
        folder.write(name, contents);
        for source in ["a.npy", "."] {
            assert_eq!(
                folder.open(source, &OpenOptions::default()).unwrap().0,
                squares(),
                "{name}"
            );
        }
    }
}

#[test]
fn a_folder_may_have_an_array_for_each_frame_or_arrays_beside_its_frames() {
    let folder = Folder::new();
    folder.write("faces.npy", faces(SQUARE));
    for (number, frame) in [9, 10].into_iter().zip(squares().frames()) {
        folder.write(
            &format!("{number}.npy"),
            npy("<f4", "4, 3", bytemuck::cast_slice(frame.positions())),
        );
    }
    assert_eq!(folder.open(".", &OpenOptions::default()).unwrap().0, squares());
    folder.write("a1.obj", OBJ);
    folder.write("a2.obj", OBJ);
    assert_eq!(folder.open(".", &OpenOptions::default()).unwrap().0.frames()[1], square(0.0));
}

#[test]
fn faults_are_named() {
    let whole = positions("2, 4, 3");
    let stored = |vertices: &[u8], faces: &[u8]| {
        npz(&[("v", vertices), ("f", faces)], CompressionMethod::Stored)
    };
    let mut flipped = stored(&whole, &faces(SQUARE));
    let one = flipped.windows(4).position(|word| word == 1f32.to_le_bytes()).unwrap();
    flipped[one] ^= 1;
    for (bytes, cause) in [
        (
            stored(&npy("|O", "", b"\x80\x02."), &faces(SQUARE)),
            "v is pickled objects, which are never read",
        ),
        (b"\x80\x04\x95".to_vec(), "it is a pickle"),
        (stored(&whole, &faces([1, 2, 3, 1, 3, 4])), "seem to count from 1"),
        (
            stored(&whole, &npy("|i1", "1, 3", &[0, 1, 255])),
            "face 0 of f has an index that is negative",
        ),
        (stored(&positions("2, 3, 4"), &faces(SQUARE)), "v is 2×3×4 float32, where positions need"),
        (stored(&whole[..whole.len() - 4], &faces(SQUARE)), "truncated"),
        (stored(&positions("9999999, 9999999, 3"), &faces(SQUARE)), "truncated"),
        (stored(&npy("<f4", "4, 3", &[255; 48]), &faces(SQUARE)), "NaN"),
        (flipped, "checksum"),
    ] {
        let error = Folder::new().read("a.npz", bytes).unwrap_err();
        assert!(error.contains(cause), "{cause}: {error}");
    }
}

#[test]
fn what_is_written_reads_back() {
    let folder = Folder::new();
    let changing = Sequence::from_iter([square(0.0), Mesh::new(Vec::new(), Vec::new()).unwrap()]);
    for name in ["a.npz", "b.npy"] {
        let error =
            SequenceWriter::write_all(&folder.path(name), &changing).unwrap_err().to_string();
        assert!(error.contains("holds one connectivity") && !folder.path(name).exists(), "{error}");
        SequenceWriter::write_all(&folder.path(name), &squares()).unwrap();
        assert_eq!(folder.open(name, &OpenOptions::default()).unwrap().0, squares());
    }
}
