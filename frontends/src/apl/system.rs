//! System variables and functions.

use rosetta_ir::{Atom, Const, Elem, Error, ErrorKind, Input, InputFile, Layout, Result, Type};

use super::Lowerer;
use super::item::{Item, Place};
use super::operators::Call;
use super::table::{self, Action};
use crate::arrays::Val;

/// The greatest comparison tolerance that Dyalog allows.
const MAX_TOLERANCE: f64 = 2.328_306_436_538_696_3e-10;
/// More significant digits than this tell no two floats apart.
const FLOAT_DIGITS: i64 = 17;
const DEFAULT_SEED: i64 = 16807;

/// Random numbers have no state at run time. Each draw is a hash of the seed, of how many draws come
/// before it in the source, and of the indices and step numbers around it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Random {
    /// What `⎕RL` was set to in this IR function, and how many maps and loops were open then.
    seed: Option<(Atom, usize)>,
    draws: i64,
}

/// The print precision of each output, which whoever shows them applies.
#[derive(Default)]
pub(super) struct Outputs {
    pub precisions: Vec<usize>,
    /// Whether one was in a function, a loop or a branch, so that those after it cannot be counted.
    uncounted: bool,
}

impl Lowerer {
    pub(super) fn display(&mut self, value: &Val) -> Result<()> {
        let (outputs, precision) = (&mut self.outputs, self.a.settings.precision.min(FLOAT_DIGITS) as usize);
        if !outputs.uncounted {
            outputs.precisions.push(precision);
        } else if outputs.precisions.last() != Some(&precision) {
            return Err(Error::unsupported(
                "⎕PP cannot change once a function, a loop or a guard has printed",
            )
            .with_help("set ⎕PP once, or print the result of ⍕"));
        }
        outputs.uncounted |= self.a.b.depth() > 1;
        self.a.print(value)
    }

    /// A function that apltail's prelude defines.
    pub(super) fn built_in(&self, name: &str) -> Option<Item> {
        let spelling = table::apltail_name(name).filter(|_| self.apltail)?;
        Some(Item::Primitive(spelling, Place(self.a.b.span)))
    }

    pub(super) fn system_value(&mut self, name: &str) -> Result<Val> {
        match table::rows(name).first().map(|row| row.action) {
            Some(Action::Value(value)) => value(self),
            _ => Err(Error::new(ErrorKind::Syntax, format!("{name} is not an array"))),
        }
    }

    pub(super) fn set_system(&mut self, name: &str, value: &Val) -> Result<()> {
        if name == "⎕RL" {
            let seed = self.a.first(value)?;
            if self.a.shape(&seed) != [Atom::int(0)] && self.a.shape(value) != [Atom::int(0)] {
                self.random = Random { seed: Some((self.a.integer(&seed)?, self.a.places.len())), draws: 0 };
            }
            return Ok(());
        }
        let item = self.a.only_item(value)?;
        let item = self.a.reals(&item)?;
        let Some(number) = self.a.b.resolve(item).as_const().map(Const::float) else {
            self.a.lacked_facts = true;
            return Err(Error::unsupported(format!("{name} must be set to a constant")));
        };
        let (settings, whole) = (&mut self.a.settings, number.fract() == 0.0);
        match (name, number as i64) {
            ("⎕IO", origin @ 0..=1) if whole => settings.origin = origin,
            ("⎕PP", precision @ 1..=34) if whole => settings.precision = precision,
            ("⎕DIV", method @ 0..=1) if whole => settings.zero_quotients = method == 1,
            ("⎕CT", _) if (0.0..=MAX_TOLERANCE).contains(&number) => settings.tolerance = number,
            ("⎕ML", level @ 0..=1) if whole => settings.migration_level = level,
            ("⎕FR", 645) if whole => {}
            ("⎕ML", 2..=3) | ("⎕FR", 1287) => {
                return Err(Error::unsupported(format!("{name}←{number} is not supported")));
            }
            ("⎕IO" | "⎕PP" | "⎕DIV" | "⎕CT" | "⎕ML" | "⎕FR", _) => {
                return Err(Error::new(ErrorKind::Domain, format!("{name} cannot be {number}")));
            }
            _ => return Err(Error::new(ErrorKind::Syntax, format!("{name} cannot be assigned"))),
        }
        Ok(())
    }

    /// Runs `work`, and undoes what it assigns to system variables.
    pub(super) fn with_system_restored<T>(&mut self, work: impl FnOnce(&mut Lowerer) -> T) -> T {
        let (settings, random) = (self.a.settings, self.random);
        let result = work(self);
        self.a.settings = settings;
        if self.random.seed != random.seed {
            self.random = random;
        }
        result
    }

    /// A seed that no other draw has.
    pub(super) fn next_seed(&mut self) -> Atom {
        let inherited = |this: &mut Lowerer| (this.captured_seed().unwrap_or(Atom::int(DEFAULT_SEED)), 0);
        let (seed, outer_places) = self.random.seed.unwrap_or_else(|| inherited(self));
        self.random.draws += 1;
        let places = self.a.places.get(outer_places..).unwrap_or(&[]).to_vec();
        self.a.derived_seed(seed, &[&[Atom::int(self.random.draws)], &places[..]].concat())
    }

    pub(super) fn roll(&mut self, call: &Call) -> Result<Val> {
        let seed = self.next_seed();
        self.a.roll(seed, call.right)
    }

    pub(super) fn deal(&mut self, call: &Call) -> Result<Val> {
        let seed = self.next_seed();
        self.a.deal(seed, call.x(), call.right)
    }

    /// A file's contents, as an input that whoever runs the program supplies.
    pub(super) fn read_file(&mut self, call: &Call, elem: Elem) -> Result<Val> {
        let (Some(path), 0) = (self.a.written_text(call.right), self.specialisations.level()) else {
            return Err(Error::unsupported(
                "a file must be read outside any named function, by a name that is written out",
            ));
        };
        let contents = self.a.b.param(Type::new(elem, 1));
        let stem = std::path::Path::new(&path)
            .file_stem()
            .map_or("file".into(), |stem| stem.to_string_lossy().into_owned());
        let file = Some(InputFile { path, elem });
        self.inputs.list.push(Input { name: stem, layout: Layout::Simple, axes: Vec::new(), file });
        Ok(contents.into())
    }
}
