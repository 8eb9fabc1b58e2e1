//! Polynomials as text, in the syntax of model files.

use std::cmp::Reverse;

use dashu_base::Abs;

use super::Poly;
use crate::Rational;

impl Poly {
    /// The polynomial as a formula such as `2*t^2 - 3/4*s*t + 1`, highest total degree first.
    ///
    /// Variable `k` is called `names[k]`, or `t1`, `t2`, … where there are too few names.
    pub fn format(&self, names: &[impl AsRef<str>]) -> String {
        let mut terms: Vec<_> = self.terms().collect();
        terms.reverse();
        terms.sort_by_key(|(_, exponents)| Reverse(exponents.iter().sum::<u32>()));
        let mut text = String::new();
        for (coefficient, exponents) in terms {
            text += match (text.is_empty(), coefficient < Rational::ZERO) {
                (true, true) => "-",
                (true, false) => "",
                (false, true) => " - ",
                (false, false) => " + ",
            };
            let size = coefficient.abs();
            let number = (exponents.is_empty() || !size.is_one()).then(|| size.to_string());
            let powers = exponents.iter().enumerate().filter(|(_, e)| **e > 0).map(|(v, e)| {
                let name = names.get(v).map_or(format!("t{}", v + 1), |name| name.as_ref().into());
                if *e == 1 { name } else { format!("{name}^{e}") }
            });
            text += &number.into_iter().chain(powers).collect::<Vec<_>>().join("*");
        }
        if text.is_empty() { "0".into() } else { text }
    }
}
