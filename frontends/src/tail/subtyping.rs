//! Holds terms to the types that annotations, instance lists and operators ask for.

use std::rc::Rc;

use rosetta_ir::{Error, ErrorKind, Result};

use super::ast::{Annotation, BaseName, Instances, Refinement, Sum};
use super::check::{Checker, Frame, Function, Scope, Term};
use super::steps::Id;
use super::types::{ArrayType, Base, type_error, written};
use crate::arrays::MAX_RANK;

/// apltail prints every variable that it did not solve under one of these names, so each use stands alone.
const UNSOLVED: [&str; 2] = ["'b0", "'r0"];

fn written_base(base: &BaseName) -> &str {
    match base {
        BaseName::Known(base) => base.name(),
        BaseName::Variable(name) => name,
    }
}

fn written_size(size: &Sum) -> String {
    let constant = (size.constant != 0 || size.variables.is_empty()).then(|| size.constant.to_string());
    let terms: Vec<String> = constant.into_iter().chain(size.variables.iter().cloned()).collect();
    if terms.len() == 1 { terms.concat() } else { format!("({})", terms.join("+")) }
}

impl<'a> Checker<'a> {
    pub fn mismatch(&self, kind: ErrorKind, what: &str, wanted: &str, found: &Term) -> Error {
        type_error(kind, format!("{what} must be {wanted}, not {}", self.show(found)))
    }

    /// An array of that base type.
    pub fn array(&mut self, term: &Term<'a>, base: Base, what: &str) -> Result<(Id, ArrayType)> {
        match *term {
            Term::Array(id, ty) if self.unknowns.unify(ty.base, base) => Ok((id, ty)),
            Term::Array(..) => Err(self.mismatch(
                ErrorKind::Domain,
                what,
                &format!("an array of {}", self.unknowns.resolve(base).name()),
                term,
            )),
            _ => Err(self.mismatch(ErrorKind::Domain, what, "an array", term)),
        }
    }

    pub fn any_array(&mut self, term: &Term<'a>, what: &str) -> Result<(Id, ArrayType)> {
        let base = self.unknowns.fresh();
        self.array(term, base, what)
    }

    pub fn of_rank(&mut self, term: &Term<'a>, base: Base, rank: usize, what: &str) -> Result<Id> {
        let kind = match self.array(term, base, what) {
            Ok((id, ty)) if ty.rank() == rank => return Ok(id),
            Ok(_) => ErrorKind::Rank,
            Err(error) => error.kind,
        };
        Err(self.mismatch(kind, what, &self.unknowns.show(ArrayType::ranked(base, rank)), term))
    }

    pub fn scalar(&mut self, term: &Term<'a>, base: Base, what: &str) -> Result<Id> {
        self.of_rank(term, base, 0, what)
    }

