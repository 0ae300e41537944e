//! Fuzzes with [`rulemill_fuzz::rules`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| rulemill_fuzz::rules::check(data));
