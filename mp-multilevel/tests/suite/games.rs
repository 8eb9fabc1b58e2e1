//! Random games with small whole coefficients, in which ties are common, and their optima by
//! enumeration of the last level's active sets.

use mp_backends::Embedded;
use mp_core::{Expr, LinearProgram, MilpSolver, PointResult, Problem};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Every continuous unknown lies from 0 to this.
pub(crate) const RANGE: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Linear,
    /// Linear in the level's own variables, with slopes that the levels above move.
    Bilinear,
    /// Convex in all unknowns together, and often only semidefinite.
    Convex,
    Indefinite,
}

#[derive(Debug)]
pub(crate) struct Player {
    /// Its unknowns. The parameters come before all players'.
    pub(crate) own: std::ops::Range<usize>,
    hessian: Vec<Vec<f64>>,
    slopes: Vec<f64>,
    /// Each is `[a, b]` for a·z ≤ b.
    rows: Vec<Vec<f64>>,
}

#[derive(Debug)]
pub(crate) struct Game {
    pub(crate) players: Vec<Player>,
    pub(crate) binaries: Vec<usize>,
    pub(crate) count: usize,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

impl Player {
    pub(crate) fn cost(&self, z: &[f64]) -> f64 {
        dot(&self.slopes, z)
            + 0.5 * self.hessian.iter().zip(z).map(|(row, zi)| zi * dot(row, z)).sum::<f64>()
    }

    pub(crate) fn allows(&self, z: &[f64], slack: f64) -> bool {
        self.rows.iter().all(|row| dot(row, z) <= row[z.len()] + slack)
    }
}

impl Game {
    /// `levels` gives each player's number of variables, number of constraints and shape.
    pub(crate) fn new(seed: u64, parameters: usize, levels: &[(usize, usize, Shape)]) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let count = parameters + levels.iter().map(|level| level.0).sum::<usize>();
        let mut vector = |most: i32| {
            Vec::from_iter((0..count).map(|_| f64::from(random.random_range(-most..=most))))
        };
        let (mut players, mut start) = (Vec::new(), parameters);
        for &(variables, constraints, shape) in levels {
            let own = start..start + variables;
            start = own.end;
            let mut hessian = vec![vec![0.0; count]; count];
            let (a, b) = (vector(1), vector(1));
            for (i, j) in (0..count).flat_map(|i| (0..count).map(move |j| (i, j))) {
                hessian[i][j] = match shape {
                    Shape::Convex => a[i] * a[j] + b[i] * b[j],
                    Shape::Indefinite => a[i] * a[j] - 2.0 * b[i] * b[j],
                    Shape::Bilinear if (i < own.start) != (j < own.start) => {
                        a[i.min(j)] * b[i.max(j)]
                    }
                    _ => 0.0,
                };
            }
            let row = |_| {
                let (normal, shift) = (vector(2), vector(2)[0]);
                let limit = normal.iter().sum::<f64>() + shift + 2.0;
                [normal, vec![limit]].concat()
            };
            let rows = (0..constraints).map(row).collect();
            players.push(Player { own, hessian, slopes: vector(3), rows });
        }
        Self { players, binaries: Vec::new(), count }
    }

    /// The game as a problem, with unknown i measured in `units(i)`.
    pub(crate) fn problem_in(&self, units: impl Fn(usize) -> f64) -> Problem {
        let mut model = Problem::builder();
        let mut declare = |i: usize| match (format!("z{i}"), 0.0..=RANGE * units(i)) {
            (name, _) if self.binaries.contains(&i) => model.binary(name),
            (name, range) if i < self.players[0].own.start => model.parameter(name, range),
            (name, range) => model.variable(name, range),
        };
        let symbols: Vec<_> = (0..self.count).map(&mut declare).collect();
        let z: Vec<_> = symbols.iter().enumerate().map(|(i, symbol)| symbol / units(i)).collect();
        let sum = |row: &[f64]| Expr::dot(row.iter().copied(), &z);
        for player in &self.players {
            let curved: Expr = player.hessian.iter().zip(&z).map(|(row, zi)| zi * sum(row)).sum();
            let rows: Vec<_> =
                player.rows.iter().map(|row| sum(row).at_most(row[self.count])).collect();
            let controls: Vec<_> = symbols[player.own.clone()].iter().collect();
            crate::level(&mut model, &controls, sum(&player.slopes) + 0.5 * curved, &rows);
        }
        model.build().unwrap()
    }

