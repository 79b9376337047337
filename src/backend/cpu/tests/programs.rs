//! Programs against the reference.

use super::against_reference::{GroupLasso, assert_matches};
use super::{mixed, unreliable};
use crate::backend::fixture::Case;
use crate::backend::tests::random_case;
use crate::{Compression, Loss, Method, Regularizer};

#[test]
fn random_programs_match_the_reference() {
    (0..400).for_each(|seed| assert_matches(&random_case(seed), 4));
}

#[test]
fn every_baseline_matches_the_reference_at_every_size_and_with_rows_in_every_place() {
    for (method, loss) in
        Method::baselines(2).into_iter().flat_map(|m| [(m, Loss::Logistic), (m, Loss::Squares)])
    {
        assert_matches(&mixed(method, loss.clone()), 3);
        for dim in [1, 3, 8, 13, 33, 70, 300] {
            let mut case =
                Case { loss: loss.clone(), ..Case::new(method, dim, if dim < 100 { 19 } else { 5 }) };
            assert_matches(&case, 3);
            case.rows.iter_mut().step_by(2).for_each(|rows| *rows += dim as u32 * 2 / 3);
            assert_matches(&case, 3);
        }
    }
}

#[test]
fn draws_and_directions_match_the_reference() {
    for loss in [Loss::Logistic, Loss::Squares] {
        let failing = |method| Case { schedule: unreliable(1.0, 0.3), ..mixed(method, loss.clone()) };
        assert_matches(&Case { batch: Some(7), step_decay: 0.5, ..failing(Method::Dgd) }, 3);
        let mut directed = Case { is_directed: true, ..failing(Method::PushPull) };
        directed.edges.extend((1..200).map(|other| (0, other)));
        assert_matches(&directed, 3);
    }
    for (dim, method) in
        [1, 5, 13, 33].into_iter().flat_map(|dim| [(dim, Method::Choco), (dim, Method::Lead)])
    {
        let kept = (dim as u32).div_ceil(3);
        for compression in [Compression::Top(kept), Compression::Rand(kept), Compression::Bits(2)].map(Some) {
            assert_matches(&Case { compression, ..Case::new(method, dim, 19) }, 3);
        }
    }
}

#[test]
fn a_custom_prox_and_a_hub_of_80_000_match_the_reference() {
    let nids = Case::new(Method::Nids, 6, 21);
    assert_matches(&Case { regularizer: Regularizer::custom(GroupLasso), ..nids.clone() }, 5);
    let edges = (1..=80_000).map(|leaf| (0, leaf)).collect();
    assert_matches(&Case { edges, rows: vec![1; 80_001], dim: 2, ..nids }, 3);
}
