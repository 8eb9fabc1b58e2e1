//! Seeded games against enumeration of the follower's active sets.

use mp_core::{Guarantee, Solution, Status};

use crate::games::Shape::{Bilinear, Convex, Indefinite, Linear};
use crate::games::{Game, RANGE};
use crate::solve;

/// The number of games per test, which `MP_SEEDS` multiplies for a longer search.
fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * std::env::var("MP_SEEDS").map_or(1, |factor| factor.parse().unwrap())
}

fn grid(steps: usize) -> impl Iterator<Item = f64> {
    (0..=steps).map(move |k| RANGE * k as f64 / steps as f64)
}

/// The parameters and the variables of the answer, which must be feasible.
fn answer(game: &Game, solution: &Solution, parameters: &[f64], seed: u64) -> Option<Vec<f64>> {
    let answer = solution.evaluate(parameters).unwrap();
    if answer.status == Status::Infeasible {
        return None;
    }
    assert_eq!(answer.status, Status::Optimal, "seed {seed}");
    let z = [parameters, &answer.x].concat();
    assert!(
        game.players.iter().all(|player| player.allows(&z, 1e-7)),
        "seed {seed}: {z:?} is not feasible"
    );
    Some(z)
}

/// Compares the answer to a bilevel game with convex costs with its optimum. Says if it has one.
fn check_bilevel(game: &Game, solution: &Solution, parameters: &[f64], seed: u64) -> bool {
    let [leader, follower] = &game.players[..] else { panic!("not bilevel") };
    assert_eq!(solution.guarantee(), Guarantee::Exact, "seed {seed}");
    match (answer(game, solution, parameters, seed), game.best_kkt_point(Some(leader), parameters))
    {
        (None, None) => false,
        (Some(z), Some(best)) => {
            assert!(
                (leader.cost(&z) - leader.cost(&best)).abs() < 1e-6,
                "seed {seed}: {z:?}, not {best:?}"
            );
            let reply = game.convex_reply(&z[..follower.own.start]).unwrap();
            assert!(follower.cost(&z) < follower.cost(&reply) + 1e-6, "seed {seed}: {z:?}");
            true
        }
        (found, best) => panic!("seed {seed} at {parameters:?}: {found:?}, not {best:?}"),
    }
}

/// Checks that the levels below the leader, whose variable is the last of those given to `reply`,
/// would keep to the answer, and that no choice on a grid does better. Says if there is an answer.
fn check_on_a_grid(
    game: &Game,
    solution: &Solution,
    parameters: &[f64],
    seed: u64,
    reply: impl Fn(&[f64]) -> Option<Vec<f64>>,
) -> bool {
    let (leader, follower) = (&game.players[0], &game.players[1]);
    assert_ne!(solution.guarantee(), Guarantee::Estimated, "seed {seed}: {:?}", solution.notes());
    let tolerance = if solution.guarantee() == Guarantee::Exact { 1e-6 } else { 1e-3 };
    let found = answer(game, solution, parameters, seed);
    if let Some(z) = &found {
        let best = reply(&z[..follower.own.start]).unwrap_or_else(|| z.clone());
        assert!(
            follower.cost(z) < follower.cost(&best) + tolerance,
            "seed {seed}: {z:?}, not {best:?}"
        );
    }
    let replies = grid(12).filter_map(|x| reply(&[parameters, &[x]].concat()));
    for other in replies.filter(|z| leader.allows(z, 1e-10)) {
        let is_as_good =
            found.as_ref().is_some_and(|z| leader.cost(z) < leader.cost(&other) + tolerance);
        assert!(is_as_good, "seed {seed}: {other:?} beats {found:?}");
    }
    found.is_some()
}

/// Runs `check` on each seed, and makes sure that it was not mostly on infeasible games.
fn for_seeds(count: u64, check: impl Fn(u64) -> bool) {
    let feasible = seeds(count).filter(|&seed| check(seed)).count();
    assert!(2 * feasible > seeds(count).count(), "only {feasible} games are feasible");
}

