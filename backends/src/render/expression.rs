//! Literals and operators, with only the parentheses that they need.

use rosetta_ir::{Const, Elem, MAX_EXTENT, Result, ScalarOp};

use super::Renderer;
use crate::manifest::Spelling;

/// An expression's text, and how tightly it holds together.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Code {
    pub text: String,
    pub binds: u8,
}

impl Code {
    /// How tightly a name or a call binds.
    pub const CLOSED: u8 = 100;

    pub fn closed(text: impl Into<String>) -> Code {
        Code { text: text.into(), binds: Code::CLOSED }
    }

    /// An expression that needs parentheses as any operand.
    pub fn loose(text: impl Into<String>) -> Code {
        Code { text: text.into(), binds: 0 }
    }

    /// The text, in parentheses unless it binds at least this tightly.
    pub fn at_least(&self, binds: u8) -> String {
        if self.binds >= binds { self.text.clone() } else { format!("({})", self.text) }
    }
}

/// A template sees an expression as its text.
impl serde::Serialize for Code {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

/// The names under which a spelling for this type is sought, the most exact first.
fn classes(elem: Elem) -> impl Iterator<Item = &'static str> {
    [elem.name()].into_iter().chain(elem.is_float().then_some("float")).chain(elem.is_int().then_some("int"))
}

/// The keys of `[operators]` under which `name` is sought for this type, the most exact first.
pub fn typed_keys(name: &str, elem: Elem) -> Vec<String> {
    classes(elem).map(|class| format!("{name}_{class}")).chain([name.to_owned()]).collect()
}

/// The same for a scalar operation on operands of type `elem`.
pub fn scalar_keys(op: ScalarOp, elem: Elem) -> Vec<String> {
    let ScalarOp::Cast(to) = op else { return typed_keys(op.name(), elem) };
    let pairs = classes(elem).flat_map(|from| classes(to).map(move |to| format!("cast_{from}_{to}")));
    pairs.chain(typed_keys(op.name(), to)).collect()
}

