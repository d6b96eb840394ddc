//! Handing a library to the system's loader.
//!
//! That maps a file for good, and knows it by its path. So it is given a copy that is deleted at once: the original can
//! then be rebuilt or overwritten, and the next load sees the new build.

use libloading::Library;
use std::io::Write;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use tempfile::NamedTempFile;

/// Set for a debugger or profiler, which must find the file.
const IN_PLACE: &str = "ECELL_DM_IN_PLACE";

fn write_copy(folder: &Path, name: &str, bytes: &[u8]) -> Option<NamedTempFile> {
    let mut copy = tempfile::Builder::new().prefix(&format!(".{name}.")).rand_bytes(12).tempfile_in(folder).ok()?;
    copy.write_all(bytes).ok().map(|()| copy)
}

/// # Safety
/// The library must be trusted.
unsafe fn open_now(path: &Path) -> Result<Library, String> {
    // SAFETY: the caller's promise. Binding all symbols now makes a missing one an error, not a crash in a run.
    #[cfg(unix)]
    let opened = unsafe {
        use libloading::os::unix::{self, RTLD_LOCAL, RTLD_NOW};
        unix::Library::open(Some(path), RTLD_NOW | RTLD_LOCAL).map(Library::from)
    };
    // SAFETY: the caller's promise.
    #[cfg(not(unix))]
    let opened = unsafe { Library::new(path) };
    opened.map_err(|error| {
        let said = std::error::Error::source(&error).unwrap_or(&error).to_string();
        said.replace(&format!("{}: ", path.display()), "")
    })
}

/// An ELF library without code that needs `needed`, and has `folder` searched for all that needs in turn. A process
/// has no other way to add to its search path. `None` unless `model` is a 64-bit, little-endian ELF file.
fn search_stub(model: &[u8], needed: &Path, folder: &Path) -> Option<Vec<u8>> {
    use object::elf::{DT_NEEDED, DT_NULL, DT_RPATH, DT_STRSZ, DT_STRTAB, DT_SYMENT, DT_SYMTAB};
    use object::elf::{PT_DYNAMIC, PT_GNU_STACK, PT_LOAD};
    const SEGMENTS: u64 = 64;
    const DYNAMIC: u64 = SEGMENTS + 3 * 56;
    const SYMBOLS: u64 = DYNAMIC + 7 * 16;
    const STRINGS: u64 = SYMBOLS + 24;
    const READ_WRITE: u64 = 6 << 32;

    let header = model.get(..64).filter(|header| header.starts_with(b"\x7fELF\x02\x01"))?;
    let [needed, folder] = [needed, folder].map(|path| path.as_os_str().as_encoded_bytes());
    let strings = [&[], needed, folder, &[]].join(&0);
    let (size, table) = (STRINGS + strings.len() as u64, SYMBOLS - DYNAMIC);
    let segments = [(PT_LOAD, 0, size), (PT_DYNAMIC, DYNAMIC, table), (PT_GNU_STACK, 0, 0)];
    let segments = segments.map(|(kind, at, size)| [u64::from(kind.0) | READ_WRITE, at, at, at, size, size, 1 << 16]);
    let dynamic = [
        (DT_NEEDED, 1),
        (DT_RPATH, 2 + needed.len() as u64),
        (DT_STRTAB, STRINGS),
        (DT_STRSZ, strings.len() as u64),
        (DT_SYMTAB, SYMBOLS),
        (DT_SYMENT, 24),
        (DT_NULL, 0),
    ]
    .map(|(tag, value)| [tag.0 as u64, value]);
    // The model's kind and machine, no entry point, the segments, no sections, and the model's flags and sizes.
    let offsets = [0, SEGMENTS, 0].map(u64::to_le_bytes);
    let mut stub = [&header[..24], offsets.as_flattened(), &header[48..56], &[3, 0, 0, 0, 0, 0, 0, 0]].concat();
    let words = segments.as_flattened().iter().chain(dynamic.as_flattened()).chain(&[0; 3]);
    stub.extend(words.flat_map(|word| word.to_le_bytes()).chain(strings));
    Some(stub)
}

/// Opens the library at the absolute `path`, whose content is `bytes`. What it needs is also looked for beside it.
///
/// # Safety
/// The library, and those that it needs, must be trusted.
pub(super) unsafe fn open(path: &Path, bytes: &[u8]) -> Result<Library, String> {
    static OPENED_IN_PLACE: AtomicUsize = AtomicUsize::new(0);

    let (folder, name) = (path.parent().unwrap_or(path), path.file_name().unwrap_or_default());
    let label = name.to_string_lossy();
    // In its own folder the copy has the same $ORIGIN. If that cannot be written, neither is the library likely to be.
    let copy = std::env::var_os(IN_PLACE).is_none().then(|| write_copy(folder, &label, bytes)).flatten();
    let respelt = || folder.join("./".repeat(OPENED_IN_PLACE.fetch_add(1, Relaxed) % 1000)).join(name);
    let file = copy.as_ref().map_or_else(respelt, |copy| copy.path().into());
    // SAFETY: the caller's promise, and the stub has no code.
    unsafe {
        open_now(&file).or_else(|reason| {
            let stub = search_stub(bytes, &file, folder).and_then(|stub| {
                write_copy(folder, &label, &stub).or_else(|| write_copy(&std::env::temp_dir(), &label, &stub))
            });
            let stub = open_now(stub.ok_or(reason)?.path());
            let _stub = stub.map_err(|reason| reason.replace(&format!("{}: ", file.display()), ""))?;
            open_now(&file)
        })
    }
}
