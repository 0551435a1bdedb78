//! Tells people where each operation runs, and which arrays move for it.

use rosetta_ir::{Atom, Lambda, Map, Op, Program, Span, Stmt, Var};

use super::placement::{Place, Placement, operation};

const HOST: u8 = 1;
const DEVICE: u8 = 2;

pub fn report(program: &Program, placement: &Placement) -> Vec<String> {
    let mut survey = Survey { program, placement, makers: Map::default(), lines: Vec::new() };
    for entry in program.entries() {
        survey.makers.extend(program.function(entry.function).body.params.iter().map(|&param| (param, HOST)));
    }
    // Loops and calls hand arrays backward, so the survey is repeated until it learns nothing.
    loop {
        let before = survey.makers.clone();
        survey.lines.clear();
        placement.functions.iter().for_each(|&id| survey.block(&program.function(id).body));
        if survey.makers == before {
            break;
        }
    }
    for entry in program.entries() {
        let results =
            program.function(entry.function).body.results.iter().filter_map(|result| result.as_var());
        if let Some(arrays) = survey.made_on(DEVICE, results) {
            survey.line(
                Span::default(),
                "host",
                format!("the result of {}; copies {arrays} back", entry.name),
            );
        }
    }
    survey.lines.dedup();
    survey.lines
}

struct Survey<'a> {
    program: &'a Program,
    placement: &'a Placement,
    /// The sides on which each array may have been made.
    makers: Map<Var, u8>,
    lines: Vec<String>,
}

impl Survey<'_> {
    fn line(&mut self, span: Span, side: &str, text: String) {
        let (line, column) = self.program.source.position(span);
        let place = if span.is_nowhere() { String::new() } else { format!("{line}:{column}") };
        self.lines.push(format!("{place:8}{side:8}{text}"));
    }

    /// The names of those arrays that may have been made on that side.
    fn made_on(&self, side: u8, vars: impl IntoIterator<Item = Var>) -> Option<String> {
        let is_made =
            |var: &Var| !var.ty.is_scalar() && self.makers.get(var).is_some_and(|on| on & side != 0);
        let names = vars.into_iter().filter(is_made).map(|var| self.program.names.get(var));
        let mut names: Vec<&str> = names.map(|name| name.unwrap_or("an array")).collect();
        names.dedup();
        (!names.is_empty()).then(|| names.join(", "))
    }

    fn flow(&mut self, to: &[Var], from: &[Atom]) {
        for (&to, from) in to.iter().rev().zip(from.iter().rev()) {
            let sides = from.as_var().and_then(|from| self.makers.get(&from).copied());
            *self.makers.entry(to).or_default() |= sides.unwrap_or(0);
        }
    }

    fn block(&mut self, block: &Lambda) {
        block.stmts.iter().for_each(|stmt| self.statement(stmt));
    }

    fn statement(&mut self, stmt: &Stmt) {
        let (place, name) = (self.placement.of_statement(stmt), operation(&stmt.op).unwrap_or_default());
        if place == Some(Place::Device) {
            let copied =
                self.made_on(HOST, stmt.op.free_vars()).map(|arrays| format!("; copies {arrays} in"));
            let total = if matches!(stmt.op, Op::Reduce { .. }) { "; reads its result back" } else { "" };
            self.line(stmt.span, "device", format!("{name}{}{total}", copied.unwrap_or_default()));
            return self.makers.extend(stmt.outs.iter().map(|&out| (out, DEVICE)));
        }
        match &stmt.op {
            Op::If { then, otherwise, .. } => {
                [then, otherwise].into_iter().for_each(|branch| self.flow(&stmt.outs, &branch.results))
            }
            Op::For { init, body, .. } | Op::While { init, body, .. } => {
                for state in stmt.op.lambdas().map(|block| &block.params).chain([&stmt.outs]) {
                    self.flow(state, init);
                    self.flow(state, &body.results);
                }
            }
            Op::Call(callee, args) => {
                let body = &self.program.function(*callee).body;
                self.flow(&body.params, args);
                self.flow(&stmt.outs, &body.results);
            }
            Op::Extent(..) => {}
            _ => self.on_host(stmt, place, name),
        }
        stmt.op.lambdas().for_each(|inner| self.block(inner));
    }

    fn on_host(&mut self, stmt: &Stmt, place: Option<Place>, name: &str) {
        self.makers.extend(stmt.outs.iter().map(|&out| (out, HOST)));
        let mut used: Vec<Var> =
            stmt.op.lambdas().flat_map(|body| &body.results).filter_map(|cell| cell.as_var()).collect();
        stmt.op.each_operand(&mut |operand| used.extend(operand.as_var()));
        let arrays = self.made_on(DEVICE, used);
        let copied = arrays.as_ref().map(|arrays| format!("; copies {arrays} back")).unwrap_or_default();
        let text = match (&stmt.op, place, arrays) {
            (_, Some(Place::Host(reason)), _) => format!("{name}, as {reason}{copied}"),
            (Op::Print { .. }, ..) => format!("print{copied}"),
            (Op::Index(..), _, Some(array)) => format!("selection; reads an element of {array} back"),
            (Op::Search { .. }, _, Some(_)) => format!("search{copied}"),
            _ => return,
        };
        self.line(stmt.span, "host", text);
    }
}
