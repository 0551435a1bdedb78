//! Rosetta's harness: toolchains, build cache, data files, comparison and timing.
