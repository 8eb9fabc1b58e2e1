//! Tables of parameter values, in any encoding.

#![no_main]

use std::sync::LazyLock;

use mp_core::Problem;
use mp_io::PointReader;

static PROBLEMS: LazyLock<[Problem; 2]> = LazyLock::new(|| {
    ["a = {}", "a = {}\né = {}"].map(|parameters| {
        mp_io::from_toml(&format!("minimize = 'x'\nvariables.x = {{}}\n[parameters]\n{parameters}"))
            .unwrap()
    })
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for problem in &*PROBLEMS {
        mp_fuzz::accepted(mp_io::internal::parse_assignments(
            problem,
            &String::from_utf8_lossy(bytes),
        ));
        let Some(mut reader) = mp_fuzz::accepted(PointReader::new(problem, bytes)) else {
            continue;
        };
        while let Some(points @ [_, ..]) = mp_fuzz::accepted(reader.next_batch()) {
            assert!(points.len().is_multiple_of(problem.parameters().len()));
            assert!(points.iter().all(|value| value.is_finite()));
        }
    }
});
