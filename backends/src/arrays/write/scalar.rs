//! Constants, and operations element by element.

use rosetta_ir::ScalarOp::{self, *};
use rosetta_ir::{Const, Elem, Result, Type};

use super::Writer;
use crate::arrays::tree::{Expr, Node};
use crate::render::{Code, scalar_keys, typed_keys};
use crate::vars;

impl Writer<'_> {
    /// A constant that takes its type from its surroundings.
    pub(super) fn bare(&self, value: Const) -> Result<Code> {
        match self.text([value].into_iter()).filter(|_| self.has("character")) {
            Some(text) => self.fill("character", Type::scalar(Elem::Char), &[], &[("text", &text)]),
            None if value.elem == Elem::Char && self.has("character_code") => self.fill(
                "character_code",
                Type::scalar(Elem::Char),
                &[],
                &[("hex", &format!("{:02X}", value.int()))],
            ),
            None if value.elem == Elem::F64 => self.float(value.float()),
            None => self.renderer.literal(value),
        }
    }

    fn float(&self, number: f64) -> Result<Code> {
        let number = if self.options.finite { number.clamp(f64::MIN, f64::MAX) } else { number };
        let names = [("pi", std::f64::consts::PI), ("greatest_float", f64::MAX)];
        if let Some((key, _)) = names.into_iter().find(|&(key, size)| number.abs() == size && self.has(key)) {
            let size = self.fill(key, Type::scalar(Elem::F64), &[], &[])?;
            return if number < 0.0 { self.renderer.scalar(Neg, Elem::F64, &[size]) } else { Ok(size) };
        }
        let mut code = self.renderer.literal(Const::from_float(Elem::F64, number))?;
        if let Some(whole) = code.text.strip_suffix(".0").filter(|_| self.options.whole_floats) {
            code.text = whole.to_owned();
        }
        if let Some(exponent) = self.options.exponent.as_ref().filter(|_| number.is_finite()) {
            code.text = code.text.replace('e', exponent);
        }
        Ok(code)
    }

    pub(super) fn constant(&self, value: Const) -> Result<Code> {
        let (code, key) = (self.bare(value)?, format!("typed_{}", value.elem));
        if self.has(&key) { self.fill(&key, Type::scalar(value.elem), &[code], &[]) } else { Ok(code) }
    }

    /// What goes between quotes, for characters that can all be seen.
    pub(super) fn text(&self, items: impl Iterator<Item = Const>) -> Option<String> {
        let shown = |item: Const| {
            let c = char::from_u32(u32::try_from(item.int()).ok().filter(|_| item.elem == Elem::Char)?)?;
            (c == ' ' || c.is_ascii_graphic() || c.is_alphanumeric()).then_some(c)
        };
        Some(self.renderer.string(&items.map(shown).collect::<Option<String>>()?))
    }

    /// The name of an operation, as the operand of a reduction or a product.
    pub(super) fn function(&self, op: ScalarOp, elem: Elem) -> Result<String> {
        let keys = typed_keys(&format!("function_{}", op.name()), elem);
        self.first_known(&keys)
            .map_or(Ok(String::new()), |key| Ok(self.fill(key, Type::scalar(elem), &[], &[])?.text))
    }

    pub(super) fn scalar(&mut self, op: ScalarOp, expr: &Expr) -> Result<Code> {
        if expr.rank() > 0 && self.renderer.has("each") {
            return self.each(expr);
        }
        if let Some(code) = self.idiom(op, expr)? {
            return Ok(code);
        }
        let codes = self.operands(op, expr)?;
        if self.is_better_swapped(op, expr, &codes) {
            let swapped = Expr::scalar(op.flipped(), expr.args.iter().rev().cloned().collect());
            if let Ok(code) = self.operation(op.flipped(), &swapped, &[codes[1].clone(), codes[0].clone()]) {
                return Ok(code);
            }
        }
        self.operation(op, expr, &codes)
    }

    pub(super) fn operands(&mut self, op: ScalarOp, expr: &Expr) -> Result<Vec<Code>> {
        let args = self.promoted(op, &expr.args);
        let typed = &args[usize::from(op == Select)..];
        let has_array =
            typed.iter().any(|arg| arg.rank() > 0 && arg.elem() == expr.args[args.len() - 1].elem());
        let codes = args.iter().map(|arg| match arg.as_const() {
            Some(value) if has_array => self.bare(value),
            _ => self.expr(arg),
        });
        codes.collect()
    }

    /// Tries first the spellings for scalars, and for operands of which more is known.
    fn operation(&self, op: ScalarOp, expr: &Expr, codes: &[Code]) -> Result<Code> {
        let last = &expr.args[expr.args.len() - 1];
        let is_scalar = expr.rank() == 0 && !self.traced.as_ref().is_some_and(|traced| traced.has(expr));
        let by_constant = last.as_const().is_some_and(|value| value.float() > 0.0);
        let is_chained = expr.args[0].node == Node::Scalar(op);
        let prefixes = [
            ("scalar_constant_", is_scalar && by_constant),
            ("scalar_chained_", is_scalar && is_chained),
            ("scalar_", is_scalar),
            ("constant_", by_constant),
            ("of_constant_", expr.args[0].as_const().is_some_and(|value| value.float() > 0.0)),
            ("whole_", matches!(last.node, Node::Scalar(Floor | Ceil | NearFloor))),
            ("chained_", is_chained),
            ("array_", expr.rank() > 0),
            ("", true),
        ];
        let keys = scalar_keys(op, last.elem());
        let prefixes = prefixes.iter().filter(|prefix| prefix.1);
        let keys: Vec<String> =
            prefixes.flat_map(|(prefix, _)| keys.iter().map(move |key| format!("{prefix}{key}"))).collect();
        let from = self.renderer.type_name(last.elem())?;
        self.fill(self.first_known(&keys).unwrap_or(op.name()), expr.ty, codes, &[("from_type", from)])
    }

    /// The operands, without a cast that the target would make unasked.
    fn promoted<'e>(&self, op: ScalarOp, args: &'e [Expr]) -> Vec<&'e Expr> {
        let source = |arg: &'e Expr| {
            let widens = matches!(
                (&arg.node, arg.args.first()?.elem()),
                (Node::Scalar(Cast(Elem::F64)), Elem::Bool | Elem::U8 | Elem::I32 | Elem::I64)
                    | (Node::Scalar(Cast(Elem::I64)), Elem::Bool | Elem::U8 | Elem::I32)
                    | (Node::Scalar(Cast(Elem::I32)), Elem::Bool | Elem::U8)
            );
            widens.then(|| &arg.args[0])
        };
        let [a, b] = args else { return args.iter().collect() };
        // A scalar does not widen an array of its own kind.
        let dropped = |arg: &'e Expr, other: &Expr| {
            let changes_kind =
                |from: &Expr| arg.elem() == Elem::F64 || (from.elem(), arg.elem()) == (Elem::Bool, Elem::I64);
            source(arg).filter(|from| other.rank() > 0 || changes_kind(from))
        };
        match (dropped(a, b), dropped(b, a)) {
            _ if !self.options.promotes || !matches!(op, Add | Sub | Mul | Div) => vec![a, b],
            (Some(a), Some(b)) if op == Div && (a.elem(), b.elem()) == (Elem::I64, Elem::I64) => vec![a, b],
            (_, Some(b)) => vec![a, b],
            (Some(a), None) => vec![a, b],
            (None, None) => vec![a, b],
        }
    }

    /// For a target whose scalar operations take only scalars: a function of the arrays' elements.
    fn each(&mut self, expr: &Expr) -> Result<Code> {
        let mut arrays = Vec::new();
        leaves(expr, &mut arrays);
        let is_fused = arrays.len() <= 2;
        if !is_fused {
            arrays = expr.args.iter().filter(|arg| arg.rank() > 0).collect();
        }
        let names: Vec<String> = arrays.iter().map(|_| self.namer.first_free(&["x", "y", "z"])).collect();
        let code = self.element(expr, &arrays, &names)?;
        // The arrays lie outside the function, and so may use the same names.
        names.iter().for_each(|name| self.namer.release(name));
        if matches!(&names[..], [only] if *only == code.text) {
            return self.expr(arrays[0]);
        }
        let mut params = Vec::new();
        let mut operands = Vec::new();
        for (array, name) in arrays.iter().zip(&names) {
            params.push(self.typed(&Code::closed(name), Type::scalar(array.elem()))?);
            operands.push(self.typed_expr(array)?);
        }
        let applied = code.text.strip_suffix(&format!("({})", names.join(&self.options.separator)));
        let function = applied.filter(|name| name.chars().all(char::is_alphanumeric)).unwrap_or("");
        let code = self.typed(&code, expr.ty)?;
        Ok(Code::closed(self.renderer.render("each", vars![params, arrays = operands, code, function])?))
    }

    fn element(&mut self, expr: &Expr, arrays: &[&Expr], names: &[String]) -> Result<Code> {
        match (arrays.iter().position(|array| *array == expr), &expr.node) {
            (Some(at), _) => Ok(Code::closed(&names[at])),
            (None, Node::Scalar(op)) if expr.rank() > 0 => {
                let codes = expr.args.iter().map(|arg| self.element(arg, arrays, names));
                let codes: Vec<Code> = codes.collect::<Result<_>>()?;
                self.operation(*op, expr, &codes).map_err(|error| error.at(expr.span))
            }
            _ => self.expr(expr),
        }
    }
}

/// The different arrays that a nest of scalar operations starts from.
fn leaves<'e>(expr: &'e Expr, arrays: &mut Vec<&'e Expr>) {
    match expr.node {
        _ if expr.rank() == 0 || arrays.contains(&expr) => {}
        Node::Scalar(_) => expr.args.iter().for_each(|arg| leaves(arg, arrays)),
        _ => arrays.push(expr),
    }
}
