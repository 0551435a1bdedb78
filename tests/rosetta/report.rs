use crate::browser::Browser;
use crate::support::{PROGRAM, Sandbox};

const NAME: &str = "=1+1,\"<img src=x onerror=alert(1)>|.rir";

/// Clicks the first bar, and writes down what a reader would see.
const READER: &str = r#"
const bars = [...document.querySelectorAll(".bar")];
const code = bars[0].querySelector("pre:last-child");
const before = code.checkVisibility();
bars[0].querySelector("summary").click();
const width = bar => bar.querySelector("b").getBoundingClientRect().width;
return [
    `bars ${bars.length}`,
    `code ${before} then ${code.checkVisibility()}: ${code.textContent.startsWith("rosetta-ir 1")}`,
    `faster is longer ${width(bars[0]) > 10 * width(bars[1])}`,
    `curves ${document.querySelectorAll("svg .curve").length}, points ${document.querySelectorAll("svg circle").length}`,
    `name ${document.querySelector("section h2").textContent.length}`,
    `foreign ${document.querySelectorAll("img, script, link, iframe").length - 1}`,
].join("; ");
"#;

fn reports() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(NAME, format!("{PROGRAM}# </pre></script><script>alert(2)</script>\n"));
    sandbox.fake("fast", "answer 3 1000", "");
    sandbox.fake("slow", "answer 3 8000", "");
    let words =
        "bench --on fast,slow --runs 2 --sweep n=10,100 --report out.html --report out.csv --report out.md";
    assert!(sandbox.run_with(words, &[NAME]).succeeds().contains("1.00 ms    0.0%     8.00×"));
    sandbox
}

#[test]
fn names_stay_text_in_csv_and_markdown() {
    let sandbox = reports();
    let (csv, markdown) = (sandbox.read("out.csv"), sandbox.read("out.md"));
    assert!(
        csv.starts_with("program,point_name,point_value,size,target,variant,status,timed_out,median_ms,")
    );
    assert!(
        csv.contains(
            "\n\"'=1+1,\"\"<img src=x onerror=alert(1)>|.rir\",n,10,full,fast,generated,ok,false,1.0,"
        ),
        "{csv}"
    );
    assert!(
        markdown.contains(
            "\n| =1+1,\"\\<img src=x onerror=alert(1)\\>\\|.rir n=10 | slow | generated | ok | 8.00 ms |"
        ),
        "{markdown}"
    );
}

#[test]
fn the_page_works_in_a_browser() {
    let Some(browser) = Browser::find("the HTML report") else { return };
    let sandbox = reports();
    // The page forbids scripts, and this copy needs one.
    let page = sandbox
        .read("out.html")
        .replace("default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';");
    let wanted = format!(
        "bars 4; code false then true: true; faster is longer true; curves 2, points 4; name {}; foreign 0",
        NAME.len()
    );
    assert_eq!(browser.read(&sandbox, &page, READER, 800), wanted);
}
