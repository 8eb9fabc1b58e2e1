//! A solution as the flat arrays that the exported routine reads.

use mp_algebra::{Poly, Rational, to_f64};
use mp_core::internal::{Domain, clamp_roots, precedence};
use mp_core::{Borders, Law, Polynomial, Region, Relation, Sign, Solution, Tape};
use rustc_hash::FxHashMap;

use super::Precision;
use crate::{Error, Result};

/// The bits of a region's `kind` above its precedence on a border, which takes the lowest two.
const THIN: usize = 4;
const RATIONAL: usize = 8;

/// With more numbers than this in rows and laws, compilers need much time and memory for literals.
const MOST_LITERALS: usize = 1 << 18;

/// The bytes in one string of C, well within the 4095 that every compiler must take.
pub(super) const PAGE: usize = 2048;

pub(super) enum Entries<'a> {
    /// In the precision asked for.
    Real(&'a [f64]),
    /// The same as bytes in strings.
    Packed(&'a [f64]),
    /// In double precision.
    Wide(&'a [f64]),
    Index(&'a [usize]),
}

/// A list `x_start` says where the entries of each region, leaf or polynomial begin in `x`.
#[derive(Clone, Debug, Default)]
pub(super) struct Tables {
    pub(super) precision: Precision,
    pub(super) parameters: usize,
    /// Each parameter's smallest and largest value, and the inverse of its scale.
    ranges: Vec<f64>,
    pub(super) set_rows: Vec<f64>,
    /// The two sides of each curved constraint of the parameter set in turn.
    pub(super) set_curves: Option<(Tape, Vec<Relation>)>,
    pub(super) fences: Vec<f64>,
    planes: Vec<f64>,
    pub(super) children: Vec<usize>,
    pub(super) leaf_start: Vec<usize>,
    pub(super) leaf: Vec<usize>,
    kind: Vec<usize>,
    pub(super) row_start: Vec<usize>,
    strict_start: Vec<usize>,
    rows: Vec<f64>,
    pub(super) side_start: Vec<usize>,
    /// A polynomial, and the signs that it may have (1 negative, 2 zero, 4 positive) or 0 for a curve.
    pub(super) side: Vec<usize>,
    /// The first row of `laws`, or the first entry of `fractions`.
    law_start: Vec<usize>,
    pub(super) laws: Vec<f64>,
    /// For each rational law, the polynomial of the denominator and then those of the numerators.
    pub(super) fractions: Vec<usize>,
    pub(super) term_start: Vec<usize>,
    coefficients: Vec<f64>,
    pub(super) exponents: Vec<usize>,
    /// Each polynomial's rounding error, relative to the sum of its terms' sizes.
    errors: Vec<f64>,
    bounds: Vec<f64>,
    pub(super) binary: Vec<usize>,
    pub(super) outputs: Vec<usize>,
    /// The cost, where the better side counts on a border.
    pub(super) cost: Option<Tape>,
    /// Where each law and polynomial already stands, by the bits of its numbers.
    known_laws: FxHashMap<Vec<u64>, usize>,
    known_polynomials: FxHashMap<Vec<(u64, Vec<u32>)>, usize>,
}

type Terms = Vec<(f64, Vec<u32>)>;

impl Tables {
    pub(super) fn new(solution: &Solution, precision: Precision) -> Result<Self> {
        let problem = solution.problem();
        let parameters = problem.parameters().len();
        let mut tables = Self { precision, parameters, ..Self::default() };
        for starts in [
            &mut tables.row_start,
            &mut tables.side_start,
            &mut tables.term_start,
            &mut tables.leaf_start,
        ] {
            starts.push(0);
        }
        tables.add_parameter_set(solution);
        tables.add_tree(solution);
        tables.add_variables(solution);
        solution.regions().iter().for_each(|region| tables.add_region(region));
        // C compilers warn of an array too short for one row, even if it is never read.
        tables.rows.resize(tables.rows.len().max(parameters + 1), 0.0);
        tables.exponents.resize(tables.exponents.len().max(parameters), 0);
        if solution.borders() == Borders::BetterSide {
            tables.cost = Some(Tape::new(
                &[clamp_roots(&problem.cost())],
                problem.variables().len(),
                parameters,
            ));
        }
        let fits = |(_, entries): &(_, Entries<'_>)| match entries {
            Entries::Real(values) | Entries::Packed(values) => {
                values.len() <= i32::MAX as usize
                    && values.iter().all(|value| value.abs() <= tables.largest())
            }
            Entries::Wide(values) => values.iter().all(|value| value.is_finite()),
            Entries::Index(indices) => indices.iter().all(|&index| index <= i32::MAX as usize),
        };
        // A larger scale would let the rows' slopes underflow.
        let scales_fit = solution.scales().iter().all(|scale| *scale <= tables.largest() / 1e3);
        if !(scales_fit && tables.arrays().iter().all(fits)) {
            return Err(Error::input(
                "a number of the solution is too large for this precision: export in double precision, or rescale the model",
            ));
        }
        Ok(tables)
    }

    pub(super) fn largest(&self) -> f64 {
        if self.precision == Precision::Single { f32::MAX.into() } else { f64::MAX }
    }

    /// A range with the largest number in the place of infinity, which C cannot spell by itself.
    fn finite(&self, min: f64, max: f64) -> [f64; 2] {
        [min.max(-self.largest()), max.min(self.largest())]
    }

    fn add_parameter_set(&mut self, solution: &Solution) {
        let Domain { ranges, rows, sides, relations } = Domain::new(solution);
        for [min, max, inverse] in ranges {
            self.ranges.extend(self.finite(min, max).into_iter().chain([inverse]));
        }
        self.set_rows = rows;
        self.set_curves = (!relations.is_empty()).then_some((sides, relations));
    }

    fn add_tree(&mut self, solution: &Solution) {
        let Some(tree) = solution.tree() else {
            self.leaf.extend((0..solution.regions().len()).rev());
            return self.leaf_start.push(self.leaf.len());
        };
        self.fences = tree.fences().to_vec();
        self.planes = tree.planes().to_vec();
        self.children =
            tree.children().as_flattened().iter().map(|&child| child as usize).collect();
        for leaf in tree.leaves() {
            self.leaf.extend(leaf.iter().map(|&region| region as usize));
            self.leaf_start.push(self.leaf.len());
        }
    }

    fn add_variables(&mut self, solution: &Solution) {
        let variables = solution.problem().variables().iter().zip(solution.clipping());
        for (i, (variable, [min, max])) in variables.enumerate() {
            let is_output = solution.outputs().binary_search(&i).is_ok();
            if is_output {
                self.outputs.push(self.binary.len());
            }
            if is_output || solution.has_whole_laws() {
                self.bounds.extend(self.finite(min, max));
                self.binary.push(variable.is_binary().into());
            }
        }
    }

    fn add_region(&mut self, region: &Region) {
        let (cell, width) = (region.cell(), self.parameters + 1);
        self.rows.extend(cell.rows());
        self.strict_start.push(self.rows.len() / width);
        self.rows.extend(cell.strict_rows());
        self.row_start.push(self.rows.len() / width);
        for curve in cell.curves() {
            let polynomial = self.polynomial(curve_terms(curve, self.parameters));
            self.side.extend([polynomial, 0]);
        }
        for condition in cell.signs() {
            let exact = condition.polynomial();
            let signs = match condition.sign() {
                Sign::Positive => 4,
                Sign::NonNegative => 6,
                Sign::Zero => 2,
                Sign::NonZero => 5,
            };
            let polynomial = self.polynomial(exact_terms(exact, &unit(exact)));
            self.side.extend([polynomial, signs]);
        }
        self.side_start.push(self.side.len() / 2);

        let precedence = usize::from(precedence(region.status()));
        let rational = if matches!(region.law(), Some(Law::Rational(_))) { RATIONAL } else { 0 };
        self.kind.push(precedence + rational + if region.is_thin() { THIN } else { 0 });
        let start = region.law().map_or(0, |law| self.law(law));
        self.law_start.push(start);
    }

    fn law(&mut self, law: &Law) -> usize {
        match law {
            Law::Affine(law) => {
                let bits = law.rows().iter().map(|a| a.to_bits()).collect();
                *self.known_laws.entry(bits).or_insert_with(|| {
                    self.laws.extend(law.rows());
                    (self.laws.len() - law.rows().len()) / (self.parameters + 1)
                })
            }
            Law::Rational(law) => {
                let (start, unit) = (self.fractions.len(), unit(law.denominator()));
                for exact in [law.denominator()].into_iter().chain(law.numerators()) {
                    let polynomial = self.polynomial(exact_terms(exact, &unit));
                    self.fractions.push(polynomial);
                }
                start
            }
        }
    }

    fn polynomial(&mut self, terms: Terms) -> usize {
        let bits = terms.iter().map(|(a, exponents)| (a.to_bits(), exponents.clone())).collect();
        *self.known_polynomials.entry(bits).or_insert_with(|| {
            let degree =
                terms.iter().map(|(_, exponents)| exponents.iter().sum()).max().unwrap_or(0);
            // Each factor is rounded as a decimal and as a product, and each term as a summand.
            self.errors.push((terms.len() as f64 + f64::from(2 * degree + 2)) * f64::EPSILON);
            for (coefficient, exponents) in terms {
                self.coefficients.push(coefficient);
                self.exponents.extend(
                    (0..self.parameters).map(|j| exponents.get(j).map_or(0, |&e| e as usize)),
                );
            }
            self.term_start.push(self.coefficients.len());
            self.errors.len() - 1
        })
    }

    pub(super) fn has_strict_rows(&self) -> bool {
        self.strict_start != self.row_start[1..]
    }

    pub(super) fn has_polynomials(&self) -> bool {
        !self.errors.is_empty()
    }

    pub(super) fn is_packed(&self) -> bool {
        self.rows.len() + self.laws.len() > MOST_LITERALS
    }

    /// The arrays that the routine reads: the name, and the entries.
    pub(super) fn arrays(&self) -> Vec<(&'static str, Entries<'_>)> {
        use Entries::{Index, Packed, Real, Wide};
        let rows = if self.is_packed() { Packed } else { Real };
        let (sides, polynomials) = (!self.side.is_empty(), self.has_polynomials());
        let all = [
            (true, "ranges", Real(&self.ranges)),
            (!self.set_rows.is_empty(), "set_rows", rows(&self.set_rows)),
            (!self.fences.is_empty(), "fences", rows(&self.fences)),
            (!self.children.is_empty(), "planes", rows(&self.planes)),
            (!self.children.is_empty(), "children", Index(&self.children)),
            (true, "leaf_start", Index(&self.leaf_start)),
            (true, "leaf", Index(&self.leaf)),
            (true, "kind", Index(&self.kind)),
            (true, "row_start", Index(&self.row_start)),
            (self.has_strict_rows(), "strict_start", Index(&self.strict_start)),
            (true, "rows", rows(&self.rows)),
            (sides, "side_start", Index(&self.side_start)),
            (sides, "side", Index(&self.side)),
            (true, "law_start", Index(&self.law_start)),
            (!self.laws.is_empty(), "laws", rows(&self.laws)),
            (!self.fractions.is_empty(), "fractions", Index(&self.fractions)),
            (polynomials, "term_start", Index(&self.term_start)),
            (polynomials, "coefficients", Wide(&self.coefficients)),
            (polynomials, "exponents", Index(&self.exponents)),
            (sides, "errors", Wide(&self.errors)),
            (true, "bounds", Real(&self.bounds)),
            (self.binary.contains(&1), "binary", Index(&self.binary)),
            (true, "kept", Index(&self.outputs)),
        ];
        all.into_iter()
            .filter(|(used, ..)| *used)
            .map(|(_, name, entries)| (name, entries))
            .collect()
    }

    /// The bytes of one entry of an array.
    pub(super) fn entry_bytes(&self, entries: &Entries<'_>) -> usize {
        match entries {
            Entries::Real(_) | Entries::Packed(_) if self.precision == Precision::Single => 4,
            Entries::Real(_) | Entries::Packed(_) | Entries::Wide(_) => 8,
            Entries::Index(indices) => match indices.iter().max() {
                None | Some(..=0xff) => 1,
                Some(..=0xffff) => 2,
                Some(_) => 4,
            },
        }
    }
}

impl Entries<'_> {
    /// The length in the code, where no array may be empty.
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Real(values) | Self::Packed(values) | Self::Wide(values) => values.len().max(1),
            Self::Index(indices) => indices.len().max(1),
        }
    }
}

/// What to divide by, so that huge or tiny exact coefficients fit an `f64`. Others stay as they are,
/// since small integers are evaluated without any error.
fn unit(exact: &Poly) -> Rational {
    let sizes = exact.terms().map(|(a, _)| if a < Rational::ZERO { -a } else { a });
    sizes
        .max()
        .filter(|largest| !(1e-100..1e100).contains(&to_f64(largest)))
        .unwrap_or(Rational::ONE)
}

fn exact_terms(exact: &Poly, unit: &Rational) -> Terms {
    exact.terms().map(|(a, exponents)| (to_f64(&(a / unit)), exponents)).collect()
}

fn curve_terms(curve: &Polynomial, parameters: usize) -> Terms {
    let exponent =
        |factors: &[u32], j| factors.iter().filter(|&&factor| factor as usize == j).count() as u32;
    curve
        .terms()
        .map(|(a, factors)| (a, (0..parameters).map(|j| exponent(factors, j)).collect()))
        .collect()
}
