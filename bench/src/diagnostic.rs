//! An error as a report for people.

use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use rosetta_ir::{Error, Source};

/// The report, with the place in `source` if the error has one. It ends with a newline.
pub fn render(error: &Error, source: &Source, colour: bool) -> String {
    placed(error, source, colour).unwrap_or_else(|| {
        let help = error.help.as_ref().map(|help| format!("help: {help}\n"));
        format!("{}\n{}", error.to_string().trim_end(), help.unwrap_or_default())
    })
}

fn placed(error: &Error, source: &Source, colour: bool) -> Option<String> {
    source.text.get(error.span.range()).filter(|_| !error.span.is_nowhere())?;
    let place = (&*source.name, error.span.range());
    let mut report = Report::build(ReportKind::Custom(error.kind.name(), Color::Red), place.clone())
        .with_config(Config::default().with_index_type(IndexType::Byte).with_color(colour))
        .with_message(&error.message)
        .with_label(Label::new(place).with_message("here").with_color(Color::Red));
    if let Some(help) = &error.help {
        report.set_help(help);
    }
    let mut bytes = Vec::new();
    report.finish().write((&*source.name, ariadne::Source::from(&*source.text)), &mut bytes).ok()?;
    let text = String::from_utf8(bytes).ok()?;
    // ariadne colours a custom kind whatever it is told.
    let (_, rest) = text.split_once(&error.message)?;
    let text = if colour { text.clone() } else { format!("{error}{rest}") };
    Some(text.lines().map(|line| format!("{}\n", line.trim_end())).collect())
}
