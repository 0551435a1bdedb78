use crate::support::Sandbox;

/// The lines that start with `label`, without it.
fn after(label: &str, text: &str) -> Vec<String> {
    text.lines().filter_map(|line| Some(line.trim().strip_prefix(label)?.trim().to_owned())).collect()
}

fn explain(words: &[&str]) -> String {
    Sandbox::new().run_with("explain", words).succeeds()
}

#[test]
fn steps_come_in_the_order_of_evaluation() {
    let text = explain(&["(+/÷≢)x", "--arg", "x=1 2 6"]);
    assert_eq!(after("Step", &text), ["1: ≢  tally", "2: +/  reduce", "3: ÷  divide"]);
    assert_eq!(after("gives", &text), ["3", "9", "3"]);
    assert_eq!(after("type", &text), ["i64", "i64", "f64"]);
    assert_eq!(after("meaning", &text)[..2], ["len(Y)", "reduce + (i < len(Y)) Y[i]"]);
    assert!(text.contains("a fork") && text.ends_with("Result\n  3\n"), "{text}");
}

#[test]
fn a_step_inside_a_function_is_shown_once_and_only_if_it_runs() {
    let text = explain(&["f←{⍵>9:-⍵ ⋄ ⍵×2} ⋄ f¨x", "--arg", "x=1 2 3"]);
    assert_eq!(after("Step", &text), ["1: >  greater", "2: ×  times", "3: f¨  each"]);
    assert_eq!(after("This is the first of", &text), ["3 times.", "3 times."]);
    assert_eq!(after("gives", &text), ["0", "2", "2 4 6"]);
}

#[test]
fn inputs_are_made_up_at_a_rank_that_works() {
    assert_eq!(after("x:", &explain(&["x[⍋x]"])), ["i64[4], made up   3 1 4 2"]);
    assert!(explain(&["x[⍋x]"]).ends_with("Y[X[i] - 1]\n\nResult\n  1 2 3 4\n"));
    assert!(explain(&["x[2;]"]).ends_with("Result\n  2 5 9\n"));
    assert!(explain(&["mean←{(+/⍵)÷≢⍵}"]).ends_with("Result\n  2.5\n"));
    let heh = explain(&["--from", "heh", "imap |a| {_(iv): a.iv + 1"]);
    assert!(heh.contains("imap (i < len(a)) a[i] + 1") && heh.ends_with("Result\n  4 2 5 3\n"), "{heh}");
}

#[test]
fn what_only_serves_a_check_is_no_step() {
    let text = explain(&["--from", "heh", "reduce (λx.λy.x + y) 0 a"]);
    assert_eq!(
        (after("type", &text), after("gives", &text)),
        (vec!["i64".into()], vec!["10".into()]),
        "{text}"
    );
}

#[test]
fn an_error_comes_after_the_steps_that_led_to_it() {
    let sandbox = Sandbox::new();
    let ran = sandbox.run_with("explain ÷x-1 --arg", &["x=1 2"]).fails(1, "DOMAIN ERROR");
    assert_eq!(after("gives", &ran.out), ["0 1"]);
    assert_eq!(
        after("├─ +", &sandbox.run_with("explain", &["1 2+3 4 5"]).fails(1, "LENGTH ERROR").out),
        ["plus"]
    );
    sandbox.run("explain absent.apl").fails(2, "cannot read absent.apl");
}

#[test]
fn a_primitive_is_found_by_glyph_or_by_name() {
    let text = explain(&["⍉"]);
    assert!(text.starts_with("⍉ Y    transpose\n") && text.contains("X ⍉ Y    reorder axes\n"), "{text}");
    assert!(after("meaning", &text)[0].ends_with("Y[j, i]"), "{text}");
    assert!(text.starts_with(&explain(&["transpose"])));
    assert!(explain(&["/"]).contains("replicate") && explain(&["⍎"]).contains("not supported"));
}

#[test]
fn passes_say_why_a_map_is_fused_or_stored() {
    let text = explain(&["+/,y∘.⌈y←*x", "--param", "x: f64[n]", "--passes"]);
    let fusion = text.split_once("\nFusion\n").unwrap().1;
    assert!(after("* at 1:10 is stored", fusion)[0].contains("cost too much to compute again"), "{fusion}");
    assert!(after("∘.⌈ at 1:5 is fused", fusion)[0].ends_with("each element is needed once."), "{fusion}");
    assert!(text.contains("\nfuse: computes elements where they are used\n"));
}

#[test]
fn the_graph_loses_the_arrays_that_fusion_removes() {
    let text = explain(&["+/x×x+1", "--graph"]);
    let (before, after) = text.split_once("after fusion").unwrap();
    let count = |part: &str| ["imap", "reduce", "->"].map(|word| part.matches(word).count());
    assert_eq!((count(before), count(after)), ([2, 1, 5], [0, 1, 2]), "{text}");
}

#[test]
fn the_graph_draws_in_a_loop_only_what_is_in_it() {
    let text = explain(&["({⍵+1⌽⍵}⍣n)x×x", "--graph"]);
    let edges: Vec<&str> = text.lines().filter(|line| line.contains("->")).collect();
    // Graphviz draws a node in any cluster whose edges name it.
    let are_outside = !edges.is_empty() && edges.iter().all(|edge| edge.starts_with("  n"));
    assert!(text.contains("label=\"for\"") && are_outside, "{text}");
}

#[test]
fn syntax_nicknames_and_near_misses_are_explained() {
    assert_eq!(explain(&["rho"]), explain(&["⍴"]));
    assert!(explain(&["⍵"]).contains("right argument") && explain(&["diamond"]).starts_with("⋄"));
    Sandbox::new().run("explain transpos").fails(2, "help: try transpose");
    Sandbox::new().run("explain x-y").fails(2, "-e 'x-y' reads it as an expression");
}
