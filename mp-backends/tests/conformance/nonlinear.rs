//! Nonlinear programs: known optima, among them some of Hock and Schittkowski (1981), and the
//! optimality conditions of random ones.

use mp_backends::Embedded;
use mp_core::{
    Backend, CompiledProblem, Constraint, Expr, NlpSolver, NonlinearProgram, Optimum, PointResult,
    Problem,
};
use rand::Rng;
use rand_chacha::ChaCha8Rng;

use crate::{Conditions, Outcome, backends, expect, for_each_seed, optimum, report, small};

const SOLVERS: [&str; 1] = ["ipopt"];
const INF: f64 = f64::INFINITY;
const FREE: (f64, f64) = (-INF, INF);
const POSITIVE: (f64, f64) = (0.0, INF);

fn x(index: usize) -> Expr {
    Expr::variable(index)
}

pub(crate) fn program(
    bounds: &[(f64, f64)],
    cost: Expr,
    constraints: Vec<Constraint>,
) -> CompiledProblem {
    let mut model = Problem::builder();
    for (j, &(lower, upper)) in bounds.iter().enumerate() {
        model.variable(format!("x{j}"), lower..=upper);
    }
    constraints.into_iter().for_each(|constraint| _ = model.subject_to(constraint));
    CompiledProblem::new(&model.minimize(cost).build().unwrap())
}

/// Refuses to be evaluated beyond its bounds.
struct Fenced<P>(P);

impl<P: NonlinearProgram> NonlinearProgram for Fenced<P> {
    fn lower(&self) -> &[f64] {
        self.0.lower()
    }
    fn upper(&self) -> &[f64] {
        self.0.upper()
    }
    fn equalities(&self) -> &[bool] {
        self.0.equalities()
    }
    fn values(&mut self, x: &[f64], constraints: &mut [f64]) -> f64 {
        assert!((0..x.len()).all(|j| (self.lower()[j]..=self.upper()[j]).contains(&x[j])), "{x:?}");
        self.0.values(x, constraints)
    }
    fn gradients(&mut self, x: &[f64], objective: &mut [f64], jacobian: &mut [f64]) {
        self.0.gradients(x, objective, jacobian);
    }
    fn hessian(&mut self, x: &[f64], weight: f64, multipliers: &[f64], hessian: &mut [f64]) {
        self.0.hessian(x, weight, multipliers, hessian);
    }
}

fn solve(backend: &dyn Backend, problem: &CompiledProblem, start: &[f64]) -> PointResult {
    backend.solve_nlp(&mut Fenced(problem.at(&[])), start, None)
}

fn is_stationary(problem: &CompiledProblem, found: &Optimum) -> Outcome {
    let mut program = problem.at(&[]);
    let (n, m) = (found.x.len(), program.equalities().len());
    let (mut values, mut gradient, mut jacobian) = (vec![0.0; m], vec![0.0; n], vec![0.0; m * n]);
    small("the objective", program.values(&found.x, &mut values) - found.objective, 0.0)?;
    program.gradients(&found.x, &mut gradient, &mut jacobian);
    let (lower, upper, equalities) = (program.lower(), program.upper(), program.equalities());
    Conditions {
        gradient: &gradient,
        values: &values,
        jacobian: &jacobian,
        equalities,
        lower,
        upper,
    }
    .hold(found, 1e-6)
}

