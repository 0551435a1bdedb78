//! Functions. One that is called inside a space gets a version that takes all the points at once.

use rosetta_ir::{Atom, FunctionId, Op, Type, Var};

use super::value::{Level, Value, union};
use super::{Ragged, Raised, Raiser};
use crate::arrays::prune::prune;
use crate::arrays::tree::{Block, Effect, Expr, Function, Kind, Node};

/// A function, and the axes of its own frame that each argument lies along.
pub type Signature = (FunctionId, Vec<Vec<usize>>);

#[derive(Clone)]
pub struct Callee {
    function: usize,
    /// The axes of each result.
    results: Vec<Vec<usize>>,
    risky: bool,
    needs_points: bool,
}

impl<'a> Raiser<'a> {
    pub(super) fn entry(&mut self, id: FunctionId) -> Raised<usize> {
        let params = self.program.function(id).body.params.len();
        Ok(self.specialised((id, vec![Vec::new(); params]))?.function)
    }

    pub(super) fn call(&mut self, id: FunctionId, args: &[Atom]) -> Raised<Vec<Value>> {
        let (function, values) = (self.program.function(id), self.all(args));
        let (axes, op, recursive) = (union(&values), Op::Call(id, Vec::new()), self.calls.is_recursive(id));
        let effect = match (self.calls.prints(&op), self.calls.may_fail(&op)) {
            (true, _) => Effect::Prints,
            (false, true) => Effect::MayFail,
            (false, false) => Effect::None,
        };
        if (effect == Effect::Prints && !self.scope.frame.is_empty()) || (recursive && !axes.is_empty()) {
            return Err(Ragged);
        }
        if !recursive && !self.has("call") {
            return self.block(&function.body, values);
        }
        let own = |value: &Value| {
            value.axes.iter().map(|depth| axes.partition_point(|axis| axis < depth)).collect()
        };
        let callee = self.specialised((id, values.iter().map(own).collect()))?;
        if callee.risky && self.scope.mask.is_some() && !axes.is_empty() {
            return self.block(&function.body, values);
        }
        if callee.risky {
            self.hazard(if callee.needs_points { &[] } else { &axes });
        }
        let types = function.returns.iter().zip(&callee.results).map(|(ty, axes)| lifted(*ty, axes));
        let outs: Vec<Var> = types.map(|ty| self.names.fresh(ty)).collect();
        let node = Node::Call { function: callee.function, effect };
        let args = values.into_iter().map(|value| value.expr).collect();
        let call = Expr { node, args, ty: outs.first().map_or(Type::BOOL, |out| out.ty), span: self.span };
        self.emit(outs.clone(), Kind::Let, vec![call]);
        let results = outs.into_iter().zip(callee.results);
        Ok(results
            .map(|(out, own)| self.measured(out, own.iter().map(|&at| axes[at]).collect(), &[]))
            .collect())
    }

    fn specialised(&mut self, signature: Signature) -> Raised<Callee> {
        if let Some(callee) = self.callees.get(&signature) {
            return callee.clone();
        }
        // A recursive function meets this entry, which is right for it since it never has a frame.
        let results = vec![Vec::new(); self.program.function(signature.0).returns.len()];
        let pending = Callee { function: self.functions.len(), results, risky: true, needs_points: false };
        self.functions.push(Function::default());
        self.callees.insert(signature.clone(), Ok(pending.clone()));
        let (outer, span) = (std::mem::take(&mut self.scope), self.span);
        let callee = self.function(&signature, pending.function);
        (self.scope, self.span) = (outer, span);
        self.callees.insert(signature, callee.clone());
        callee
    }

    fn function(&mut self, (id, axes): &Signature, at: usize) -> Raised<Callee> {
        let function = self.program.function(*id);
        self.span = Default::default();
        let types = function.body.params.iter().zip(axes).map(|(param, axes)| lifted(param.ty, axes));
        let params: Vec<Var> = types.map(|ty| self.names.fresh(ty)).collect();
        while let Some((&param, axis)) = params.iter().zip(axes).find_map(|(param, axes)| {
            Some((param, axes.iter().position(|&depth| depth == self.scope.frame.len())?))
        }) {
            let extent = self.sum(Expr::new(Node::Extent(axis), vec![param.into()], Type::I64));
            self.scope.frame.push(Level::new(None, extent));
        }
        let args =
            params.iter().zip(axes).map(|(&param, axes)| self.measured(param, axes.clone(), &[])).collect();
        let values = self.block(&function.body, args)?;
        let (results, axes) = values.into_iter().map(|value| (value.expr, value.axes)).unzip();
        let mut body = Block { stmts: std::mem::take(&mut self.scope.stmts), results };
        prune(&mut body);
        self.functions[at] = Function { name: function.name.clone(), params, body, span: function.span };
        let needs_points = self.scope.frame.iter().any(|level| level.needs_points);
        Ok(Callee {
            function: at,
            results: axes,
            risky: self.scope.risky || self.calls.is_recursive(*id),
            needs_points,
        })
    }
}

fn lifted(ty: Type, axes: &[usize]) -> Type {
    Type::new(ty.elem, axes.len() + ty.rank())
}
