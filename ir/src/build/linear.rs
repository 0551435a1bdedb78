//! Sums of multiples of `i64` variables: the form in which indices and extents are compared.

use crate::Var;

/// Longer sums are treated as single unknowns, which keeps the work for each statement constant.
const MAX_TERMS: usize = 6;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Linear {
    pub constant: i64,
    /// Variables in order, each with a factor that is not zero.
    pub terms: Vec<(Var, i64)>,
}

impl Linear {
    pub fn constant(constant: i64) -> Linear {
        Linear { constant, terms: Vec::new() }
    }

    pub fn var(var: Var) -> Linear {
        Linear { constant: 0, terms: vec![(var, 1)] }
    }

    /// The factor of `var`.
    pub fn factor(&self, var: Var) -> i64 {
        self.terms.iter().find(|term| term.0 == var).map_or(0, |term| term.1)
    }

    pub fn without(&self, var: Var) -> Linear {
        Linear {
            constant: self.constant,
            terms: self.terms.iter().copied().filter(|term| term.0 != var).collect(),
        }
    }

    /// `self + factor * other`, unless that overflows or grows too long.
    pub fn plus(&self, other: &Linear, factor: i64) -> Option<Linear> {
        // Factors are negated freely, so the least integer is kept out.
        let combine = |a: i64, b: i64| a.checked_add(b.checked_mul(factor)?).filter(|&sum| sum != i64::MIN);
        let mut terms = self.terms.clone();
        for &(var, own) in &other.terms {
            match terms.binary_search_by_key(&var, |term| term.0) {
                Ok(at) => terms[at].1 = combine(terms[at].1, own)?,
                Err(at) => terms.insert(at, (var, combine(0, own)?)),
            }
        }
        terms.retain(|term| term.1 != 0);
        let constant = combine(self.constant, other.constant)?;
        (terms.len() <= MAX_TERMS).then_some(Linear { constant, terms })
    }

    pub fn times(&self, factor: i64) -> Option<Linear> {
        Linear::default().plus(self, factor)
    }

    pub fn offset(&self, by: i64) -> Option<Linear> {
        self.plus(&Linear::constant(by), 1)
    }
}
