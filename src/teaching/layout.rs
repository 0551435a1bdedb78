//! Lays out explanations and values as text.

use rosetta_bench::display;
use rosetta_ir::Value;

use crate::terminal;

const INDENT: &str = "  ";
/// How much of a value is shown.
const MAX_LINES: usize = 12;
const MAX_WIDTH: usize = 90;

/// Titled pieces of output, with a blank line between them.
#[derive(Default)]
pub struct Sections {
    started: bool,
}

impl Sections {
    pub fn print(&mut self, title: &str, body: &str) {
        if !body.is_empty() {
            let gap = if std::mem::replace(&mut self.started, true) { "\n" } else { "" };
            terminal::print(format_args!("{gap}{}\n{}", terminal::bold(title), hanging(INDENT, body)));
        }
    }
}

/// The lines of `text` after `label`, each below the first.
pub fn hanging(label: &str, text: &str) -> String {
    let blank = " ".repeat(label.chars().count());
    let labels = [label].into_iter().chain(std::iter::repeat(&*blank));
    labels
        .zip(text.lines())
        .map(|(label, line)| format!("{label}{line}").trim_end().to_owned() + "\n")
        .collect()
}

/// A value as it is displayed, cut to fit a screen.
pub fn shown(value: &Value) -> String {
    if value.shape().contains(&0) {
        return "(empty)\n".into();
    }
    let text = display::text(value, display::DEFAULT_PRECISION);
    let cut = |(number, line): (usize, &str)| match line.char_indices().nth(MAX_WIDTH) {
        _ if number == MAX_LINES => "…\n".into(),
        Some((end, _)) => format!("{}…\n", &line[..end]),
        None => format!("{line}\n"),
    };
    text.lines().take(MAX_LINES + 1).enumerate().map(cut).collect()
}

/// The type and the shape, as in `f64[2,3]`.
pub fn type_of(value: &Value) -> String {
    let item = match value {
        Value::Simple(array) => array.elem.name().into(),
        Value::Complex(..) => "c128".into(),
        Value::Nested { items, .. } => {
            let mut types: Vec<String> = items.iter().map(type_of).collect();
            types.dedup();
            if let [only] = &types[..] { format!("⊂({only})") } else { "nested".into() }
        }
    };
    let extents: Vec<String> = value.shape().iter().map(usize::to_string).collect();
    if extents.is_empty() { item } else { format!("{item}[{}]", extents.join(",")) }
}
