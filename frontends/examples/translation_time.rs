//! Times the APL front end on generated programs of two sizes, to show that the time grows linearly.

use std::time::Instant;

use rosetta_frontends::{Language, Options, lower};
use rosetta_ir::{Result, Source, with_large_stack};

const RUNS: usize = 3;

/// A kind of program: its name, its greater size, its first line, and its other lines from the number of
/// each and of the one before. The last line of each uses the input `x`.
type Family = (&'static str, usize, &'static str, fn(usize, usize) -> String);

const FAMILIES: [Family; 5] = [
    ("lines of arithmetic", 10_000, "a0←x", |n, m| format!("a{n}←x+0.5×⌽a{m}")),
    ("lines that print", 10_000, "a0←x", |n, _| format!("+/x×{n}")),
    ("dfns, each called once", 10_000, "a0←x", |n, m| format!("f{n}←{{⍵×{n}}} ⋄ a{n}←f{n} a{m}")),
    ("dfns that call the one before", 10_000, "a0←{⍵+1}", |n, m| format!("a{n}←{{2×a{m} ⍵}}")),
    ("dfns that call the one before twice", 30, "a0←{⍵+1}", |n, m| format!("a{n}←{{a{m} a{m} ⍵}}")),
];

fn program((_, _, first, line): Family, size: usize) -> Source {
    let lines: String = (1..=size).map(|n| line(n, n - 1) + "\n").collect();
    let last = if lines.contains(&format!("a{size}←")) { format!("⎕←a{size} x") } else { "x".into() };
    Source::new("generated", &format!("{first}\n{lines}{last}"))
}

fn least_milliseconds(source: &Source) -> Result<f64> {
    let options = Options { params: vec!["x: f64[n]".into()], ..Options::default() };
    (0..RUNS).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        with_large_stack(|| lower(source, Language::Apl, &options))??;
        Ok(least.min(start.elapsed().as_secs_f64() * 1e3))
    })
}

fn main() -> Result<()> {
    for family in FAMILIES {
        for size in [family.1 / 2, family.1] {
            println!("{:9.1} ms  {size} {}", least_milliseconds(&program(family, size))?, family.0);
        }
    }
    Ok(())
}
