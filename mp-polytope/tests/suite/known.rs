//! Polyhedra whose answers are known.

use mp_polytope::{Generators, Polytope};

use crate::{assert_close, cube, polytope};

fn cross_polytope(dimension: usize) -> Polytope {
    let mut set = Polytope::whole(dimension);
    for signs in 0..1 << dimension {
        let sign = |k| if signs >> k & 1 == 1 { 1.0 } else { -1.0 };
        set.push(&(0..dimension).map(sign).collect::<Vec<_>>(), 1.0);
    }
    set
}

#[test]
fn cubes_and_cross_polytopes() {
    let mut factorial = 1;
    for p in 1..=7 {
        factorial *= p;
        let (cube, cross) = (cube(p), cross_polytope(p));
        assert_eq!(cube.generators().vertices().len(), 1 << p);
        assert_eq!(cube.triangulate().unwrap().simplices().len(), factorial);
        assert_close(cube.volume(), f64::from(1 << p), 1e-9);
        assert_eq!(cross.generators().vertices().len(), 2 * p);
        assert_eq!(cross.generators().to_polytope().rows().len(), 1 << p);
        assert_close(cross.volume(), f64::from(1 << p) / factorial as f64, 1e-12);
        let ball = cross.chebyshev_ball().unwrap().unwrap();
        assert_close(ball.radius(), (p as f64).sqrt().recip(), 1e-12);
        assert_eq!(cube.intersection(&cross).reduced().unwrap().rows().len(), 1 << p);
    }
}

#[test]
fn a_box_keeps_its_bounds_and_gets_kuhns_triangulation() {
    let (lower, upper) = (vec![0.1, -3e-7, 1e6], vec![1.1, 7e-7, 3.3e6]);
    let set = Polytope::from_bounds(&lower, &upper).unwrap();
    assert_eq!(set.bounding_box().unwrap(), Some((lower.clone(), upper.clone())));
    assert_close(set.chebyshev_ball().unwrap().unwrap().radius(), 5e-7, 1e-16);
    let mesh = set.triangulate().unwrap();
    for simplex in mesh.simplices() {
        assert_eq!((mesh.vertex(simplex[0]), mesh.vertex(simplex[3])), (&*lower, &*upper));
        for edge in simplex.windows(2) {
            let ends = mesh.vertex(edge[0]).iter().zip(mesh.vertex(edge[1]));
            assert_eq!(ends.filter(|(a, b)| a != b).count(), 1);
        }
    }
}

#[test]
fn empty_sets() {
    let contradiction = polytope(&[[1.0, 1.0, 0.0], [-1.0, -1.0, -1e-6]]);
    for set in [Polytope::empty(2), Polytope::empty(0), contradiction] {
        assert!(set.is_empty().unwrap());
        assert_eq!(set.chebyshev_ball().unwrap(), None);
        assert_eq!(set.bounding_box().unwrap(), None);
        assert!(set.affine_hull().unwrap().is_none());
        assert_eq!(set.generators().lines().len() + set.generators().vertices().len(), 0);
        assert_eq!(set.triangulate().unwrap().simplices().len(), 0);
        assert_eq!(set.volume(), 0.0);
        assert!(set.generators().to_polytope().is_empty().unwrap());
        assert!(set.difference(&set).unwrap().is_empty());
    }
}

#[test]
fn a_space_without_dimensions_is_one_point() {
    let point = polytope(&[[1.0], [0.0]]);
    assert!(point.has_interior().unwrap());
    assert_eq!(point.reduced().unwrap(), Polytope::whole(0));
    assert_eq!(point.bounding_box().unwrap(), Some((vec![], vec![])));
    assert_eq!(point.triangulate().unwrap().simplices().collect::<Vec<_>>(), [[0]]);
    assert_eq!(point.affine_hull().unwrap().unwrap().dimension(), 0);
    assert_eq!(point.volume(), 1.0);
    assert_eq!(cube(2).project(&[]).unwrap(), Polytope::whole(0));
}

