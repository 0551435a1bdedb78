//! What surrounds the panes: a title, switches, the style and the script.

use rosetta_bench::html::{self, escape};

use super::panes::Panes;

const STYLE: &str = include_str!("stone.css");
const SCRIPT: &str = include_str!("stone.js");

pub fn program(title: &str, panes: &Panes) -> String {
    whole("program", title, &switches(panes), &panes.html())
}

/// A check box for each pane.
pub fn switches(panes: &Panes) -> String {
    let switch = |name: &str| {
        format!("<label><input type=\"checkbox\" value=\"{0}\" checked> {0}</label>\n", escape(name))
    };
    panes.names().map(switch).collect()
}

/// `kind` is the class that the style knows the page by.
pub fn whole(kind: &str, title: &str, controls: &str, content: &str) -> String {
    let heading = escape(title);
    let body = format!(
        r#"<div class="{kind}">
<header>
<h1>{heading}</h1>
{controls}<button id="theme" type="button">Light / dark</button>
</header>
<main>
{content}</main>
</div>
"#
    );
    html::page(&format!("{title} · Rosetta Stone"), STYLE, &body, Some(SCRIPT))
}
