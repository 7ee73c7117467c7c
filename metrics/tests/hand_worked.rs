//! Every metric on cases small enough to work on paper.

use meshbench_mesh::{Mesh, Sequence};
use meshbench_metrics::Column::{self, *};
use meshbench_metrics::{Measurement, Metric, Settings, measure};

const ONE_DIAGONAL: [[u32; 3]; 2] = [[0, 1, 2], [0, 2, 3]];
const OTHER_DIAGONAL: [[u32; 3]; 2] = [[0, 1, 3], [1, 2, 3]];

fn quad(heights: [f32; 4], triangles: [[u32; 3]; 2]) -> Mesh {
    let corners = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let positions = corners.iter().zip(heights).map(|(&[x, y], z)| [x, y, z]).collect();
    Mesh::new(positions, triangles.to_vec()).unwrap()
}

fn everything(a: &[Mesh], b: &[Mesh], samples: Option<u64>) -> Measurement {
    let mut settings = Settings::of(&Metric::all().collect::<Vec<_>>());
    settings.samples = samples;
    let [a, b] = [a, b].map(|frames| frames.iter().cloned().collect::<Sequence>());
    measure(&a, &b, &settings).unwrap()
}

#[track_caller]
fn assert_near(result: &Measurement, column: Column, expected: f64, tolerance: f64) {
    let found = result.value(column).unwrap();
    assert!(
        (found - expected).abs() <= tolerance * expected,
        "{column:?}: {found}, not {expected}"
    );
}

#[test]
fn parallel_planes_are_their_gap_apart() {
    let result =
        everything(&[quad([0.0; 4], ONE_DIAGONAL)], &[quad([0.25; 4], ONE_DIAGONAL)], None);
    let distances = Column::all().filter(|column| column.is_distance());
    for column in distances.filter(|column| ![Seams, Chamfer].contains(column)) {
        assert_near(&result, column, 0.25, 1e-6);
    }
    assert_near(&result, Chamfer, 0.5, 1e-6);
    assert_near(&result, ChamferSquared, 0.125, 1e-6);
    assert_eq!(result.value(Fscore), Some(0.0));
    // Each corner is √½ from the centroid.
    assert_near(&result, Kg, 100.0 * 0.25 / 0.5f64.sqrt(), 1e-12);
    assert_near(&result, D1Db, 10.0 * (3.0f64 / 0.0625).log10(), 1e-6);
    assert_near(&result, D2Db, 10.0 * (3.0f64 / 0.0625).log10(), 1e-6);
    assert_eq!((result.value(Sted), result.peak), (Some(0.0), Some(1.0)));
}

#[test]
fn close_planes_with_other_diagonals_get_a_tight_interval() {
    for gap in [0.0, 1e-4] {
        let result =
            everything(&[quad([0.0; 4], ONE_DIAGONAL)], &[quad([gap; 4], OTHER_DIAGONAL)], None);
        assert!(result.value(HausdorffUpper).unwrap() <= f64::from(gap) * 1.001 + 2e-6);
        assert_eq!(result.warnings, [""; 0]);
    }
}

#[test]
fn two_triangulations_of_a_bent_quad_differ_though_they_share_every_vertex() {
    let heights = [0.0, 1.0, 0.0, 1.0];
    let result =
        everything(&[quad(heights, ONE_DIAGONAL)], &[quad(heights, OTHER_DIAGONAL)], Some(200_000));
    // They are the four faces of a regular tetrahedron of height 2/√3. From a face, the distance to
    // the other pair is that height times the smaller of two barycentric coordinates, whose largest
    // value is 1/2, mean 1/6 and mean square 1/24.
    let height = 2.0 / 3f64.sqrt();
    let (lower, upper) = (result.value(Hausdorff).unwrap(), result.value(HausdorffUpper).unwrap());
    assert!(
        lower <= height / 2.0 + 1e-7 && height / 2.0 <= upper + 1e-12 && upper <= lower * 1.001
    );
    assert_near(&result, SurfaceMean, height / 6.0, 1e-4);
    assert_near(&result, SurfaceRms, height / 24f64.sqrt(), 1e-4);
    assert_eq!(result.value(Kg), None);
    assert!(result.notes()[0].starts_with("no kg, rmse, sted, seams: the meshes differ"));
}

#[test]
fn surface_errors_are_averaged_by_frame_and_kg_is_pooled() {
    let flat = |height| quad([height; 4], ONE_DIAGONAL);
    let result = everything(&[flat(0.0), flat(1.0)], &[flat(0.125), flat(1.5)], None);
    assert_near(&result, SurfaceRms, (0.125 + 0.5) / 2.0, 1e-6);
    assert_near(&result, Hausdorff, 0.5, 1e-6);
    let pooled = ((0.125f64.powi(2) + 0.25) / 2.0).sqrt();
    assert_near(&result, Rmse, pooled, 1e-12);
    assert_near(&result, Kg, 100.0 * pooled / 0.5f64.sqrt(), 1e-12);
    assert_eq!(result.columns[&Rmse].as_ref().unwrap().by_frame, [Some(0.125), Some(0.5)]);
}

