//! What must be seen to before the system's GPU drivers are loaded.

use crate::Error;

/// Fails if this process must not look for an adapter.
pub fn prepare_to_look() -> Result<(), Error> {
    #[cfg(unix)]
    check_not_forked()?;
    #[cfg(target_os = "linux")]
    quieten_wayland();
    Ok(())
}

/// A driver's threads and locks do not survive a fork, so a child must leave a loaded one alone.
#[cfg(unix)]
fn check_not_forked() -> Result<(), Error> {
    static LOADER: std::sync::OnceLock<u32> = std::sync::OnceLock::new();
    if *LOADER.get_or_init(std::process::id) == std::process::id() {
        Ok(())
    } else {
        let reason = "this process was forked after GPU drivers were loaded, and they do not survive that";
        Err(Error::NoAdapter(reason.into()))
    }
}

/// Mesa asks the display which GPU to list first. Where there can be no Wayland display, libwayland
/// then prints "error: XDG_RUNTIME_DIR is invalid or not set", though nothing has gone wrong. Mesa's
/// own switch is an environment variable, which a library cannot safely set.
#[cfg(target_os = "linux")]
fn quieten_wayland() {
    use std::ffi::{c_char, c_void};

    type Handler = extern "C" fn(format: *const c_char, arguments: *mut c_void);
    extern "C" fn ignore(_: *const c_char, _: *mut c_void) {}

    static ONCE: std::sync::Once = std::sync::Once::new();
    let is_path = |name| std::env::var_os(name).is_some_and(|path| std::path::Path::new(&path).is_absolute());
    if is_path("XDG_RUNTIME_DIR")
        || is_path("WAYLAND_DISPLAY")
        || std::env::var_os("WAYLAND_SOCKET").is_some()
    {
        return;
    }
    // SAFETY: the names are C strings, both results are checked, and the library is never closed.
    // The function is `void wl_log_set_handler_client(void (*)(const char *, va_list))`, and `ignore`
    // reads neither argument.
    ONCE.call_once(|| unsafe {
        let library = libc::dlopen(c"libwayland-client.so.0".as_ptr(), libc::RTLD_LAZY);
        if !library.is_null() {
            let found = libc::dlsym(library, c"wl_log_set_handler_client".as_ptr());
            if let Some(set) = std::mem::transmute::<*mut c_void, Option<extern "C" fn(Handler)>>(found) {
                set(ignore);
            }
        }
    });
}
