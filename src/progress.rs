//! A progress bar on standard error, if that is a terminal.

use std::io::{self, IsTerminal, Write};

const BAR: usize = 20;
/// Short enough not to wrap, which would keep a line from being rubbed out.
const WIDTH: usize = 72;

fn draw(text: &str) {
    let mut stderr = io::stderr();
    if stderr.is_terminal() {
        let text: String = text.replace(char::is_control, " ").chars().take(WIDTH).collect();
        _ = write!(stderr, "\r{text:WIDTH$}\r");
    }
}

pub fn show(done: usize, total: usize, doing: &str) {
    let filled = BAR * done / total.max(1);
    draw(&format!("{}{} {done}/{total} {doing}", "█".repeat(filled), "░".repeat(BAR - filled)));
}

pub fn clear() {
    draw("");
}