#[test]
fn the_worse_direction_counts_and_unused_vertices_do_not() {
    let square = quad([0.0; 4], ONE_DIAGONAL);
    let with_stray = [square.positions(), &[[50.0; 3]]].concat();
    let half = Mesh::new(with_stray, vec![[0, 1, 2]]).unwrap();
    let result = everything(&[half], &[square], Some(100_000));
    let [forward, backward] = result.columns[&Hausdorff].as_ref().unwrap().directions.unwrap();
    assert!(forward < 1e-6 && (backward - 0.5f64.sqrt()).abs() < 1e-6);
    // Half the square is covered; the other half lies a third of its height away on average.
    assert_near(&result, SurfaceMean, 0.5f64.sqrt() / 6.0, 1e-4);
}

#[test]
fn sted_of_a_stretched_triangle() {
    let triangle =
        |y| Mesh::new(vec![[0.0; 3], [12.0, 0.0, 0.0], [0.0, y, 0.0]], vec![[0, 1, 2]]).unwrap();
    let result = everything(&[triangle(5.0)], &[triangle(9.0)], None);
    // Sides 12, 5, 13 become 12, 9, 15: changes of 0, −4/5 and −2/13, whose weighted mean is −1/5.
    let variance = (12.0 * 0.04 + 5.0 * 0.36 + 13.0 * (0.2f64 - 2.0 / 13.0).powi(2)) / 30.0;
    assert_near(&result, Sted, variance.sqrt(), 1e-12);
}

#[test]
fn sted_of_a_still_square_that_jumps() {
    let flat = |height| quad([height; 4], ONE_DIAGONAL);
    let result =
        everything(&[flat(0.0), flat(0.0), flat(0.0)], &[flat(0.0), flat(0.0), flat(0.5)], None);
    // The diameter is √2. One of the two temporal edges grows; the original's speed is 0.0003.
    let jump = (0.125f64 + 0.0003 * 0.0003).sqrt();
    assert_near(&result, Sted, 9.144e-5 * (jump - 0.0003) / 0.0003 / 2.0, 1e-12);
}

#[test]
fn undefined_values_are_empty_with_a_reason() {
    let point = [Mesh::new(vec![[1.0; 3]; 3], vec![[0, 1, 2]]).unwrap()];
    let result = everything(&point, &point, None);
    for column in [Kg, SurfaceRms, MetroRms, Sted, D1Db] {
        assert!(result.columns[&column].is_err(), "{column:?}");
    }
    let square = [quad([0.0, 0.3, 0.1, 0.7], ONE_DIAGONAL)];
    let result = everything(&square, &square, None);
    assert_eq!((result.value(SurfaceRms), result.value(HausdorffUpper)), (Some(0.0), Some(0.0)));
    let exact = "no d1_db, d2_db, ibsm_geo_db: no frame has any error, so PSNR is infinite";
    let bare = "no y_db, u_db, v_db, ibsm_y_db, ibsm_u_db, ibsm_v_db: the original has no textures or colours";
    assert_eq!(result.notes(), [exact, bare]);
}

#[test]
fn seams_is_the_widest_gap_between_vertices_that_never_part_in_the_original() {
    // Vertices 1, 3 and 6 always coincide; 2 and 5 do so only in the first frame.
    let frame = |lift: f32, moves: &[(usize, [f32; 3])]| {
        let mut points = vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 0.0, -0.0]];
        points.extend([[1.0, 1.0, 0.0], [0.0, 1.0, lift], [1.0, 0.0, 0.0]]);
        for &(vertex, to) in moves {
            points[vertex] = to;
        }
        Mesh::new(points, vec![[0, 1, 2], [3, 4, 5]]).unwrap()
    };
    let original = [frame(0.0, &[]), frame(1.0, &[])];
    let cracked = [
        frame(0.0, &[(5, [0.0, 9.0, 0.0]), (3, [1.0, 0.0, 0.125])]),
        frame(1.0, &[(3, [1.0, 0.375, 0.0]), (6, [1.0, 0.0, 0.5])]),
    ];
    let reading = everything(&original, &cracked, None).columns[&Seams].clone().unwrap();
    assert_eq!((reading.value, reading.by_frame), (0.625, vec![Some(0.125), Some(0.625)]));
    assert_eq!(everything(&original, &original, None).value(Seams), Some(0.0));
    let other = [quad([0.0; 4], ONE_DIAGONAL), quad([0.0; 4], ONE_DIAGONAL)];
    assert_eq!(everything(&original, &other, None).value(Seams), None);
}
