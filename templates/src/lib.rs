//! Rosetta's built-in back-end folders, embedded so that the binary stands alone.

use include_dir::{Dir, include_dir};

static TARGETS: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/targets");

/// Each folder's name, which is `NAME/PART` for one inside another, with the name and the text of each of its files.
pub fn folders() -> impl Iterator<Item = (&'static str, Vec<(&'static str, &'static str)>)> {
    let name = |path: &'static std::path::Path| path.file_name()?.to_str();
    TARGETS.dirs().flat_map(|folder| [folder].into_iter().chain(folder.dirs())).filter_map(move |folder| {
        let files = folder.files().filter_map(|file| Some((name(file.path())?, file.contents_utf8()?)));
        Some((folder.path().to_str()?, files.collect()))
    })
}
