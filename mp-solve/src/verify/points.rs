//! The parameter values at which a solution is most likely to be wrong.

use mp_core::internal::sampling_box;
use mp_core::{Context, Evaluator, Region, Solution, Status};
use mp_polytope::{AffineHull, Polytope};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

/// Look-ups are cheap, so this many per sample go into finding curved regions, which have no centre.
const PROBES_PER_SAMPLE: usize = 100;

/// How far beyond a facet, in scaled parameters, a hole is looked for.
const STEP_OUT: f64 = 1e-4;

/// Up to this many regions, each facet's own centre is found.
const MOST_THOROUGH: usize = 2000;

struct Probe<'a> {
    evaluator: Evaluator<'a>,
    x: Vec<f64>,
}

impl<'a> Probe<'a> {
    fn new(solution: &'a Solution) -> Self {
        Self { evaluator: solution.evaluator(), x: vec![0.0; solution.outputs().len()] }
    }

    fn at(&mut self, point: &[f64]) -> (Status, Option<usize>) {
        (self.evaluator.evaluate_into(point, &mut self.x), self.evaluator.region())
    }

    /// The last point on the way from `from` to `to` that is in the region of `from`.
    fn border(&mut self, from: &[f64], to: &[f64]) -> Option<Vec<f64>> {
        let (home, mut inside, mut outside) = (self.at(from), from.to_vec(), to.to_vec());
        if self.at(to) == home {
            return None;
        }
        // Stopping short of the last bits keeps clear of a pole, where no pointwise solve is sound.
        for _ in 0..20 {
            let middle: Vec<f64> =
                inside.iter().zip(&outside).map(|(a, b)| a.midpoint(*b)).collect();
            if self.at(&middle) == home { inside = middle } else { outside = middle }
        }
        Some(inside)
    }
}

/// A polytope in the coordinates of its affine hull, where it has an interior.
struct Walk {
    hull: AffineHull,
    /// The range of each coordinate that directions are drawn from.
    widths: Vec<f64>,
}

impl Walk {
    fn new(polytope: &Polytope, scales: &[f64]) -> Option<Self> {
        let hull = polytope.affine_hull().ok()??;
        Some(Self { widths: hull.axes().iter().map(|&axis| scales[axis]).collect(), hull })
    }

    fn direction(&self, random: &mut ChaCha8Rng) -> Vec<f64> {
        self.widths.iter().map(|width| width * (random.random::<f64>() - 0.5)).collect()
    }

    /// The multiple of `direction` at which a ray from `from` leaves, or a large one if it never does.
    fn exit(&self, from: &[f64], direction: &[f64]) -> f64 {
        let dot = |row: &[f64], with: &[f64]| row.iter().zip(with).map(|(a, b)| a * b).sum::<f64>();
        let rows = self.hull.polytope().rows().filter(|row| dot(row, direction) > 0.0);
        let steps =
            rows.map(|row| (row[from.len()] - dot(row, from)).max(0.0) / dot(row, direction));
        steps.reduce(f64::min).unwrap_or(16.0)
    }

    /// Where the ray from the hull's origin leaves, and `beyond` times `direction` further.
    fn edge(&self, direction: &[f64], beyond: f64) -> Vec<f64> {
        let step = self.exit(&vec![0.0; direction.len()], direction) + beyond;
        self.hull.lift(&direction.iter().map(|d| step * d).collect::<Vec<_>>())
    }

    /// The point [`STEP_OUT`] times `direction` from the centre of the face on which `row` is tight.
    fn beyond_facet(&self, row: &[f64], direction: &[f64]) -> Option<Vec<f64>> {
        let (mut face, reversed) = (self.hull.polytope().clone(), row.iter().map(|a| -a));
        face.push(&reversed.take(direction.len()).collect::<Vec<_>>(), -row[direction.len()]);
        let face = face.affine_hull().ok()??;
        let beyond = face.origin().iter().zip(direction).map(|(u, d)| u + STEP_OUT * d);
        Some(self.hull.lift(&beyond.collect::<Vec<_>>()))
    }

    /// Moves `at` to a random point of a random chord through it.
    fn hit_and_run(&self, at: &mut [f64], random: &mut ChaCha8Rng) {
        let direction = self.direction(random);
        let back: Vec<f64> = direction.iter().map(|d| -d).collect();
        let (ahead, behind) = (self.exit(at, &direction), self.exit(at, &back));
        let step = random.random::<f64>() * (ahead + behind) - behind;
        at.iter_mut().zip(direction).for_each(|(u, d)| *u += step * d);
    }
}

