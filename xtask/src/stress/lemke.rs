//! A reference for LPs and convex QPs that does not round: Lemke's method on fractions.
//!
//! It holds at a border, a pole or a rank drop as anywhere else, and no scaling misleads it.

use mp_algebra::{Rational, decimal, to_f64};
use mp_backends::Embedded;
use mp_core::internal::lift_absolute_values;
use mp_core::{Expr, Function, Node, Problem, Solution, Status, Symbol};

use super::points;

/// The share of a function's terms by which an answer in floating point may be off.
const ROUNDING: f64 = 1e-9;
/// Borders are approached until both sides are neighbouring floats.
const HALVINGS: usize = 60;
/// A look-up gives a variable that is nearly zero to within this.
const SMALLEST_ERROR: f64 = 1e-13;

/// Checks `solution`, and gives the number of points compared or what is wrong.
pub(super) fn compare(solution: &Solution, seed: u64) -> Result<usize, String> {
    let points = points::awkward(solution, seed, HALVINGS);
    points.iter().map(|at| compare_at(solution, at).map(usize::from)).sum()
}

/// Checks `solution` at one point, and says whether there was anything to compare.
pub(super) fn compare_at(solution: &Solution, at: &[f64]) -> Result<bool, String> {
    let problem = solution.problem();
    let lifted = lift_absolute_values(problem, &Embedded).unwrap_or_else(|| problem.clone());
    let exact = |values: &[f64]| -> Vec<Rational> {
        values.iter().map(|&value| decimal(value).unwrap_or_default()).collect()
    };
    let (answer, t) = (solution.evaluate(at).map_err(|e| e.to_string())?, exact(at));
    let is_outside = |c: &mp_core::Constraint| value(&c.residual(), &[], &t) > Rational::ZERO;
    if answer.status == Status::Unresolved || problem.parameter_set().iter().any(is_outside) {
        return Ok(false);
    }
    let (status, optimum) = solve(&lifted, &t);
    if answer.status != status {
        return Err(format!("at {at:?}, the status is {status:?}, not {:?}", answer.status));
    }
    let Some(optimum) = optimum else { return Ok(true) };
    let mut claims = vec![(problem.cost(), optimum, true)];
    let constraints = problem.constraints().iter();
    claims.extend(constraints.map(|c| (c.residual(), Rational::ZERO, c.is_equality())));
    let sizes: Vec<_> = answer.x.iter().map(|x| x.abs() + SMALLEST_ERROR / ROUNDING).collect();
    for (function, wanted, is_equality) in claims {
        let error = to_f64(&(value(&function, &exact(&answer.x), &t) - wanted));
        if (if is_equality { error.abs() } else { error }) > ROUNDING * size(&function, &sizes, at)
        {
            return Err(format!("at {at:?}, `{}` is off by {error}", problem.text(&function)));
        }
    }
    Ok(true)
}

/// The value of a rational function with `abs`.
fn value(expr: &Expr, x: &[Rational], t: &[Rational]) -> Rational {
    expr.fold(|part, operands: &[Rational]| match (part.node(), operands) {
        (Node::Number(number), _) => number.exact().unwrap_or_default(),
        (Node::Symbol(Symbol::Variable(j)), _) => x[*j].clone(),
        (Node::Symbol(Symbol::Parameter(k)), _) => t[*k].clone(),
        (Node::Negation(_), [u]) => -u,
        (Node::Product(_), [u, v]) => u * v,
        (Node::Quotient(_), [u, v]) => u / v,
        (Node::Power(_), [u, k]) => (0..to_f64(k) as u32).fold(Rational::ONE, |power, _| power * u),
        (Node::Call(Function::Abs, _), [u]) => u.clone().max(-u),
        _ => operands.iter().fold(Rational::ZERO, |sum, term| sum + term),
    })
}

/// The same with every term counted by its size.
fn size(expr: &Expr, x: &[f64], t: &[f64]) -> f64 {
    expr.fold(|part, operands: &[f64]| match (part.node(), operands) {
        (_, []) => part.eval(x, t).abs(),
        (Node::Product(_), [u, v]) => u * v,
        (Node::Quotient(_), [u, v]) => u / v,
        (Node::Power(_), [u, k]) => u.powf(*k),
        _ => operands.iter().sum(),
    })
}

