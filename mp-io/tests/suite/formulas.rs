use mp_algebra::Poly;
use mp_core::{AffineLaw, Cell, Guarantee, RationalLaw, Region, Restriction, Solution};
use mp_io::Formulas;

use crate::samples::{fraction, problem};

#[test]
fn fractions_are_reduced_and_intervals_have_exact_ends() {
    assert_eq!(
        Formulas::new(&fraction()).to_string(),
        "Region 1 (optimal)
  where 1/6 <= t < 1.41421…
        (1.41421… is a root of t^2 - 2)
  x = 470/(2*t + 3)
  objective = 470*t/(2*t + 3)
  multiplier [(2*t + 3)*x >= 470] = t/(2*t + 3)

Region 2 (optimal, thin)
  where t == -1/10
  x = 1
  objective = t

At any other value in the parameter set, if there is one: unbounded
"
    );
}

#[test]
fn affine_laws_are_rounded_and_lose_their_noise() {
    let problem =
        problem("minimize = 'x^2'\nvariables.x = { max = 7 }\nparameters = { a = {}, b = {} }");
    let law = AffineLaw::new(vec![1.0 / 3.0, 1e-17, -1.0])
        .with_multipliers(vec![Restriction::Upper(0)], vec![0.0, 2.0, 0.0]);
    let cell = Cell::new(vec![-2.0, 4.0, 2.0, 1.0, 0.0, 3.0, 1.0, 0.0, 5.0])
        .with_strict_rows(&[-1.0, 0.0, 0.0]);
    let builder = Solution::builder(&problem, "closed form", Guarantee::Exact);
    let solution = builder.regions(vec![Region::optimal(cell, law)]).build().unwrap();
    assert_eq!(
        Formulas::new(&solution).digits(3).region(0).unwrap().to_string(),
        "Region 1 (optimal)
  where 0.5*a - b >= -0.5
        0 < a <= 3
  x = 0.333*a - 1
  objective = 0.111*a^2 - 0.667*a + 1
  multiplier [x <= 7] = 2*b
"
    );
}

#[test]
fn a_long_objective_is_collected_and_an_enormous_one_is_left_as_written() {
    let shown = |objective: &str, region| {
        let problem =
            problem(&format!("minimize = '{objective}'\nvariables.x = {{}}\nparameters.t = {{}}"));
        let builder = Solution::builder(&problem, "closed form", Guarantee::Exact);
        Formulas::new(&builder.regions(vec![region]).build().unwrap()).to_string()
    };
    let line = Region::optimal(Cell::default(), AffineLaw::new(vec![2.0, 0.0]));
    let text = shown(&vec!["(x - t)^2"; 5000].join(" + "), line);
    assert!(text.contains("objective = 5000*t^2\n"), "{text}");

    let tower = "(((0.999^200)^200)^200)^200*x";
    let law = RationalLaw::new(vec![Poly::variable(0)], Poly::constant(1.into()));
    assert!(shown(tower, Region::optimal(Cell::default(), law)).contains(tower));
}