/// A region's centre, a point of its border, and the points just beyond it that have no law.
fn around_region(
    region: &Region,
    domain: &Polytope,
    solution: &Solution,
    probe: &mut Probe<'_>,
    random: &mut ChaCha8Rng,
) -> Option<Vec<Vec<f64>>> {
    let polytope =
        Polytope::from_cell(domain.dimension(), region.cell()).ok()?.intersection(domain);
    let walk = Walk::new(&polytope, solution.scales())?;
    let mut points = vec![walk.hull.origin().to_vec(), walk.edge(&walk.direction(random), 0.0)];
    let outward = |row: &[f64]| {
        let size = row
            .iter()
            .zip(&walk.widths)
            .map(|(a, width)| (a * width).abs())
            .fold(f64::MIN_POSITIVE, f64::max);
        row.iter().zip(&walk.widths).map(|(a, width)| a * width / size * width).collect::<Vec<_>>()
    };
    // A ray from the centre is cheap, but may leave through another facet.
    let is_thorough = solution.regions().len() <= MOST_THOROUGH;
    let beyond = walk.hull.polytope().rows().filter_map(|row| match is_thorough {
        true => walk.beyond_facet(row, &outward(row)),
        false => Some(walk.edge(&outward(row), STEP_OUT)),
    });
    points
        .extend(beyond.filter(
            |point| matches!(probe.at(point), (status, None) if status != Status::Outside),
        ));
    Some(points)
}

/// Random points of the parameter set, the borders between them, and one point of every curved
/// region that a longer search meets.
fn at_random(
    solution: &Solution,
    domain: &Polytope,
    samples: usize,
    random: &mut ChaCha8Rng,
) -> Option<Vec<Vec<f64>>> {
    let (lower, upper): (Vec<f64>, Vec<f64>) = sampling_box(solution).into_iter().unzip();
    let near = domain.intersection(&Polytope::from_bounds(&lower, &upper).ok()?);
    let widths: Vec<f64> = lower.iter().zip(&upper).map(|(min, max)| max - min).collect();
    let walk = Walk::new(&near, &widths).or_else(|| Walk::new(domain, solution.scales()))?;
    let (mut probe, mut at) = (Probe::new(solution), vec![0.0; walk.widths.len()]);
    let mut unseen: Vec<bool> =
        solution.regions().iter().map(|region| !region.cell().is_polyhedral()).collect();
    let (mut points, mut previous) = (Vec::new(), walk.hull.origin().to_vec());
    for k in 1..=samples.saturating_mul(PROBES_PER_SAMPLE) {
        walk.hit_and_run(&mut at, random);
        let point = walk.hull.lift(&at);
        if k.is_multiple_of(PROBES_PER_SAMPLE) {
            points.extend(probe.border(&point, &previous));
            previous.clone_from(&point);
            points.push(point);
        } else if probe.at(&point).1.is_some_and(|region| std::mem::take(&mut unseen[region])) {
            points.push(point);
        }
    }
    Some(points)
}

/// Once `context` is interrupted, the points are incomplete.
pub(super) fn choose(
    solution: &Solution,
    samples: usize,
    seed: u64,
    context: &Context<'_>,
) -> Vec<Vec<f64>> {
    let count = solution.problem().parameters().len();
    let domain = Polytope::from_rows(count, solution.problem().parameter_rows().0).ok();
    let Some(domain) = domain.filter(|_| count > 0) else {
        return vec![Vec::new()];
    };
    let stream = |number: usize| {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(number as u64);
        random
    };
    let regions = solution.regions().par_iter().enumerate();
    let around = regions.map_init(
        || Probe::new(solution),
        |probe, (k, region)| {
            context.interrupted().is_none().then_some(())?;
            around_region(region, &domain, solution, probe, &mut stream(k + 1))
        },
    );
    let mut points: Vec<_> = around.flatten().flatten().collect();
    points.extend(at_random(solution, &domain, samples, &mut stream(0)).unwrap_or_default());
    let mut probe = Probe::new(solution);
    points.retain(|point| context.interrupted().is_some() || probe.at(point).0 != Status::Outside);
    points.dedup();
    points
}
