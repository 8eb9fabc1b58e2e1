//! The rules of a look-up: borders, thin regions, exact signs and the search tree.

use mp_algebra::{Poly, parse_decimal};
use mp_core::internal::SearchTree;
use mp_core::{
    AffineLaw, Borders, Cell, Guarantee, Outcome, Polynomial, Problem, RationalLaw, Region, Sign,
    Solution, SolutionBuilder, Status,
};

/// A solution of: minimise x in [−10, 10], for t in [−1, 1].
fn solution(regions: Vec<Region>) -> SolutionBuilder {
    let mut model = Problem::builder();
    let x = model.variable("x", -10.0..=10.0);
    model.parameter("t", -1.0..=1.0);
    Solution::builder(&model.minimize(x).build().unwrap(), "test", Guarantee::Exact)
        .regions(regions)
        .elsewhere(Status::Infeasible)
}

fn constant(rows: &[f64], value: f64) -> Region {
    Region::optimal(Cell::new(rows.to_vec()), AffineLaw::new(vec![0.0, value]))
}

fn at(solution: &Solution, t: f64) -> (Status, Option<f64>) {
    let answer = solution.evaluate(&[t]).unwrap();
    (answer.status, answer.objective)
}

fn poly(coefficients: &[&str]) -> Poly {
    Poly::from_terms(
        (0..).zip(coefficients).map(|(power, a)| (parse_decimal(a).unwrap(), vec![power])),
    )
}

#[test]
fn the_better_side_counts_with_and_without_a_tree() {
    let regions = vec![constant(&[1.0, 0.0], 2.0), constant(&[-1.0, 0.0, 1.0, 0.5], 1.0)];
    let plain = solution(regions).borders(Borders::BetterSide);
    let tree = SearchTree::new(vec![1.0, 0.0], vec![[1, 2]], [[0], [1]]).unwrap();
    for solution in [plain.clone().build().unwrap(), plain.tree(tree).build().unwrap()] {
        assert_eq!(at(&solution, -1e-6), (Status::Optimal, Some(2.0)));
        assert_eq!(at(&solution, -1e-12), (Status::Optimal, Some(1.0)));
        assert_eq!(at(&solution, 0.0), (Status::Optimal, Some(1.0)));
        assert_eq!(at(&solution, 0.5), (Status::Optimal, Some(1.0)));
        assert_eq!(at(&solution, 0.500001), (Status::Infeasible, None));
        for outside in [1.000001, f64::NAN, f64::NEG_INFINITY] {
            assert_eq!(at(&solution, outside), (Status::Outside, None));
        }
    }
}

#[test]
fn a_thin_region_overrules_its_surroundings() {
    let regions =
        vec![constant(&[1.0, 0.25, -1.0, -0.25], 1.0).with_thin(true), constant(&[], 30.0)];
    let solution = solution(regions).borders(Borders::BetterSide).build().unwrap();
    assert_eq!((at(&solution, 0.25).1, at(&solution, 0.26).1), (Some(1.0), Some(10.0)));
    assert_eq!(solution.region_count(), 1);
}

#[test]
fn an_open_side_leaves_its_border_and_no_gap() {
    let unbounded = Region::new(Cell::default().with_strict_rows(&[-1.0, 0.0]), Outcome::Unbounded);
    let solution = solution(vec![constant(&[1.0, 0.0], 1.0), unbounded]).build().unwrap();
    assert_eq!((at(&solution, 0.0).0, at(&solution, 1e-8).0), (Status::Optimal, Status::Unbounded));
    assert!((0..100).all(|k| at(&solution, f64::from(k) * 1e-10).0 != Status::Infeasible));
}

#[test]
fn a_curved_side_is_closed() {
    let cell =
        Cell::default().with_curve(Polynomial::from_terms([(1.0, &[0, 0][..]), (-0.09, &[])]));
    let solution =
        solution(vec![Region::optimal(cell, AffineLaw::new(vec![1.0, 0.0]))]).build().unwrap();
    assert_eq!(
        [-0.3, 0.1 + 0.2, 0.3001].map(|t| at(&solution, t).0),
        [Status::Optimal, Status::Optimal, Status::Infeasible]
    );
}

#[test]
fn signs_and_fractions_are_exact_near_a_root() {
    // (t² − 0.01)/(t − 0.1) is t + 0.1, but loses every digit in floating point beside t = 0.1.
    let divisor = poly(&["-0.1", "1"]);
    let law = RationalLaw::new(vec![poly(&["-0.01", "0", "1"])], divisor.clone());
    let regions = vec![
        Region::optimal(Cell::default().with_sign(divisor, Sign::NonZero), law),
        Region::new(
            Cell::default()
                .with_sign(poly(&["-0.01", "0", "1"]), Sign::Zero)
                .with_sign(poly(&["0", "1"]), Sign::Positive),
            Outcome::Unbounded,
        )
        .with_thin(true),
    ];
    let solution = solution(regions).build().unwrap();
    assert_eq!(at(&solution, 0.1).0, Status::Unbounded);
    for t in [0.1f64.next_up(), 0.1f64.next_down(), 0.1 + 1e-12, -0.1, 0.7] {
        assert!((at(&solution, t).1.unwrap() - (t + 0.1)).abs() < 1e-13, "{t}");
    }
}

