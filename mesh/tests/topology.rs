//! Mesh validation and topology counts on hand-made meshes.

use meshbench_mesh::{Mesh, MeshError, Topology, same_triangles};

fn on_a_curve(vertices: u32, triangles: &[[u32; 3]]) -> Mesh {
    let positions = (0..vertices).map(|i| i as f32).map(|t| [t, t * t, t * t * t]).collect();
    Mesh::new(positions, triangles.to_vec()).unwrap()
}

#[test]
fn counts_of_a_fin_a_tetrahedron_and_a_collapsed_triangle() {
    let fin = [[0, 1, 2], [1, 0, 3], [0, 1, 4]];
    let tetrahedron = [[5, 6, 7], [5, 8, 6], [6, 8, 7], [7, 8, 5]];
    let found = Topology::of(&on_a_curve(11, &[&fin[..], &tetrahedron, &[[5, 5, 6]]].concat()));
    assert_eq!((found.components, found.borders, found.border_edges), (2, 1, 6));
    assert_eq!(
        (found.non_manifold_edges, found.degenerate_triangles, found.unused_vertices),
        (1, 1, 2)
    );
}

#[test]
fn triangles_compare_up_to_rotation_and_order_but_not_orientation_or_count() {
    assert!(same_triangles(&[[0, 1, 2], [3, 3, 1]], &[[3, 1, 3], [2, 0, 1]]));
    assert!(!same_triangles(&[[0, 1, 2]], &[[0, 2, 1]]));
    assert!(!same_triangles(
        &[[0, 1, 2], [0, 1, 2], [1, 2, 3]],
        &[[0, 1, 2], [1, 2, 3], [1, 2, 3]]
    ));
}

#[test]
fn only_a_permutation_renumbers() {
    let mesh = on_a_curve(3, &[[0, 1, 2]]);
    let renumbered = mesh.renumbered(&[2, 0, 1]).unwrap();
    assert_eq!(renumbered.triangles(), [[2, 0, 1]]);
    assert_eq!(renumbered.corners(0), mesh.corners(0));
    for map in [&[0, 0, 1][..], &[0, 1, 3], &[0, 1]] {
        assert_eq!(mesh.renumbered(map), None);
    }
}

#[test]
fn bad_data_is_named() {
    assert_eq!(
        Mesh::new(vec![[0.0; 3], [0.0, f32::NAN, 0.0]], vec![]),
        Err(MeshError::NotFinite(1))
    );
    let error = Mesh::new(vec![[0.0; 3]], vec![[0, 0, 0], [0, 1, 0]]).unwrap_err();
    assert_eq!(error, MeshError::IndexOutOfRange { triangle: 1, index: 1, vertices: 1 });
}
