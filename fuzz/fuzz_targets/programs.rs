//! Fuzzes with [`rulemill_fuzz::programs`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| rulemill_fuzz::programs::check(data));
