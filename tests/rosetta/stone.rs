use crate::browser::Browser;
use crate::support::Sandbox;

const PROGRAM: &str = "
⍝ </script><script>document.title='taken'</script></pre></body><img src=x> &amp;
⎕←'</script><!--'
⎕←+/1○x
";

/// Points as a reader would, with the mouse and with the keys, and writes down what lights up.
const READER: &str = r#"
const source = document.querySelector(".source pre");
const pane = (name) => document.querySelector(`.pane[data-name="${name}"] pre`);
const lit = (pre) => [...pre.querySelectorAll(".lit")].map((mark) => mark.textContent).join(" ");
const last = (pre, text) => [...pre.querySelectorAll("mark")].findLast((mark) => mark.textContent.includes(text));
const send = (target, type) => target.dispatchEvent(new MouseEvent(type, { bubbles: true }));
const press = (key) => document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
const shown = ["IR", "futhark", "numpy", "c"].map(pane);
const seen = [`source intact ${source.textContent === PROGRAM}`, `title ${document.title}`];
seen.push(`foreign ${document.querySelectorAll("img, script, link, iframe").length - 2}`);

send(last(source, "○"), "mouseover");
seen.push(`sine ${shown.map((pre) => lit(pre).includes("sin"))}`, `not the sum ${!/reduce|sum|\+=/.test(shown.map(lit))}`);
seen.push(`painted ${getComputedStyle(pane("c").querySelector(".lit")).backgroundColor !== "rgba(0, 0, 0, 0)"}`);
seen.push(document.querySelector(".caption").textContent.split(":")[0].replace(/\s/, " "));
for (const [name, text] of [["IR", "reduce add"], ["futhark", "f64.sum"], ["numpy", ".sum("], ["c", "+= sin"]]) {
    press("Escape");
    send(last(pane(name), text), "mouseover");
    seen.push(`back ${lit(source)}`);
}

source.focus();
press("Escape");
seen.push(`cleared ${document.querySelectorAll(".lit").length}`);
press("ArrowLeft");
seen.push(`key ${lit(source)}`);
send(last(source, "+/"), "mouseover");
seen.push(`held ${lit(source)}`);
press("ArrowLeft");
seen.push(`key ${lit(source)} ${lit(pane("numpy")).includes(".sum(")}`);

const paper = () => getComputedStyle(document.body).backgroundColor;
const before = paper();
document.getElementById("theme").click();
document.querySelector("input[value=numpy]").click();
seen.push(`theme ${before !== paper()}`, `numpy ${pane("numpy").checkVisibility()}`);
seen.push(`fits ${document.documentElement.scrollWidth <= innerWidth}`);
return seen.join("; ");
"#;

#[test]
fn pointing_lights_up_both_ways_and_a_program_stays_text() {
    let sandbox = Sandbox::new();
    sandbox.write("sines.apl", PROGRAM);
    sandbox.run_with("stone sines.apl -o page.html --param", &["x: f64[n]"]).succeeds();
    let Some(browser) = Browser::find("the stone") else { return };
    let literal = serde_json::Value::from(PROGRAM).to_string().replace('<', "\\x3c");
    let seen = browser.read(&sandbox, &sandbox.read("page.html"), &READER.replace("PROGRAM", &literal), 500);
    assert_eq!(
        seen,
        "source intact true; title sines.apl · Rosetta Stone; foreign 0; sine true,true,true,true; \
        not the sum true; painted true; ○ circular; back +/; back +/; back +/; back +/; cleared 0; key ○; held ○; \
        key +/ true; theme true; numpy false; fits true"
    );
}

#[test]
fn a_pane_holds_what_translate_writes() {
    let sandbox = Sandbox::new();
    sandbox.write("p.apl", "⍝@ entry f: f64[m,n]\nf←{\n  s←+/(*⍵)+1⌽⍵\n  s[⍋s]×|⌈\\s\n}\n");
    let page = sandbox.run("stone p.apl --to c,julia,futhark,numpy").succeeds();
    let text: String =
        page.split('<').map(|tagged| tagged.split_once('>').map_or("", |pair| pair.1)).collect();
    for target in ["c", "julia", "futhark", "numpy"] {
        let code = sandbox.run(&format!("translate p.apl --to {target}")).succeeds();
        assert!(text.contains(&rosetta_bench::html::escape(&code)), "{target}\n{code}\n{text}");
    }
}

#[test]
fn a_refusal_takes_the_place_of_one_pane() {
    let sandbox = Sandbox::new();
    let page = sandbox.run("stone --to futhark,c -e f←{⍵<2:⍵⋄(∇⍵-1)+∇⍵-2}⋄f(n)").succeeds();
    assert_eq!((page.matches("class=\"refusal\"").count(), page.matches("<pre tabindex").count()), (1, 3));
}

#[test]
fn a_failure_leaves_the_old_page() {
    let sandbox = Sandbox::new();
    sandbox.write("page.html", "old");
    sandbox.run("stone -e 1+ -o page.html").fails(1, "SYNTAX ERROR");
    sandbox.run("stone -e 1 --to cobol -o page.html").fails(2, "there is no target `cobol`");
    sandbox.run("stone --primitives --only nothing -o page.html").fails(2, "there is no primitive nothing");
    assert_eq!(sandbox.read("page.html"), "old");
    sandbox.run("stone p.rir -o p.rir").fails(2, "would replace the program");
}

#[test]
fn the_dictionary_runs_every_primitive() {
    let ran = Sandbox::new().run("stone --primitives --to ir");
    let rows = rosetta_frontends::apl::table::FAMILIES.iter().flat_map(|family| family.1);
    let supported = rows.clone().filter(|row| row.way_round().is_none()).count();
    assert_eq!(ran.err, format!("note: ir: {supported} right, 0 refused, 0 wrong\n"));
    let page = ran.succeeds();
    assert_eq!((page.matches("<details>").count(), page.matches('✓').count()), (rows.count(), supported));
}

#[test]
fn an_input_that_a_target_cannot_be_given_is_a_refusal() {
    let ran = Sandbox::new().run("stone --primitives --only magnitude --to tail");
    assert_eq!(ran.err, "note: tail: 0 right, 1 refused, 0 wrong\n");
    assert!(ran.succeeds().contains("not run: tail cannot be given y"));
}

#[test]
fn the_dictionary_tells_a_wrong_target_from_a_missing_one() {
    let sandbox = Sandbox::new();
    sandbox.fake("wrong", "answer 3", "");
    sandbox.fake("absent", "", "version = ['no-such-compiler']");
    let ran = sandbox.run("stone --primitives --only reverse --to wrong,absent").fails(5, "⌽ Y on wrong: ");
    assert!(
        ran.err.contains("absent: not run") && ran.out.contains('✗') && !ran.out.contains('✓'),
        "{}",
        ran.err
    );
}
