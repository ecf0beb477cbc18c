//! Cycles by word: a table, and a flame graph.

mod tracker;

use std::cmp::Reverse;
use std::path::PathBuf;

use crossforth_image::printable;
use inferno::flamegraph;
use rustc_hash::FxHashMap;

use crate::failure::Failure;
use crate::files;
use crate::output::{self, HEADING};
pub use tracker::Tracker;

/// The options that ask for a profile.
#[derive(clap::Args)]
pub struct ProfileOptions {
    /// Prints cycles and calls by word to stderr
    #[arg(long)]
    profile: bool,
    /// Draws the cycles of each chain of calls
    #[arg(long, value_name = "FILE.svg")]
    pub flamegraph: Option<PathBuf>,
}

impl ProfileOptions {
    /// An empty profile, if one is wanted.
    pub fn start(&self) -> Option<Profile> {
        (self.profile || self.flamegraph.is_some()).then(Profile::default)
    }

    /// Prints and draws what was asked for.
    pub fn finish(&self, profile: &Profile) -> Result<(), Failure> {
        if self.profile {
            output::note(profile.table());
        }
        self.flamegraph.as_ref().map_or(Ok(()), |path| files::write(path, profile.flame_graph()?))
    }
}

/// A chain of calls: its last word, and the chain before that.
struct Node {
    parent: Option<usize>,
    word: usize,
    cycles: u64,
}

/// What any number of runs spent where. Words are told apart by name.
#[derive(Default)]
pub struct Profile {
    names: Vec<String>,
    calls: Vec<u64>,
    words: FxHashMap<String, usize>,
    /// Parents come before their children.
    nodes: Vec<Node>,
    children: FxHashMap<(Option<usize>, usize), usize>,
}

impl Profile {
    fn word(&mut self, name: &str) -> usize {
        *self.words.entry(name.into()).or_insert_with(|| {
            self.names.push(printable(name));
            self.calls.push(0);
            self.names.len() - 1
        })
    }

    /// The chain that goes on from `parent` with `word`. Direct recursion stays one link.
    fn child(&mut self, parent: Option<usize>, word: usize) -> usize {
        if let Some(parent) = parent.filter(|&parent| self.nodes[parent].word == word) {
            return parent;
        }
        *self.children.entry((parent, word)).or_insert_with(|| {
            self.nodes.push(Node { parent, word, cycles: 0 });
            self.nodes.len() - 1
        })
    }

    /// The words of a chain, the last first.
    fn chain<'a>(&'a self, node: &'a Node) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |node| Some(&self.nodes[node.parent?])).map(|node| node.word)
    }

    fn table(&self) -> String {
        let (mut own, mut inclusive) = (vec![0; self.names.len()], vec![0; self.names.len()]);
        for node in &self.nodes {
            own[node.word] += node.cycles;
            let mut words: Vec<_> = self.chain(node).collect();
            words.sort_unstable();
            words.dedup();
            words.into_iter().for_each(|word| inclusive[word] += node.cycles);
        }
        let total = own.iter().sum::<u64>();
        let share =
            |cycles: u64| format!("{cycles:>12} {:>5.1}%", 100.0 * cycles as f64 / total.max(1) as f64);
        let mut order: Vec<_> = (0..self.names.len()).filter(|&word| inclusive[word] > 0).collect();
        order.sort_by_key(|&word| (Reverse(own[word]), Reverse(inclusive[word]), &self.names[word]));
        let row = |word: usize| {
            format!(
                "{} {} {:>10}  {}\n",
                share(own[word]),
                share(inclusive[word]),
                self.calls[word],
                self.names[word]
            )
        };
        let rows: String = order.into_iter().map(row).collect();
        let heading = format!("{:>19} {:>19} {:>10}  word", "own cycles", "inclusive", "calls");
        format!("{HEADING}{heading}{HEADING:#}\n{rows}{total:>12} in all\n")
    }

    fn flame_graph(&self) -> Result<Vec<u8>, Failure> {
        let line = |node: &Node| {
            // The folded format ends a name at `;`, so a look-alike stands in. It trims and skips by `#` too.
            let mut names: Vec<_> =
                self.chain(node).map(|word| self.names[word].replace(';', "\u{37E}")).collect();
            names.push("run".into());
            names.reverse();
            format!("{} {}", names.join(";").replace("_[", "_\u{200B}["), node.cycles)
        };
        let lines: Vec<String> = self.nodes.iter().filter(|node| node.cycles > 0).map(line).collect();
        let mut options = flamegraph::Options::default();
        options.title = "Cycles by word".into();
        options.count_name = "cycles".into();
        options.name_type = "Word:".into();
        options.deterministic = true;
        let mut svg = Vec::new();
        // With no cycles at all this fails, but draws a picture that says so.
        let drawn = flamegraph::from_lines(&mut options, lines.iter().map(String::as_str), &mut svg);
        match drawn {
            Err(error) if !lines.is_empty() => {
                Err(Failure::Usage(format!("cannot draw the flame graph: {error}")))
            }
            _ => Ok(svg),
        }
    }
}
