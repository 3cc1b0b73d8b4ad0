#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| amethyst_fuzz_targets::run(amethyst_fuzz::Target::Document, bytes));
