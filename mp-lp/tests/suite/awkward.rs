//! Random linear and quadratic programs, made awkward on purpose.

use mp_core::Matrices;
use nalgebra::{DMatrix, DVector};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

/// A program, and the same one in wild units.
pub(crate) struct Awkward {
    /// Its coefficients are near 1, and what happens, happens for parameters within ±3.
    pub(crate) plain: Matrices,
    pub(crate) units: Units,
}

/// A plain quantity is the disguised one times its unit.
pub(crate) struct Units {
    pub(crate) variables: DVector<f64>,
    pub(crate) parameters: DVector<f64>,
    pub(crate) rows: DVector<f64>,
    pub(crate) objective: f64,
}

/// Rows `[a, f, b]` for a·x ≤ f·θ + b, as they are drawn.
struct Draft<'a> {
    random: &'a mut ChaCha8Rng,
    n: usize,
    p: usize,
    /// Small integers make ties and dependent rows common.
    integer: bool,
    density: f64,
    rows: Vec<DVector<f64>>,
    equalities: Vec<usize>,
}

impl Draft<'_> {
    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(self.random).expect("there are choices")
    }

    fn number(&mut self) -> f64 {
        match (self.chance(self.density), self.integer) {
            (false, _) => 0.0,
            (true, true) => self.pick(&[-2.0, -1.0, -1.0, 1.0, 1.0, 2.0]),
            (true, false) => self.random.random_range(-2.0..2.0),
        }
    }

    fn matrix(&mut self, height: usize, width: usize) -> DMatrix<f64> {
        DMatrix::from_fn(height, width, |_, _| self.number())
    }

    fn row(&mut self, moves: bool, constant: f64) -> DVector<f64> {
        let (n, p) = (self.n, self.p);
        DVector::from_fn(n + p + 1, |j, _| match j {
            j if j == n + p => constant,
            j if j < n || moves => self.number(),
            _ => 0.0,
        })
    }

    fn add_rows(&mut self) {
        let (moves, homogeneous) = (self.chance(0.85), self.chance(0.15));
        for _ in 0..self.random.random_range(0..=2 * self.n + 3) {
            let constant =
                if homogeneous { 0.0 } else { self.number().abs() + self.pick(&[0.0, 1.0]) };
            let row = self.row(moves, constant);
            self.rows.push(row);
        }
        for _ in 0..self.pick(&[0, 0, 0, 0, 1, 2]) {
            self.equalities.push(self.rows.len());
            let row = self.row(moves, 0.0);
            self.rows.push(row);
        }
    }

    /// Adds rows that repeat, mirror, combine or nearly repeat the earlier ones.
    fn add_echoes(&mut self) {
        let (count, last) = (self.rows.len(), self.n + self.p);
        for _ in 0..self.pick(&[0, 0, 1, 2, 4]).min(count) {
            let (i, j) = (self.random.random_range(0..count), self.random.random_range(0..count));
            let (one, other) = (self.rows[i].clone(), self.rows[j].clone());
            let mut row = match self.random.random_range(0..7) {
                0 => one * self.pick(&[1.0, 3.0, 0.1]),
                1 => -one,
                2 => one + other,
                3 => one * 0.3 + other * 0.7,
                4 => -one - other,
                5 => one + self.row(true, 1.0) * self.pick(&[1e-2, 1e-3, 1e-4]),
                _ => {
                    let mut parallel = self.row(true, one[last]);
                    parallel.rows_mut(0, self.n).copy_from(&one.rows(0, self.n));
                    parallel
                }
            };
            row[last] += self.pick(&[0.0, 0.0, 0.0, 0.0, 1e-3, 1e-5]);
            if self.equalities.contains(&i) && self.equalities.contains(&j) && self.chance(0.5) {
                self.equalities.push(self.rows.len());
            }
            self.rows.push(row);
        }
    }

    fn add_bounds(&mut self) {
        let (share, size) = (self.pick(&[0.0, 0.5, 1.0, 1.0]), self.pick(&[1.0, 2.0, 5.0, 1000.0]));
        for (j, sign) in (0..self.n).flat_map(|j| [(j, 1.0), (j, -1.0)]) {
            if self.chance(share) {
                let mut row = DVector::zeros(self.n + self.p + 1);
                row[j] = sign;
                row[self.n + self.p] = if sign < 0.0 && self.chance(0.3) { 0.0 } else { size };
                self.rows.push(row);
            }
        }
    }

    fn hessian(&mut self) -> Option<DMatrix<f64>> {
        let n = self.n;
        let rank = self.random.random_range(1..=n);
        let root = self.matrix(rank, n);
        let semidefinite = root.transpose() * root;
        match self.random.random_range(0..8) {
            0..3 => None,
            3 | 4 => Some(semidefinite),
            5 => Some(DMatrix::identity(n, n)),
            6 => Some(semidefinite + DMatrix::identity(n, n)),
            _ => Some(semidefinite + DMatrix::identity(n, n) * self.pick(&[1e-3, 1e-6, 1e-9])),
        }
    }

    /// A box, perhaps with open sides, a fixed parameter, a slanted side or a slanted equality.
    fn parameter_set(&mut self) -> (DMatrix<f64>, DVector<f64>) {
        let p = self.p;
        let mut sides: Vec<(DVector<f64>, f64)> = Vec::new();
        let closed = self.pick(&[1.0, 1.0, 1.0, 0.5, 0.0]);
        for k in 0..p {
            let size = self.pick(&[2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 1.0, 3.0, 0.0]);
            for sign in [1.0, -1.0] {
                if self.chance(closed) {
                    sides.push((DVector::from_fn(p, |j, _| sign * f64::from(j == k)), size));
                }
            }
        }
        if p > 1 && self.chance(0.2) {
            let normal = DVector::from_fn(p, |_, _| self.pick(&[-1.0, 1.0, 2.0]));
            let flat = self.chance(0.3);
            sides.extend(flat.then(|| (-&normal, 0.0)));
            sides.push((normal, f64::from(!flat)));
        }
        let normals = DMatrix::from_fn(sides.len(), p, |i, k| sides[i].0[k]);
        (normals, DVector::from_fn(sides.len(), |i, _| sides[i].1))
    }

    fn units(&mut self) -> Units {
        let decades = self.pick(&[0.0, 0.0, 2.0, 6.0]);
        let mut unit = || 10f64.powf(decades * self.random.random_range(-1.0..1.0));
        Units {
            variables: DVector::from_fn(self.n, |_, _| unit()),
            parameters: DVector::from_fn(self.p, |_, _| unit()),
            rows: DVector::from_fn(self.rows.len(), |_, _| unit()),
            objective: unit(),
        }
    }
}

