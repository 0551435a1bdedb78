//! Small inputs for a program that was given none.

use rosetta_bench::Job;
use rosetta_frontends::signature::unbound;
use rosetta_ir::{Array, Const, Elem, Entry, Error, Input, Layout, Program, Type, Value};

const DIGITS: [i64; 17] = [3, 1, 4, 2, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 3, 2];
const LETTERS: &str = "rosetta stone";
/// How many free variables are worth guessing at.
const MAX_GUESSES: usize = 16;

/// The ranks to try for a free variable, in order, as its name suggests.
fn ranks(name: &str) -> [usize; 3] {
    match name {
        "i" | "j" | "k" | "n" | "count" | "size" | "steps" => [0, 1, 2],
        "board" | "grid" | "image" | "matrix" => [2, 1, 0],
        _ if name.starts_with(char::is_uppercase) => [2, 1, 0],
        _ => [1, 0, 2],
    }
}

/// The variable that `error` finds to have no type.
pub fn free_variable(job: &Job, error: &Error) -> Option<String> {
    let name = job.source.text.get(error.span.range())?;
    (error.message == unbound(name).message).then(|| name.to_owned())
}

/// Signatures for the free variables that have none: the first that the program accepts, if any are.
pub fn guess_params(job: &Job) -> Vec<String> {
    // Each variable, and its choice among its ranks.
    let mut guesses: Vec<(String, usize)> = Vec::new();
    let params = |guesses: &[(String, usize)]| -> Vec<String> {
        let types = ["i64", "i64[_]", "i64[_,_]"];
        guesses.iter().map(|(name, choice)| format!("{name}: {}", types[ranks(name)[*choice]])).collect()
    };
    // Whether the guesses are accepted, and then the next variable that needs one.
    let attempt = |guesses: &[(String, usize)]| {
        let mut job = job.clone();
        job.options.params.extend(params(guesses));
        job.lower().err().map_or(Some(None), |error| free_variable(&job, &error).map(Some))
    };
    while guesses.len() < MAX_GUESSES {
        let changes = (0..guesses.len()).rev().flat_map(|at| [(at, 1), (at, 2)]).map(|(at, choice)| {
            let mut changed = guesses.clone();
            changed[at].1 = choice;
            changed
        });
        let mut candidates = [guesses.clone()].into_iter().chain(changes);
        let Some((next, accepted)) = candidates.find_map(|guesses| Some((attempt(&guesses)?, guesses)))
        else {
            break;
        };
        guesses = accepted;
        let Some(name) = next else { break };
        guesses.push((name, 0));
    }
    params(&guesses)
}

/// One entry as the `main` of a program, and a job with a value for each of its inputs.
pub struct Run {
    pub job: Job,
    pub program: Program,
    /// The inputs whose values were not given.
    pub made_up: Vec<String>,
}

/// A run of the top-level statements, and one of each exported function.
pub fn runs(job: &Job, program: &Program) -> Vec<Run> {
    program.entries().map(|entry| run(job, program, entry)).collect()
}

fn run(job: &Job, program: &Program, entry: &Entry) -> Run {
    let program = Program { main: Some(entry.clone()), exports: Vec::new(), ..program.clone() };
    let types: Vec<Type> =
        program.function(entry.function).body.params.iter().map(|param| param.ty).collect();
    // With one length for every axis, any two arguments conform.
    let length = if types.iter().any(|ty| ty.rank() > 1) { 3 } else { 4 };
    let (mut job, mut made_up) = (job.clone(), Vec::new());
    for files in [false, true] {
        let mut parts = 0;
        for (number, input) in entry.inputs.iter().enumerate() {
            parts += input.layout.part_count();
            if job.arg(&input.name).is_none() && input.file.is_some() == files {
                job.set_arg(&input.name, value(input, types[parts - 1], length, 4 * number));
                made_up.push(input.name.clone());
            }
        }
        if job.inputs(&program).is_ok() {
            break;
        }
    }
    Run { job, program, made_up }
}

fn value(input: &Input, ty: Type, length: usize, skip: usize) -> Value {
    let rank = if matches!(input.layout, Layout::AnyRank(_)) { 2 } else { ty.rank() };
    let extent = |axis: usize| input.axes.get(axis).and_then(|axis| axis.parse().ok()).unwrap_or(length);
    let shape: Vec<usize> = (0..rank).map(extent).collect();
    let item = |(digit, letter): (i64, char)| match ty.elem {
        Elem::Char => Const::from(letter),
        Elem::Bool => Const::from(digit % 2 == 1),
        _ if rank == 0 => Const::from(length as i64),
        _ => Const::from(digit),
    };
    let items = DIGITS.into_iter().cycle().skip(skip).zip(LETTERS.chars().cycle()).map(item);
    Value::Simple(Array::new(ty.elem, shape.clone(), items.take(shape.iter().product())))
}
