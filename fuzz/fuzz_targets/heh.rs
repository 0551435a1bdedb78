#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| rosetta_fuzz::lower(rosetta_frontends::Language::Heh, text));
