//! The front end and the linker.
