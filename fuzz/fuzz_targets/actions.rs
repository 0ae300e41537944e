//! Fuzzes with [`rulemill_fuzz::actions`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| rulemill_fuzz::actions::check(data));
