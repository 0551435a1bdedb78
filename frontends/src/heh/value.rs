//! What Heh's values are while a program is lowered, and their forms.
//!
//! A value is a tree whose leaves are IR values. Its [`Form`] is the tree without them: all that is known at
//! compile time. Branches, loops and functions pass the leaves, so no closure reaches the IR.

use std::rc::Rc;

use rosetta_ir::{Atom, Const, Elem, Span, Type};

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// A number, a boolean, or an array of them whose rank is known.
    Array(Atom),
    Compound(Rc<Compound>),
}

#[derive(Debug, PartialEq)]
pub struct Compound {
    pub kind: Kind,
    pub parts: Vec<Value>,
    /// How many nodes the tree has.
    size: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// An array of this shape, whose items are the parts. Index vectors are lists, so they are never in memory.
    List(Vec<usize>),
    /// An array whose rank is known only at run time: its shape vector, and its elements as a vector.
    AnyRank,
    /// The lambda at this place: what it captures, then the arguments that it has been given.
    Closure(Span),
    /// An `imap` whose items cannot be stored, and so are computed when they are selected: its frame and cell
    /// shape, then each partition's lower bound, upper bound and body.
    Table,
    /// One of several unlike values: a number that says which, then each of them.
    Choice,
}

impl Value {
    pub fn new(kind: Kind, parts: Vec<Value>) -> Value {
        let size = parts.iter().fold(1usize, |size, part| size.saturating_add(part.size()));
        Value::Compound(Rc::new(Compound { kind, parts, size }))
    }

    pub fn vector(items: &[Atom]) -> Value {
        Value::new(Kind::List(vec![items.len()]), items.iter().map(|&item| Value::Array(item)).collect())
    }

    pub fn any_rank(shape: Atom, data: Atom) -> Value {
        Value::new(Kind::AnyRank, vec![Value::Array(shape), Value::Array(data)])
    }

    pub fn size(&self) -> usize {
        match self {
            Value::Array(_) => 1,
            Value::Compound(compound) => compound.size,
        }
    }

    pub fn view(&self) -> View<'_> {
        let Compound { kind, parts, .. } = match self {
            Value::Array(array) => return View::Array(*array),
            Value::Compound(compound) => &**compound,
        };
        match (kind, &parts[..]) {
            (Kind::List(shape), items) => View::List(shape, items),
            (Kind::AnyRank, &[Value::Array(shape), Value::Array(data)]) => View::AnyRank { shape, data },
            (Kind::Closure(lambda), values) => View::Closure(*lambda, values),
            (Kind::Table, [frame, cell, partitions @ ..]) => View::Table { frame, cell, partitions },
            (Kind::Choice, [Value::Array(which), options @ ..]) => View::Choice(*which, options),
            _ => unreachable!("a compound has the parts of its kind"),
        }
    }

    pub fn as_scalar(&self) -> Option<Atom> {
        if let Value::Array(atom) = self { Some(*atom).filter(|atom| atom.rank() == 0) } else { None }
    }

    /// Its form, with the constants that it holds.
    pub fn exact_form(&self) -> Form {
        match self {
            Value::Array(Atom::Const(constant)) => Form::Const(*constant),
            Value::Array(array) => Form::Array(array.ty()),
            Value::Compound(it) => {
                Form::Compound(it.kind.clone(), it.parts.iter().map(Value::exact_form).collect())
            }
        }
    }

    pub fn form(&self) -> Form {
        self.exact_form().without_constants()
    }
}

