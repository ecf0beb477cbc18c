//! Prints the tables of `docs/performance.md`. `cargo bench --bench figures -- code` prints only those about the
//! generated code, and `-- tool` only those about crossforth's own speed.

mod code;
mod command;
mod tool;

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (part, print) in [("code", code::print as fn()), ("tool", tool::print)] {
        if wanted.is_empty() || wanted.iter().any(|word| word == part) {
            print();
        }
    }
}
