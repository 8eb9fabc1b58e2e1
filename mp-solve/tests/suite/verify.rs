//! Verification passes right solutions, and finds each way of tampering with one.

use mp_solve::{
    AffineLaw, Cell, Fault, Law, Outcome, Region, Solution, Solver, Status, Verification,
};

use crate::models::{clipped_box, integer_program, seeded};

fn verify(solution: &Solution) -> Verification {
    Solver::new().verify(solution, 20, 0).unwrap()
}

/// The report after `change` to the regions, which gets the index of the middle one.
fn tampered(change: impl FnOnce(&mut Vec<Region>, usize)) -> Verification {
    let solution = Solver::new().solve(&clipped_box()).unwrap();
    let (mut regions, middle) =
        (solution.regions().to_vec(), solution.evaluate(&[0.0, 0.0]).unwrap().region.unwrap());
    change(&mut regions, middle);
    verify(&solution.into_builder().regions(regions).build().unwrap())
}

fn with_law(region: &Region, rows: [f64; 6]) -> Region {
    Region::optimal(region.cell().clone(), AffineLaw::new(rows.to_vec()))
}

#[test]
fn right_solutions_pass() {
    for seed in 0..20 {
        let problem = integer_program(&mut seeded(seed), 1 + seed as usize % 3, 100.0, 3.0);
        let report = verify(&mp_solve::solve(&problem).unwrap());
        assert!(report.passed() && report.worst_gap < 1e-6, "seed {seed}: {report:?}");
    }
}

#[test]
fn a_law_that_is_right_only_at_the_centre_is_found() {
    let report =
        tampered(|regions, k| regions[k] = with_law(&regions[k], [0.9, 0.0, 0.0, 0.0, 0.9, 0.0]));
    assert!(report.count(Fault::Gap) > 0 && report.worst_gap > 1e-3 && !report.passed());
}

#[test]
fn a_missing_region_is_a_hole() {
    assert!(tampered(|regions, k| _ = regions.remove(k)).count(Fault::Hole) > 0);
    let relabelled = tampered(|regions, k| {
        regions[k] = Region::new(regions[k].cell().clone(), Outcome::Unbounded)
    });
    assert!(relabelled.count(Fault::Hole) > 0);
}

#[test]
fn a_sliver_that_samples_would_miss_is_a_hole() {
    let narrowed = |regions: &mut Vec<Region>, k: usize| {
        let cell = regions[k].cell().intersection(&Cell::new(vec![1.0, 0.0, 0.999]));
        regions[k] = Region::new(cell, regions[k].outcome().clone());
    };
    assert!(tampered(narrowed).count(Fault::Hole) > 0);
}

#[test]
fn a_repeated_region_overlaps() {
    assert!(tampered(|regions, k| regions.push(regions[k].clone())).count(Fault::Overlap) > 0);
}

#[test]
fn an_infeasible_law_is_found() {
    let mut model = mp_solve::Problem::builder();
    let (x, t) = (model.variable("x", ..), model.parameter("t", 0.0..=1.0));
    let solution = Solver::new()
        .solve(&model.minimize(&x).subject_to(x.at_least(t)).build().unwrap())
        .unwrap();
    let cheat = Region::optimal(Cell::default(), Law::from(AffineLaw::new(vec![1.0, -0.01])));
    let report = verify(
        &solution
            .into_builder()
            .regions(vec![cheat])
            .elsewhere(Status::Infeasible)
            .build()
            .unwrap(),
    );
    assert!(report.count(Fault::Violation) > 0 && (report.worst_violation - 0.01).abs() < 1e-12);
}

#[test]
fn a_missing_region_of_a_model_with_big_m_rows_is_a_hole() {
    let model = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/models/hybrid-mpc.toml");
    let solution = Solver::new().solve(&mp_solve::io::read_model(model).unwrap()).unwrap();
    let mut regions = solution.regions().to_vec();
    regions.remove(solution.evaluate(&[3.1, -1.55]).unwrap().region.unwrap());
    assert!(
        verify(&solution.into_builder().regions(regions).build().unwrap()).count(Fault::Hole) > 0
    );
}

#[test]
fn a_search_tree_that_leads_astray_is_found() {
    let mut file = Vec::new();
    mp_solve::io::write_solution(&mp_solve::solve(&clipped_box()).unwrap(), &mut file).unwrap();
    let mut file: serde_json::Value = serde_json::from_slice(&file).unwrap();
    file["tree"]["children"][0].as_array_mut().unwrap().reverse();
    let solution = mp_solve::io::read_solution(file.to_string().as_bytes()).unwrap();
    assert!(verify(&solution).count(Fault::Status) > 0);
}