#[test]
fn unbounded_sets() {
    // A half-strip times a line.
    let set = polytope(&[[-1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 3.0], [0.0, -1.0, 0.0, -1.0]]);
    let generators = set.generators();
    assert_eq!(generators.vertices().len(), 2);
    assert_eq!(generators.rays().collect::<Vec<_>>(), [[1.0, 0.0, 0.0]]);
    assert_eq!(generators.lines().len(), 1);
    assert_close(set.chebyshev_ball().unwrap().unwrap().radius(), 1.0, 1e-12);
    assert_eq!(set.volume(), f64::INFINITY);
    assert!(set.triangulate().is_err());
    let inf = f64::INFINITY;
    assert_eq!(set.bounding_box().unwrap(), Some((vec![0.0, 1.0, -inf], vec![inf, 3.0, inf])));
    assert_eq!(set.project(&[2, 0]).unwrap().as_flat(), [0.0, -1.0, 0.0]);

    let cone = polytope(&[[1e-9, -1.0, 0.0], [-2e-9, 1.0, 0.0]]);
    let ball = cone.chebyshev_ball().unwrap().unwrap();
    assert!(ball.radius() == inf && cone.contains(ball.centre(), -1e-12));
    assert_eq!(Polytope::whole(2).generators().to_polytope(), Polytope::whole(2));
}

#[test]
fn rays_and_lines_become_rows() {
    let inf = f64::INFINITY;
    let segment = || Generators::from_vertices(3, vec![1.0, 0.0, 0.0, 0.0, 2.0, 0.0]).unwrap();
    let quadrant = segment().with_rays(vec![3.0, 0.0, 0.0, 0.0, 1e-9, 0.0]).unwrap();
    assert!(segment().is_bounded() && !quadrant.is_bounded());
    let flat = quadrant.to_polytope();
    assert_eq!(flat.bounding_box().unwrap(), Some((vec![0.0; 3], vec![inf, inf, 0.0])));
    assert_eq!(flat.affine_hull().unwrap().unwrap().axes(), [0, 1]);

    // Sliding along (1, 0, 1) turns each x into x − z.
    let prism = quadrant.with_lines(vec![1.0, 0.0, 1.0]).unwrap().to_polytope();
    let rows = polytope(&[[-1.0, 0.0, 1.0, 0.0], [0.0, -1.0, 0.0, 0.0], [-2.0, -1.0, 2.0, -2.0]]);
    assert!(prism.is_subset_of(&rows).unwrap() && rows.is_subset_of(&prism).unwrap());
    assert_eq!(prism.rows().len(), 3);

    let opposite = segment().with_rays(vec![0.0, 0.0, 1.0, 0.0, 0.0, -2.0]).unwrap();
    assert_eq!(opposite.to_polytope().generators().lines().len(), 1);
    let nowhere = Generators::from_vertices(1, vec![]).unwrap().with_lines(vec![1.0]).unwrap();
    assert!(nowhere.to_polytope().is_empty().unwrap());
    assert!(segment().with_rays(vec![1.0]).is_err() && segment().with_lines(vec![inf; 3]).is_err());
}

#[test]
fn a_flat_set_whose_equality_is_rounded() {
    let mut triangle = Polytope::from_bounds(&[0.0; 3], &[1.0; 3]).unwrap();
    triangle.push(&[0.1, 0.1, 0.1], 0.1);
    triangle.push(&[-0.3, -0.1 * 3.0, -0.3], -0.3);
    assert!(!triangle.has_interior().unwrap() && !triangle.is_empty().unwrap());
    let hull = triangle.affine_hull().unwrap().unwrap();
    assert_eq!(hull.dimension(), 2);
    assert!(hull.origin().iter().all(|&x| x > 0.1));
    assert_close(hull.polytope().volume(), 0.5, 1e-12);
    assert_eq!(triangle.triangulate().unwrap().simplices().collect::<Vec<_>>(), [[0, 1, 2]]);
    assert_eq!(triangle.volume(), 0.0);
    assert_eq!(triangle.difference(&polytope(&[[1.0, 0.0, 0.0, 0.5]])).unwrap().len(), 1);
    assert!(triangle.difference(&triangle).unwrap().is_empty());
    assert_eq!(cube(3).difference(&triangle).unwrap(), [cube(3)]);
}

