//! Makes the system's allocator give large buffers back.
//!
//! glibc raises its threshold for mapping a buffer each time that one is freed, up to 32 MiB, and below the threshold
//! each thread keeps what it has freed. After a few very long lines, every thread would hold on to their size.

#![allow(unsafe_code)]

/// Fixes the threshold above the size of the buffers that every block uses.
pub(crate) fn configure() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these calls only set parameters, and no other thread has been started.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 4 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 8 << 20);
        // Small blocks that wait in the fast bins are merged all at once, which takes a tenth of the time for a large tree.
        libc::mallopt(libc::M_MXFAST, 0);
    }
}
