//! What differs between operating systems and file systems.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::process::Command;
use std::sync::LazyLock;

/// The codes for a call that a file system lacks, where `ErrorKind` may have no name for them.
const UNSUPPORTED: &[i32] = if cfg!(windows) {
    // ERROR_INVALID_FUNCTION and ERROR_NOT_SUPPORTED.
    &[1, 50]
} else if cfg!(target_os = "linux") {
    // ENOTTY and ENOTSUP.
    &[25, 95]
} else {
    // The same on macOS and FreeBSD.
    &[25, 45]
};

/// Waits until a file is on its disk, if the file system can do that. Any other failure is an error,
/// since a network disk may report only now that it is full.
pub(super) fn sync(file: &File) -> io::Result<()> {
    file.sync_all().or_else(|error| if is_unsupported(&error) { Ok(()) } else { Err(error) })
}

fn is_unsupported(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
        || error.raw_os_error().is_some_and(|code| UNSUPPORTED.contains(&code))
}

/// A line that names this machine, if its name can be found.
pub(super) fn machine() -> Option<&'static str> {
    static LINE: LazyLock<Option<String>> = LazyLock::new(|| {
        let name = if cfg!(windows) {
            std::env::var("COMPUTERNAME").ok()
        } else {
            fs::read_to_string("/proc/sys/kernel/hostname").ok().or_else(node_name)
        };
        let name = name.filter(|name| !name.trim().is_empty())?;
        Some(format!("{} {}\n", std::env::consts::OS, name.trim()))
    });
    LINE.as_deref()
}

/// The host's name on any POSIX system.
fn node_name() -> Option<String> {
    String::from_utf8(Command::new("uname").arg("-n").output().ok()?.stdout).ok()
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn only_a_sync_that_is_not_supported_may_fail() {
        let null = File::options().write(true).open("/dev/null").unwrap();
        assert!(null.sync_all().is_err() && sync(&null).is_ok());
        // ENOTSUP and ENOSYS; then EIO, ENOSPC and EDQUOT.
        let excused =
            [95, 38, 5, 28, 122].map(|code| is_unsupported(&io::Error::from_raw_os_error(code)));
        assert_eq!(excused, [true, true, false, false, false]);
    }

    #[test]
    fn the_name_that_macos_uses_is_the_hosts() {
        assert_eq!(machine().unwrap(), format!("linux {}", node_name().unwrap()));
    }
}
