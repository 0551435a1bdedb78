//! Each pass on APL that it should improve: the IR takes the form that was meant, and computes what it did.

use rosetta_frontends::Language;
use rosetta_ir::passes::{self, Goal};
use rosetta_ir::{Checks, Value, text, with_large_stack};

use crate::{integers, lower, run, with_params};

fn numbers(values: Vec<Value>) -> Vec<f64> {
    let items = |value| match value {
        Value::Simple(array) => array.items().map(|item| item.float()).collect::<Vec<f64>>(),
        other => panic!("{other:?} is not simple"),
    };
    values.into_iter().flat_map(items).collect()
}

/// The IR for imperative targets, once it has agreed with the plain program for each `n`.
fn loops(source: &str, sizes: &[i64]) -> String {
    let source = format!("⎕CT←0\n{source}");
    let plain = lower(Language::Apl, &source, &with_params(Checks::Bounds, &["n: i64"])).unwrap();
    let options = passes::Options {
        goal: Goal::Loops,
        checks: Checks::Bounds,
        strict_float: false,
        prints_as_results: true,
        traits: Default::default(),
    };
    let fast = with_large_stack(|| passes::optimise(plain.clone(), &options)).unwrap().unwrap();
    for &n in sizes {
        let [want, got] = [&plain, &fast].map(|program| {
            numbers(run(program, program.main.as_ref().unwrap(), &[integers(&[], &[n])]).unwrap())
        });
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-11 * a.abs();
        assert!(
            want.len() == got.len() && want.iter().zip(&got).all(is_close),
            "n={n}: {got:?}, not {want:?}"
        );
    }
    text::print(&fast)
}

#[track_caller]
fn has(ir: &str, counts: &[(&str, usize)]) {
    for (piece, count) in counts {
        assert_eq!(ir.matches(piece).count(), *count, "`{piece}` in\n{ir}");
    }
}

#[test]
fn a_sum_over_an_each_stores_nothing() {
    has(&loops("f←{⍵×⍵+0.5} ⋄ +/f¨⍳n", &[0, 1, 9]), &[("imap", 0), ("call", 0), ("reduce", 1)]);
}

#[test]
fn rearrangements_leave_no_array_and_no_division() {
    let ir = loops("+/,⌽⍉n n⍴0.5×⍳n×n", &[0, 1, 5]);
    has(&ir, &[("imap", 0), ("= quot", 0), ("= rem", 0), ("= mod", 0)]);
}

#[test]
fn reductions_of_one_array_share_its_elements() {
    has(&loops("x←1○⍳n ⋄ (+/x)÷1++/x×x", &[0, 7]), &[("imap", 0), ("reduce", 1), ("= sin", 1)]);
}

#[test]
fn a_costly_vector_read_twice_is_made_a_block_at_a_time() {
    has(&loops("+/|2-/1○⍳n", &[1, 2, 1024, 1025, 2100]), &[("= sin", 1), ("imap", 1), ("reduce", 2)]);
}

#[test]
fn invariant_work_leaves_its_loop() {
    let ir = loops("v←1○⍳n ⋄ {⍵-+/v×v}¨v", &[0, 6]);
    assert!(
        ir.contains("reduce") && ir.lines().all(|line| !line.contains("reduce") || !line.starts_with("   ")),
        "{ir}"
    );
}

#[test]
fn a_pointwise_iteration_runs_inside_its_map() {
    let ir = loops("+/{1+⍵÷1+⍵}⍣20⊢0.5×⍳n", &[0, 1, 33]);
    assert!(ir.find("reduce").unwrap() < ir.find("= for").unwrap(), "{ir}");
}

#[test]
fn products_over_any_semiring_are_tiled() {
    for product in ["+.×", "⌊.+", "⌈.⌊", "≠.=", "+.{|⍺-⍵}"] {
        let ir = loops(&format!("a←7|(⍳n)∘.×3+⍳n ⋄ b←a{product}⍉a ⋄ b"), &[1, 7, 33]);
        assert!(ir.contains("%packed") && ir.contains("cells [6, "), "{product}\n{ir}");
    }
}

