//! Temporary files and folders, which an interrupted process must delete without destructors.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::{fs, io};

static MADE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Calls `make`, and notes the temporary file or folder that it gives.
pub(crate) fn scratch<T: AsRef<Path>>(make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    let mut made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
    made.retain(|path| path.exists());
    make().inspect(|new| made.push(new.as_ref().to_owned()))
}

/// Holds back a signal's clean-up until `work` is done, since it keeps something of value in a
/// temporary folder meanwhile.
pub(crate) fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _held = MADE.lock().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// Deletes all that [`scratch`] noted when SIGINT or SIGTERM comes, and then dies of that signal.
#[cfg(all(unix, feature = "tools"))]
pub(crate) fn clean_up_on_signal() -> io::Result<()> {
    use signal_hook::consts::{SIGINT, SIGTERM};

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    let watch = move || {
        for signal in &mut signals {
            // Held to the end, so that nothing more is made.
            let made = MADE.lock().unwrap_or_else(PoisonError::into_inner);
            for path in made.iter() {
                let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
            }
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    };
    std::thread::Builder::new().spawn(watch).map(drop)
}
