//! What `explain`, `repl` and `stone` share.

pub mod binding;
pub mod inputs;
pub mod meaning;
pub mod places;
pub mod primitives;
pub mod steps;
pub mod trace;
pub mod walkthrough;

/// The lines of `text` after `label`, each below the first.
pub fn hanging(label: &str, text: &str) -> String {
    let blank = " ".repeat(label.chars().count());
    let labels = [label].into_iter().chain(std::iter::repeat(&*blank));
    labels
        .zip(text.lines())
        .map(|(label, line)| format!("{label}{line}").trim_end().to_owned() + "\n")
        .collect()
}
