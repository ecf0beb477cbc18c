//! Lists the Forth files, so that a new one needs no entry anywhere.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn forth_files(folder: &Path, found: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            forth_files(&path, found)?;
        } else if path.extension().is_some_and(|extension| extension == "fs") {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let mut files = Vec::new();
    forth_files(&root, &mut files)?;
    files.sort();
    let mut table = String::from("&[\n");
    for path in files {
        let name = path.strip_prefix(&root)?.to_string_lossy().replace('\\', "/");
        table += &format!("    ({name:?}, include_str!({path:?})),\n");
    }
    fs::write(Path::new(&env::var("OUT_DIR")?).join("files.rs"), table + "]")?;
    Ok(())
}
