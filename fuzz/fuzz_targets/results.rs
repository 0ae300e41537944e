//! Fuzzes with [`rulemill_fuzz::results`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| rulemill_fuzz::results::check(data));
