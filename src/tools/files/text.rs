//! Text files, read in whatever Unicode form they were saved.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use super::error::{Error, InFile};

/// The largest text file, in bytes.
pub(super) const MAX_BYTES: u64 = 64 << 20;

/// Reads a text file, with `\n` for every line ending.
///
/// Bytes of a legacy code page become U+FFFD. They are harmless in a comment or in a column that
/// nobody reads, so it is for the parser to refuse them where they matter.
pub(super) fn read(file: &Path) -> Result<String, Error> {
    let too_large =
        || Error::new(file, format!("larger than the limit of {} MiB", MAX_BYTES >> 20));
    let source = File::open(file).in_file(file)?;
    if source.metadata().in_file(file)?.len() > MAX_BYTES {
        return Err(too_large());
    }
    // A pipe has no length to check beforehand.
    let mut bytes = Vec::new();
    if source.take(MAX_BYTES + 1).read_to_end(&mut bytes).in_file(file)? as u64 > MAX_BYTES {
        return Err(too_large());
    }
    decode(&bytes).in_file(file)
}

fn decode(bytes: &[u8]) -> Result<String, String> {
    // Without a byte-order mark, the zeros around the first character give the encoding away.
    let text = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("a workbook or an archive, not text; save it as CSV or YAML".into());
        }
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes).into(),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes).into(),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes).into(),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes).into(),
        _ => String::from_utf8_lossy(bytes),
    };
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err("not a text file: it holds zero bytes".into());
    }
    let mut unix = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let content = line.trim_end_matches(['\r', '\n']);
        unix.extend(content.chars().map(|c| if c == '\r' { '\n' } else { c }));
        unix.extend((content.len() < line.len()).then_some('\n'));
    }
    Ok(unix)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

/// The file that `name` means when `file` mentions it.
pub(super) fn beside(file: &Path, name: &str) -> PathBuf {
    let folder = file.parent().unwrap_or(Path::new(""));
    let as_written = folder.join(name);
    if as_written.exists() { as_written } else { folder.join(name.replace('\\', "/")) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        for mark in ["", "\u{feff}"] {
            let text = format!("{mark}name: café 🚗\r\nx: 1\r");
            let forms: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
                text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            ];
            for form in forms {
                assert_eq!(decode(&form).unwrap(), "name: café 🚗\nx: 1\n");
            }
        }
    }

    #[test]
    fn binary_files_are_named_as_such() {
        assert!(decode(b"PK\x03\x04rest").unwrap_err().contains("workbook"));
        assert!(decode(b"\x89PNG\r\n\0\0\0x").unwrap_err().contains("not a text file"));
    }

    #[test]
    fn an_oversized_file_is_refused() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(MAX_BYTES + 1).unwrap();
        assert!(read(file.path()).unwrap_err().to_string().contains("limit of 64 MiB"));
    }
}