type Case = (&'static str, CompiledProblem, Vec<f64>, f64);

#[rustfmt::skip]
fn regular_cases() -> Vec<Case> {
    let rosenbrock = || 100 * (x(1) - x(0).pow(2)).pow(2) + (1 - x(0)).pow(2);
    let squares = |n: usize| Expr::dot(vec![1.0; n], &(0..n).map(|j| x(j).pow(2)).collect::<Vec<_>>());
    vec![
        ("Rosenbrock", program(&[FREE; 2], rosenbrock(), vec![]), vec![-1.2, 1.0], 0.0),
        ("HS6", program(&[FREE; 2], (1 - x(0)).pow(2), vec![(10 * (x(1) - x(0).pow(2))).equal_to(0)]), vec![-1.2, 1.0], 0.0),
        ("HS7", program(&[FREE; 2], (1 + x(0).pow(2)).log() - x(1), vec![((1 + x(0).pow(2)).pow(2) + x(1).pow(2)).equal_to(4)]), vec![2.0, 2.0], -(3f64.sqrt())),
        ("HS10", program(&[FREE; 2], x(0) - x(1), vec![(3 * x(0).pow(2) - 2 * x(0) * x(1) + x(1).pow(2)).at_most(1)]), vec![-10.0, 10.0], -1.0),
        ("HS26", program(&[FREE; 3], (x(0) - x(1)).pow(2) + (x(1) - x(2)).pow(4), vec![((1 + x(1).pow(2)) * x(0) + x(2).pow(4)).equal_to(3)]), vec![-2.6, 2.0, 2.0], 0.0),
        ("HS39", program(&[FREE; 4], -x(0), vec![(x(1) - x(0).pow(3)).equal_to(x(2).pow(2)), (x(0).pow(2) - x(1)).equal_to(x(3).pow(2))]), vec![2.0; 4], -1.0),
        ("HS64", program(&[(1e-5, INF); 3], 5 * x(0) + 50000 / x(0) + 20 * x(1) + 72000 / x(1) + 10 * x(2) + 144000 / x(2), vec![(4 / x(0) + 32 / x(1) + 120 / x(2)).at_most(1)]), vec![1.0; 3], 6299.842428),
        ("HS71", program(&[(1.0, 5.0); 4], x(0) * x(3) * (x(0) + x(1) + x(2)) + x(2), vec![(x(0) * x(1) * x(2) * x(3)).at_least(25), squares(4).equal_to(40)]), vec![1.0, 5.0, 5.0, 1.0], 17.0140173),
        ("HS106", program(
            &[(100.0, 1e4), (1e3, 1e4), (1e3, 1e4), (10.0, 1e3), (10.0, 1e3), (10.0, 1e3), (10.0, 1e3), (10.0, 1e3)],
            x(0) + x(1) + x(2),
            vec![
                (0.0025 * (x(3) + x(5))).at_most(1), (0.0025 * (x(4) + x(6) - x(3))).at_most(1), (0.01 * (x(7) - x(4))).at_most(1),
                (x(0) * x(5) - 833.33252 * x(3) - 100 * x(0) + 83333.333).at_least(0),
                (x(1) * x(6) - 1250 * x(4) - x(1) * x(3) + 1250 * x(3)).at_least(0),
                (x(2) * x(7) - 1250000 - x(2) * x(4) + 2500 * x(4)).at_least(0),
            ],
        ), vec![5000.0, 5000.0, 5000.0, 200.0, 350.0, 150.0, 225.0, 425.0], 7049.24802),
        ("Maratos", program(&[FREE; 2], 2 * (squares(2) - 1) - x(0), vec![squares(2).equal_to(1)]), vec![0.8, 0.6], -1.0),
        ("entropy", program(&[POSITIVE; 2], x(0) * x(0).log() + x(1) * x(1).log(), vec![(x(0) + x(1)).equal_to(1)]), vec![0.0, 1.0], -(2f64.ln())),
        ("next to a pole", program(&[POSITIVE], x(0) - x(0).log(), vec![]), vec![1e-14], 1.0),
        ("a domain without bounds", program(&[FREE; 2], -(x(0) - 2).log() - (x(1) - x(0)).log() + x(1), vec![]), vec![0.0, 0.0], 4.0),
        ("a fixed variable", program(&[(2.0, 2.0), FREE], x(0) * x(1), vec![squares(2).at_most(5)]), vec![0.0, 0.0], -2.0),
        ("only fixed variables", program(&[(2.0, 2.0)], x(0).exp(), vec![x(0).at_most(3)]), vec![0.0], 2f64.exp()),
        ("repeated equalities", program(&[FREE; 2], x(0).exp(), vec![(x(0) + x(1)).equal_to(1), (2 * x(0) + 2 * x(1)).equal_to(2), x(0).equal_to(0)]), vec![3.0, 3.0], 1.0),
        ("far away", program(&[FREE; 2], squares(2).sqrt(), vec![(x(0) + x(1)).at_least(2e6)]), vec![1.0, 0.0], 2f64.sqrt() * 1e6),
    ]
}

/// Programs at whose start or optimum an assumption of Newton's method fails.
#[rustfmt::skip]
fn awkward_cases() -> Vec<Case> {
    let disc = |a: f64| (x(0) - a).pow(2) + x(1).pow(2);
    vec![
        ("a vanishing gradient", program(&[FREE; 2], x(0) + x(1), vec![disc(0.0).equal_to(2)]), vec![0.0, 0.0], -2.0),
        ("a start on a maximum", program(&[(-1.0, 1.0); 2], x(0) * x(1), vec![]), vec![0.0, 0.0], -1.0),
        ("a start on a constrained maximum", program(&[FREE; 2], x(0), vec![disc(0.0).equal_to(1)]), vec![1.0, 0.0], -1.0),
        ("one feasible point", program(&[FREE], x(0), vec![x(0).pow(2).at_most(0)]), vec![1.0], 0.0),
        ("touching discs", program(&[FREE; 2], x(0) + x(1), vec![disc(0.0).at_most(1), disc(2.0).at_most(1)]), vec![0.3, 0.7], 1.0),
        ("complementarity", program(&[POSITIVE; 2], disc(1.0) - 2 * x(1), vec![(x(0) * x(1)).equal_to(0)]), vec![1.0, 1.0], 0.0),
        ("Wächter and Biegler", program(&[FREE, POSITIVE, POSITIVE], x(0), vec![(x(0).pow(2) - x(1)).equal_to(1), (x(0) - x(2)).equal_to(0.5)]), vec![-2.0, 3.0, 1.0], 1.0),
        ("an infinite slope", program(&[(0.0, 4.0)], x(0).sqrt(), vec![]), vec![1.0], 0.0),
        ("a tiny entropy", program(&[POSITIVE], x(0) * x(0).log(), vec![]), vec![1e-30], -(-1f64).exp()),
        ("small units", program(&[FREE], (1e8 * x(0)).exp() - 2e8 * x(0), vec![]), vec![0.0], 2.0 - 2.0 * 2f64.ln()),
        ("a small objective", program(&[FREE; 2], 1e-12 * (x(0) + x(1)) + 1, vec![(1e9 * disc(0.0)).at_most(2e9)]), vec![0.0, 0.0], 1.0),
        ("a steep constraint", program(&[FREE], -x(0), vec![(20 * x(0)).exp().at_most(1)]), vec![-30.0], 0.0),
    ]
}

fn check_cases(backend: &dyn Backend, cases: Vec<Case>, are_regular: bool) {
    let check = |(_, problem, start, value): &Case| {
        let found = optimum(solve(backend, problem, start))?;
        small(
            "the objective",
            found.objective - value,
            if are_regular { 1e-7 } else { 1e-5 } * (1.0 + value.abs()),
        )?;
        if are_regular { is_stationary(problem, &found) } else { Ok(()) }
    };
    let fault = |case: &Case| {
        check(case).err().map(|fault| format!("{}, {}: {fault}", backend.name(), case.0))
    };
    report(&cases.iter().filter_map(fault).collect::<Vec<_>>());
}

#[test]
fn known_optima() {
    backends(&SOLVERS).iter().for_each(|backend| check_cases(&**backend, regular_cases(), true));
}

#[test]
fn the_embedded_solver_survives_degeneracy() {
    check_cases(&Embedded, awkward_cases(), false);
}

#[test]
fn a_stale_multiplier_on_a_level_constraint_does_not_stop_the_iteration() {
    let problem =
        program(&[(-2.0, 2.0)], (-0.2 * x(0)).exp() - x(0), vec![(x(0) - 1).pow(2).at_most(4)]);
    let found = Embedded.solve_nlp(&mut problem.at(&[]), &[1.0], Some(&[5e8]));
    assert_eq!(optimum(found).unwrap().x, [2.0]);
}

#[test]
fn a_cusp_is_reached_to_the_cube_root_of_the_tolerance() {
    let cusp = vec![x(1).at_most((1 - x(0)).pow(3))];
    let problem = program(&[POSITIVE; 2], (x(0) - 2).pow(2) + x(1).pow(2), cusp);
    let found = optimum(solve(&Embedded, &problem, &[-2.0, -2.0])).unwrap();
    small("x", found.x[0] - 1.0, 2e-3).unwrap();
}

#[test]
fn infeasible_unbounded_and_undefined() {
    let disc = || x(0).pow(2) + x(1).pow(2);
    let apart = program(&[FREE; 2], x(0), vec![disc().at_most(1), (x(0) + x(1)).at_least(1.415)]);
    let open = program(&[FREE; 2], -x(0) + x(1).pow(2), vec![x(1).exp().at_most(x(0))]);
    let nowhere = program(&[FREE], (x(0) - 5).log() + (3 - x(0)).log(), vec![]);
    for backend in backends(&SOLVERS) {
        expect(&solve(&*backend, &apart, &[0.0, 0.0]), &PointResult::Infeasible).unwrap();
        expect(&solve(&*backend, &open, &[0.0, 0.0]), &PointResult::Unbounded).unwrap();
        assert!(matches!(solve(&*backend, &nowhere, &[0.0]), PointResult::Failed(_)));
        assert!(matches!(solve(&*backend, &apart, &[0.0]), PointResult::Failed(_)));
    }
}

fn mix(rng: &mut ChaCha8Rng, n: usize) -> Expr {
    Expr::dot((0..n).map(|_| rng.random_range(-1.0..1.0)), &(0..n).map(x).collect::<Vec<_>>())
}

fn point(rng: &mut ChaCha8Rng, n: usize, reach: f64) -> Vec<f64> {
    (0..n).map(|_| rng.random_range(-reach..reach)).collect()
}

#[test]
fn convex_programs_are_solved_from_anywhere() {
    for_each_seed(&SOLVERS, 100, |backend, rng| {
        let n = rng.random_range(1..8);
        let convex = |rng: &mut ChaCha8Rng| match rng.random_range(0..5) {
            0 => mix(rng, n),
            1 => mix(rng, n).exp() + mix(rng, n),
            2 => (mix(rng, n).exp() + mix(rng, n).exp()).log() + mix(rng, n).pow(4),
            _ => mix(rng, n).pow(2) + mix(rng, n).pow(2) + mix(rng, n),
        };
        let inside = point(rng, n, 2.0);
        let mut constraints = Vec::new();
        for _ in 0..rng.random_range(0..8) {
            let function = convex(rng);
            constraints
                .push(function.at_most(function.eval(&inside, &[]) + rng.random_range(0.01..1.0)));
        }
        let plane = mix(rng, n);
        constraints.extend(rng.random_bool(0.3).then(|| plane.equal_to(plane.eval(&inside, &[]))));
        let problem = program(&vec![(-10.0, 10.0); n], convex(rng), constraints);
        let found = optimum(solve(backend, &problem, &point(rng, n, 10.0)))?;
        is_stationary(&problem, &found)?;
        // Wrong multipliers may cost time, and nothing else.
        let wrong: Vec<f64> =
            found.multipliers.iter().map(|_| 10f64.powi(rng.random_range(-3..14))).collect();
        let again = backend.solve_nlp(&mut problem.at(&[]), &inside, Some(&wrong));
        small("the second objective", optimum(again)?.objective - found.objective, 1e-6)
    });
}

#[test]
fn nonconvex_programs_end_at_a_stationary_point() {
    for_each_seed(&SOLVERS, 100, |backend, rng| {
        let n = rng.random_range(2..8);
        let wavy = |rng: &mut ChaCha8Rng| {
            mix(rng, n) * mix(rng, n) + (2 * mix(rng, n)).sin() + mix(rng, n)
        };
        let inside = point(rng, n, 2.0);
        let mut constraints = Vec::new();
        for i in 0..rng.random_range(0..6) {
            let function = wavy(rng);
            let level = function.eval(&inside, &[]);
            constraints.push(if 2 * i + 2 < n {
                function.equal_to(level)
            } else {
                function.at_most(level + 0.1)
            });
        }
        let problem = program(&vec![(-3.0, 3.0); n], wavy(rng), constraints);
        is_stationary(&problem, &optimum(solve(backend, &problem, &inside))?)?;
        match solve(backend, &problem, &point(rng, n, 3.0)) {
            PointResult::Infeasible => Ok(()),
            other => is_stationary(&problem, &optimum(other)?),
        }
    });
}

#[test]
fn a_result_does_not_depend_on_earlier_solves() {
    let solve_all = |cases: &mut dyn Iterator<Item = Case>| -> Vec<PointResult> {
        cases
            .map(|(_, problem, start, _)| Embedded.solve_nlp(&mut problem.at(&[]), &start, None))
            .collect()
    };
    let cases = || regular_cases().into_iter().chain(awkward_cases());
    let mut backwards = solve_all(&mut cases().rev());
    backwards.reverse();
    assert_eq!(solve_all(&mut cases()), backwards);
}