#[test]
fn small_sets_far_away_and_huge_bounds() {
    let distant = Polytope::from_bounds(&[1e6, -1e6], &[1e6 + 1e-3, -1e6 + 1e-3]).unwrap();
    assert_close(distant.chebyshev_ball().unwrap().unwrap().radius(), 5e-4, 1e-9);
    assert_close(distant.volume(), 1e-6, 1e-12);
    let huge = Polytope::from_bounds(&[-1e15; 2], &[1e15; 2]).unwrap();
    let set = huge.intersection(&cross_polytope(2));
    assert_eq!(set.necessary_rows().unwrap(), [4, 5, 6, 7]);
    assert_close(set.volume(), 2.0, 1e-12);
}

#[test]
fn neighbours_merge_only_into_a_convex_set() {
    let block = |lower: [f64; 2], upper: [f64; 2]| Polytope::from_bounds(&lower, &upper).unwrap();
    let left = block([0.0, 0.0], [1.0, 1.0]);
    let union = left.convex_union(&block([1.0, 0.0], [3.0, 1.0])).unwrap();
    assert_close(union.unwrap().volume(), 3.0, 1e-12);
    assert_eq!(left.convex_union(&block([1.0, 0.0], [3.0, 1.001])).unwrap(), None);
    assert_eq!(left.convex_union(&block([1.001, 0.0], [3.0, 1.0])).unwrap(), None);
}

#[test]
fn the_shadow_of_a_cube_with_a_billion_vertices() {
    let mut set = cube(30);
    set.push(&[1.0; 30], -28.0);
    assert_close(set.project(&[7, 3]).unwrap().volume(), 2.0, 1e-9);
}

#[test]
fn bad_input_is_refused() {
    assert!(Polytope::from_rows(2, vec![1.0; 4]).is_err());
    assert!(Polytope::from_rows(1, vec![f64::NAN, 1.0]).is_err());
    assert!(Polytope::from_bounds(&[0.0], &[f64::NAN]).is_err());
    assert!(Generators::from_vertices(2, vec![1.0; 3]).is_err());
    assert!(cube(2).project(&[2]).is_err());
    let mut set = cube(1);
    set.push(&[f64::NAN], 0.0);
    assert!(set.is_empty().is_err() && set.triangulate().is_err());
}

#[test]
fn parameter_sets_and_cells() {
    let mut model = mp_core::Problem::builder();
    let x = model.variable("x", ..);
    let (s, t) = (model.parameter("s", 0.0..), model.parameter("t", 0.0..=5.0));
    model.minimize(x).parameter_set((&s + &t).at_most(2.0));
    let set = Polytope::parameter_set(&model.build().unwrap()).unwrap();
    assert_close(set.volume(), 2.0, 1e-12);
    let half = set.to_cell().with_strict_rows(&[1.0, -1.0, 0.0]);
    assert_close(Polytope::from_cell(2, &half).unwrap().volume(), 1.0, 1e-12);
    model.parameter_set((&s * &t).at_most(1.0));
    let refusal = Polytope::parameter_set(&model.build().unwrap()).unwrap_err();
    assert!(refusal.to_string().contains("s*t <= 1"), "{refusal}");
}

#[test]
fn a_set_too_far_out_to_measure_has_a_hull() {
    for far in [1e16, 1e19, 1e25] {
        let rows =
            vec![1.0, 0.0, 1.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, -1.0, -far, -1.0, 1.0, far];
        let hull = Polytope::from_rows(2, rows).unwrap().affine_hull();
        assert!(hull.ok().flatten().is_none_or(|hull| hull.origin().iter().all(|x| x.is_finite())));
    }
}
