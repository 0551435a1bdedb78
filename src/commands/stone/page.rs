//! The frame of a page, which needs nothing from outside it.

use rosetta_bench::report::escape;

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

pub fn whole(kind: &str, title: &str, controls: &str, body: &str) -> String {
    let title = escape(title);
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title} · Rosetta Stone</title>
<style>
{STYLE}</style>
</head>
<body class="{kind}">
<header>
<h1>{title}</h1>
{controls}<button id="theme" type="button">Light / dark</button>
</header>
<main>
{body}</main>
<script>
{SCRIPT}</script>
</body>
</html>
"#
    )
}
