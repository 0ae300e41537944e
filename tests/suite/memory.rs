//! An allocator that counts for each thread, and refuses a thread that has passed its cap.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

struct Counting;

#[derive(Clone, Copy)]
struct Usage {
    allocations: usize,
    held: isize,
    peak: isize,
    cap: isize,
}

thread_local! {
    static USAGE: Cell<Usage> = const { Cell::new(Usage { allocations: 0, held: 0, peak: 0, cap: isize::MAX }) };
}

/// Whether the thread may grow by this much.
fn note(growth: isize) -> bool {
    let mut usage = USAGE.get();
    usage.allocations += usize::from(growth > 0);
    usage.held += growth;
    usage.peak = usage.peak.max(usage.held);
    USAGE.set(usage);
    growth <= 0 || usage.held <= usage.cap
}

// SAFETY: each method is the system allocator's, or fails as an allocator may.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if note(layout.size() as isize) {
            // SAFETY: the caller's promises are the same.
            unsafe { System.alloc(layout) }
        } else {
            std::ptr::null_mut()
        }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        note(-(layout.size() as isize));
        // SAFETY: as for `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if note(size as isize - layout.size() as isize) {
            // SAFETY: as for `alloc`.
            unsafe { System.realloc(pointer, layout, size) }
        } else {
            std::ptr::null_mut()
        }
    }
}

/// How often some work allocates, and the most bytes that it holds at once.
pub fn measure(work: impl FnOnce()) -> (usize, usize) {
    USAGE.set(Usage {
        allocations: 0,
        held: 0,
        peak: 0,
        ..USAGE.get()
    });
    work();
    (USAGE.get().allocations, USAGE.get().peak as usize)
}

/// Does hostile work on a thread with a small stack and at most 400 MB.
pub fn confined(work: impl FnOnce() + Send + 'static) {
    let capped = || {
        USAGE.set(Usage {
            cap: 400 << 20,
            ..USAGE.get()
        });
        work();
    };
    std::thread::Builder::new()
        .stack_size(256 << 10)
        .spawn(capped)
        .unwrap()
        .join()
        .unwrap();
}

/// The result of some code that must take no more than so many steps and bytes.
fn within(steps: u64, memory: usize, code: &str) -> String {
    let mut script = rulemill::Script::new();
    script.set_limits(rulemill::Limits::default().steps(steps).memory(memory));
    script
        .evaluate(code)
        .map_or_else(|error| error.to_string(), |value| value.mold())
}

#[test]
fn a_queue_costs_the_same_whatever_its_length() {
    let code = "q: copy [] repeat i 100000 [append q i] loop 100001 [append q take q] first q";
    assert_eq!(within(10_000_000, 64 << 20, code), "2");
}

#[test]
fn rows_are_told_apart_by_their_contents() {
    let code = "rows: copy [] repeat i 20000 [append/only rows reduce [i // 19000 {a}]] length? unique rows";
    assert_eq!(within(10_000_000, 64 << 20, code), "19000");
}

#[test]
fn the_spellings_of_dead_words_are_freed() {
    assert_eq!(
        within(
            u64::MAX,
            8 << 20,
            "repeat i 400000 [w: load rejoin [{w} i]] w"
        ),
        "w400000"
    );
}
