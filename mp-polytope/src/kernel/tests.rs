//! Every answer is checked against its own certificate: the optimality conditions, a Farkas
//! combination, or a ray.

use super::{Program, Status, Workspace, dot, largest};

struct Draw(u64);

impl Draw {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }

    /// Multiples of 1/`grain` in [−2, 2]. A coarse grain makes ties and dependent rows common.
    fn numbers(&mut self, count: usize, grain: usize) -> Vec<f64> {
        (0..count).map(|_| self.below(4 * grain + 1) as f64 / grain as f64 - 2.0).collect()
    }
}

struct Case {
    hessian: Vec<f64>,
    cost: Vec<f64>,
    matrix: Vec<f64>,
    rhs: Vec<f64>,
    equalities: usize,
}

impl Case {
    fn random(draw: &mut Draw) -> Self {
        let (n, m) = (1 + draw.below(8), draw.below(25));
        let grain = [1, 1, 3, 1000][draw.below(4)];
        let rank = [0, draw.below(n + 1), n + 2][draw.below(3)];
        let root = draw.numbers(n * rank, grain);
        let row = |i: usize| &root[i * rank..(i + 1) * rank];
        let hessian = (0..n * n).map(|k| dot(row(k / n), row(k % n))).collect();
        let (matrix, point) = (draw.numbers(m * n, grain), draw.numbers(n, grain));
        let equalities = draw.below(3).min(m);
        let shift = [0.0, 0.0, 0.0, 0.5][draw.below(4)];
        let rhs = (0..m).map(|i| {
            let slack = if i < equalities { 0.0 } else { draw.below(3) as f64 - shift };
            dot(&matrix[i * n..], &point) + slack
        });
        let rhs = rhs.collect();
        Self { hessian, cost: draw.numbers(n, grain), matrix, rhs, equalities }
    }

    fn program(&self) -> Program<'_> {
        Program::quadratic(&self.hessian, &self.cost)
            .rows(&self.matrix, &self.rhs)
            .equalities(self.equalities)
    }

    fn certifies(&self, status: Status, found: &Workspace) -> bool {
        let (n, x, multipliers) = (self.cost.len(), found.x(), found.multipliers());
        let tolerance = 1e-8 * (1.0 + largest(x)) * (1.0 + largest(multipliers));
        let holds = |i: usize, excess: f64| {
            excess <= tolerance && (i >= self.equalities || excess >= -tolerance)
        };
        let rows = || self.matrix.chunks(n).enumerate();
        let feasible = rows().all(|(i, row)| holds(i, dot(row, x) - self.rhs[i]));
        let signs = multipliers[self.equalities..].iter().all(|&m| m >= 0.0);
        let combined = |j: usize| rows().map(|(i, row)| row[j] * multipliers[i]).sum::<f64>();
        let curved = |j: usize, v: &[f64]| dot(&self.hessian[j * n..], v);
        match status {
            Status::Optimal => {
                let gap: f64 =
                    rows().map(|(i, a)| multipliers[i] * (self.rhs[i] - dot(a, x))).sum();
                let residual = |j: usize| curved(j, x) + self.cost[j] + combined(j);
                feasible
                    && signs
                    && gap <= tolerance
                    && (0..n).all(|j| residual(j).abs() <= tolerance)
            }
            Status::Infeasible => {
                signs
                    && dot(multipliers, &self.rhs) < -1e-9
                    && (0..n).all(|j| combined(j).abs() <= tolerance)
            }
            Status::Unbounded => {
                let ray = found.ray();
                feasible
                    && dot(&self.cost, ray) < -1e-9
                    && rows().all(|(i, row)| holds(i, dot(row, ray)))
                    && (0..n).all(|j| curved(j, ray).abs() <= 1e-6)
            }
            Status::Failed => false,
        }
    }
}

#[test]
fn random_programs_carry_their_certificates_cold_and_warm() {
    let (mut draw, mut workspace) = (Draw(1), Workspace::new());
    let mut counts = [0; 4];
    for index in 0..60_000 {
        let mut case = Case::random(&mut draw);
        let status = workspace.solve(&case.program());
        assert!(case.certifies(status, &workspace), "case {index}: {status:?}");
        counts[status as usize] += 1;

        let guess: Vec<_> = (0..draw.below(6)).map(|_| draw.below(30)).collect();
        assert_eq!(workspace.solve(&case.program().warm(&guess)), status, "case {index}");
        assert!(case.certifies(status, &workspace), "case {index}, warm: {status:?}");

        if status != Status::Infeasible {
            case.hessian.fill(0.0);
            case.cost = draw.numbers(case.cost.len(), 1);
            let status = workspace.minimise(&case.cost);
            assert!(case.certifies(status, &workspace), "case {index}, new cost: {status:?}");
        }
    }
    assert!(counts[..3].iter().all(|&count| count > 1000), "{counts:?}");
}

#[test]
fn nearest_point_of_a_box_has_signed_bound_multipliers() {
    let mut workspace = Workspace::new();
    let program = Program::nearest(&[3.0, -2.0, 0.5]).bounds(&[0.0; 3], &[1.0, f64::INFINITY, 1.0]);
    assert_eq!(workspace.solve(&program), Status::Optimal);
    assert_eq!(workspace.x(), [1.0, 0.0, 0.5]);
    assert_eq!(workspace.bound_multipliers(), [2.0, -2.0, 0.0]);
    assert_eq!(workspace.value(), 4.0);
}

#[test]
fn beales_cycling_example_ends() {
    let matrix = [0.25, -8.0, -1.0, 9.0, 0.5, -12.0, -0.5, 3.0, 0.0, 0.0, 1.0, 0.0];
    let program = Program::linear(&[-0.75, 20.0, -0.5, 6.0])
        .rows(&matrix, &[0.0, 0.0, 1.0])
        .bounds(&[0.0; 4], &[f64::INFINITY; 4]);
    let mut workspace = Workspace::new();
    assert_eq!(workspace.solve(&program), Status::Optimal);
    assert!((workspace.value() + 1.25).abs() < 1e-12);
}

#[test]
fn programs_without_variables_are_decided_by_their_constants() {
    let mut workspace = Workspace::new();
    assert_eq!(workspace.solve(&Program::linear(&[]).rows(&[], &[0.0, 1.0])), Status::Optimal);
    assert_eq!(workspace.solve(&Program::nearest(&[]).rows(&[], &[-1.0])), Status::Infeasible);
}

#[test]
fn malformed_and_nonconvex_programs_fail() {
    let mut workspace = Workspace::new();
    for program in [
        Program::linear(&[f64::NAN]),
        Program::linear(&[1.0]).rows(&[f64::NAN], &[1.0]),
        Program::linear(&[1.0]).rows(&[1.0, 2.0], &[1.0]),
        Program::quadratic(&[0.0, 1.0, 1.0, 0.0], &[0.0, 0.0]),
    ] {
        assert_eq!(workspace.solve(&program), Status::Failed);
    }
}
