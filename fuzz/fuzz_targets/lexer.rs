//! Fuzzes with [`rulemill_fuzz::lexer`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| rulemill_fuzz::lexer::check(data));
