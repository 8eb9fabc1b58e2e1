//! Looking up the answer at a parameter value.

use rayon::prelude::*;
use wide::f32x4;

use super::domain::Domain;
use super::walk::{End, Walk};
use super::{Borders, Law, SearchTree, Solution, Status};
use crate::expr::clamp_roots;
use crate::{Error, Result, Tape, TapePoint};

/// Points per task of a parallel batch: enough to hide the cost of making an evaluator.
const BATCH: usize = 1024;

/// What all evaluators of a solution share.
#[derive(Clone, Debug)]
pub(super) struct Compiled {
    domain: Domain,
    /// Each level's objective, then the named objectives.
    objectives: Tape,
    /// The bounds of the variables that the laws give, and which of those are binary.
    bounds: Vec<[f64; 2]>,
    binaries: Vec<usize>,
}

impl Compiled {
    fn new(solution: &Solution) -> Self {
        let problem = solution.problem();
        let given = (0..).zip(problem.variables()).filter(|(i, _)| {
            solution.has_whole_laws() || solution.outputs().binary_search(i).is_ok()
        });
        let (given, clipping): (Vec<_>, _) = (given.collect(), solution.clipping());
        let levels = problem.levels().iter().map(|level| level.objective());
        let objectives: Vec<_> = levels
            .chain(problem.objectives().iter().map(|(_, expr)| expr))
            .map(clamp_roots)
            .collect();
        Self {
            domain: Domain::new(solution),
            objectives: Tape::new(
                &objectives,
                problem.variables().len(),
                problem.parameters().len(),
            ),
            bounds: given.iter().map(|(i, _)| clipping[*i]).collect(),
            binaries: (0..given.len()).filter(|&i| given[i].1.is_binary()).collect(),
        }
    }

    #[inline(always)]
    fn apply(&self, law: &Law, point: &[f64], x: &mut [f64]) {
        law.eval_into(point, x);
        for (x, &[min, max]) in x.iter_mut().zip(&self.bounds) {
            let raised = if *x < min { min } else { *x };
            // Adding zero turns −0 into 0.
            *x = if raised > max { max } else { raised } + 0.0;
        }
        self.binaries.iter().for_each(|&i| x[i] = x[i].round());
    }
}

/// The answer at one parameter value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The status.
    pub status: Status,
    /// The variables that the solution keeps. Empty unless the status is optimal.
    pub x: Vec<f64>,
    /// The objective at those variables, if the status is optimal and no variable was dropped.
    pub objective: Option<f64>,
    /// The index of the region that answered.
    pub region: Option<usize>,
}

impl Solution {
    /// The answer at `parameters`. For many look-ups, use an [`evaluator`](Self::evaluator).
    pub fn evaluate(&self, parameters: &[f64]) -> Result<Answer> {
        let (given, wanted) = (parameters.len(), self.problem().parameters().len());
        if given != wanted {
            return Err(Error::Setting(format!(
                "{given} values were given for {wanted} parameters"
            )));
        }
        let mut evaluator = self.evaluator();
        let mut x = vec![0.0; self.outputs().len()];
        let status = evaluator.evaluate_into(parameters, &mut x);
        if status != Status::Optimal {
            x.clear();
        }
        let objective = evaluator.objectives().next();
        Ok(Answer { status, x, objective, region: evaluator.region() })
    }

    /// Looks up one point per entry of `statuses`, in parallel. `points` and `x` hold the points
    /// and their variables one after another; a point without an optimum leaves its `x` as it was.
    pub fn evaluate_batch(
        &self,
        points: &[f64],
        x: &mut [f64],
        statuses: &mut [Status],
    ) -> Result<()> {
        let (p, n) = (self.problem().parameters().len(), self.outputs().len());
        if points.len() != statuses.len() * p || x.len() != statuses.len() * n {
            return Err(Error::Setting(format!(
                "a batch needs {p} parameters and room for {n} variables per status"
            )));
        }
        let tasks = statuses.par_chunks_mut(BATCH).zip(x.par_chunks_mut(BATCH * n)).enumerate();
        tasks.for_each(|(task, (statuses, x))| {
            let mut evaluator = self.evaluator();
            for (k, (status, x)) in
                (task * BATCH..).zip(statuses.iter_mut().zip(x.chunks_exact_mut(n)))
            {
                *status = evaluator.evaluate_into(&points[k * p..][..p], x);
            }
        });
        Ok(())
    }

    /// The scratch memory for look-ups from one thread.
    pub fn evaluator(&self) -> Evaluator<'_> {
        let compiled = self.compiled.get_or_init(|| Compiled::new(self));
        Evaluator {
            solution: self,
            compiled,
            walk: self.walk.as_ref(),
            sides: compiled.domain.sides.point(),
            objectives: compiled.objectives.point(),
            point: vec![0.0; self.problem().parameters().len()],
            moved: vec![0.0; self.problem().parameters().len()],
            is_moved: false,
            lanes: vec![f32x4::ZERO; self.problem().parameters().len()],
            x: vec![0.0; compiled.bounds.len()],
            region: None,
        }
    }
}