impl Renderer<'_> {
    /// A constant, from `[literals]`: a pattern under the type's name, and `true`, `false`, `minus` (the
    /// sign), `infinity`, `nan`, `largest` (of the finite floats), `max_extent`, `least` (the least integer,
    /// which many languages cannot negate) and `greatest`.
    pub fn literal(&self, value: Const) -> Result<Code> {
        let elem = value.elem;
        let entry = |key: &str| {
            let literals = &self.manifest.literals;
            literals.get(&format!("{key}_{elem}")).or_else(|| literals.get(key)).map(String::as_str)
        };
        let required = |key: &str| entry(key).ok_or_else(|| self.lacks(&format!("the literal `{key}`")));
        if let (Elem::Char, Some(pattern), Ok(byte)) = (elem, entry("printable"), u8::try_from(value.int()))
            && (byte.is_ascii_alphanumeric() || b" !%&()*+,-./:;<=>[]^_|~".contains(&byte))
        {
            return Ok(Code::closed(pattern.replace("{}", &char::from(byte).to_string())));
        }
        let is_end = |op: ScalarOp| matches!(elem, Elem::I32 | Elem::I64) && op.identity(elem) == Some(value);
        let ends = [(ScalarOp::Max, "least"), (ScalarOp::Min, "greatest")];
        if let Some(end) = ends.into_iter().find(|end| is_end(end.0)).and_then(|end| entry(end.1)) {
            return Ok(Code::closed(end));
        }
        let minus = entry("minus").unwrap_or("-");
        let number = value.float();
        let is_largest = number.abs() == if elem == Elem::F32 { f32::MAX.into() } else { f64::MAX };
        let digits = match elem {
            Elem::Bool => return Ok(Code::closed(required(if value.is_true() { "true" } else { "false" })?)),
            Elem::I64 if value.int().unsigned_abs() == MAX_EXTENT as u64 && entry("max_extent").is_some() => {
                let limit = Code::closed(required("max_extent")?);
                return if number < 0.0 { self.scalar(ScalarOp::Neg, elem, &[limit]) } else { Ok(limit) };
            }
            _ if is_largest && entry("largest").is_some() => {
                let largest = Code::closed(required("largest")?);
                return if number < 0.0 { self.scalar(ScalarOp::Neg, elem, &[largest]) } else { Ok(largest) };
            }
            _ if number.is_nan() => return Ok(Code::closed(required("nan")?)),
            _ if number == f64::INFINITY => return Ok(Code::closed(required("infinity")?)),
            _ if number == f64::NEG_INFINITY => {
                return self.scalar(ScalarOp::Neg, elem, &[Code::closed(required("infinity")?)]);
            }
            Elem::F64 => format!("{number:?}"),
            Elem::F32 => format!("{:?}", number as f32),
            _ => value.int().to_string(),
        };
        let pattern = self.manifest.literals.get(elem.name()).map_or("{}", String::as_str);
        let text = pattern.replace("{}", &digits.replace('-', minus));
        let negation = match self.manifest.operators.get("neg") {
            Some(Spelling::Open { binds, .. }) if text.starts_with('-') => *binds,
            _ => Code::CLOSED,
        };
        Ok(Code { text, binds: negation })
    }

    /// A scalar operation on operands of type `elem` (for `select`, that of its results).
    pub fn scalar(&self, op: ScalarOp, elem: Elem, args: &[Code]) -> Result<Code> {
        self.prefixed_scalar("", op, elem, args)
    }

    /// Like [`Renderer::scalar`], but tries first the spellings whose keys start with `prefix`.
    ///
    /// For `add` of `f64` the keys are `add_f64`, `add_float` and `add`. For a cast from `bool` to `i64`
    /// they are `cast_bool_i64`, `cast_bool_int`, `cast_i64`, `cast_int` and `cast`.
    pub fn prefixed_scalar(&self, prefix: &str, op: ScalarOp, elem: Elem, args: &[Code]) -> Result<Code> {
        let (name, keys) = (op.name(), scalar_keys(op, elem));
        let shown = if let ScalarOp::Cast(to) = op { to } else { elem };
        let prefixed = keys.iter().map(|key| format!("{prefix}{key}"));
        let key = prefixed.chain(keys.iter().cloned()).find(|key| self.has_operator(key));
        let (to, from) = (self.type_name(shown)?, self.type_name(elem)?);
        let fields = [("type", to), ("elem", shown.name()), ("from_type", from), ("from", elem.name())];
        self.operator(key.as_deref().unwrap_or(name), args, &fields)
    }

    pub fn has_operator(&self, key: &str) -> bool {
        self.manifest.operators.contains_key(key)
    }

    /// The entry `key` of `[operators]`, with `args` for `{0}`, `{1}`, … and `fields` for `{name}`.
    pub fn operator(&self, key: &str, args: &[Code], fields: &[(&str, &str)]) -> Result<Code> {
        let spelling =
            self.manifest.operators.get(key).ok_or_else(|| self.lacks(&format!("the operator `{key}`")))?;
        let (pattern, open) = match spelling {
            Spelling::Closed(text) => (text, None),
            Spelling::Open { text, binds } => (text, Some(*binds)),
        };
        let mut pieces = pattern.split('{');
        let mut text = pieces.next().unwrap_or("").to_owned();
        for piece in pieces {
            let filled = piece.split_once('}').and_then(|(hole, rest)| {
                let (name, least) =
                    hole.split_once(':').map_or((hole, None), |(name, least)| (name, least.parse().ok()));
                let usual =
                    open.map_or(0, |binds| if text.is_empty() { binds } else { binds.saturating_add(1) });
                let operand = name
                    .parse()
                    .ok()
                    .and_then(|at: usize| args.get(at))
                    .map(|arg| arg.at_least(least.unwrap_or(usual)));
                let field = || fields.iter().find(|field| field.0 == name).map(|field| field.1.to_owned());
                Some(operand.or_else(field)? + rest)
            });
            text += &filled.unwrap_or_else(|| format!("{{{piece}"));
        }
        Ok(Code { text, binds: open.unwrap_or(Code::CLOSED) })
    }
}
