//! The extreme rays and the lines of a cone {y : Ay ≥ 0}, by the double description method
//! (Motzkin, Raiffa, Thompson and Thrall, 1953), with the combinatorial test of adjacency.
//!
//! One wrong sign can lose an edge, and with it vertices. So the method runs in floating point only
//! while every sign is beyond doubt, and otherwise starts again in integers.

mod number;

use std::cmp::Ordering;

use dashu_int::IBig;

use crate::vector::{divide, largest};
use number::{Number, to_floats, to_integers};

/// A cone as the sum of its lines and rays, with the rows on which each ray lies.
pub(crate) struct Cone<N = f64> {
    width: usize,
    /// The length of one ray's bit set in `incidence`.
    words: usize,
    pub(crate) lines: Vec<N>,
    pub(crate) rays: Vec<N>,
    incidence: Vec<u64>,
}

impl Cone {
    /// The generators of {y : Ay ≥ 0}, for the finite rows of A, which cut in the order given.
    /// `None` if floating point leaves a sign in doubt.
    pub(crate) fn rounded(width: usize, rows: &[f64]) -> Option<Cone> {
        let mut scaled = rows.to_vec();
        for row in scaled.chunks_exact_mut(width) {
            divide(row, largest(row).max(f64::MIN_POSITIVE));
        }
        Cone::cut_by(width, &scaled)
    }

    /// The same in integers, rounded only at the end.
    pub(crate) fn exact(width: usize, rows: &[f64]) -> Cone {
        let integers: Vec<IBig> = rows.chunks_exact(width).flat_map(to_integers).collect();
        let cone = Cone::cut_by(width, &integers).expect("integers have definite signs");
        Cone {
            width,
            words: cone.words,
            lines: cone.lines.chunks(width).flat_map(to_floats).collect(),
            rays: cone.rays.chunks(width).flat_map(to_floats).collect(),
            incidence: cone.incidence,
        }
    }

    /// Whether the ray with this index makes the row with that index an equality.
    pub(crate) fn touches(&self, ray: usize, row: usize) -> bool {
        self.incidence[ray * self.words + row / 64] >> (row % 64) & 1 == 1
    }
}

impl<N: Number> Cone<N> {
    /// Cuts the whole space by one row after another. `None` if a sign is in doubt.
    fn cut_by(width: usize, rows: &[N]) -> Option<Self> {
        let mut cone = Cone {
            width,
            words: (rows.len() / width).div_ceil(64).max(1),
            lines: (0..width * width).map(|k| N::from(u8::from(k % (width + 1) == 0))).collect(),
            rays: Vec::new(),
            incidence: Vec::new(),
        };
        let (mut on_lines, mut on_rays) = (Vec::new(), Vec::new());
        for (index, row) in rows.chunks_exact(width).enumerate() {
            products(row, &cone.lines, &mut on_lines)?;
            products(row, &cone.rays, &mut on_rays)?;
            let pivot = (0..on_lines.len()).max_by(|&i, &j| on_lines[i].compare_size(&on_lines[j]));
            match pivot.filter(|&i| on_lines[i].side().is_ne()) {
                Some(pivot) => cone.halve_line(index, pivot, &on_lines, &on_rays),
                None => cone.cut_rays(index, &on_rays),
            }
        }
        Some(cone)
    }

    /// The row crosses the line `pivot`: half of it becomes a ray, and all other generators slide
    /// along it into the row's hyperplane.
    fn halve_line(&mut self, row: usize, pivot: usize, on_lines: &[N], on_rays: &[N]) {
        let width = self.width;
        let mut half = self.lines[pivot * width..][..width].to_vec();
        let mut height = on_lines[pivot].clone();
        if height.side().is_lt() {
            height = -height;
            half = half.into_iter().map(|v| -v).collect();
        }
        let slide = |generators: &[N], values: &[N], skipped: Option<usize>| {
            let mut moved = Vec::with_capacity(generators.len() + width);
            for (i, generator) in generators.chunks_exact(width).enumerate() {
                if Some(i) != skipped {
                    N::combine(&height, generator, &values[i], &half, &mut moved);
                }
            }
            moved
        };
        self.lines = slide(&self.lines, on_lines, Some(pivot));
        self.rays = slide(&self.rays, on_rays, None);
        self.rays.extend(half);
        for set in self.incidence.chunks_exact_mut(self.words) {
            set[row / 64] |= 1 << (row % 64);
        }
        let earlier_rows = (0..self.words).map(|word| match row.saturating_sub(64 * word) {
            bits @ 0..64 => (1 << bits) - 1,
            _ => u64::MAX,
        });
        self.incidence.extend(earlier_rows);
    }

