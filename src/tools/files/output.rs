//! Files written whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::scratch::scratch;
use super::{Error, InFile};

/// As many links in a row as Linux follows.
const MAX_LINKS: usize = 40;

/// Replaces `file` with `content`. A failure leaves the old file as it was.
pub(crate) fn write(file: &Path, content: &(impl AsRef<[u8]> + ?Sized)) -> Result<(), Error> {
    write_with(file, |out| out.write_all(content.as_ref()))
}

/// Whether `file` is `-`, which stands for standard output.
pub(crate) fn is_standard_output(file: &Path) -> bool {
    file.as_os_str() == "-"
}

/// What follows the last dot of a file's name, in lower case.
pub(crate) fn extension(file: &Path) -> String {
    file.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(super) fn write_with(
    file: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    if is_standard_output(file) {
        let mut out = BufWriter::new(io::stdout().lock());
        return match fill(&mut out).and_then(|()| out.flush()) {
            // The reader has seen enough.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            result => result.in_file(file),
        };
    }
    let fill = |target: &File| {
        let mut out = BufWriter::new(target);
        fill(&mut out)?;
        out.flush()
    };
    match replacement(file).in_file(file)? {
        Some((draft, target)) => {
            fill(draft.as_file()).in_file(file)?;
            draft.persist(target).map(drop).map_err(|failure| failure.error)
        }
        None => File::create(file).and_then(|target| fill(&target)),
    }
    .in_file(file)
}

/// Fails now if [`write`] would fail later for want of a folder or a permission.
pub(crate) fn check_writable(file: &Path) -> Result<(), Error> {
    if is_standard_output(file) { Ok(()) } else { replacement(file).map(drop).in_file(file) }
}

/// The one name of the place that `file` leads to, whether or not anything is there yet.
pub(crate) fn destination(file: &Path) -> PathBuf {
    let mut file = Path::new(".").join(file);
    for _ in 0..MAX_LINKS {
        let (Some(Ok(folder)), Some(name)) =
            (file.parent().map(fs::canonicalize), file.file_name())
        else {
            break;
        };
        file = folder.join(name);
        match fs::read_link(&file) {
            // A link there, as behind /dev/stdout, stands for an open stream.
            Ok(next) if !file.starts_with("/proc") => file = folder.join(next),
            _ => break,
        }
    }
    file
}

/// A draft with the permissions of `file`, and the name to give it. None for a device or a pipe,
/// which renaming would destroy.
fn replacement(file: &Path) -> io::Result<Option<(NamedTempFile, PathBuf)>> {
    if file.is_dir() || file.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let target = destination(file);
    let old = fs::symlink_metadata(&target).ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Ok(None);
    }
    // Renaming would not ask the file.
    if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, "the file is read-only"));
    }
    let draft = draft_of(&target)?;
    if let Some(old) = old {
        // Some file systems have no permissions to set.
        let _ = draft.as_file().set_permissions(old.permissions());
    }
    Ok(Some((draft, target)))
}

/// A hidden file to be renamed to `file` once it is whole, and deleted otherwise.
pub(crate) fn draft_of(file: &Path) -> io::Result<NamedTempFile> {
    let folder = file.parent().unwrap_or(Path::new(""));
    // Unlike a temporary file, the result has the permissions of any other new file.
    scratch(|| {
        tempfile::Builder::new().prefix(".ipf-").make_in(folder, |path| File::create_new(path))
    })
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_read_only_file_is_left_as_it_is() {
        let file = NamedTempFile::new().unwrap();
        fs::write(&file, "mine").unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o444)).unwrap();
        assert!(write(file.path(), "new").unwrap_err().to_string().contains("read-only"));
        assert_eq!(fs::read(&file).unwrap(), b"mine");
    }

    #[test]
    fn a_file_is_replaced_whole_and_keeps_its_mode_and_its_links() {
        let folder = tempfile::tempdir().unwrap();
        let [file, link] = ["out.csv", "link.csv"].map(|name| folder.path().join(name));
        symlink("out.csv", &link).unwrap();
        for name in [&link, &file] {
            write(name, "old").unwrap();
            fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
            let failing =
                |out: &mut dyn Write| out.write_all(b"half").and(Err(io::Error::other("full")));
            assert!(write_with(name, failing).is_err());
            assert_eq!(fs::read(&file).unwrap(), b"old");

            write(name, "new").unwrap();
            assert_eq!(fs::read(&file).unwrap(), b"new");
            assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
            assert!(link.is_symlink() && fs::read_dir(&folder).unwrap().count() == 2);
        }
    }
}
