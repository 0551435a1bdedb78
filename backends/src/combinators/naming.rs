//! Names the variables of a function, in the order in which they are printed.

use rosetta_ir::{Map, Names, Set, Var};

use super::Context;
use super::nest::Uses;
use super::roles::source_name;
use super::tree::{Binding, Field, Head, Node, Trait};
use crate::render::Namer;

pub struct Naming<'a> {
    context: &'a Context<'a>,
    names: &'a Names,
    uses: &'a Uses,
    /// Holds the names that are in scope.
    pub namer: Namer,
    /// The names in the source that the function uses.
    sources: Set<&'a str>,
    given: Map<Var, String>,
    /// The latest variable to be given each name.
    holders: Map<String, Var>,
    printed: Uses,
}

impl<'a> Naming<'a> {
    pub fn new(context: &'a Context<'a>, names: &'a Names, uses: &'a Uses, namer: Namer) -> Self {
        let sources = uses.vars().filter_map(|var| names.get(var)).collect();
        let (given, holders, printed) = Default::default();
        Naming { context, names, uses, namer, sources, given, holders, printed }
    }

    pub fn get(&self, var: Var) -> Option<&String> {
        self.given.get(&var)
    }

    /// The name for one use of a variable.
    pub fn mention(&mut self, var: Var) -> String {
        self.printed.add(var);
        self.get(var).cloned().unwrap_or_default()
    }

    /// Names a variable as it comes into scope.
    pub fn declare(&mut self, var: Var) -> String {
        if let Some(name) = self.get(var).filter(|_| self.context.options.statements) {
            return name.clone();
        }
        match &self.context.options.unused {
            Some(unused) if !self.uses.has(var) => unused.clone(),
            _ => self.name(var),
        }
    }

    /// Names a variable, even if nothing uses it.
    pub fn name(&mut self, var: Var) -> String {
        let wanted = self.context.roles.name(self.names, var).unwrap_or_else(|| self.invented(var));
        let name = self.namer.fresh(&wanted);
        self.assign(var, name)
    }

    pub fn assign(&mut self, var: Var, name: String) -> String {
        self.given.insert(var, name.clone());
        self.holders.insert(name.clone(), var);
        name
    }

    /// Names a result of a binding whose value has been printed. If it is a new value of a variable that is
    /// not used again, it hides that one.
    pub fn rebind(&mut self, out: Var, binding: &Binding) -> String {
        let copied = binding.value.as_var().and_then(|var| self.get(var).cloned());
        let wanted = copied.or_else(|| self.context.roles.name(self.names, out));
        let hides = self.context.options.shadows && self.uses.has(out);
        if let Some(name) = wanted.filter(|name| hides && !self.namer.is_free(name))
            && let Some(&holder) = self.holders.get(&name)
            && self.printed.count(holder) == self.uses.count(holder)
        {
            self.given.remove(&holder);
            return self.assign(out, name);
        }
        self.declare(out)
    }

    /// Lets the sides of a branch that is a statement compute their results in the branch's own variables.
    pub fn hand_down(&mut self, branch: &Node, names: &[String]) {
        for (_, field) in branch.fields.iter().filter(|_| branch.head == Head::Component("branch")) {
            let Field::Block(side) = field else { continue };
            for (var, name) in
                side.results.iter().zip(names).filter_map(|(to, name)| Some((to.as_var()?, name)))
            {
                let place = side.bindings.iter().position(|binding| binding.outs.contains(&var));
                let is_last = place.is_some_and(|place| place + 1 == side.bindings.len());
                if is_last || (place.is_some() && source_name(self.names, var).is_none()) {
                    self.assign(var, name.clone());
                }
            }
        }
    }

    /// Lets a loop that is a statement go on in the variables that it starts from, if nothing else uses them.
    /// They must be bound `earlier` in the same block, or a loop around it would need them again.
    pub fn take_over(&mut self, binding: &Binding, earlier: &[Binding]) {
        let init =
            binding.value.as_node().filter(|node| node.is(Trait::Statement)).map_or(&[][..], Node::init);
        for (&out, start) in binding.outs.iter().zip(init) {
            if let Some(start) = start.as_var().filter(|&start| self.uses.count(start) == 1)
                && earlier.iter().any(|binding| binding.outs.contains(&start))
                && source_name(self.names, out)
                    .is_none_or(|name| source_name(self.names, start) == Some(name))
                && let (None, Some(name)) = (self.get(out), self.get(start).cloned())
            {
                self.assign(out, name);
            }
        }
    }

    /// A name for a variable that has none, which the source does not use for anything else.
    fn invented(&self, var: Var) -> String {
        let role = self.context.roles.of(var);
        let own = [role.to_owned()];
        let choices = self.context.options.names.get(role).map_or(&own[..], Vec::as_slice);
        let numbered = (2..).map(|number| format!("{}{number}", choices.first().unwrap_or(&own[0])));
        let is_free = |name: &String| self.namer.is_free(name) && !self.sources.contains(name.as_str());
        choices.iter().cloned().chain(numbered).find(is_free).unwrap_or_default()
    }
}
