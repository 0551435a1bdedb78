//! Rosetta's three forms, naming and template rendering.
