//! Scalar operations: their names, types and meaning.
//!
//! The operands of an operation have one type, and nothing converts unasked. Integer overflow gives an
//! unspecified value, and so does `min` or `max` of a NaN: a front end checks first where it matters.

use std::cmp::Ordering;

use crate::{Const, Elem};

macro_rules! scalar_ops {
    ($($(#[$doc:meta])* $op:ident $name:literal $arity:literal $operands:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum ScalarOp {
            $($(#[$doc])* $op,)*
            /// A float is cut toward zero and must fit. A narrower integer wraps.
            Cast(Elem),
        }

        impl ScalarOp {
            /// Every operation but the casts.
            pub const NAMED: &[ScalarOp] = &[$(ScalarOp::$op),*];

            fn row(self) -> (&'static str, usize, Operands) {
                match self {
                    $(ScalarOp::$op => ($name, $arity, Operands::$operands),)*
                    ScalarOp::Cast(_) => ("cast", 1, Operands::Any),
                }
            }
        }
    };
}

enum Operands {
    Any,
    Number,
    Float,
    Int,
    Index,
    Bits,
    Bool,
}

scalar_ops! {
    Neg "neg" 1 Number,
    Abs "abs" 1 Number,
    Not "not" 1 Bool,
    /// Float to float, as is `Ceil`.
    Floor "floor" 1 Float,
    Ceil "ceil" 1 Float,
    Sqrt "sqrt" 1 Float,
    Exp "exp" 1 Float,
    Log "log" 1 Float,
    Sin "sin" 1 Float,
    Cos "cos" 1 Float,
    Tan "tan" 1 Float,
    Asin "asin" 1 Float,
    Acos "acos" 1 Float,
    Atan "atan" 1 Float,
    Sinh "sinh" 1 Float,
    Cosh "cosh" 1 Float,
    Tanh "tanh" 1 Float,
    Asinh "asinh" 1 Float,
    Acosh "acosh" 1 Float,
    Atanh "atanh" 1 Float,
    Gamma "gamma" 1 Float,
    Add "add" 2 Number,
    Sub "sub" 2 Number,
    Mul "mul" 2 Number,
    /// IEEE division.
    Div "div" 2 Float,
    /// Integer division, rounded down. The divisor is not zero.
    FloorDiv "floor_div" 2 Int,
    /// The remainder with the divisor's sign. An integer divisor is not zero.
    Mod "mod" 2 Number,
    /// `FloorDiv` where the builder has proved that no operand is negative, so any rounding serves.
    Quot "quot" 2 Int,
    /// `Mod` where the builder has proved that no operand is negative.
    Rem "rem" 2 Int,
    Min "min" 2 Number,
    Max "max" 2 Number,
    Pow "pow" 2 Float,
    /// `atan2 y, x`.
    Atan2 "atan2" 2 Float,
    /// Never negative.
    Gcd "gcd" 2 Int,
    /// Logical on booleans and bitwise on integers, as are `Or` and `Xor`. Both operands are evaluated.
    And "and" 2 Bits,
    Or "or" 2 Bits,
    Xor "xor" 2 Bits,
    /// The count is less than the type's width, and not negative. Bits shifted out are lost.
    Shl "shl" 2 Int,
    /// Keeps the sign.
    Shr "shr" 2 Int,
    Eq "eq" 2 Any,
    Ne "ne" 2 Any,
    Lt "lt" 2 Any,
    Le "le" 2 Any,
    Gt "gt" 2 Any,
    Ge "ge" 2 Any,
    /// `close a, b, t` is `|a - b| <= t * max(|a|, |b|)`: tolerant equality.
    Close "close" 3 Float,
    /// `near_floor x, t` is `r = floor(x + 0.5)`, less one if `r - x > t * max(1, |x|)`: tolerant floor.
    NearFloor "near_floor" 2 Float,
    /// `agree m, n` is `n` if `m` is 1, else `m`: the common extent of two that are equal, or of which one is 1.
    Agree "agree" 2 Index,
    /// `stretch i, n` is 0 if `n` is 1, else `i`: an index into an axis that `agree` may have extended.
    Stretch "stretch" 2 Index,
    /// `select c, a, b` is `a` if `c`, else `b`.
    Select "select" 3 Any,
    /// `fma a, b, c` is `a * b + c`, rounded once or twice.
    Fma "fma" 3 Float,
}

impl ScalarOp {
    pub fn name(self) -> &'static str {
        self.row().0
    }

    pub fn from_name(name: &str) -> Option<ScalarOp> {
        ScalarOp::NAMED.iter().copied().find(|op| op.name() == name)
    }

    pub fn arity(self) -> usize {
        self.row().1
    }

    pub fn is_comparison(self) -> bool {
        use ScalarOp::*;
        matches!(self, Eq | Ne | Lt | Le | Gt | Ge)
    }

    pub fn is_commutative(self) -> bool {
        use ScalarOp::*;
        matches!(self, Add | Mul | Min | Max | Gcd | And | Or | Xor | Eq | Ne | Agree)
    }

    pub fn is_division(self) -> bool {
        use ScalarOp::*;
        matches!(self, FloorDiv | Mod | Quot | Rem)
    }

    /// The comparison that holds of integers just when this one does not.
    pub fn negated(self) -> Option<ScalarOp> {
        use ScalarOp::*;
        [(Eq, Ne), (Ne, Eq), (Lt, Ge), (Ge, Lt), (Le, Gt), (Gt, Le)]
            .into_iter()
            .find_map(|(op, opposite)| (op == self).then_some(opposite))
    }

    /// The comparison that gives the same with its operands exchanged.
    pub fn flipped(self) -> ScalarOp {
        use ScalarOp::*;
        match self {
            Lt => Gt,
            Gt => Lt,
            Le => Ge,
            Ge => Le,
            _ => self,
        }
    }

    /// The type of the result, given that of the last operand.
    pub fn result(self, operand: Elem) -> Elem {
        match self {
            ScalarOp::Cast(elem) => elem,
            _ if self.is_comparison() || self == ScalarOp::Close => Elem::Bool,
            _ => operand,
        }
    }

    pub fn accepts(self, operands: &[Elem]) -> bool {
        let alike = match (self, operands) {
            (ScalarOp::Select, [Elem::Bool, rest @ ..]) => rest,
            (ScalarOp::Select, _) => return false,
            _ => operands,
        };
        let allowed = |elem: Elem| match self.row().2 {
            Operands::Any => true,
            Operands::Number => elem.is_int() || elem.is_float(),
            Operands::Float => elem.is_float(),
            Operands::Int => elem.is_int(),
            Operands::Index => elem == Elem::I64,
            Operands::Bits => elem.is_int() || elem == Elem::Bool,
            Operands::Bool => elem == Elem::Bool,
        };
        operands.len() == self.arity() && alike.iter().all(|&elem| elem == alike[0] && allowed(elem))
    }

    /// The identity of an operation that may combine a reduction, a scan or a scatter; `None` for the rest.
    pub fn identity(self, elem: Elem) -> Option<Const> {
        use ScalarOp::*;
        let (least, greatest) = match elem {
            Elem::U8 => (0, 255),
            Elem::I32 => (i32::MIN.into(), i32::MAX.into()),
            _ => (i64::MIN, i64::MAX),
        };
        let identity = match self {
            Add | Or | Xor => Const::zero(elem),
            Mul => Const::from_int(elem, 1),
            And => Const::from_int(elem, -1),
            Min if elem.is_float() => Const::from_float(elem, f64::INFINITY),
            Max if elem.is_float() => Const::from_float(elem, f64::NEG_INFINITY),
            Min => Const::from_int(elem, greatest),
            Max => Const::from_int(elem, least),
            _ => return None,
        };
        self.accepts(&[elem, elem]).then_some(identity)
    }

    /// The result for well-typed operands, or `None` for an integer division by zero.
    pub fn eval(self, args: &[Const]) -> Option<Const> {
        use ScalarOp::*;
        let (a, b) = (args[0], args[args.len().min(2) - 1]);
        let order = || compare(a, b);
        Some(match self {
            Cast(elem) => a.cast(elem),
            Select => args[if a.is_true() { 1 } else { 2 }],
            Not => (!a.is_true()).into(),
            Eq => (order() == Some(Ordering::Equal)).into(),
            Ne => (order() != Some(Ordering::Equal)).into(),
            Lt => order().is_some_and(Ordering::is_lt).into(),
            Le => order().is_some_and(Ordering::is_le).into(),
            Gt => order().is_some_and(Ordering::is_gt).into(),
            Ge => order().is_some_and(Ordering::is_ge).into(),
            Close => {
                let (a, b) = (a.float(), b.float());
                ((a - b).abs() <= args[2].float() * a.abs().max(b.abs())).into()
            }
            Fma => Const::from_float(a.elem, a.float() * b.float() + args[2].float()),
            _ if a.elem.is_float() => Const::from_float(a.elem, self.on_floats(a.float(), b.float())?),
            _ => Const::from_int(a.elem, self.on_ints(a.int(), b.int())?),
        })
    }

    fn on_floats(self, a: f64, b: f64) -> Option<f64> {
        use ScalarOp::*;
        Some(match self {
            Neg => -a,
            Abs => a.abs(),
            Floor => a.floor(),
            Ceil => a.ceil(),
            Sqrt => a.sqrt(),
            Exp => a.exp(),
            Log => a.ln(),
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Asin => a.asin(),
            Acos => a.acos(),
            Atan => a.atan(),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Tanh => a.tanh(),
            Asinh => libm::asinh(a),
            Acosh => libm::acosh(a),
            Atanh => libm::atanh(a),
            Gamma => libm::tgamma(a),
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a / b,
            Mod if a % b != 0.0 && (a % b < 0.0) != (b < 0.0) => a % b + b,
            Mod => a % b,
            Min => a.min(b),
            Max => a.max(b),
            Pow => a.powf(b),
            Atan2 => a.atan2(b),
            NearFloor => {
                let nearest = (a + 0.5).floor();
                nearest - f64::from(nearest - a > b * a.abs().max(1.0))
            }
            _ => return None,
        })
    }

    fn on_ints(self, a: i64, b: i64) -> Option<i64> {
        use ScalarOp::*;
        let rounds_up = || a.wrapping_rem(b) != 0 && (a < 0) != (b < 0);
        Some(match self {
            _ if self.is_division() && b == 0 => return None,
            Neg => a.wrapping_neg(),
            Abs => a.wrapping_abs(),
            Add => a.wrapping_add(b),
            Sub => a.wrapping_sub(b),
            Mul => a.wrapping_mul(b),
            FloorDiv | Quot => a.wrapping_div(b) - i64::from(rounds_up()),
            Mod | Rem => a.wrapping_rem(b) + if rounds_up() { b } else { 0 },
            Min => a.min(b),
            Max => a.max(b),
            Gcd => gcd(a.unsigned_abs(), b.unsigned_abs()) as i64,
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            Shl => a.wrapping_shl(b as u32),
            Shr => a.wrapping_shr(b as u32),
            Agree if a == 1 => b,
            Stretch if b == 1 => 0,
            Agree | Stretch => a,
            _ => return None,
        })
    }
}

/// The order of two constants of one type; `None` if either is a NaN.
pub fn compare(a: Const, b: Const) -> Option<Ordering> {
    if a.elem.is_float() { a.float().partial_cmp(&b.float()) } else { Some(a.int().cmp(&b.int())) }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
