//! The cpu backend: threads and SIMD.
