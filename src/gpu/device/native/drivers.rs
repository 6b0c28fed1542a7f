//! What must be seen to before the system's GPU drivers are loaded.

use crate::Error;

/// Fails in the forked child of a process that has loaded them, since their threads and locks do not survive a fork.
pub fn check_not_forked() -> Result<(), Error> {
    static LOADER: std::sync::OnceLock<u32> = std::sync::OnceLock::new();
    if *LOADER.get_or_init(std::process::id) == std::process::id() {
        Ok(())
    } else {
        let reason = "this process was forked after GPU drivers were loaded, and they do not survive that";
        Err(Error::NoAdapter(reason.into()))
    }
}
