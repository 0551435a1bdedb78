//! What every front end must do with any text: build a well-formed program, or say what is wrong with it.

use rosetta_frontends::{Language, Options};
use rosetta_ir::{ErrorKind, Source, verify, with_large_stack};

pub fn lower(language: Language, text: &str) {
    let params = ["n: i64", "v: i64[_]", "x: f64[_]", "m: i64[_,_]"];
    let params = if language == Language::Ir { Vec::new() } else { params.map(String::from).to_vec() };
    let (source, options) = (Source::new("fuzz", text), Options { params, ..Options::default() });
    let check = || match rosetta_frontends::lower(&source, language, &options) {
        Ok(lowered) => verify(&lowered.program).unwrap(),
        Err(error) => {
            assert!(error.kind != ErrorKind::Internal, "{error}");
            assert!(text.get(error.span.range()).is_some(), "{error} is outside the text");
        }
    };
    with_large_stack(check).unwrap();
}
