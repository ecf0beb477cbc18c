//! The portable Forth library, embedded in the binary.

/// Every `.fs` file of the library with its text, by its path from the library's folder.
pub const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/files.rs"));
