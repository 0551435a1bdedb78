//! Rosetta's built-in back-end folders.
