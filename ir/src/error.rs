//! What every stage reports when it cannot go on.

use std::fmt;

use crate::Span;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ErrorKind {
    Length,
    Rank,
    Index,
    Domain,
    Value,
    Syntax,
    Limit,
    /// A valid program that Rosetta or the target cannot express. A `check` may find this at run time.
    Unsupported,
    /// Wrong usage, or an input that cannot be read.
    Usage,
    MissingToolchain,
    /// A fault of ours.
    Internal,
}

impl ErrorKind {
    /// The kinds that a `check` may raise.
    pub const OF_PROGRAMS: [ErrorKind; 8] = {
        use ErrorKind::*;
        [Length, Rank, Index, Domain, Value, Syntax, Limit, Unsupported]
    };

    pub fn name(self) -> &'static str {
        match self {
            ErrorKind::Length => "LENGTH ERROR",
            ErrorKind::Rank => "RANK ERROR",
            ErrorKind::Index => "INDEX ERROR",
            ErrorKind::Domain => "DOMAIN ERROR",
            ErrorKind::Value => "VALUE ERROR",
            ErrorKind::Syntax => "SYNTAX ERROR",
            ErrorKind::Limit => "LIMIT ERROR",
            ErrorKind::Unsupported => "NOT SUPPORTED",
            ErrorKind::Usage => "error",
            ErrorKind::MissingToolchain => "missing toolchain",
            ErrorKind::Internal => "internal error",
        }
    }

    pub fn exit_code(self) -> u8 {
        match self {
            ErrorKind::Usage => 2,
            ErrorKind::Unsupported => 3,
            ErrorKind::MissingToolchain => 4,
            ErrorKind::Internal => 70,
            _ => 1,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    pub span: Span,
    /// What to do about it.
    pub help: Option<String>,
}

impl Error {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error { kind, message: message.into(), span: Span::default(), help: None }
    }

    pub fn unsupported(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Unsupported, message)
    }

    pub fn usage(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Usage, message)
    }

    pub fn internal(message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Internal, message)
    }

    /// Places the error, unless it has a place already.
    pub fn at(mut self, span: Span) -> Error {
        if self.span.is_nowhere() {
            self.span = span;
        }
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Error {
        self.help = Some(help.into());
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.kind.name(), self.message)
    }
}

impl std::error::Error for Error {}