    /// Drops the rays that violate the row, and adds one on each edge that the row crosses.
    fn cut_rays(&mut self, row: usize, values: &[N]) {
        let (width, words) = (self.width, self.words);
        let with_side = |side| (0..values.len()).filter(move |&i| values[i].side() == side);
        let edge_rows = (width - self.lines.len() / width).saturating_sub(2);
        let mut near = Vec::new();
        for outside in with_side(Ordering::Less) {
            // Both a neighbour and a ray that disproves one share an edge's worth of rows with it.
            self.find_near(outside, values.len(), edge_rows, &mut near);
            for &inside in near.iter().filter(|&&i| values[i].side().is_gt()) {
                let on_same_face = |&third: &usize| {
                    let mut sets = self.shared(outside, inside).zip(self.rows_of(third));
                    third != inside && sets.all(|(shared, own)| shared & !own == 0)
                };
                if near.iter().any(on_same_face) {
                    continue;
                }
                let (mut ray, at) =
                    (Vec::with_capacity(width), |i: usize| i * width..(i + 1) * width);
                let (kept, lost) = (&self.rays[at(inside)], &self.rays[at(outside)]);
                N::combine(&values[inside], lost, &values[outside], kept, &mut ray);
                self.rays.append(&mut ray);
                for word in 0..words {
                    let shared = self.rows_of(outside)[word] & self.rows_of(inside)[word];
                    self.incidence.push(shared);
                }
            }
        }
        // From the back, so that the ray moved into a gap has been dealt with.
        for ray in (0..self.rays.len() / width).rev() {
            match values.get(ray).map_or(Ordering::Equal, N::side) {
                Ordering::Equal => self.incidence[ray * words + row / 64] |= 1 << (row % 64),
                Ordering::Less => {
                    swap_remove(&mut self.rays, ray, width);
                    swap_remove(&mut self.incidence, ray, words);
                }
                Ordering::Greater => {}
            }
        }
    }

    /// Lists those of the first `count` rays that share at least `least` rows with `ray`.
    fn find_near(&self, ray: usize, count: usize, least: usize, near: &mut Vec<usize>) {
        let own = self.rows_of(ray);
        let spare = (own.iter().map(|word| word.count_ones() as usize).sum::<usize>())
            .saturating_sub(least);
        near.clear();
        if let (&[own], 1) = (own, spare) {
            // Nearly all the time goes here, and a simple vertex needs no counting of bits.
            for (other, rows) in self.incidence[..count].iter().enumerate() {
                let missing = own & !rows;
                if missing & missing.wrapping_sub(1) == 0 {
                    near.push(other);
                }
            }
        } else {
            let shared = |other| self.shared(ray, other).map(u64::count_ones).sum::<u32>() as usize;
            near.extend((0..count).filter(|&other| shared(other) >= least));
        }
        near.retain(|&other| other != ray);
    }

    fn rows_of(&self, ray: usize) -> &[u64] {
        &self.incidence[ray * self.words..][..self.words]
    }

    fn shared(&self, first: usize, second: usize) -> impl Iterator<Item = u64> {
        let pairs = self.rows_of(first).iter().zip(self.rows_of(second));
        pairs.map(|(a, b)| a & b)
    }
}

fn products<N: Number>(row: &[N], generators: &[N], values: &mut Vec<N>) -> Option<()> {
    values.clear();
    for generator in generators.chunks_exact(row.len()) {
        values.push(N::product(row, generator)?);
    }
    Some(())
}

fn swap_remove<T>(items: &mut Vec<T>, index: usize, width: usize) {
    for k in (0..width).rev() {
        items.swap_remove(index * width + k);
    }
}