    /// New arrays whose types hold those of both terms.
    pub fn joined(&mut self, a: &Term<'a>, b: &Term<'a>, what: &str) -> Result<Term<'a>> {
        let kind = match (a, b) {
            (Term::Array(_, x), Term::Array(_, y)) if self.unknowns.unify(x.base, y.base) => {
                if x.rank() == y.rank() {
                    return Ok(Term::Array(self.fresh(*x), x.join(*y)));
                }
                ErrorKind::Rank
            }
            (Term::Tuple(xs), Term::Tuple(ys)) if xs.len() == ys.len() => {
                let items =
                    xs.iter().zip(ys.iter()).map(|(x, y)| self.deeper(|this| this.joined(x, y, what)));
                return items.collect::<Result<_>>().map(Term::Tuple);
            }
            _ => ErrorKind::Domain,
        };
        Err(type_error(
            kind,
            format!("{what} must have one type, and are {} and {}", self.show(a), self.show(b)),
        ))
    }

    /// The term with the type of an annotation, whose variables are instantiated in `scope`.
    pub fn conformed(
        &mut self,
        term: &Term<'a>,
        annotation: &'a Annotation,
        scope: Scope,
        what: &str,
    ) -> Result<Term<'a>> {
        match (annotation, term) {
            (Annotation::Any, _) => Ok(term.clone()),
            (Annotation::Array(base, refinement, size), _) => {
                let wanted = || written(written_base(base), *refinement, &written_size(size));
                let (id, ty) = match *term {
                    Term::Array(id, ty) if self.base_fits(base, ty.base, scope) => (id, ty),
                    _ => return Err(self.mismatch(ErrorKind::Domain, what, &wanted(), term)),
                };
                match ty.size_as(*refinement).filter(|&found| self.size_fits(size, found, scope)) {
                    Some(size) => Ok(Term::Array(id, ArrayType { refinement: *refinement, size, ..ty })),
                    None => Err(self.mismatch(misfit(*refinement, ty), what, &wanted(), term)),
                }
            }
            (Annotation::Tuple(parts), Term::Tuple(items)) if parts.len() == items.len() => {
                let items =
                    items.iter().zip(parts).map(|(item, part)| self.conformed(item, part, scope, what));
                items.collect::<Result<_>>().map(Term::Tuple)
            }
            (Annotation::Tuple(parts), _) => {
                Err(self.mismatch(ErrorKind::Domain, what, &format!("a tuple of {}", parts.len()), term))
            }
            (Annotation::Function(from, to), Term::Function(_)) => {
                Ok(Term::Function(Rc::new(Function::Annotated { function: term.clone(), from, to, scope })))
            }
            (Annotation::Function(..), _) => Err(self.mismatch(ErrorKind::Domain, what, "a function", term)),
        }
    }

    fn instance<T>(&self, scope: Scope, of: impl Fn(&Frame<'a>) -> Option<T>) -> Option<T> {
        let scopes = std::iter::successors(Some(scope), |scope| self.frames[scope.frame].outer);
        scopes.map(|scope| &self.frames[scope.frame]).find_map(of)
    }

    fn base_fits(&mut self, wanted: &'a BaseName, found: Base, scope: Scope) -> bool {
        let wanted = match wanted {
            BaseName::Known(base) => *base,
            BaseName::Variable(name) if UNSOLVED.contains(&name.as_str()) => found,
            BaseName::Variable(name) => self
                .instance(scope, |frame| frame.bases.get(name.as_str()).copied())
                .unwrap_or_else(|| *self.frames[scope.frame].bases.entry(name).or_insert(found)),
        };
        self.unknowns.unify(wanted, found)
    }

    fn size_fits(&mut self, wanted: &'a Sum, found: i64, scope: Scope) -> bool {
        let (mut rest, mut open) = (found.saturating_sub(wanted.constant), Vec::new());
        for name in &wanted.variables {
            match self.instance(scope, |frame| frame.sizes.get(name.as_str()).copied()) {
                Some(size) => rest = rest.saturating_sub(size),
                None => open.push(name.as_str()),
            }
        }
        if let [name] = open[..]
            && !UNSOLVED.contains(&name)
        {
            self.frames[scope.frame].sizes.insert(name, rest);
        }
        rest == 0 || (!open.is_empty() && (rest > 0 || found < 0))
    }

    /// Checks an instance list against the instance that the arguments make.
    pub fn check_instances(
        &mut self,
        given: &'a Instances,
        bases: &[Base],
        sizes: &[i64],
        scope: Scope,
    ) -> Result<()> {
        let scope = self.inner_scope(scope);
        let bases_fit = given.bases.len() == bases.len()
            && given.bases.iter().zip(bases).all(|(wanted, &found)| self.base_fits(wanted, found, scope));
        let sizes_fit = given.sizes.len() == sizes.len()
            && given.sizes.iter().zip(sizes).all(|(wanted, &found)| self.size_fits(wanted, found, scope));
        if bases_fit && sizes_fit {
            return Ok(());
        }
        let bases: Vec<&str> = bases.iter().map(|&base| self.unknowns.resolve(base).name()).collect();
        let sizes: Vec<String> = sizes.iter().map(i64::to_string).collect();
        let message = format!("the instance here is {{[{}],[{}]}}", bases.join(","), sizes.join(","));
        Err(type_error(if bases_fit { ErrorKind::Rank } else { ErrorKind::Domain }, message).at(given.span))
    }

    /// A term of a type that has no variables and no functions.
    pub fn example(&mut self, annotation: &Annotation) -> Option<Term<'a>> {
        match annotation {
            Annotation::Array(BaseName::Known(base), refinement, size) if size.variables.is_empty() => {
                let ty = ArrayType { base: *base, refinement: *refinement, size: size.constant };
                (ty.rank() <= MAX_RANK).then(|| Term::Array(self.fresh(ty), ty))
            }
            Annotation::Tuple(parts) => {
                parts.iter().map(|part| self.example(part)).collect::<Option<_>>().map(Term::Tuple)
            }
            _ => None,
        }
    }
}

/// APL's name for an array not being what a refinement says.
fn misfit(wanted: Refinement, found: ArrayType) -> ErrorKind {
    match (wanted, found.rank()) {
        (Refinement::Length, 1) => ErrorKind::Length,
        (Refinement::Scalar, 0) | (Refinement::Item, 1) => ErrorKind::Domain,
        _ => ErrorKind::Rank,
    }
}
