//! Solution files: one that is accepted can be looked up, shown, exported, and saved again.

#![no_main]

use std::io::BufRead;

use mp_core::Solution;
use mp_io::{AnswerTable, Export, Formulas, Language};

fn answers(solution: &Solution) -> Vec<u8> {
    let values = [-1.0, 0.0, 0.5, 1.0, 0.25, 3.0, 1e300].into_iter().cycle();
    let points: Vec<f64> = values.take(14 * solution.problem().parameters().len()).collect();
    let (table, mut text) = (AnswerTable::new(solution), Vec::new());
    table.write_header(&mut text).and_then(|()| table.write_rows(&points, &mut text)).unwrap();
    text
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(solution) = mp_fuzz::accepted(mp_io::read_solution(bytes)) else { return };
    assert!(!Formulas::new(&solution).to_string().is_empty());
    mp_fuzz::accepted(Export::new(&solution, Language::C).generate());

    let mut saved = Vec::new();
    mp_io::write_solution(&solution, &mut saved).unwrap();
    let again = mp_io::read_solution(&saved[..]).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(answers(&again).lines().count(), answers(&solution).lines().count());
});
