//! How long a variable's name lasts, and when it may be given again.

use rosetta_ir::{Result, Set, Var};

use super::Lowering;

/// The body of a loop or of a function, in a target whose branches are not scopes.
#[derive(Default)]
pub(super) struct LoopScope {
    /// The names that its blocks have declared.
    own: Vec<String>,
    /// The names of the loops inside it, which it must not take for itself.
    inner: Set<String>,
}

impl Lowering<'_> {
    pub(super) fn wanted_name(&self, var: Var, otherwise: &str) -> String {
        self.module.name_of(var).unwrap_or(otherwise).into()
    }

    /// A name to declare above the blocks written so far, which none of theirs hides.
    pub(super) fn lasting_name(&mut self, wanted: &str) -> String {
        self.namer.fresh_outside(wanted, &self.retired)
    }

    /// A name that lasts to the end of the block.
    pub(super) fn local_name(&mut self, wanted: &str) -> String {
        let name = self.namer.fresh_outside(wanted, &self.scope.inner);
        self.declared.push(name.clone());
        name
    }

    /// Notes that the block which declared a name has ended.
    pub(super) fn end_name(&mut self, name: &str) {
        self.variables.remove(name);
        if self.module.options.block_scoped {
            self.retire(name);
        } else if self.module.options.loop_scoped {
            self.scope.own.push(name.into());
        }
    }

    fn retire(&mut self, name: &str) {
        self.namer.release(name);
        self.displaced.remove(name);
        self.retired.insert(name.into());
    }

    /// The text of the statements that `write` emits, as the body of a loop.
    pub(super) fn loop_body(&mut self, write: impl FnOnce(&mut Self) -> Result<()>) -> Result<String> {
        let around = std::mem::take(&mut self.scope);
        self.loop_depth += 1;
        let body = self.captured(write);
        self.loop_depth -= 1;
        let LoopScope { own, inner } = std::mem::replace(&mut self.scope, around);
        own.iter().for_each(|name| self.retire(name));
        self.scope.inner.extend(own.into_iter().chain(inner));
        body
    }
}
