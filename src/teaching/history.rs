//! What a session remembers: the statements that later lines may depend on. Each new line is compiled as a
//! program, after those of them that it needs.

use rosetta_frontends::apl::parse::{self, Statement, TokenKind, each_token};
use rosetta_frontends::{Language, Options};
use rosetta_ir::{Error, ErrorKind, Result, Set, Source};

/// Stands for all the system variables.
const SYSTEM: &str = "⎕";

#[derive(Clone, Default)]
pub struct History {
    pub language: Language,
    kept: Vec<Kept>,
    /// Whether something draws random numbers or changes a variable from inside a dfn, so that any
    /// statement may matter to any later one.
    has_effects: bool,
}

#[derive(Clone)]
struct Kept {
    text: String,
    /// The names that it may assign.
    defines: Vec<String>,
    mentions: Vec<String>,
}

impl Kept {
    fn may_assign(&self, name: &str) -> bool {
        self.defines.iter().any(|defined| defined == name)
    }
}

/// What was entered, taken apart.
pub struct Entry {
    /// Source to follow [`History::before`].
    pub text: String,
    /// Whether what it gives is shown. A definition in Heh is tried with a stand-in for its body.
    pub shows: bool,
    pub mentions: Vec<String>,
    pub has_effects: bool,
    kept: Vec<Kept>,
}

impl Entry {
    /// The last name that it defines.
    pub fn defined(&self) -> Option<&String> {
        self.kept.iter().flat_map(|kept| &kept.defines).rfind(|name| *name != SYSTEM)
    }
}

impl History {
    pub fn new(language: Language) -> Result<History> {
        match language {
            Language::Apl | Language::Heh => Ok(History { language, ..History::default() }),
            _ => Err(Error::usage("a session is in APL or in Heh")),
        }
    }

    pub fn read(&self, text: &str) -> Result<Entry> {
        if self.language == Language::Heh { read_heh(text) } else { read_apl(text) }
    }

    /// Whether more lines could make `text` whole. In Heh an empty line gives up.
    pub fn is_unfinished(&self, text: &str) -> bool {
        self.read(text).is_err_and(|error| match self.language {
            Language::Heh => error.message.contains("end of the text") && !text.ends_with("\n\n"),
            _ => error.kind == ErrorKind::Syntax && text.get(error.span.range()) == Some("{"),
        })
    }

    /// The source of the statements that `entry` depends on.
    pub fn before(&self, entry: &Entry) -> String {
        self.behind(&entry.mentions, &[], entry.has_effects)
    }

    /// The source of the statements that give `names` their values, where `inputs` get theirs from elsewhere.
    pub fn behind(&self, names: &[String], inputs: &[String], has_effects: bool) -> String {
        let mut needed = vec![self.has_effects || has_effects; self.kept.len()];
        let mut pending: Vec<&str> = names.iter().map(String::as_str).chain([SYSTEM]).collect();
        let mut seen: Set<&str> = inputs.iter().map(String::as_str).collect();
        while let Some(name) = pending.pop() {
            if !seen.insert(name) {
                continue;
            }
            for (kept, needed) in self.kept.iter().zip(&mut needed).filter(|(kept, _)| kept.may_assign(name))
            {
                *needed = true;
                pending.extend(kept.mentions.iter().map(String::as_str));
            }
        }
        source_of(self.kept.iter().zip(needed).filter_map(|(kept, needed)| needed.then_some(kept)))
    }

    pub fn keep(&mut self, entry: Entry) {
        self.has_effects |= entry.has_effects;
        let has_effects = self.has_effects;
        self.kept.extend(entry.kept.into_iter().filter(|kept| has_effects || !kept.defines.is_empty()));
    }

    /// The latest statement that assigns `name`.
    pub fn definition(&self, name: &str) -> Option<&str> {
        self.kept.iter().rfind(|kept| kept.may_assign(name)).map(|kept| &*kept.text)
    }

    pub fn listing(&self) -> String {
        source_of(self.kept.iter().filter(|kept| !kept.defines.is_empty()))
    }
}

fn source_of<'a>(statements: impl Iterator<Item = &'a Kept>) -> String {
    statements.map(|kept| format!("{}\n", kept.text)).collect()
}

fn read_apl(text: &str) -> Result<Entry> {
    let file = parse::parse(text)?;
    let kept: Vec<Kept> = file.statements.iter().map(|statement| kept_apl(text, statement)).collect();
    let mentions = kept.iter().flat_map(|kept| kept.mentions.clone()).collect();
    Ok(Entry { text: text.into(), shows: true, kept, mentions, has_effects: file.draws || file.has_effects })
}

fn kept_apl(text: &str, statement: &Statement) -> Kept {
    let (text, tokens) = (&text[statement.span.range()], &statement.tokens);
    let has_arrow = |token: &parse::Token| {
        let mut found = false;
        each_token(std::slice::from_ref(token), &mut |inner| found |= matches!(inner.kind, TokenKind::Arrow));
        found && !matches!(token.kind, TokenKind::Dfn(_))
    };
    // Whatever is named up to the last arrow may be assigned.
    let mut defines = Vec::new();
    let end = tokens.iter().rposition(has_arrow).map_or(0, |at| at + 1);
    each_token(&tokens[..end], &mut |token| match &token.kind {
        TokenKind::Name(name) if !name.starts_with(['⎕', '⍺', '⍵', '∇']) => {
            defines.push(name.to_string())
        }
        TokenKind::Primitive(name) if name.starts_with('⎕') => defines.push(SYSTEM.into()),
        _ => {}
    });
    let assigns = tokens.iter().any(|token| matches!(token.kind, TokenKind::Arrow));
    // An empty dfn discards what would be displayed again.
    let text = if assigns { text.into() } else { format!("{{}}{text}") };
    Kept { text, defines, mentions: statement.names().iter().map(ToString::to_string).collect() }
}

/// An expression, or a `letrec` that lacks its body.
fn read_heh(text: &str) -> Result<Entry> {
    let syntax = |text: &str| match rosetta_frontends::lower(
        &Source::new("", text),
        Language::Heh,
        &Options::default(),
    ) {
        Err(error) if error.kind == ErrorKind::Syntax => Err(error),
        _ => Ok(()),
    };
    let code: Vec<&str> = text.lines().filter_map(|line| line.split(';').next()).collect();
    let words = code.iter().flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'));
    let mentions: Vec<String> = words.filter(|word| !word.is_empty()).map(String::from).collect();
    let entry = |text, kept: Vec<Kept>| Entry {
        text,
        shows: kept.is_empty(),
        kept,
        mentions: mentions.clone(),
        has_effects: false,
    };
    if mentions.is_empty() && code.concat().trim().is_empty() {
        return Ok(Entry { shows: false, ..entry("0".into(), Vec::new()) });
    }
    let Err(error) = syntax(text) else { return Ok(entry(text.into(), Vec::new())) };
    let ending = if mentions.last().is_some_and(|word| word == "in") { "" } else { " in" };
    let definition = format!("{}{ending}", code.join("\n").trim_end());
    let whole = format!("{definition} 0");
    if mentions.first().is_none_or(|word| word != "letrec") || syntax(&whole).is_err() {
        return Err(error);
    }
    let defines =
        mentions.windows(2).filter(|pair| pair[0] == "letrec").map(|pair| pair[1].clone()).collect();
    Ok(entry(whole, vec![Kept { text: definition, defines, mentions: mentions.clone() }]))
}
