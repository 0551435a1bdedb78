//! `rosetta man`

use std::io;

use clap::{Args, Command, CommandFactory};
use clap_mangen::Man;
use rosetta_ir::Error;

use crate::cli::Cli;
use crate::terminal::{self, Outcome};

/// Write the manual page, which covers every command
#[derive(Args)]
#[command(after_help = "Example:\n  rosetta man | man -l -")]
pub struct Manual {}

impl Manual {
    pub fn run(&self) -> Outcome {
        let mut command = Cli::command().disable_help_subcommand(true);
        command.build();
        let page = page(&command).map_err(|error| Error::internal(error.to_string()))?;
        terminal::print(in_ascii(&page));
        Ok(())
    }
}

fn page(command: &Command) -> io::Result<String> {
    let man = Man::new(command.clone());
    let mut page = written(|out| {
        man.render_title(out)?;
        man.render_name_section(out)?;
        man.render_synopsis_section(out)?;
        man.render_description_section(out)?;
        man.render_options_section(out)
    })?;
    for subcommand in command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set()) {
        let man = Man::new(subcommand.clone());
        let text = written(|out| {
            man.render_synopsis_section(out)?;
            man.render_description_section(out)?;
            man.render_options_section(out)
        })?;
        page += &format!(".SH \"ROSETTA {}\"\n", subcommand.get_name().to_uppercase());
        page += &text.replace("\n.SH ", "\n.SS ");
        page += &closing(subcommand, ".SS");
    }
    Ok(page + &closing(command, ".SH"))
}

fn written(write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> io::Result<String> {
    let mut bytes = Vec::new();
    write(&mut bytes).map(|()| String::from_utf8_lossy(&bytes).into_owned())
}

/// What follows a command's `--help`: titles, each over lines that must stay as they are.
fn closing(command: &Command, heading: &str) -> String {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let line = |line: &str| match line.strip_prefix("  ") {
        Some(line) => {
            format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq"))
        }
        None => format!("{heading} \"{}\"\n.nf\n", line.trim_end_matches(':').to_uppercase()),
    };
    text.lines().filter(|line| !line.is_empty()).map(line).chain([".fi\n".into()]).collect()
}

/// Spells each glyph as an escape, since not every formatter reads UTF-8.
fn in_ascii(page: &str) -> String {
    page.chars().map(|c| if c.is_ascii() { c.into() } else { format!("\\[u{:04X}]", u32::from(c)) }).collect()
}
