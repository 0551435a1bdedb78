//! A table of text, for a terminal or for Markdown.

use std::ops::Range;

pub struct Table {
    pub header: Vec<String>,
    pub lines: Vec<Vec<String>>,
    /// The columns that align to the right.
    pub numeric: Range<usize>,
}

/// Text that cannot steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Text that Markdown shows as it is, on one line.
pub fn markdown_text(text: &str) -> String {
    let escaped = |c: char| "\\`*_[]<>|&~$#".contains(c).then_some('\\').into_iter().chain([c]);
    printable(text).chars().flat_map(escaped).collect()
}

impl Table {
    fn all_lines(&self) -> impl Iterator<Item = &Vec<String>> {
        [&self.header].into_iter().chain(&self.lines)
    }

    pub fn terminal(&self) -> String {
        let width =
            |column: usize| self.all_lines().filter_map(|line| Some(line.get(column)?.chars().count())).max();
        let widths: Vec<usize> = (0..self.header.len()).filter_map(width).collect();
        let cell = |(column, (text, &width)): (usize, (&String, &usize))| match self.numeric.contains(&column)
        {
            true => format!("{:>width$}  ", printable(text)),
            false => format!("{:width$}  ", printable(text)),
        };
        let line = |line: &Vec<String>| line.iter().zip(&widths).enumerate().map(cell).collect::<String>();
        self.all_lines().map(|cells| format!("{}\n", line(cells).trim_end())).collect()
    }

    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let rule = (0..self.header.len())
            .map(|column| if self.numeric.contains(&column) { "---:" } else { "---" }.into());
        let mut lines: Vec<String> = self
            .all_lines()
            .map(|cells| line(cells.iter().map(|cell| markdown_text(cell)).collect()))
            .collect();
        lines.insert(1, line(rule.collect()));
        lines.concat()
    }
}