#[test]
fn linear_and_quadratic_bilevel_games_match_enumeration() {
    for_seeds(360, |seed| {
        let (upper, lower) =
            ([Linear, Convex][seed as usize % 2], [Linear, Bilinear, Convex][seed as usize % 3]);
        let mut game = Game::new(seed, 0, &[(2, 1, upper), (2 + seed as usize % 5 / 4, 3, lower)]);
        if seed % 7 == 0 {
            game.binaries = vec![0];
        }
        check_bilevel(&game, &solve(&game.problem()), &[], seed)
    });
}

#[test]
fn maps_match_enumeration_on_borders_too() {
    for_seeds(60, |seed| {
        let (upper, lower) =
            ([Linear, Convex][seed as usize % 2], [Linear, Bilinear, Convex][seed as usize % 3]);
        let count = 1 + seed as usize % 5 / 3;
        let game = Game::new(seed, count, &[(1, 1, upper), (2, 2, lower)]);
        let solution = solve(&game.problem());
        let points: Vec<_> = match count {
            1 => grid(24).map(|t| vec![t]).collect(),
            _ => grid(4).flat_map(|s| grid(6).map(move |t| vec![s, t])).collect(),
        };
        for point in &points {
            let around = solution.evaluator().regions_around(point);
            assert!(around.len() < 2, "seed {seed}: {around:?} overlap at {point:?}");
        }
        points.iter().filter(|point| check_bilevel(&game, &solution, point, seed)).count() > 0
    });
}

#[test]
fn units_change_nothing() {
    for_seeds(60, |seed| {
        let game = Game::new(
            seed,
            0,
            &[(2, 1, Convex), (2, 3, [Linear, Convex, Bilinear][seed as usize % 3])],
        );
        let value = |problem| solve(&problem).evaluate(&[]).unwrap().objective;
        let (plain, scaled) =
            (value(game.problem()), value(game.problem_in(|i| [1e5, 3e-4, 1e-3, 7e3][i])));
        assert_eq!(plain.is_some(), scaled.is_some(), "seed {seed}");
        assert!(
            (plain.unwrap_or(0.0) - scaled.unwrap_or(0.0)).abs() < 1e-6,
            "seed {seed}: {scaled:?}, not {plain:?}"
        );
        plain.is_some()
    });
}

#[test]
fn nonconvex_followers_reply_with_a_global_optimum() {
    for_seeds(80, |seed| {
        let game = Game::new(
            seed,
            0,
            &[(1, 1, [Linear, Indefinite][seed as usize % 2]), (2, 2, Indefinite)],
        );
        check_on_a_grid(&game, &solve(&game.problem()), &[], seed, |given| {
            game.best_kkt_point(None, given)
        })
    });
}

#[test]
fn followers_with_binaries_reply_with_a_global_optimum() {
    for_seeds(80, |seed| {
        let count = seed as usize % 3 / 2;
        let mut game =
            Game::new(seed, count, &[(1, 0, Linear), (3, 3, [Linear, Convex][seed as usize % 2])]);
        game.binaries = vec![count + 1, count + 2];
        let solution = solve(&game.problem());
        let points: Vec<_> =
            if count == 0 { vec![vec![]] } else { grid(4).map(|t| vec![t]).collect() };
        let check = |point: &&Vec<f64>| {
            check_on_a_grid(&game, &solution, point, seed, |given| game.convex_reply(given))
        };
        points.iter().filter(check).count() > 0
    });
}

#[test]
fn middle_levels_reply_with_their_bilevel_optimum() {
    for_seeds(100, |seed| {
        let (middle, last) =
            ([Linear, Convex][seed as usize % 2], [Linear, Bilinear, Convex][seed as usize % 3]);
        let game = Game::new(seed, 0, &[(1, 1, Convex), (1, 1, middle), (2, 2, last)]);
        let reply = |given: &[f64]| game.best_kkt_point(Some(&game.players[1]), given);
        check_on_a_grid(&game, &solve(&game.problem()), &[], seed, reply)
    });
}
