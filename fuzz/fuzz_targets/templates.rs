//! Fuzzes with [`rulemill_fuzz::templates`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| rulemill_fuzz::templates::check(data));
