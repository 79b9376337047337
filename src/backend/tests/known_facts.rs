//! What is known of the trackers' state, whatever their step.

use super::backends;
use super::baselines::{case, failing_links};
use super::dense::Matrix;
use crate::backend::fixture::Case;
use crate::float::Float;
use crate::method::Method;
use crate::network::Schedule;

/// Their second state vector is Y − G(X).
#[test]
fn tracking_keeps_the_sum_of_y_at_that_of_the_gradients_also_when_links_fail() {
    for (method, is_directed) in
        [(Method::GradientTracking, false), (Method::PushPull, false), (Method::PushPull, true)]
    {
        for schedule in [Schedule::synchronous(), failing_links()] {
            let fixture = Case { is_directed, schedule, ..case(method) }.build().unwrap();
            let (m, d) = (fixture.case.rows.len(), fixture.case.dim);
            for (name, mut backend) in backends(Float::F64) {
                let runner = backend.load(&fixture.job()).unwrap();
                for round in 0..40 {
                    runner.advance(round..round + 1, None).unwrap();
                    let state = runner.export().unwrap();
                    let state = Matrix::from_row_slice(m, 2 * d, state.records(2 * d * m).unwrap());
                    let excess = state.columns(d, d);
                    assert!(
                        excess.row_sum().amax() < 1e-13 * excess.amax(),
                        "{method} on {name}, round {round}"
                    );
                }
            }
        }
    }
}
