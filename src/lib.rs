//! Rosetta translates array programs between languages.
