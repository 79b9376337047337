// Two ways to store a symmetric matrix in D(D + 1)/2 numbers.
//
// By *bands*, entry bD + i is the one at (i, (i + b) mod D). Every band but perhaps the last is D
// long, so a team shares the work evenly and reads whole runs. Products use this form.
// By *columns* of the lower triangle is the form that Cholesky's method needs.

const TRIANGLE = D * (D + 1u) / 2u;

// (i + b) mod D, for b ≤ D.
fn wrapped(i: u32, b: u32) -> u32 {
    return select(i + b, i + b - D, i + b >= D);
}

// Where the entry in row i ≥ column c lies by columns.
fn by_columns(i: u32, c: u32) -> u32 {
    return c * D - c * (c + 1u) / 2u + i;
}
