//! Models in matrix form.

#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    mp_fuzz::accepted(mp_io::from_json(text)).inspect(mp_fuzz::use_model);
});
