//! Expressions, from the folder's `[operators]`.

use rosetta_ir::{Const, Elem, Error, Result, ScalarOp, Type};

use super::subscript::Along;
use super::{Fields, Typed, Writer};
use crate::arrays::tree::{Expr, Node, Place};
use crate::render::{Code, typed_keys};

impl Writer<'_> {
    pub(super) fn expr(&mut self, expr: &Expr) -> Result<Code> {
        let mut code = self.unmarked(expr).map_err(|error| error.at(expr.span))?;
        let reads_elements =
            !matches!(expr.node, Node::Scalar(_) | Node::QuotientOrOne | Node::Extent(_) | Node::Call { .. });
        if expr.rank() == 0 && !expr.is_atom() && reads_elements && self.traced.is_none() && self.has("item")
        {
            code = self.spell("item", expr.ty, &[code], &[])?;
        }
        Ok(Code { text: self.renderer.mark(expr.span, code.text), ..code })
    }

    pub(super) fn exprs(&mut self, exprs: &[Expr]) -> Result<Vec<Code>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    pub(super) fn typed_expr(&mut self, expr: &Expr) -> Result<Typed> {
        let code = self.expr(expr)?;
        self.typed(&code, expr.ty)
    }

    fn unmarked(&mut self, expr: &Expr) -> Result<Code> {
        match &expr.node {
            Node::Const(value) => self.constant(*value),
            Node::Var(var) => {
                let name = self.variables.get(var).map(Code::closed);
                name.ok_or_else(|| Error::internal("the arrays form used a variable out of its scope"))
            }
            Node::Scalar(op) => self.scalar(*op, expr),
            Node::QuotientOrOne => self.quotient_or_one(expr),
            Node::Clip => self.plain("clip", expr, &[]),
            Node::Outer(op) => {
                self.plain("outer", expr, &[("function", &self.function(*op, expr.args[0].elem())?)])
            }
            Node::Extent(axis) => self.along_axis(&["extent"], *axis, expr, &[]),
            Node::Range => self.range(expr),
            Node::Literal(shape) => self.literal(shape, expr),
            Node::Stack => self.variadic("stack", expr),
            Node::Slice { axis, .. } | Node::Reverse(axis) | Node::Index(axis) => self.selection(expr, *axis),
            Node::Roll(axis) => self.along_axis(&["roll", "rotate"], *axis, expr, &[]),
            Node::Wrap => self.plain("wrap", expr, &[]),
            Node::FirstInOrder { descending } => {
                let name = if *descending { "first_down" } else { "first_up" };
                let special = Some(format!("vector_{name}")).filter(|key| expr.rank() == 0 && self.has(key));
                self.plain(special.as_deref().unwrap_or(name), expr, &[])
            }
            Node::Update(_) => Err(Error::internal("the arrays form nested an update in an expression")),
            Node::Gather => {
                let args = self.exprs(&expr.args)?;
                self.spell("gather", expr.ty, &args, &[("indices", &self.indices(&args[1..]))])
            }
            Node::Transpose(targets) => {
                let array = self.expr(&expr.args[0])?;
                self.transposed(array, expr.args[0].ty, targets)
            }
            Node::Align(kept) => self.aligned(expr, kept),
            Node::Broadcast if only_adds_axes(expr) => self.unmarked(&expr.args[0]),
            Node::Broadcast => self.shaped("broadcast", 1, expr),
            Node::Repeat => self.shaped("repeat", 1, expr),
            Node::Fill => self.fill_with(expr),
            Node::Blank => self.shaped("blank", 0, expr),
            Node::Reshape => self.shaped("reshape", 1, expr),
            Node::Ravel => self.plain("ravel", expr, &[]),
            Node::Join(axis) => self.join(*axis, expr),
            Node::Reduce { op, axis, nonempty } => self.reduction(*op, *axis, *nonempty, expr),
            Node::Inner { reduce, combine } => self.inner(*reduce, *combine, expr),
            Node::Einsum(formula) => self.plain("einsum", expr, &[("formula", formula)]),
            Node::Scan(op) => self.combining(&["scan"], *op, Some(expr.rank() - 1), expr),
            Node::Compress => self.plain("compress", expr, &[]),
            Node::Sort { descending, rows } => {
                let name = format!(
                    "sort_{}{}",
                    if *rows { "rows_" } else { "" },
                    if *descending { "down" } else { "up" }
                );
                self.along_axis(&[&name], expr.rank() - 1, expr, &[])
            }
            Node::Search { inclusive } => {
                self.plain(if *inclusive { "search_le" } else { "search_lt" }, expr, &[])
            }
            Node::FirstFailure => self.plain("first_failure", expr, &[]),
            Node::Copy => self.plain("copy", expr, &[]),
            Node::Store(place) => {
                let array = self.expr(&expr.args[0])?;
                self.store(array, *place, expr)
            }
            Node::Call { function, .. } => {
                let (name, args) = (self.functions[function].clone(), self.exprs(&expr.args)?);
                self.call(&name, &args)
            }
        }
    }

    pub(super) fn call(&self, name: &str, args: &[Code]) -> Result<Code> {
        let special =
            ["empty_call", "single_call", "pair_call"].get(args.len()).copied().filter(|key| self.has(key));
        self.fill(special.unwrap_or("call"), Type::BOOL, args, &[("name", name), ("list", &self.list(args))])
    }

    fn plain(&mut self, name: &str, expr: &Expr, fields: Fields) -> Result<Code> {
        let (args, from_rank) = (self.exprs(&expr.args)?, expr.args[0].rank().to_string());
        self.spell(name, expr.ty, &args, &[fields, &[("from_rank", &from_rank)]].concat())
    }

    fn quotient_or_one(&mut self, expr: &Expr) -> Result<Code> {
        let key = "function_divide_or_one";
        let function = if self.has(key) { self.fill(key, expr.ty, &[], &[])?.text } else { String::new() };
        self.with_axes(&function, expr)?.map_or_else(|| self.plain("divide_or_one", expr, &[]), Ok)
    }

    /// An integer with 1 added or taken away, for a target that counts from 1.
    pub(super) fn shifted(&self, integer: &Expr, code: &Code, by: i64) -> String {
        let code = match integer.as_const().and_then(|value| value.int().checked_add(by)) {
            Some(sum) => self.bare(sum.into()),
            None => {
                let op = if by > 0 { ScalarOp::Add } else { ScalarOp::Sub };
                self.renderer.scalar(op, Elem::I64, &[code.clone(), Code::closed(by.abs().to_string())])
            }
        };
        code.map_or(String::new(), |code| code.at_least(self.options.item_binds))
    }

    fn variadic(&mut self, name: &str, expr: &Expr) -> Result<Code> {
        let items = self.exprs(&expr.args)?;
        self.listed(name, expr.ty, &items)
    }

    fn along_axis(&mut self, names: &[&str], axis: usize, expr: &Expr, fields: Fields) -> Result<Code> {
        let names: Vec<String> = names.iter().map(|&name| name.into()).collect();
        let args = self.exprs(&expr.args)?;
        self.along(Along { names: &names, axis, from: expr.args[0].ty, to: expr.ty, arrays: 1, fields }, args)
    }

    fn indices(&self, indices: &[Code]) -> String {
        indices
            .iter()
            .map(|index| index.text.as_str())
            .collect::<Vec<_>>()
            .join(&self.options.index_separator)
    }

    /// An operator whose operands from `first` on are extents, which it gets as one shape.
    fn shaped(&mut self, name: &str, first: usize, expr: &Expr) -> Result<Code> {
        let mut args = self.exprs(&expr.args)?;
        let extents = args.split_off(first);
        args.push(self.listed("shape", Type::I64, &extents)?);
        let from_rank = expr.args[0].rank().to_string();
        self.spell(name, expr.ty, &args, &[("list", &self.list(&extents)), ("from_rank", &from_rank)])
    }

    fn fill_with(&mut self, expr: &Expr) -> Result<Code> {
        let is_zero = expr.args[0].as_const() == Some(Const::zero(expr.elem()));
        self.shaped(if is_zero && self.has("zeros") { "zeros" } else { "fill" }, 1, expr)
    }

    fn range(&mut self, expr: &Expr) -> Result<Code> {
        let args = self.exprs(&expr.args)?;
        let special = ["iota", "count_up"]
            .into_iter()
            .zip(0i64..)
            .find(|&(name, first)| expr.args[0].as_const() == Some(first.into()) && self.has(name));
        let previous = self.shifted(&expr.args[0], &args[0], -1);
        self.spell(special.map_or("range", |special| special.0), expr.ty, &args, &[("previous", &previous)])
    }

    fn literal(&mut self, shape: &[usize], expr: &Expr) -> Result<Code> {
        let constants: Option<Vec<Const>> = expr.args.iter().map(Expr::as_const).collect();
        let text = constants.and_then(|items| self.text(items.into_iter()));
        let vector = Type::new(expr.elem(), 1);
        let items = expr.args.iter().map(|item| match item.as_const() {
            Some(value) => self.bare(value),
            None => self.expr(item),
        });
        let mut items: Vec<Code> = items.collect::<Result<_>>()?;
        let flat = match text.filter(|_| items.len() > 1 && self.has("text")) {
            Some(text) => self.fill("text", vector, &[], &[("text", &text)])?,
            None if self.has("row") && !items.is_empty() => {
                for &width in shape[1..].iter().rev() {
                    items = items
                        .chunks(width)
                        .map(|row| self.listed("row", vector, row))
                        .collect::<Result<_>>()?;
                }
                return self.listed("vector", expr.ty, &items);
            }
            None => self.listed("vector", vector, &items)?,
        };
        if shape.len() == 1 {
            return Ok(flat);
        }
        let extents: Vec<Code> = shape.iter().map(|extent| Code::closed(extent.to_string())).collect();
        let args = [flat, self.listed("shape", Type::I64, &extents)?];
        self.spell("reshape", expr.ty, &args, &[("list", &self.list(&extents)), ("from_rank", "1")])
    }

    fn reduction(&mut self, op: ScalarOp, axis: Option<usize>, nonempty: bool, expr: &Expr) -> Result<Code> {
        let stem = if axis.is_some() { "reduce" } else { "total" };
        let stems = [&*format!("nonempty_{stem}"), stem];
        if let (ScalarOp::Add, Elem::I64, Node::Scalar(ScalarOp::Cast(_))) =
            (op, expr.elem(), &expr.args[0].node)
        {
            // The target's own sum may widen for itself.
            let source = &expr.args[0].args[0];
            let name = format!("{stem}_{}_as_i64", source.elem());
            if self.has(&name) {
                let widening = Expr { args: vec![source.clone()], node: expr.node.clone(), ..*expr };
                return self.along_axis(&[&name], axis.unwrap_or(0), &widening, &[]);
            }
        }
        self.combining(&stems[usize::from(!nonempty)..], op, axis, expr)
    }

    /// A reduction or a scan, by a spelling of its own or by the general one.
    fn combining(&mut self, stems: &[&str], op: ScalarOp, axis: Option<usize>, expr: &Expr) -> Result<Code> {
        let own = stems.iter().map(|stem| format!("{stem}_{}", op.name()));
        let function = self.function(op, expr.elem())?;
        let general = stems.iter().map(|&stem| stem.to_owned()).filter(|_| !function.is_empty());
        let names: Vec<String> = own.chain(general).collect();
        let identity = self.constant(op.identity(expr.elem()).unwrap_or(Const::zero(expr.elem())))?;
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let fields = [("function", &*function), ("identity", &identity.at_least(self.options.item_binds))];
        self.along_axis(&names, axis.unwrap_or(0), expr, &fields)
    }

    fn inner(&mut self, reduce: ScalarOp, combine: ScalarOp, expr: &Expr) -> Result<Code> {
        let (reduce, combine) =
            (self.function(reduce, expr.elem())?, self.function(combine, expr.args[0].elem())?);
        let name = match expr.elem() {
            _ if self.has("inner") => "inner",
            Elem::Bool => "boolean_matmul",
            _ => "matmul",
        };
        self.plain(name, expr, &[("reduce", &reduce), ("combine", &combine)])
    }

    /// A statement that changes `array` if the target stores in place, and otherwise the new array.
    pub(super) fn store(&mut self, array: Code, place: Place, expr: &Expr) -> Result<Code> {
        if let (Place::Rows { direct: true }, &Node::Scalar(op)) = (place, &expr.args[1].node)
            && self.has("compute_rows")
            && self.has(&format!("function_{}", op.name()))
        {
            let (operands, bounds) = (self.operands(op, &expr.args[1])?, self.exprs(&expr.args[2..])?);
            let fields = [("function", &*self.function(op, expr.elem())?), ("list", &self.list(&operands))];
            return self.spell("compute_rows", expr.ty, &[vec![array], bounds].concat(), &fields);
        }
        let args = [vec![array], self.exprs(&expr.args[1..])?].concat();
        let indices = self.indices(&args[2..]);
        let op = match place {
            Place::Cell => {
                let names = ["store_cell".to_owned()];
                let along =
                    Along { names: &names, axis: 0, from: expr.ty, to: expr.ty, arrays: 0, fields: &[] };
                return self.along(along, args);
            }
            Place::Rows { .. } => return self.spell("store_rows", expr.ty, &args, &[]),
            Place::Points(op) => op,
        };
        let stem = if expr.args[2].rank() == 0 { "store" } else { "scatter" };
        let Some(op) = op else { return self.spell(stem, expr.ty, &args, &[("indices", &indices)]) };
        let function = self.function(op, expr.elem())?;
        let mut keys = typed_keys(&format!("{stem}_{}", op.name()), expr.elem());
        keys.extend((!function.is_empty()).then(|| "scatter_combine".into()));
        let point = self.listed("shape", Type::I64, &args[2..]).map_or(String::new(), |point| point.text);
        let fields = [("indices", &*indices), ("point", &point), ("function", &function)];
        self.fill(self.first_known(&keys).unwrap_or(&keys[0]), expr.ty, &args, &fields)
    }
}

/// Whether the new axes of a broadcast all have an extent of 1, and come after the first.
fn only_adds_axes(broadcast: &Expr) -> bool {
    let Node::Align(kept) = &broadcast.args[0].node else { return false };
    kept[0] && kept.iter().zip(&broadcast.args[1..]).all(|(&kept, extent)| kept || *extent == Expr::int(1))
}
