//! The one place that decodes text as people save it, and that writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use rosetta_ir::{Error, ErrorKind, Result};

/// The most bytes that a program may have.
const MAX_SOURCE_BYTES: u64 = 16 << 20;

pub fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::usage(format!("cannot read {}: {error}", path.display()))
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).map_err(|error| unreadable(path, error))
}

pub fn read_text(path: &Path) -> Result<String> {
    decode(&path.display().to_string(), &read(path)?)
}

pub fn read_source(path: &Path) -> Result<String> {
    source_from(path, File::open(path).map_err(|error| unreadable(path, error))?)
}

/// A program's text. A `#!` line is left empty, so that the other lines keep their numbers.
pub fn source_from(name: &Path, reader: impl Read) -> Result<String> {
    let mut bytes = Vec::new();
    reader.take(MAX_SOURCE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| unreadable(name, error))?;
    if bytes.len() as u64 > MAX_SOURCE_BYTES {
        let message = format!("{} is larger than {} MiB", name.display(), MAX_SOURCE_BYTES >> 20);
        return Err(Error::new(ErrorKind::Limit, message));
    }
    let text = decode(&name.display().to_string(), &bytes)?;
    Ok(if text.starts_with("#!") { text[text.find('\n').unwrap_or(text.len())..].into() } else { text })
}

/// UTF-8, UTF-16 or UTF-32, without its byte-order mark and with every line ended by a line feed.
pub fn decode(name: &str, bytes: &[u8]) -> Result<String> {
    let wide = |bytes: &[u8], width, big| {
        decode_wide(bytes, width, big).ok_or_else(|| {
            Error::usage(format!("{name} starts as UTF-{} text and is damaged or cut short", 8 * width))
        })
    };
    let text = match bytes {
        [0xff, 0xfe, 0, 0, rest @ ..] => wide(rest, 4, false)?,
        [0, 0, 0xfe, 0xff, rest @ ..] => wide(rest, 4, true)?,
        [0xff, 0xfe, rest @ ..] => wide(rest, 2, false)?,
        [0xfe, 0xff, rest @ ..] => wide(rest, 2, true)?,
        _ if bytes.contains(&0) => decode_unmarked(bytes)
            .ok_or_else(|| Error::usage(format!("{name} is not text")).with_help("save it as UTF-8"))?,
        _ => decode_utf8(name, bytes)?.to_owned(),
    };
    // Old Windows tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode_utf8<'a>(name: &str, bytes: &'a [u8]) -> Result<&'a str> {
    str::from_utf8(bytes).map_err(|error| {
        let (before, after) = bytes.split_at(error.valid_up_to());
        let line = before.iter().filter(|&&byte| byte == b'\n').count() + 1;
        Error::usage(format!("{name}, line {line}: the byte {:#04x} is not UTF-8", after[0])).with_help(
            "the file may be in a legacy code page, which cannot be told from it: save it as UTF-8",
        )
    })
}

/// UTF-16 without a mark shows its byte order by where the zero halves of its ASCII characters fall.
fn decode_unmarked(bytes: &[u8]) -> Option<String> {
    let zeros = |skip| bytes.iter().skip(skip).step_by(2).filter(|&&byte| byte == 0).count();
    decode_wide(bytes, 2, zeros(0) > zeros(1)).filter(|text| !text.contains('\0'))
}

fn decode_wide(bytes: &[u8], width: usize, big_endian: bool) -> Option<String> {
    let push = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
    let units = bytes.chunks_exact(width);
    units.remainder().is_empty().then_some(())?;
    let units = units
        .map(|unit| if big_endian { unit.iter().fold(0, push) } else { unit.iter().rev().fold(0, push) });
    match width {
        2 => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).collect(),
        _ => units.map(char::from_u32).collect(),
    }
}

/// Replaces a file in one step, keeping its permissions. A device or a pipe is written to as it is.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, bytes).map_err(|error| unwritable(path, error))
}

/// Adds to the end of a file, which is made if there is none.
pub fn append(path: &Path, bytes: &[u8]) -> Result<()> {
    let file = File::options().create(true).append(true).open(path);
    file.and_then(|mut file| file.write_all(bytes)).map_err(|error| unwritable(path, error))
}

fn unwritable(path: &Path, error: io::Error) -> Error {
    let reason = error.to_string();
    // A temporary file's name would only confuse.
    let reason = reason.split(" at path ").next().unwrap_or_default();
    Error::usage(format!("cannot write {}: {reason}", path.display()))
}

fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return fs::write(path, bytes);
    }
    let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |path: &Path| File::create_new(path);
    let mut file = tempfile::Builder::new().make_in(path.parent().unwrap_or(&path), create)?;
    file.write_all(bytes)?;
    if let Some(metadata) = existing {
        file.as_file().set_permissions(metadata.permissions())?;
    }
    file.persist(&path).map(drop).map_err(|failure| failure.error)
}

/// Whether two paths lead to one file that exists.
pub fn is_same(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// What a folder holds, in order of name and without hidden files.
pub fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    let entries = entries.map_err(|error| unreadable(folder, error))?;
    let shown = entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let mut paths: Vec<PathBuf> = shown.map(|entry| entry.path()).collect();
    paths.sort();
    Ok(paths)
}

/// Fails now if there is no folder in which to write `path` later.
pub fn check_folder_of(path: &Path) -> Result<()> {
    match path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => Err(Error::usage(format!(
            "cannot write {}: there is no folder {}",
            path.display(),
            folder.display()
        ))),
        None => Ok(()),
    }
}