/// Looks up answers without allocating, but for the exact arithmetic that a rational solution needs
/// within rounding error of a sign change.
#[derive(Clone, Debug)]
pub struct Evaluator<'a> {
    solution: &'a Solution,
    compiled: &'a Compiled,
    walk: Option<&'a Walk>,
    sides: TapePoint<'a>,
    objectives: TapePoint<'a>,
    point: Vec<f64>,
    /// Where the law is applied instead, if `is_moved`: the point drawn from the band to the region.
    moved: Vec<f64>,
    is_moved: bool,
    lanes: Vec<f32x4>,
    x: Vec<f64>,
    region: Option<usize>,
}

/// The best region so far on a border: the precedence of its status, its score and its index.
type Choice = Option<(u8, f64, usize)>;

impl Evaluator<'_> {
    /// Gives the status at `parameters`, and if it is optimal writes the kept variables into `x`.
    /// A value that is not finite is outside.
    ///
    /// # Panics
    /// If a slice has the wrong length.
    pub fn evaluate_into(&mut self, parameters: &[f64], x: &mut [f64]) -> Status {
        assert!(
            parameters.len() == self.point.len() && x.len() == self.solution.outputs().len(),
            "a slice has the wrong length"
        );
        // With a length known at compile time every dot product unrolls, which halves the time.
        match parameters.len() {
            1 => self.look_up_fixed::<1>(parameters, x),
            2 => self.look_up_fixed::<2>(parameters, x),
            3 => self.look_up_fixed::<3>(parameters, x),
            4 => self.look_up_fixed::<4>(parameters, x),
            5 => self.look_up_fixed::<5>(parameters, x),
            6 => self.look_up_fixed::<6>(parameters, x),
            7 => self.look_up_fixed::<7>(parameters, x),
            8 => self.look_up_fixed::<8>(parameters, x),
            _ => {
                // The empty vectors left in their place allocate nothing.
                let mut point = std::mem::take(&mut self.point);
                let mut lanes = std::mem::take(&mut self.lanes);
                let status =
                    self.look_up(parameters, &mut point, &mut lanes[..parameters.len()], x);
                (self.point, self.lanes) = (point, lanes);
                status
            }
        }
    }

    #[inline(never)]
    fn look_up_fixed<const P: usize>(&mut self, parameters: &[f64], x: &mut [f64]) -> Status {
        let mut point = [0.0; P];
        let status = self.look_up(&parameters[..P], &mut point, &mut [f32x4::ZERO; P], x);
        self.point[..P].copy_from_slice(&point);
        status
    }

    /// Leaves the parameters, clipped to their ranges, in `point`.
    #[inline(always)]
    fn look_up(
        &mut self,
        parameters: &[f64],
        point: &mut [f64],
        lanes: &mut [f32x4],
        x: &mut [f64],
    ) -> Status {
        (self.region, self.is_moved) = (None, false);
        let Some(band) = self.compiled.domain.admit(parameters, point, &mut self.sides) else {
            return Status::Outside;
        };
        self.region = self.locate(point, band, lanes);
        let Some(region) = self.region.map(|index| &self.solution.regions()[index]) else {
            return self.solution.elsewhere();
        };
        let Some(law) = region.law() else {
            return region.status();
        };
        if x.len() == self.x.len() && !self.is_moved && matches!(law, Law::Affine(_)) {
            self.compiled.apply(law, point, x);
            return Status::Optimal;
        }
        let at = if self.is_moved { &self.moved[..point.len()] } else { &*point };
        self.compiled.apply(law, at, &mut self.x);
        // A fraction may be too large for a number.
        if matches!(law, Law::Rational(_)) && !self.x.iter().all(|x| x.is_finite()) {
            self.region = None;
            return Status::Unresolved;
        }
        if x.len() == self.x.len() {
            x.copy_from_slice(&self.x);
        } else {
            x.iter_mut().zip(self.solution.outputs()).for_each(|(x, &i)| *x = self.x[i]);
        }
        Status::Optimal
    }

    /// Leaves every look-up to the search tree.
    #[doc(hidden)]
    pub fn without_walk(self) -> Self {
        Self { walk: None, ..self }
    }

    /// The index of the region that answered the last look-up.
    pub fn region(&self) -> Option<usize> {
        self.region
    }

    /// At the last look-up, each level's objective and then the named objectives. There are none
    /// unless it was optimal and the laws are whole.
    pub fn objectives(&mut self) -> impl Iterator<Item = f64> {
        let law = self.region.and_then(|index| self.solution.regions()[index].law());
        let count = match law.filter(|_| self.solution.has_whole_laws()) {
            Some(law) => {
                self.set_objectives(law);
                self.compiled.objectives.outputs().len()
            }
            None => 0,
        };
        (0..count).map(|output| self.objectives.value(output))
    }

    /// The indices of the regions that hold `parameters` away from their borders, found without the
    /// search tree. Two that are not thin overlap.
    pub fn regions_around(&mut self, parameters: &[f64]) -> Vec<usize> {
        self.region = None;
        let band = self.compiled.domain.admit(parameters, &mut self.point, &mut self.sides);
        let Some(band) = band.filter(|_| parameters.len() == self.point.len()) else {
            return Vec::new();
        };
        let regions = self.solution.regions();
        let inside = |&index: &usize| {
            regions[index].cell().excess(&self.point, band).is_some_and(|excess| excess < -band)
        };
        (0..regions.len()).filter(inside).collect()
    }

    fn set_objectives(&mut self, law: &Law) {
        let at = if self.is_moved { &self.moved } else { &self.point };
        self.compiled.apply(law, at, &mut self.x);
        self.objectives.set(&self.x, &self.point);
    }

    #[inline(always)]
    fn locate(&mut self, point: &[f64], band: f64, lanes: &mut [f32x4]) -> Option<usize> {
        let regions = self.solution.regions();
        let is_inside =
            |index: usize| regions[index].cell().excess(point, band).is_some_and(|e| e < -band);
        if let Some(walk) = self.walk {
            match walk.locate(point, band, lanes) {
                End::Inside(index) => return Some(index),
                End::Near(index) if is_inside(index) => return Some(index),
                End::Fenced => return None,
                End::Near(_) | End::Lost => {}
            }
        }
        let Some(tree) = self.solution.tree() else {
            return self.search((0..regions.len()).rev(), point, band);
        };
        if tree.excludes(point, band) {
            return None;
        }
        match tree.descend(0, point, band) {
            Ok(regions) => self.search(regions.iter().map(|&index| index as usize), point, band),
            Err(_) => self.search_near_plane(tree, point, band),
        }
    }

    /// Chooses among `candidates`, of which the thin ones come first.
    #[inline(always)]
    fn search(
        &mut self,
        candidates: impl Iterator<Item = usize>,
        point: &[f64],
        band: f64,
    ) -> Option<usize> {
        let (regions, mut choice) = (self.solution.regions(), None);
        for index in candidates {
            let Some(excess) = regions[index].cell().excess(point, band) else { continue };
            if excess < -band && choice.is_none() && !regions[index].is_thin() {
                return Some(index);
            }
            self.weigh(index, excess, point, &mut choice);
        }
        choice.map(|(_, _, index)| self.settle(index, point, band))
    }

    #[cold]
    fn search_near_plane(&mut self, tree: &SearchTree, point: &[f64], band: f64) -> Option<usize> {
        let (regions, mut choice) = (self.solution.regions(), None);
        tree.visit_near(0, point, band, &mut |candidates| {
            for index in candidates.iter().map(|&index| index as usize) {
                if let Some(excess) = regions[index].cell().excess(point, band) {
                    self.weigh(index, excess, point, &mut choice);
                }
            }
        });
        choice.map(|(_, _, index)| self.settle(index, point, band))
    }

    /// Takes the region that won on a border, and finds where its law is to be applied. A rational
    /// law stays at the point, where its denominator is known not to vanish.
    #[cold]
    fn settle(&mut self, index: usize, point: &[f64], band: f64) -> usize {
        let region = &self.solution.regions()[index];
        self.is_moved = matches!(region.law(), Some(Law::Affine(_)));
        if self.is_moved {
            self.moved.copy_from_slice(point);
            region.cell().attract(&mut self.moved, self.solution.scales(), band);
        }
        index
    }

    #[cold]
    fn weigh(&mut self, index: usize, excess: f64, point: &[f64], choice: &mut Choice) {
        let region = &self.solution.regions()[index];
        let precedence = super::precedence(region.status());
        let score = match region.law() {
            Some(law) if self.solution.borders() == Borders::BetterSide => {
                self.compiled.apply(law, point, &mut self.x);
                self.objectives.set(&self.x, point);
                let cost = self.solution.problem().sense().sign() * self.objectives.value(0);
                if cost.is_nan() { f64::INFINITY } else { cost }
            }
            _ if self.solution.borders() == Borders::EarlierRegion => f64::from(!region.is_thin()),
            _ => excess,
        };
        if choice.is_none_or(|best| (precedence, score, index) < best) {
            *choice = Some((precedence, score, index));
        }
    }
}