#[test]
fn a_batch_agrees_with_single_lookups() {
    let law = AffineLaw::new(vec![3.0, 1.0]);
    let solution = solution(vec![Region::optimal(Cell::new(vec![1.0, 0.5]), law)]).build().unwrap();
    let points: Vec<f64> = (0..3000).map(|k| f64::from(k) / 1000.0 - 1.5).collect();
    let (mut x, mut statuses) = (vec![f64::NAN; 3000], vec![Status::Unresolved; 3000]);
    solution.evaluate_batch(&points, &mut x, &mut statuses).unwrap();
    for ((t, x), status) in points.iter().zip(x).zip(statuses) {
        assert_eq!(at(&solution, *t), (status, Some(x).filter(|x| !x.is_nan())));
    }
    assert!(solution.evaluate_batch(&points, &mut [], &mut []).is_err());
}

#[test]
fn parts_that_do_not_fit_are_refused() {
    let stray_leaf = SearchTree::new(Vec::new(), Vec::new(), [[1]]).unwrap();
    let wrong = [
        solution(vec![constant(&[1.0], 0.0)]),
        solution(vec![constant(&[], f64::NAN)]),
        solution(vec![Region::optimal(Cell::default(), AffineLaw::new(vec![0.0; 4]))]),
        solution(vec![constant(&[], 0.0)]).tree(stray_leaf),
        solution(Vec::new()).scales(vec![0.0]),
        solution(Vec::new()).elsewhere(Status::Optimal),
    ];
    assert!(wrong.into_iter().all(|builder| builder.build().is_err()));
    for children in [vec![[0, 1]], vec![[1, 7]], vec![[1, 1], [2, 3]], vec![[2, 3], [2, 3]]] {
        assert!(SearchTree::new(vec![1.0; 2 * children.len()], children, [[0], [0]]).is_err());
    }
}

#[test]
fn a_steep_law_is_not_carried_into_the_border_band() {
    // The law reaches 5 at t = 0.5, and 6 a billionth further.
    let steep = Region::optimal(Cell::new(vec![1.0, 0.5]), AffineLaw::new(vec![1e9, 5.0 - 0.5e9]));
    let solution = solution(vec![steep]).build().unwrap();
    let answer = solution.evaluate(&[0.5 + 1e-9]).unwrap();
    assert!(
        (answer.x[0] - 5.0).abs() < 1e-6 && answer.objective == Some(answer.x[0]),
        "{answer:?}"
    );
    assert!((at(&solution, 0.5 - 1e-9).1.unwrap() - 4.0).abs() < 1e-6);
}

#[test]
fn a_fraction_too_large_for_a_number_is_unresolved() {
    let mut model = Problem::builder();
    let x = model.variable("x", ..);
    model.parameter("t", 0.0..=1.0);
    let law = RationalLaw::new(vec![poly(&["1"])], poly(&["0", "0", "1"]));
    let region = Region::optimal(Cell::default().with_sign(poly(&["0", "1"]), Sign::Positive), law);
    let builder = Solution::builder(&model.minimize(x).build().unwrap(), "test", Guarantee::Exact);
    let solution = builder.regions(vec![region]).build().unwrap();
    assert_eq!(at(&solution, 0.5), (Status::Optimal, Some(4.0)));
    assert_eq!(at(&solution, 1e-200), (Status::Unresolved, None));
}

#[test]
fn the_value_function_is_the_objective_under_the_law() {
    let mut model = Problem::builder();
    let (x, y, t) = (model.variable("x", ..), model.variable("y", ..), model.parameter("t", ..));
    let problem = model.minimize(x.pow(2) + &t * y).build().unwrap();
    let solution = Solution::builder(&problem, "test", Guarantee::Exact).build().unwrap();
    // (2t + 1)² − 3t = 4t² + t + 1.
    let value = solution.value_function(&AffineLaw::new(vec![2.0, 1.0, 0.0, -3.0])).unwrap();
    assert_eq!([0.0, 1.0, -2.0].map(|t| value.eval(&[], &[t])), [1.0, 6.0, 15.0]);
    assert!(solution.value_function(&AffineLaw::new(vec![2.0, 1.0])).is_none());
}

#[test]
fn a_root_whose_argument_rounds_below_zero_has_a_value() {
    let mut model = Problem::builder();
    let (x, t) = (model.variable("x", 0.0..=1.0), model.parameter("t", 0.0..=1.0));
    let problem = model.minimize((3 * x - t).sqrt()).build().unwrap();
    let law = Region::optimal(Cell::default(), AffineLaw::new(vec![1.0 / 3.0, 0.0]));
    let builder = Solution::builder(&problem, "test", Guarantee::Exact);
    let solution = builder.regions(vec![law]).build().unwrap();
    assert!((0..=100).all(|k| at(&solution, f64::from(k) / 100.0).1.unwrap() < 1e-7));
}
