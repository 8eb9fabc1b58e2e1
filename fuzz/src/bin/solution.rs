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

// Nearly any change of bytes breaks the JSON, so every other one replaces a number.
libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    const NUMBERS: [&str; 12] =
        ["0", "1", "2", "3", "7", "0.5", "200", "65536", "4294967295", "1e308", "1e-320", "1,1"];
    let (choice, place) = (seed as usize % (2 * NUMBERS.len()), (seed >> 8) as usize % (size + 1));
    let start = (place..size).find(|&at| data[at].is_ascii_digit());
    let (Some(number), Some(start)) = (NUMBERS.get(choice), start) else {
        return libfuzzer_sys::fuzzer_mutate(data, size, most);
    };
    let end = (start..size).find(|&at| !b"0123456789.e-".contains(&data[at])).unwrap_or(size);
    let changed = [&data[..start], number.as_bytes(), &data[end..size]].concat();
    let size = changed.len().min(most);
    data[..size].copy_from_slice(&changed[..size]);
    size
});
