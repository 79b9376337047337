//! A round allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use super::{METHODS, mixed, unreliable};
use crate::backend::fixture::Case;
use crate::backend::{Float, cpu};
use crate::problem::Loss;

thread_local! {
    /// For each thread, since other tests run beside this one.
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator as it is, and the count itself allocates nothing.
#[expect(unsafe_code)]
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[test]
fn rounds_allocate_nothing() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for method in METHODS {
        let asynchronous = Case { schedule: unreliable(0.5, 0.2), ..mixed(method, Loss::Logistic) };
        for case in [asynchronous, mixed(method, Loss::Squares), Case::new(method, 50, 9)] {
            let (fixture, mut backend) = (case.build().unwrap(), cpu::backend(Float::F64));
            let count = || pool.broadcast(|_| ALLOCATIONS.get());
            // Advancing by no round sets up each thread's working memory.
            pool.install(|| backend.load(&fixture.job()).and_then(|()| backend.advance(0..0, None))).unwrap();
            let before = count();
            pool.install(|| backend.advance(0..20, None)).unwrap();
            assert!(before.iter().sum::<usize>() > 0);
            assert_eq!(count(), before, "{method}");
        }
    }
}