pub enum View<'a> {
    Array(Atom),
    List(&'a [usize], &'a [Value]),
    AnyRank { shape: Atom, data: Atom },
    Closure(Span, &'a [Value]),
    Table { frame: &'a Value, cell: &'a Value, partitions: &'a [Value] },
    Choice(Atom, &'a [Value]),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    Const(Const),
    Array(Type),
    Compound(Kind, Vec<Form>),
}

/// What is known of an array of numbers or of booleans. An empty list has no element type.
#[derive(Clone, Copy)]
pub struct Data {
    pub elem: Option<Elem>,
    pub rank: Option<usize>,
}

impl Form {
    pub fn any_rank(elem: Elem) -> Form {
        Form::Compound(Kind::AnyRank, [Elem::I64, elem].map(|elem| Form::Array(Type::new(elem, 1))).to_vec())
    }

    pub fn without_constants(self) -> Form {
        match self {
            Form::Const(constant) => Form::Array(Type::scalar(constant.elem)),
            Form::Array(_) => self,
            Form::Compound(kind, parts) => {
                Form::Compound(kind, parts.into_iter().map(Form::without_constants).collect())
            }
        }
    }

    /// `None` unless an IR array, or two, can hold it.
    pub fn data(&self) -> Option<Data> {
        match self {
            Form::Const(constant) => Some(Data { elem: Some(constant.elem), rank: Some(0) }),
            Form::Array(ty) => Some(Data { elem: Some(ty.elem), rank: Some(ty.rank()) }),
            Form::Compound(Kind::AnyRank, parts) => Some(Data { rank: None, ..parts[1].data()? }),
            Form::Compound(Kind::List(shape), items) => {
                let elem = items.first().and_then(Form::data).and_then(|first| first.elem);
                let fits = |item: Data| item.elem == elem && item.rank == Some(0);
                items
                    .iter()
                    .all(|item| item.data().is_some_and(fits))
                    .then_some(Data { elem, rank: Some(shape.len()) })
            }
            Form::Compound(..) => None,
        }
    }

    /// The least form that holds the values of both.
    pub fn join(&self, other: &Form) -> Form {
        if self == other {
            return self.clone();
        }
        self.merge(other).unwrap_or_else(|| {
            let mut options: Vec<Form> = Vec::new();
            for form in self.options().into_iter().chain(other.options()) {
                match options.iter().enumerate().find_map(|(at, option)| Some((at, option.merge(form)?))) {
                    Some((at, merged)) => options[at] = merged,
                    None => options.push(form.clone()),
                }
            }
            match &options[..] {
                [only] => only.clone(),
                _ => Form::Compound(Kind::Choice, [vec![Form::Array(Type::I64)], options].concat()),
            }
        })
    }

    pub fn holds(&self, other: &Form) -> bool {
        self.join(other) == *self
    }

    fn options(&self) -> Vec<&Form> {
        match self {
            Form::Compound(Kind::Choice, parts) => parts[1..].iter().flat_map(Form::options).collect(),
            _ => vec![self],
        }
    }

    /// The join, if it needs no choice.
    fn merge(&self, other: &Form) -> Option<Form> {
        match (self, other) {
            (Form::Compound(Kind::Choice, _), _) | (_, Form::Compound(Kind::Choice, _)) => None,
            _ if self == other => Some(self.clone()),
            (Form::Compound(a, ours), Form::Compound(b, theirs))
                if a == b && *a != Kind::AnyRank && ours.len() == theirs.len() =>
            {
                Some(Form::Compound(a.clone(), ours.iter().zip(theirs).map(|(a, b)| a.join(b)).collect()))
            }
            _ => {
                let (a, b) = (self.data()?, other.data()?);
                let elem = a.elem.or(b.elem).unwrap_or(Elem::I64);
                b.elem.is_none_or(|other| other == elem).then(|| match a.rank {
                    Some(rank) if a.rank == b.rank => Form::Array(Type::new(elem, rank)),
                    _ => Form::any_rank(elem),
                })
            }
        }
    }

    /// The value whose leaves, other than the constants, `leaf` gives in order.
    pub fn fill(&self, leaf: &mut dyn FnMut(Type) -> Atom) -> Value {
        match self {
            Form::Const(constant) => Value::Array((*constant).into()),
            Form::Array(ty) => Value::Array(leaf(*ty)),
            Form::Compound(kind, parts) => {
                Value::new(kind.clone(), parts.iter().map(|part| part.fill(leaf)).collect())
            }
        }
    }

    pub fn with_leaves(&self, leaves: &[Atom]) -> Value {
        let mut leaves = leaves.iter();
        self.fill(&mut |_| *leaves.next().expect("a leaf for each in the form"))
    }

    pub fn leaf_types(&self) -> Vec<Type> {
        match self {
            Form::Const(_) => Vec::new(),
            Form::Array(ty) => vec![*ty],
            Form::Compound(_, parts) => parts.iter().flat_map(Form::leaf_types).collect(),
        }
    }

    /// How deep closures nest in it.
    pub fn depth(&self) -> usize {
        let Form::Compound(kind, parts) = self else { return 0 };
        parts.iter().map(Form::depth).max().unwrap_or(0) + usize::from(matches!(kind, Kind::Closure(_)))
    }

    pub fn has_any_rank(&self) -> bool {
        matches!(self, Form::Compound(kind, parts) if *kind == Kind::AnyRank || parts.iter().any(Form::has_any_rank))
    }
}

/// Watches a form that is being widened until it holds all that a loop or a recursion gives it.
#[derive(Default)]
pub struct Settling {
    rounds: usize,
    depth: usize,
    deepenings: usize,
}

impl Settling {
    /// Whether there is hope for another round. Closures that wrap one another never settle.
    pub fn goes_on(&mut self, depth: usize) -> bool {
        self.rounds += 1;
        self.deepenings += usize::from(depth > self.depth);
        self.depth = depth;
        self.rounds <= 32 && self.deepenings <= 4
    }
}