#[test]
fn a_stencil_has_an_interior_without_remainders() {
    has(&loops("{⍵+(1⌽⍵)-0.5×¯1⌽⍵}⍣3⊢0.5×⍳n", &[0, 1, 2, 9]), &[("= mod", 0), ("= rem", 0), ("= if", 1)]);
}

#[test]
fn boolean_stencils_run_on_words() {
    let rules =
        ["{(2⊖⍵)≠(1⌽⍵)∧¯1⊖⍵}", "{m←({+/,⍵}⌺3 3⊢⍵)-⍵ ⋄ (m=3)∨⍵∧m=2}", "{3<(1⊖⍵)+(¯1⊖⍵)+(1⌽⍵)+(¯1⌽⍵)+2×~⍵}"];
    for rule in rules {
        let ir = loops(&format!("{rule}⍣4⊢n 5⍴400>1009|7×(⍳n×5)×⍳n×5"), &[1, 2, 59, 60, 61, 122]);
        assert!(ir.contains("%margined"), "{rule}\n{ir}");
    }
}

#[test]
fn divisions_are_narrow_for_sizes_that_allow_it() {
    let ir = loops("i←⍳n ⋄ +/(19|i)+(7|5-⌊i÷100)×⌊(i×5)÷3", &[0, 300]);
    assert!(ir.contains("i32 = rem") && ir.contains("= if"), "{ir}");
}

#[test]
fn scans_and_filters_make_no_array_of_the_full_length() {
    let ir = loops("w←+\\5-11|⍳n ⋄ d←(⌈\\w)-w ⋄ deep←(d>3)/d ⋄ (≢deep)++/deep", &[0, 1, 512, 513, 1100]);
    has(&ir, &[("filter", 0), ("scan", 2), ("= for", 1)]);
    assert!(!ir.contains("< %n)"), "{ir}");
}

#[test]
fn a_filter_before_a_scan_is_made_a_block_at_a_time() {
    // Whole blocks keep nothing.
    let ir = loops("v←1○0.003×⍳n ⋄ s←+\\(v>0.5)/v ⋄ (+/s×⍳≢s)+≢s", &[0, 1, 600, 2600]);
    has(&ir, &[("filter", 1), ("scan", 1), ("= for", 1)]);
    assert!(ir.find("= for") < ir.find("filter"), "{ir}");
}

#[test]
fn a_sum_under_a_one_hot_mask_is_a_scatter() {
    has(&loops("key←23|7×⍳n ⋄ ((⍳20)∘.=key)+.×0.5×⍳n", &[0, 50]), &[("scatter", 1), ("reduce", 0)]);
}

#[test]
fn the_least_key_needs_no_sort() {
    has(&loops("⊃⍋1○⍳n", &[1, 12]), &[("sort", 0)]);
    has(&loops("{⊃⍒1○⍵×⍳n}¨⍳n", &[1, 40]), &[("sort", 0), ("= sin", 1)]);
}

#[test]
fn searches_among_close_integers_use_a_table() {
    for spread in [1, 1000] {
        let ir = loops(&format!("({spread}×13|⍳n)⍳{spread}×¯3+⍳n"), &[0, 1, 30]);
        assert!(ir.contains("%places"), "{ir}");
    }
}

#[test]
fn a_quotient_that_is_rounded_keeps_its_division() {
    has(&loops("+/(0.5×⍳n)÷0.1", &[9]), &[("= div", 0)]);
    has(&loops("+/⌊(0.1×⍳n)÷0.1", &[50]), &[("= div", 1)]);
}

#[test]
fn a_long_chain_is_cut_into_stages() {
    let ir = loops("+/*1○⍟2+2○⍳n", &[0, 1, 256, 257]);
    has(&ir, &[("imap", 4), ("= exp", 1), ("= sin", 1), ("= log", 1), ("= cos", 1)]);
}
