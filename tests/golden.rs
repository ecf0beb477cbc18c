//! The code that we generate, pinned for every target.
//!
//! After a change that is meant to alter it, read the diff, and then record again:
//! `cargo run -- golden tests/golden/*.fs -t all --dir tests/golden/records --update`

mod common;

use common::{Folder, repository};

#[test]
fn the_images_are_as_recorded() {
    let [loops, words, records] =
        ["loops.fs", "words.fs", "records"].map(|name| repository(&format!("tests/golden/{name}")));
    let report =
        Folder::empty().crossforth(&["golden", &loops, &words, "-t", "all", "--dir", &records]).success();
    assert_eq!(report, "24 passed, 0 failed\n");
}
