//! The frame of a web page that loads nothing from outside itself.

/// Text for an element or a quoted attribute.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// A whole page. `body` is HTML, and scripts are forbidden unless the page has one.
pub fn page(title: &str, style: &str, body: &str, script: Option<&str>) -> String {
    let title = escape(title);
    let scripts = if script.is_some() { "; script-src 'unsafe-inline'" } else { "" };
    let script = script.map(|script| format!("<script>\n{script}</script>\n")).unwrap_or_default();
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'{scripts}">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
{body}{script}</body>
</html>
"#
    )
}
