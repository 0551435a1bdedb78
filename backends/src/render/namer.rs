//! Gives each thing a name that is legal and unique in the target.

use std::rc::Rc;

use rosetta_ir::{Map, Set};

/// Names are ASCII letters, digits and single underscores, and start with a letter.
#[derive(Clone, Debug)]
pub struct Namer {
    /// What was taken before the last [`Namer::local`].
    outer: Rc<Set<String>>,
    taken: Set<String>,
    /// The next number to try after each stem.
    numbers: Map<String, usize>,
}

impl Namer {
    pub fn new<'w>(reserved: impl Iterator<Item = &'w str>) -> Namer {
        Namer {
            outer: Rc::new(reserved.map(String::from).collect()),
            taken: Set::default(),
            numbers: Map::default(),
        }
    }

    /// A namer for one function's variables, which avoids every name given so far.
    pub fn local(&mut self) -> Namer {
        if !self.taken.is_empty() {
            Rc::make_mut(&mut self.outer).extend(self.taken.drain());
        }
        Namer { outer: self.outer.clone(), taken: Set::default(), numbers: Map::default() }
    }

    pub fn is_free(&self, name: &str) -> bool {
        !self.taken.contains(name) && !self.outer.contains(name)
    }

    /// `wanted`, or the nearest name to it that is legal and free.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let stem = legal(wanted);
        let mut name = stem.clone();
        while !self.is_free(&name) {
            let number = self.numbers.entry(stem.clone()).or_insert(1);
            *number += 1;
            name = format!(
                "{stem}{}{number}",
                if stem.ends_with(|c: char| c.is_ascii_digit()) { "_" } else { "" }
            );
        }
        self.taken.insert(name.clone());
        name
    }

    /// Like [`Namer::fresh`], but also avoids the names in `shunned`.
    pub fn fresh_outside(&mut self, wanted: &str, shunned: &Set<String>) -> String {
        let mut passed = Vec::new();
        loop {
            let name = self.fresh(wanted);
            if !shunned.contains(&name) {
                passed.iter().for_each(|name: &String| self.release(name));
                return name;
            }
            passed.push(name);
        }
    }

    /// The first of `choices` that is free, or else a numbered form of the first.
    pub fn first_free(&mut self, choices: &[&str]) -> String {
        let choice = choices.iter().find(|choice| self.is_free(choice)).or(choices.first());
        self.fresh(choice.unwrap_or(&""))
    }

    /// Lets a name be given again, once what it stood for is out of scope.
    pub fn release(&mut self, name: &str) {
        self.taken.remove(name);
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        if let (Some(next), Ok(number)) = (self.numbers.get_mut(stem), name[stem.len()..].parse::<usize>()) {
            *next = (*next).min(number.saturating_sub(1)).max(1);
        }
    }
}

fn legal(wanted: &str) -> String {
    let spelled = wanted.chars().map(|c| match c {
        '⍺' => "_left_".into(),
        '⍵' => "_right_".into(),
        '∆' | '⍙' => "_delta_".into(),
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ if c.is_alphabetic() => format!("_u{:x}_", u32::from(c)),
        _ => "_".into(),
    });
    let spelled: String = spelled.collect();
    let name = spelled.split('_').filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("t{name}") }
}
