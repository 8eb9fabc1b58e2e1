//! Homogeneous polynomials in the barycentric coordinates β of a simplex.
//!
//! A form of degree d is the list of its coefficients, one per monomial. Since Σβ = 1, dividing
//! each by its multinomial weight gives the Bernstein coefficients, whose hull holds every value.

use std::sync::OnceLock;

/// No form has a higher degree.
pub(super) const HIGHEST_DEGREE: usize = 24;

/// The monomials of one degree, in colexicographic order.
#[derive(Debug)]
pub(super) struct Basis {
    /// Each monomial as its `degree` vertices, sorted and with repeats.
    factors: Vec<usize>,
    /// The coefficients of the form (Σβ)ᵈ, which is 1 on the simplex.
    pub(super) weights: Vec<f64>,
    pub(super) inverse_weights: Vec<f64>,
    /// The monomial βᵥᵈ of each vertex.
    pub(super) corners: Vec<usize>,
    /// For each pair b < a, from place a(a − 1)/2 + b on, the monomials in βₐ and β_b alone, with
    /// the power of βₐ rising.
    edges: Vec<usize>,
}

impl Basis {
    pub(super) fn monomials(&self, degree: usize) -> std::slice::ChunksExact<'_, usize> {
        self.factors.chunks_exact(degree)
    }
}

/// The tables for one number of vertices, each built on first use.
#[derive(Debug)]
pub(super) struct Forms {
    pub(super) vertices: usize,
    bases: Vec<OnceLock<Basis>>,
    products: Vec<OnceLock<Vec<u32>>>,
}

fn binomial(n: usize, k: usize) -> usize {
    (0..k.min(n + 1)).fold(1, |c: usize, i| c.saturating_mul(n - i) / (i + 1))
}

/// The place of a monomial in its basis.
fn rank(factors: impl IntoIterator<Item = usize>) -> usize {
    factors.into_iter().enumerate().map(|(i, vertex)| binomial(vertex + i, i + 1)).sum()
}

impl Forms {
    pub(super) fn new(vertices: usize) -> Self {
        let degrees = HIGHEST_DEGREE + 1;
        Self {
            vertices,
            bases: (0..degrees).map(|_| OnceLock::new()).collect(),
            products: (0..degrees * degrees).map(|_| OnceLock::new()).collect(),
        }
    }

    /// The number of monomials of a degree.
    pub(super) fn count(&self, degree: usize) -> usize {
        binomial(degree + self.vertices - 1, degree.min(self.vertices - 1))
    }

    /// The highest degree up to `limit` with at most `monomials` of them, but at least 2.
    pub(super) fn degree_within(&self, monomials: usize, limit: usize) -> usize {
        (3..=limit).take_while(|&degree| self.count(degree) <= monomials).last().unwrap_or(2)
    }

    #[inline]
    pub(super) fn basis(&self, degree: usize) -> &Basis {
        self.bases[degree].get_or_init(|| {
            let (mut factors, mut weights) = (Vec::new(), Vec::new());
            let mut monomial = vec![0; degree];
            for _ in 0..self.count(degree) {
                factors.extend_from_slice(&monomial);
                let (mut weight, mut placed) = (1.0, 0);
                for run in monomial.chunk_by(PartialEq::eq) {
                    placed += run.len();
                    weight *= binomial(placed, run.len()) as f64;
                }
                weights.push(weight);
                if let Some(i) = (0..degree).find(|&i| monomial.get(i + 1) != Some(&monomial[i])) {
                    monomial[i] += 1;
                    monomial[..i].fill(0);
                }
            }
            let mixed = |a, b, k| rank((0..degree).map(|i| if i + k < degree { b } else { a }));
            let pairs = (0..self.vertices).flat_map(|a| (0..a).map(move |b| (a, b)));
            Basis {
                factors,
                inverse_weights: weights.iter().map(|weight| 1.0 / weight).collect(),
                weights,
                corners: (0..self.vertices).map(|vertex| mixed(vertex, vertex, 0)).collect(),
                edges: pairs.flat_map(|(a, b)| (0..=degree).map(move |k| mixed(a, b, k))).collect(),
            }
        })
    }

    /// The monomials that do not vanish on the edge from vertex `a` down to vertex `b`.
    pub(super) fn edge(&self, degree: usize, a: usize, b: usize) -> &[usize] {
        &self.basis(degree).edges[(a * (a - 1) / 2 + b) * (degree + 1)..][..=degree]
    }

    /// The place of the product of each pair of monomials.
    #[inline]
    fn product_places(&self, left: usize, right: usize) -> &[u32] {
        self.products[left * (HIGHEST_DEGREE + 1) + right].get_or_init(|| {
            let (mut places, mut merged) = (Vec::new(), Vec::new());
            for a in self.basis(left).monomials(left) {
                for b in self.basis(right).monomials(right) {
                    merged.clear();
                    merged.extend(a.iter().chain(b));
                    merged.sort_unstable();
                    places.push(rank(merged.iter().copied()) as u32);
                }
            }
            places
        })
    }

    /// Adds `factor` times the product of two forms, each with its degree, to `sum`.
    #[inline]
    pub(super) fn add_product(
        &self,
        sum: &mut [f64],
        factor: f64,
        left: (&[f64], usize),
        right: (&[f64], usize),
    ) {
        let (short, long) = if left.1 <= right.1 { (left, right) } else { (right, left) };
        if short.1 == 0 {
            let factor = factor * short.0[0];
            sum.iter_mut().zip(long.0).for_each(|(sum, b)| *sum += factor * b);
            return;
        }
        let mut rest = self.product_places(short.1, long.1);
        for a in short.0 {
            let (a, places) = (factor * a, &rest[..long.0.len()]);
            rest = &rest[long.0.len()..];
            for (b, &place) in long.0.iter().zip(places) {
                sum[place as usize] += a * b;
            }
        }
    }

    /// Adds a form times the coordinate of `vertex` to `sum`.
    pub(super) fn add_times_coordinate(
        &self,
        sum: &mut [f64],
        vertex: usize,
        form: (&[f64], usize),
    ) {
        if form.1 == 0 {
            sum[vertex] += form.0[0];
            return;
        }
        let places = &self.product_places(1, form.1)[vertex * form.0.len()..];
        form.0.iter().zip(places).for_each(|(c, &place)| sum[place as usize] += c);
    }

    /// Adds `factor` times a form to `sum`, whose degree is `degree` and no lower.
    #[inline]
    pub(super) fn add_raised(
        &self,
        sum: &mut [f64],
        degree: usize,
        factor: f64,
        form: (&[f64], usize),
    ) {
        let rise = degree - form.1;
        self.add_product(sum, factor, (&self.basis(rise).weights, rise), form);
    }
}