/// The status at one parameter value, and the least cost.
fn solve(problem: &Problem, t: &[Rational]) -> (Status, Option<Rational>) {
    // Each variable is its origin, plus or minus unknowns that are not negative.
    let (mut origin, mut moves, mut rows) = (Vec::new(), Vec::new(), Vec::new());
    for (j, variable) in problem.variables().iter().enumerate() {
        let (min, max) = (decimal(variable.min()), decimal(variable.max()));
        moves.extend((min.is_some() || max.is_none()).then_some((j, 1)));
        moves.extend(min.is_none().then_some((j, -1)));
        rows.extend((min.is_some() && max.is_some()).then(|| Expr::variable(j) - variable.max()));
        origin.push(min.or(max).unwrap_or_default());
    }
    for constraint in problem.constraints() {
        rows.push(constraint.residual());
        rows.extend(constraint.is_equality().then(|| -constraint.residual()));
    }
    let after = |function: &Expr, steps: &[usize]| {
        let mut x = origin.clone();
        steps.iter().for_each(|&k| x[moves[k].0] += Rational::from(moves[k].1));
        value(function, &x, t)
    };
    // Differences of a quadratic are exact. The last column of `data` is q in w = Mz + q.
    let (cost, n, count) = (problem.cost(), moves.len(), moves.len() + rows.len());
    let mut data = vec![vec![Rational::ZERO; count + 1]; count];
    for (i, row) in rows.iter().enumerate() {
        data[n + i][count] = -after(row, &[]);
        for k in 0..n {
            data[k][n + i] = after(row, &[k]) + &data[n + i][count];
            data[n + i][k] = -&data[k][n + i];
        }
    }
    if lemke(&data).is_none() {
        return (Status::Infeasible, None);
    }
    let (base, singles) =
        (after(&cost, &[]), (0..n).map(|k| after(&cost, &[k])).collect::<Vec<_>>());
    for i in 0..n {
        for k in 0..=i {
            data[i][k] = after(&cost, &[i, k]) - &singles[i] - &singles[k] + &base;
            data[k][i] = data[i][k].clone();
        }
        data[i][count] = &singles[i] - &base - &data[i][i] / Rational::from(2);
    }
    let Some(z) = lemke(&data) else { return (Status::Unbounded, None) };
    let mut x = origin.clone();
    moves.iter().zip(z).for_each(|(&(j, sign), z)| x[j] += z * Rational::from(sign));
    (Status::Optimal, Some(value(&cost, &x, t)))
}

/// A z ≥ 0 that is orthogonal to Mz + q ≥ 0, if there is one, for a positive semidefinite M.
fn lemke(data: &[Vec<Rational>]) -> Option<Vec<Rational>> {
    // The columns are q, w, z and the artificial variable. Ties are broken along the first two.
    let n = data.len();
    let row = |(i, row): (usize, &Vec<Rational>)| {
        let unit = (0..n).map(|k| Rational::from(u8::from(k == i)));
        let rest = row[..n].iter().map(|entry| -entry).chain([Rational::NEG_ONE]);
        [row[n].clone()].into_iter().chain(unit).chain(rest).collect()
    };
    let mut table: Vec<Vec<Rational>> = data.iter().enumerate().map(row).collect();
    let (mut basis, artificial): (Vec<usize>, _) = ((1..=n).collect(), 2 * n + 1);
    let mut entering = artificial;
    let lowest = (0..n).min_by_key(|&i| &table[i][..=n]);
    let mut place = lowest.filter(|&i| table[i][0] < Rational::ZERO);
    while let Some(r) = place {
        let pivot: Vec<Rational> =
            table[r].iter().map(|entry| entry / &table[r][entering]).collect();
        for row in table.iter_mut().filter(|row| !row[entering].is_zero()) {
            let factor = row[entering].clone();
            let entries = row.iter_mut().zip(&pivot).filter(|(_, above)| !above.is_zero());
            entries.for_each(|(entry, above)| *entry -= &factor * above);
        }
        table[r] = pivot;
        let leaving = std::mem::replace(&mut basis[r], entering);
        if leaving == artificial {
            break;
        }
        entering = if leaving <= n { leaving + n } else { leaving - n };
        let blocking = table.iter().enumerate().filter(|(_, row)| row[entering] > Rational::ZERO);
        let ratios = |row| ratios(row, entering, n);
        place = Some(blocking.min_by(|a, b| ratios(a.1).cmp(ratios(b.1)))?.0);
    }
    let basic = |k: usize| basis.iter().position(|&column| column == n + 1 + k);
    Some((0..n).map(|k| basic(k).map_or(Rational::ZERO, |i| table[i][0].clone())).collect())
}

/// The first entries of `row` up to `last`, over that in `column`.
fn ratios(row: &[Rational], column: usize, last: usize) -> impl Iterator<Item = Rational> {
    row[..=last].iter().map(move |entry| entry / &row[column])
}
