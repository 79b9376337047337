//! A round allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use super::{METHODS, mixed, unreliable};
use crate::backend::cpu;
use crate::backend::fixture::Case;
use crate::backend::tests::random_case;
use crate::float::Float;
use crate::method::Method;
use crate::network::{Compression, Schedule};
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
    let mut cases = Vec::new();
    for method in METHODS.into_iter().chain(Method::baselines(2)) {
        let schedule = if method.is_baseline() { Schedule::synchronous() } else { unreliable(0.5, 0.2) };
        cases.push(Case { schedule, ..mixed(method, Loss::Logistic) });
        cases.extend([mixed(method, Loss::Squares), Case::new(method, 50, 9)]);
    }
    for compression in [Compression::Top(2), Compression::Rand(2), Compression::Bits(2)].map(Some) {
        let (batch, schedule) = (Some(5), unreliable(1.0, 0.2));
        cases.push(Case { compression, batch, schedule, ..mixed(Method::Lead, Loss::Logistic) });
    }
    for (loss, schedule) in
        [(Loss::Huber(0.4), unreliable(0.5, 0.2)), (Loss::Squares, Schedule::synchronous())]
    {
        cases.push(Case { local: true, schedule, ..mixed(Method::Newton, loss) });
    }
    for case in cases.into_iter().chain((0..20).map(random_case)) {
        let (fixture, mut backend) = (case.build().unwrap(), cpu::backend(Float::F64));
        let count = || pool.broadcast(|_| ALLOCATIONS.get());
        // Advancing by no round sets up each thread's working memory.
        pool.install(|| backend.load(&fixture.job())?.advance(0..0, None)).unwrap();
        let before = count();
        pool.install(|| backend.runner()?.advance(0..20, None)).unwrap();
        assert!(before.iter().sum::<usize>() > 0);
        assert_eq!(count(), before, "{}", case.options().name());
    }
}
