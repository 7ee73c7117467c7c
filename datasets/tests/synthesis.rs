//! Synthesized sequences are what they claim to be.

use meshbench_datasets::{Inspection, SYNTHESIZED, synthesize};
use meshbench_mesh::{Adjacency, Sequence, Topology, edges};
use nalgebra::DMatrix;

#[test]
fn any_vertex_count_gives_a_clean_irregular_mesh() {
    for (kind, _) in SYNTHESIZED {
        for vertices in [4, 5, 9, 33, 257, 1000, 9001] {
            let source =
                synthesize(&format!("{kind}:vertices={vertices},frames=2,seed={vertices}"))
                    .unwrap();
            let mesh = source.frame(1).unwrap();
            let found = Topology::of(&mesh);
            assert_eq!(
                (mesh.positions().len(), found.components, found.borders),
                (vertices, 1, usize::from(kind == "cloth")),
                "{kind}"
            );
            assert_eq!(
                [found.non_manifold_edges, found.degenerate_triangles, found.unused_vertices],
                [0; 3],
                "{kind} {vertices}"
            );
            let neighbours = Adjacency::of_vertices(vertices, mesh.triangles());
            let regular = (0..vertices).filter(|&vertex| neighbours.of(vertex).len() == 6).count();
            assert!(vertices < 1000 || regular < vertices * 3 / 4, "{kind} {vertices}: {regular}");
            assert!(
                vertices < 33
                    || Inspection::of(&*source).unwrap().survey.fixed_connectivity
                        == (kind != "remeshed")
            );
        }
    }
}

#[test]
fn five_principal_shapes_leave_over_one_percent() {
    for kind in ["figure", "cloth", "soft-body", "rigid"] {
        let sequence =
            Sequence::load(&*synthesize(&format!("{kind}:vertices=300")).unwrap()).unwrap();
        let frames = sequence.frames();
        let centred = DMatrix::from_fn(900, frames.len(), |row, frame| {
            (frames[frame].vertex(row as u32 / 3) - frames[frame].centroid())[row % 3]
        });
        let strengths = centred.singular_values();
        assert!(strengths.rows(5, strengths.len() - 5).norm() > 0.01 * strengths.norm(), "{kind}");
    }
}

/// Saved baselines name their data by these recipes, so the digests must never change.
#[test]
fn a_recipe_has_one_digest_everywhere() {
    let digest = |recipe: String| {
        Inspection::of(&*synthesize(&recipe).unwrap()).unwrap().digest[..12].to_owned()
    };
    assert_eq!(
        SYNTHESIZED.map(|(kind, _)| digest(format!("{kind}:vertices=3000,frames=3"))),
        ["2235bed8634f", "86a7a8d1dbb7", "8c32a8e1230a", "a5833397f2f4", "e1587db9ee7b",]
    );
    assert_ne!(digest("cloth:seed=1".into()), digest("cloth:seed=2".into()));
}

#[test]
fn debris_is_closed_rigid_fragments_and_the_seamed_figure_has_seams_and_still_props() {
    let debris = synthesize("debris:vertices=260").unwrap();
    let [first, later] = [0, 40].map(|index| debris.frame(index).unwrap());
    let found = Topology::of(&first);
    assert_eq!((found.components, found.borders, found.non_manifold_edges), (10, 0, 0));
    for [a, b] in edges(first.triangles()) {
        let [before, after] = [&first, &later].map(|mesh| (mesh.vertex(a) - mesh.vertex(b)).norm());
        assert!((before - after).abs() < 1e-5 && first.vertex(a) != later.vertex(a));
    }

    let seamed = synthesize("seamed").unwrap();
    let (inspection, later) = (Inspection::of(&*seamed).unwrap(), seamed.frame(40).unwrap());
    let survey = &inspection.survey;
    let is_still = |group: &&[u32]| survey.first.vertex(group[0]) == later.vertex(group[0]);
    let (still, moving): (Vec<_>, Vec<_>) =
        survey.seams.as_ref().unwrap().groups().partition(is_still);
    assert!(still.len() > 100 && moving.len() > 100);
    assert_eq!(
        [&Inspection::of(&*debris).unwrap().digest[..12], &inspection.digest[..12]],
        ["a6ad2fba411d", "b46ef9596813"]
    );
    for kind in ["debris", "seamed"] {
        assert!(
            Inspection::of(&*synthesize(&format!("{kind}:vertices=4,frames=2")).unwrap()).is_ok()
        );
    }
}
