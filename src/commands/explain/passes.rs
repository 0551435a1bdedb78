//! What each pass changes, and why maps are or are not fused.

use rosetta_ir::analysis::Calls;
use rosetta_ir::passes::fuse::{self, Decision, Reach};
use rosetta_ir::passes::{self, Options};
use rosetta_ir::{Lambda, Op, Program, Result, Span, Stmt, text};
use similar::{Algorithm, DiffTag};

use crate::teaching::layout::Sections;
use crate::teaching::places::Places;

/// How many unchanged lines are shown around a change.
const CONTEXT: usize = 2;

/// A program as the front end gave it, and after each pass.
pub struct History {
    programs: Vec<Program>,
    stages: Vec<Stage>,
}

struct Stage {
    name: &'static str,
    description: &'static str,
    /// How far it goes, if it fuses.
    reach: Option<Reach>,
}

impl History {
    pub fn of(program: Program, options: Options) -> Result<History> {
        let mut history = History { programs: vec![program.clone()], stages: Vec::new() };
        passes::optimise_watched(program, &options, &mut |pass, program| {
            let reach = match pass.name {
                "views" => Some(Reach::Views),
                "fuse" => Some(fuse::reach(&options)),
                _ => None,
            };
            history.stages.push(Stage { name: pass.name, description: pass.description, reach });
            history.programs.push(program.clone());
        })?;
        Ok(history)
    }

    fn fusions(&self) -> impl DoubleEndedIterator<Item = (usize, Reach)> {
        self.stages.iter().enumerate().filter_map(|(at, stage)| Some((at, stage.reach?)))
    }

    /// The program before the first pass that fuses, and after the last.
    pub fn around_fusion(&self) -> [&Program; 2] {
        let (first, last) = (self.fusions().next(), self.fusions().next_back());
        [first.map_or(0, |(at, _)| at), last.map_or(0, |(at, _)| at + 1)].map(|at| &self.programs[at])
    }

    pub fn print(&self, places: &Places) {
        let texts: Vec<String> = self.programs.iter().map(functions).collect();
        let (mut sections, mut changed) = (Sections::default(), Vec::new());
        sections.print("From the front end", &texts[0]);
        for (stage, pair) in self.stages.iter().zip(texts.windows(2)) {
            let changes = difference(&pair[0], &pair[1]);
            changed.extend((!changes.is_empty()).then_some(stage.name));
            sections.print(&format!("{}: {}", stage.name, stage.description), &changes);
        }
        let mut idle = Vec::new();
        for stage in &self.stages {
            idle.extend(
                (!changed.contains(&stage.name) && !idle.contains(&stage.name)).then_some(stage.name),
            );
        }
        sections.print("Passes that changed nothing", &idle.join(", "));
        if !changed.is_empty() {
            sections.print("After the passes", &texts[texts.len() - 1]);
        }
        sections.print("Fusion", &self.fusion(places));
    }

    /// A line for each map that any round fuses, and for each that the last one keeps.
    fn fusion(&self, places: &Places) -> String {
        let (mut lines, last) = (Vec::new(), self.fusions().next_back().map(|(at, _)| at));
        for (at, reach) in self.fusions() {
            let (program, calls) = (&self.programs[at], Calls::of(&self.programs[at]));
            for body in calls.order.iter().map(|&id| &program.function(id).body) {
                let plan = fuse::plan(body, &calls, reach);
                body.each_stmt(&mut |stmt| {
                    let decision = stmt.outs.first().and_then(|out| plan.get(out));
                    if let Some(&decision) =
                        decision.filter(|decision| decision.is_fused() || Some(at) == last)
                    {
                        let line = verdict(places, body, stmt, decision);
                        lines.extend((!lines.contains(&line)).then_some(line));
                    }
                });
            }
        }
        if lines.is_empty() { "There is no map to fuse.".into() } else { lines.join("\n") }
    }
}

fn verdict(places: &Places, body: &Lambda, map: &Stmt, decision: Decision) -> String {
    let mut readers: Vec<Span> = Vec::new();
    body.each_stmt(&mut |stmt| {
        if matches!(&stmt.op, Op::Index(array, _) if map.outs.contains(array)) && stmt.span != map.span {
            readers.extend((!readers.contains(&stmt.span)).then_some(stmt.span));
        }
    });
    let readers = readers.into_iter().map(|span| places.located(span)).collect::<Vec<_>>().join(" and ");
    let fate = match (decision.is_fused(), readers.is_empty()) {
        (true, true) => "is not stored".into(),
        (true, false) => format!("is fused into {readers}"),
        (false, true) => "is stored".into(),
        (false, false) => format!("is stored, not fused into {readers}"),
    };
    format!("{} {fate}: {}.", places.located(map.span), decision.reason())
}

/// The IR's text without its first line and its entries.
fn functions(program: &Program) -> String {
    let text = text::print(program);
    let paragraphs: Vec<&str> = text.split("\n\n").filter(|paragraph| paragraph.starts_with("fn ")).collect();
    paragraphs.join("\n\n")
}

/// A line without the numbers of its variables, which change whenever an earlier line comes or goes.
fn unnumbered(line: &str) -> String {
    let name = |piece: &str| {
        let end = piece.find(|c: char| !c.is_alphanumeric() && !"_.".contains(c)).unwrap_or(piece.len());
        format!(
            "{}{}",
            piece[..end].trim_end_matches(|c: char| c.is_ascii_digit() || c == '.'),
            &piece[end..]
        )
    };
    line.split('%').map(name).collect::<Vec<_>>().join("%")
}

fn difference(before: &str, after: &str) -> String {
    let [old, new] = [before, after].map(|text| text.lines().collect::<Vec<_>>());
    let [old_keys, new_keys] = [before, after].map(|text| text.lines().map(unnumbered).collect::<Vec<_>>());
    let changes = similar::capture_diff_slices(Algorithm::Patience, &old_keys, &new_keys);
    let marked = |mark: char, lines: &[&str]| lines.iter().map(|line| format!("{mark} {line}\n")).collect();
    let piece = |change: &similar::DiffOp| -> String {
        match change.as_tag_tuple() {
            (DiffTag::Equal, _, kept) => marked(' ', &new[kept]),
            (_, gone, come) => [marked('-', &old[gone]), marked('+', &new[come])].concat(),
        }
    };
    let groups = similar::group_diff_ops(changes, CONTEXT);
    groups.iter().map(|group| group.iter().map(piece).collect()).collect::<Vec<String>>().join("  …\n")
}
