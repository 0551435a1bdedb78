//! Names and what they stand for. A dfn sees the frames of the dfns that it was written in, as they are
//! when it is called.

use std::rc::Rc;

use rosetta_ir::{Error, ErrorKind, Map, Result, Set};

use super::Lowerer;
use super::facts::Sketch;
use super::item::Item;
use super::tree::{Class, Name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct FrameId(usize);

pub(super) const GLOBAL: FrameId = FrameId(0);

#[derive(Debug)]
pub(super) struct Binding {
    pub item: Item,
    pub sketch: Sketch,
    /// How many blocks were open when it was made.
    depth: usize,
}

pub(super) type Variables = Map<Name, Rc<Binding>>;

/// The variables of one call of a dfn.
#[derive(Debug, Default)]
pub(super) struct Frame {
    parent: Option<FrameId>,
    /// How many IR functions were open around the one that its arrays are values of.
    level: usize,
    /// How many blocks were open when it last ran a statement.
    pub depth: usize,
    pub variables: Variables,
    /// Names that some specialisation has relied on to be absent here, or to be the function that they are.
    watched: Set<Name>,
}

#[derive(Debug)]
pub(super) struct Frames {
    frames: Vec<Frame>,
    /// The global names that have been assigned since this was last taken.
    pub assigned: Vec<Name>,
}

impl Default for Frames {
    fn default() -> Frames {
        Frames { frames: vec![Frame::default()], assigned: Vec::new() }
    }
}

impl Frames {
    pub fn get(&mut self, id: FrameId) -> &mut Frame {
        &mut self.frames[id.0]
    }
}

impl Lowerer {
    pub(super) fn new_frame(&mut self, parent: FrameId) -> FrameId {
        let (level, depth) = (self.specialisations.level(), self.a.b.depth());
        self.frames.frames.push(Frame { parent: Some(parent), level, depth, ..Frame::default() });
        FrameId(self.frames.frames.len() - 1)
    }

    /// The frame that defines a name, and its binding there.
    pub(super) fn find(&mut self, mut id: FrameId, name: &Name) -> Option<(FrameId, Rc<Binding>)> {
        let level = self.specialisations.level();
        loop {
            let frame = self.frames.get(id);
            if frame.level != level && !frame.watched.contains(name) {
                frame.watched.insert(name.clone());
            }
            if let Some(binding) = frame.variables.get(name) {
                return Some((id, binding.clone()));
            }
            id = frame.parent.filter(|_| !name.starts_with(['⍺', '⍵', '∇']))?;
        }
    }

    pub(super) fn class_of(&mut self, frame: FrameId, name: &Name) -> Class {
        match self.find(frame, name) {
            Some((_, binding)) => binding.item.class(),
            None => self.built_in(name).map_or(Class::Array, |item| item.class()),
        }
    }

    pub(super) fn read(&mut self, frame: FrameId, name: &Name) -> Result<Item> {
        let Some((home, binding)) = self.find(frame, name) else {
            return self.built_in(name).ok_or_else(|| undefined(name));
        };
        if self.is_own(home) || binding.sketch.is_empty() {
            return Ok(binding.item.clone());
        }
        Ok(binding.item.with_arrays(&self.capture(home, name, &binding)))
    }

    pub(super) fn define(&mut self, id: FrameId, name: &Name, item: Item) {
        if let Item::Array(value) = &item {
            self.a.name(value, name);
        }
        self.define_special(id, name, item);
    }

    /// Defines a name that the generated code should not use.
    pub(super) fn define_special(&mut self, id: FrameId, name: &Name, item: Item) {
        let arrays = item.arrays();
        let binding = Rc::new(Binding {
            sketch: Sketch::of(&mut self.a, &arrays, false),
            item,
            depth: self.a.b.depth(),
        });
        let frame = self.frames.get(id);
        let old = frame.variables.insert(name.clone(), binding.clone());
        let outline = |item: &Item| item.map(&mut |_| ());
        if frame.watched.contains(name) && old.is_none_or(|old| outline(&old.item) != outline(&binding.item))
        {
            self.specialisations.forget();
        }
        if id == GLOBAL {
            self.frames.assigned.push(name.clone());
        }
    }

    /// Puts back the variables that a frame had before.
    pub(super) fn restore(&mut self, id: FrameId, variables: Variables) {
        let frame = self.frames.get(id);
        frame.variables = variables;
        if !frame.watched.is_empty() {
            self.specialisations.forget();
        }
    }

    /// Changes a variable wherever it is defined.
    pub(super) fn update(&mut self, frame: FrameId, name: &Name, item: Item) -> Result<()> {
        let (home, _) = self.find(frame, name).ok_or_else(|| undefined(name))?;
        if home != frame {
            return self.change(home, name, item);
        }
        self.define(home, name, item);
        Ok(())
    }

    /// Changes a variable of another frame, unless the new value would be out of scope where that goes on.
    pub(super) fn change(&mut self, home: FrameId, name: &Name, item: Item) -> Result<()> {
        let (depth, own) = (self.a.b.depth(), self.is_own(home));
        let outer = self.frames.get(home);
        if !own || (outer.depth != depth && outer.variables.get(name).is_none_or(|old| old.depth != depth)) {
            let message = format!(
                "{name} is defined outside this dfn, and cannot be changed under recursion or this operator"
            );
            return Err(Error::unsupported(message)
                .with_help("pass it as an argument and return it, or loop with ¨ or ⍣"));
        }
        self.define(home, name, item);
        Ok(())
    }

    /// Whether a frame's arrays are values of the IR function that is being built.
    pub(super) fn is_own(&mut self, frame: FrameId) -> bool {
        self.frames.get(frame).level == self.specialisations.level()
    }
}

fn undefined(name: &str) -> Error {
    match name {
        "⍺" => {
            Error::new(ErrorKind::Value, "⍺ has no value, since the function was given no left argument")
        }
        "⎕" => Error::unsupported("input from the keyboard is not supported")
            .with_help("use a free variable and --arg"),
        _ if name.starts_with(['⍺', '⍵', '∇']) => {
            Error::new(ErrorKind::Value, format!("{name} has no value here"))
        }
        _ => crate::signature::unbound(name),
    }
}
