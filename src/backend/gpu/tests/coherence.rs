//! Finds storage buffers that threads may share across a barrier without `@coherent`.
//!
//! naga marks no buffer as coherent by itself, and on AMD's RDNA a wave can then read a stale line
//! from its cache. Software drivers never show that, so the search is in naga's IR. It looks at no
//! index: any write that a barrier may separate from a later read or write of that buffer counts.
//! A read before the barrier and a write after it does not, since no value passes between them.

use std::collections::BTreeSet;

use naga::{
    AddressSpace, Block, Expression, Function, GlobalVariable, Handle, MemoryDecorations, Module, Statement,
    TypeInner,
};

use super::variants;
use crate::backend::gpu::AdapterLimits;
use crate::float::Float;

type Buffer = Handle<GlobalVariable>;

/// What may have happened on some path up to a statement. It only grows along a path, so treating
/// `break`, `continue` and `return` as falling through can only find more.
#[derive(Clone, Default, PartialEq)]
struct History {
    written: BTreeSet<Buffer>,
    written_before_a_barrier: BTreeSet<Buffer>,
    shared: BTreeSet<Buffer>,
}

impl History {
    fn access(&mut self, buffer: Option<Buffer>, writes: bool) {
        self.shared.extend(buffer.filter(|buffer| self.written_before_a_barrier.contains(buffer)));
        self.written.extend(buffer.filter(|_| writes));
    }

    fn merge(&mut self, other: Self) {
        self.written.extend(other.written);
        self.written_before_a_barrier.extend(other.written_before_a_barrier);
        self.shared.extend(other.shared);
    }

    fn walk(&mut self, module: &Module, function: &Function, block: &Block) {
        let buffer = |pointer| plain_buffer(module, function, pointer);
        for statement in block {
            match statement {
                Statement::Emit(range) => {
                    for expression in range.clone() {
                        if let Expression::Load { pointer } = function.expressions[expression] {
                            self.access(buffer(pointer), false);
                        }
                    }
                }
                Statement::Store { pointer, .. } => self.access(buffer(*pointer), true),
                Statement::ControlBarrier(_)
                | Statement::MemoryBarrier(_)
                | Statement::WorkGroupUniformLoad { .. } => {
                    self.written_before_a_barrier.extend(&self.written);
                }
                Statement::Call { function: callee, .. } => {
                    let callee = &module.functions[*callee];
                    let into_storage =
                        |ty: &TypeInner| matches!(ty.pointer_space(), Some(AddressSpace::Storage { .. }));
                    assert!(
                        !callee
                            .arguments
                            .iter()
                            .any(|argument| into_storage(&module.types[argument.ty].inner)),
                        "pointers into buffers are not followed through calls"
                    );
                    self.walk(module, callee, &callee.body);
                }
                Statement::Block(inner) => self.walk(module, function, inner),
                Statement::If { accept, reject, .. } => {
                    let mut other = self.clone();
                    other.walk(module, function, reject);
                    self.walk(module, function, accept);
                    self.merge(other);
                }
                Statement::Switch { cases, .. } => {
                    cases.iter().for_each(|case| self.walk(module, function, &case.body));
                }
                Statement::Loop { body, continuing, .. } => loop {
                    let before = self.clone();
                    self.walk(module, function, body);
                    self.walk(module, function, continuing);
                    if *self == before {
                        break;
                    }
                },
                _ => {}
            }
        }
    }
}

/// The storage buffer that a pointer leads into, unless it leads to an atomic.
fn plain_buffer(module: &Module, function: &Function, pointer: Handle<Expression>) -> Option<Buffer> {
    let buffer = function.originating_global(pointer)?;
    let global = &module.global_variables[buffer];
    (matches!(global.space, AddressSpace::Storage { .. }) && !is_all_atomic(module, global.ty))
        .then_some(buffer)
}

fn is_all_atomic(module: &Module, ty: Handle<naga::Type>) -> bool {
    match &module.types[ty].inner {
        TypeInner::Atomic(_) => true,
        TypeInner::Array { base, .. } => is_all_atomic(module, *base),
        TypeInner::Struct { members, .. } => members.iter().all(|member| is_all_atomic(module, member.ty)),
        _ => false,
    }
}

/// The buffers that may be shared across a barrier.
pub(super) fn shared_buffers(module: &Module) -> BTreeSet<Buffer> {
    let (main, mut history) = (&module.entry_points[0].function, History::default());
    history.walk(module, main, &main.body);
    history.shared
}

/// The names of those that are not coherent.
fn unprotected(source: &str) -> Vec<String> {
    let module = naga::front::wgsl::parse_str(source).unwrap();
    shared_buffers(&module)
        .into_iter()
        .map(|buffer| &module.global_variables[buffer])
        .filter(|global| !global.memory_decorations.contains(MemoryDecorations::COHERENT))
        .map(|global| global.name.clone().unwrap())
        .collect()
}

/// Sizes on both sides of every switch between registers, workgroup memory and device memory.
const DIMS: [usize; 3] = [3, 13, 70];

#[test]
fn every_buffer_shared_across_a_barrier_is_coherent() {
    for variant in [Float::F32, Float::F64]
        .into_iter()
        .flat_map(|float| variants::all(float, &DIMS, AdapterLimits::lowered(AdapterLimits::LEAST.binding)))
    {
        assert_eq!(unprotected(&variant.source), [""; 0], "{}", variant.name());
    }
}

#[test]
fn the_kernels_that_share_a_buffer_are_caught_without_the_attribute() {
    let variants = variants::all(Float::F32, &[70], AdapterLimits::LEAST);
    for (name, buffer) in [
        ("primal-f32-70-split-split-newton", "work"),
        ("anchor-f32-70-team-gram-gradient-draws", "tableaux"),
        ("primal-f32-70-team-fused-bfgs", "state"),
        ("primal-f32-70-team-fused-lbfgs", "state"),
    ] {
        let variant = variants.iter().find(|variant| variant.name() == name).expect(name);
        let bare = variant.source.replace("@coherent", "");
        assert_eq!(unprotected(&bare), [buffer], "{name}");
        assert_eq!(unprotected(&bare.replace("storageBarrier();", "")), [buffer], "{name}");
    }
}

#[test]
fn only_a_write_with_a_barrier_before_the_next_access_counts() {
    let bodies = [
        ("b[i] = 1.0; storageBarrier(); _ = b[0];", true),
        ("b[i] = 1.0; workgroupBarrier(); b[0] = 2.0;", true),
        ("put(i); _ = workgroupUniformLoad(&w); _ = b[0];", true),
        ("for (var n = 0; n < 2; n++) { _ = b[0]; workgroupBarrier(); put(i); }", true),
        ("let x = b[0]; storageBarrier(); b[i] = x;", false),
        ("if w == 0u { put(i); } else { workgroupBarrier(); } _ = b[i];", false),
        ("atomicStore(&a, 1u); storageBarrier(); _ = atomicLoad(&a);", false),
    ];
    for (body, shared) in bodies {
        let source = format!(
            "@group(0) @binding(0) var<storage, read_write> b: array<f32>;
            @group(0) @binding(1) var<storage, read_write> a: atomic<u32>;
            var<workgroup> w: u32;
            fn put(i: u32) {{ b[i] = 1.0; }}
            @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) i: u32) {{ {body} }}"
        );
        assert_eq!(unprotected(&source).len(), usize::from(shared), "{body}");
    }
}
