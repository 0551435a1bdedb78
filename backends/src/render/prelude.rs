//! A back end's helpers and imports, of which a file gets only those that it uses.
//!
//! In a file named `prelude.…`, a line that ends in `@helper NAME…` or `@import NAME…` starts a section,
//! which is included where one of its names appears. A section whose names hold `$E` stands for one for
//! each element type, with `$E` for the IR's name of the type and `$T` for the target's.

use std::borrow::Cow;

use rosetta_ir::{Map, Set};

use crate::{Manifest, Target};

/// What the variables `imports` and `prelude` hold until the rest of the file is known.
pub const IMPORTS: &str = "\u{e004}";
pub const HELPERS: &str = "\u{e005}";

#[derive(Clone)]
struct Section {
    place: &'static str,
    names: Vec<String>,
    text: String,
}

pub struct Prelude(Vec<Section>);

fn heading(line: &str) -> Option<Section> {
    [("@import ", IMPORTS), ("@helper ", HELPERS)].into_iter().find_map(|(marker, place)| {
        let names = line.split_once(marker)?.1.split_whitespace().map(String::from).collect();
        Some(Section { place, names, text: String::new() })
    })
}

/// The names in a text, leaving out whole lines of comment.
pub fn words<'t>(text: &'t str, manifest: &'t Manifest) -> impl Iterator<Item = &'t str> {
    let opening = manifest.comment.as_deref().and_then(|comment| comment.split("{}").next()).map(str::trim);
    let code = text
        .lines()
        .filter(move |line| !opening.is_some_and(|opening| line.trim_start().starts_with(opening)));
    code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'))
        .filter(|word| !word.is_empty())
}

impl Prelude {
    pub fn load(target: &Target) -> Prelude {
        let mut sections: Vec<Section> = Vec::new();
        let files = target.folders.iter().rev().flat_map(|folder| &folder.files);
        for (_, text) in files.filter(|(name, _)| name.starts_with("prelude.")) {
            let mut own: Vec<Section> = Vec::new();
            for line in text.lines() {
                match (heading(line), own.last_mut()) {
                    (Some(section), _) => own.push(section),
                    (None, Some(section)) => section.text += &format!("{line}\n"),
                    (None, None) => {}
                }
            }
            for section in own.iter().flat_map(|section| instances(section, &target.manifest)) {
                match sections.iter_mut().find(|earlier| earlier.names.first() == section.names.first()) {
                    Some(earlier) => *earlier = section,
                    None => sections.push(section),
                }
            }
        }
        Prelude(sections)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|section| &section.names).map(String::as_str)
    }

    pub fn insert(&self, file: &str, manifest: &Manifest) -> String {
        let owners = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(at, section)| section.names.iter().map(move |name| (name.as_str(), at)));
        let owners: Map<&str, usize> = owners.collect();
        let mut used = Set::default();
        let mut unread = vec![file];
        while let Some(text) = unread.pop() {
            let found = words(text, manifest).filter_map(|word| owners.get(word).copied());
            unread.extend(found.filter(|&at| used.insert(at)).map(|at| self.0[at].text.as_str()));
        }
        let mut file = Cow::Borrowed(file);
        for place in [IMPORTS, HELPERS] {
            // The blank lines after a section part it from the next.
            let sections =
                self.0.iter().enumerate().filter(|(at, section)| section.place == place && used.contains(at));
            let text: String = sections.map(|(_, section)| section.text.as_str()).collect();
            file = match (file.split_once(place), text.trim_end()) {
                (None, _) => continue,
                (Some((before, after)), "") => format!("{before}{}", after.trim_start_matches('\n')).into(),
                (Some((before, after)), text) => format!("{before}{text}{after}").into(),
            };
        }
        format!("{}\n", file.trim_end())
    }
}

fn instances(section: &Section, manifest: &Manifest) -> Vec<Section> {
    if !section.names.iter().any(|name| name.contains("$E")) {
        return vec![section.clone()];
    }
    let typed = manifest.types.iter().map(|(elem, spelled)| {
        let fill = |text: &String| text.replace("$E", elem).replace("$T", spelled);
        Section {
            place: section.place,
            names: section.names.iter().map(fill).collect(),
            text: fill(&section.text),
        }
    });
    typed.collect()
}
