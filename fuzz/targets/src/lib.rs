//! What the entry points share: the tally that is printed at exit, and the way a finding ends the run.

use std::sync::{LazyLock, Mutex, Once};

use amethyst_fuzz::{Tally, Target};

static TALLY: LazyLock<Mutex<Tally>> = LazyLock::new(|| {
    // libFuzzer's own hook aborts, which would leave a panic unshrunk. Shrinking repeats it, so it is printed once.
    static PRINTED: Once = Once::new();
    std::panic::set_hook(Box::new(|panic| PRINTED.call_once(|| eprintln!("{panic}"))));
    // SAFETY: `report` is a function of this program, so it is still there at exit.
    unsafe { libc::atexit(report) };
    Mutex::default()
});

extern "C" fn report() {
    if let Ok(tally) = TALLY.try_lock() {
        println!("{tally}");
    }
}

pub fn run(target: Target, bytes: &[u8]) {
    let mut tally = TALLY.lock().expect("a panic ends the process");
    if let Err(finding) = target.run(bytes, &mut tally) {
        println!("finding:\n{finding}\n\n{tally}");
        std::process::abort();
    }
}
