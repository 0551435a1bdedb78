//! One program's source, IR and translations, as panes whose pieces know where they came from.

use std::collections::BTreeMap;
use std::ops::Range;

use rosetta_backends::{Form, Settings, Target};
use rosetta_bench::Job;
use rosetta_bench::html::escape;
use rosetta_frontends::Language;
use rosetta_ir::{ErrorKind, Program, Result, Span, text};

use super::code::{self, Lexicon, Mark};
use crate::teaching::places::Places;
use crate::teaching::trace;

pub struct Panes<'a> {
    job: &'a Job,
    /// The program, and any other forms of it to try on a target that refuses that one.
    programs: &'a [Program],
    places: Places,
    /// The pieces of the source that can be pointed at, and what each is.
    pieces: BTreeMap<Span, String>,
    /// The name and the HTML of each pane but the source's.
    panes: Vec<(String, String)>,
}

impl<'a> Panes<'a> {
    /// The source and the IR, before any pass.
    pub fn new(job: &'a Job, programs: &'a [Program]) -> Panes<'a> {
        let trace = trace::lower(job, false);
        let places = Places::new(&job.source, &trace.statements);
        let mut panes = Panes { job, programs, places, pieces: BTreeMap::new(), panes: Vec::new() };
        for site in &trace.sites {
            panes.pieces.insert(panes.places.whole(site.span), format!("{}: {}", site.name, site.summary));
        }
        let (text, origins) = text::print_with_origins(&programs[0]);
        panes.add_code("IR", "", &text, &Lexicon::of(Language::Ir), origins);
        panes
    }

    /// Adds a translation, or the reason why the target refuses it. `remark` goes beside its name.
    pub fn add(&mut self, name: &str, target: &Target, remark: &str) -> Result<()> {
        let manifest = &target.manifest;
        let lexicon = match manifest.form {
            Form::Ir => Lexicon::of(Language::Ir),
            _ => Lexicon::new(manifest.comment.as_deref().unwrap_or(""), &manifest.reserved),
        };
        let name = &if manifest.form == Form::Ir { format!("{name}, fused") } else { name.into() };
        let settings = Settings { origins: true, ..self.job.settings() };
        let translate = |program: &Program| target.translate(program.clone(), &settings);
        let others = self.programs[1..].iter();
        match others.fold(translate(&self.programs[0]), |code, other| code.or_else(|_| translate(other))) {
            Ok(code) => self.add_code(name, remark, &code.text, &lexicon, code.origins),
            Err(error) if error.kind == ErrorKind::Unsupported => self.add_pane(
                name,
                "refused",
                &format!("<p class=\"refusal\">{}</p>", escape(&error.message)),
            ),
            Err(error) => return Err(error),
        }
        Ok(())
    }

    fn add_code(
        &mut self,
        name: &str,
        remark: &str,
        text: &str,
        lexicon: &Lexicon,
        origins: Vec<(Range<usize>, Span)>,
    ) {
        let marks: Vec<Mark> =
            origins.into_iter().map(|(range, span)| (range, self.places.whole(span)).into()).collect();
        marks.iter().for_each(|mark| _ = self.pieces.entry(mark.origin).or_default());
        self.add_pane(name, remark, &pre(name, &code::html(text, lexicon, marks)));
    }

    fn add_pane(&mut self, name: &str, remark: &str, body: &str) {
        let (label, remark) = (escape(name), escape(remark));
        let html = format!(
            "<section class=\"pane\" data-name=\"{label}\"><h3>{label} <small>{remark}</small></h3>{body}</section>\n"
        );
        self.panes.push((name.into(), html));
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.panes.iter().map(|pane| &*pane.0)
    }

    pub fn html(&self) -> String {
        let mark =
            |(&origin, note): (&Span, &String)| Mark { range: origin.range(), origin, note: note.clone() };
        let marks = self.pieces.iter().map(mark).collect();
        let source =
            pre("source", &code::html(&self.job.source.text, &Lexicon::of(self.job.language), marks));
        let panes: String = self.panes.iter().map(|pane| &*pane.1).collect();
        format!(
            "<div class=\"stone\">\n<section class=\"source\">{source}<p class=\"caption\" aria-live=\"polite\"></p>\
            </section>\n<div class=\"panes\">\n{panes}</div>\n</div>\n"
        )
    }
}

/// A browser drops the first newline of a `pre`, so there is always one to drop.
fn pre(name: &str, html: &str) -> String {
    format!("<pre tabindex=\"0\" role=\"group\" aria-label=\"{}\">\n{html}</pre>", escape(name))
}