impl Awkward {
    pub(crate) fn draw(random: &mut ChaCha8Rng, most_variables: usize) -> Self {
        let (n, p) =
            (random.random_range(1..=most_variables), random.random_range(0..12_usize).div_ceil(3));
        let (integer, density) = (random.random_bool(0.6), if random.random() { 1.0 } else { 0.5 });
        let mut draft = Draft { random, n, p, integer, density, rows: vec![], equalities: vec![] };
        draft.add_rows();
        draft.add_echoes();
        draft.add_bounds();
        let rows = DMatrix::from_fn(draft.rows.len(), n + p + 1, |i, j| draft.rows[i][j]);
        let cost = match draft.random.random_range(0..8) {
            0 => DVector::zeros(n),
            // A whole facet is optimal.
            1 if rows.nrows() > 0 => -rows.view((0, 0), (1, n)).transpose().column(0),
            _ => draft.matrix(n, 1).column(0).into(),
        };
        let constraints =
            (rows.columns(0, n).into(), rows.column(n + p).into(), rows.columns(n, p).into());
        let mut plain = Matrices::new(cost, constraints, draft.parameter_set());
        if draft.chance(0.6) {
            plain.cost_gain = draft.matrix(n, p);
        }
        plain.hessian = draft.hessian();
        let units = draft.units();
        plain.equalities = draft.equalities;
        Self { plain, units }
    }

    pub(crate) fn disguised(&self) -> Matrices {
        let Units { variables, parameters, rows, objective } = &self.units;
        let (x, t) = (DMatrix::from_diagonal(variables), DMatrix::from_diagonal(parameters));
        let per_row = DMatrix::from_diagonal(&rows.map(f64::recip));
        let mut matrices = self.plain.clone();
        matrices.hessian = matrices.hessian.map(|hessian| &x * hessian * &x / *objective);
        matrices.cost = &x * &matrices.cost / *objective;
        matrices.cost_gain = &x * &matrices.cost_gain * &t / *objective;
        matrices.rows = &per_row * &matrices.rows * &x;
        matrices.limits = &per_row * &matrices.limits;
        matrices.limit_gain = &per_row * &matrices.limit_gain * &t;
        matrices.parameter_rows *= &t;
        matrices
    }
}