    pub(crate) fn problem(&self) -> Problem {
        self.problem_in(|_| 1.0)
    }

    /// The program of `player` alone in the unknowns and `extra` more, with the first ones `given`.
    fn program(&self, player: &Player, given: &[f64], extra: usize) -> (Vec<f64>, LinearProgram) {
        let width = self.count + extra;
        let mut program = LinearProgram::new([&player.slopes[..], &vec![0.0; extra]].concat());
        program.lower.fill(0.0);
        program.upper[..self.count].fill(RANGE);
        let mut hessian = vec![0.0; width * width];
        for (i, row) in player.hessian.iter().enumerate() {
            match given.get(i) {
                Some(&value) => (program.lower[i], program.upper[i]) = (value, value),
                None => {
                    program.cost[i] += dot(row, given);
                    hessian[i * width + given.len()..][..self.count - given.len()]
                        .copy_from_slice(&row[given.len()..]);
                }
            }
        }
        for row in &player.rows {
            program.at_most(&[&row[..self.count], &vec![0.0; extra]].concat(), row[self.count]);
        }
        (hessian, program)
    }

    fn minimiser(
        &self,
        hessian: &[f64],
        program: &LinearProgram,
        given: usize,
    ) -> Option<Vec<f64>> {
        let binaries: Vec<_> = self.binaries.iter().copied().filter(|i| *i >= given).collect();
        match Embedded.solve_milp(Some(hessian), program, &binaries) {
            PointResult::Optimal(optimum) => Some(optimum.x[..self.count].to_vec()),
            PointResult::Infeasible => None,
            other => panic!("{other:?}"),
        }
    }

    /// One best reply of the last level, which is convex but may have binaries.
    pub(crate) fn convex_reply(&self, given: &[f64]) -> Option<Vec<f64>> {
        let (hessian, program) = self.program(self.players.last()?, given, 0);
        self.minimiser(&hessian, &program, given.len())
    }

    /// The best of all KKT points of the last level for `chooser`, whose cost is convex. Without a
    /// chooser, it is the best for the last level itself, and so its global optimum.
    pub(crate) fn best_kkt_point(
        &self,
        chooser: Option<&Player>,
        given: &[f64],
    ) -> Option<Vec<f64>> {
        let last = self.players.last()?;
        let mut rows = last.rows.clone();
        for (i, sign) in last.own.clone().flat_map(|i| [(i, -1.0), (i, 1.0)]) {
            let mut row = vec![0.0; self.count + 1];
            (row[i], row[self.count]) = (sign, if sign > 0.0 { RANGE } else { 0.0 });
            rows.push(row);
        }
        let (mut hessian, mut base) = self.program(chooser.unwrap_or(last), given, rows.len());
        if chooser.is_none() {
            hessian.fill(0.0);
        }
        for i in last.own.clone() {
            let normals = rows.iter().map(|row| row[i]);
            base.equal_to(
                &Vec::from_iter(last.hessian[i].iter().copied().chain(normals)),
                -last.slopes[i],
            );
        }
        let patterns =
            (0..1u32 << rows.len()).filter(|p| p.count_ones() as usize <= last.own.len());
        let points = patterns.filter_map(|pattern| {
            let mut program = base.clone();
            for (k, row) in rows.iter().enumerate() {
                let widened = [&row[..self.count], &vec![0.0; rows.len()]].concat();
                if pattern >> k & 1 == 1 {
                    program.equal_to(&widened, row[self.count]);
                } else {
                    program.at_most(&widened, row[self.count]);
                    program.upper[self.count + k] = 0.0;
                }
            }
            self.minimiser(&hessian, &program, given.len())
        });
        let judge = chooser.unwrap_or(last);
        points.min_by(|a, b| judge.cost(a).total_cmp(&judge.cost(b)))
    }
}
