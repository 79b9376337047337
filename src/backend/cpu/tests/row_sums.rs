//! The sums over the host's rows, against the reference.

use super::against_reference::Picky;
use crate::backend::cpu::{local_bounds, row_sums};
use crate::backend::fixture::{Case, relative_error};
use crate::backend::reference;
use crate::method::Method;
use crate::problem::{Basis, Block, Holdings, Loss, RowWeights, Rows, WeightedRows};

const WEIGHTS: [RowWeights; 5] = [
    RowWeights::Exact,
    RowWeights::Cautious,
    RowWeights::AtLeast(0.2),
    RowWeights::Worst,
    RowWeights::SquaredSlope,
];

#[test]
fn sums_and_bounds_match_the_reference() {
    let losses = [Loss::Squares, Loss::Logistic, Loss::Huber(0.4), Loss::Poisson, Loss::custom(Picky)];
    for (loss, d) in losses.into_iter().flat_map(|loss| [1, 6, 22, 70].map(|d| (loss.clone(), d))) {
        let mut case = Case { loss: loss.clone(), revised: true, ..Case::new(Method::Newton, d, 37) };
        (case.rows[3], case.rows[20]) = (90, 1100);
        let fixture = case.build().unwrap();
        let (job, mut reference) = (fixture.revised_job(), reference::backend());
        let (expected, point) =
            (reference.load(&job).unwrap().row_sums().unwrap(), &fixture.druid().shift_rule.point);

        let (found, slopes) =
            (row_sums::loss_sums(job.rows, &loss, point), expected.loss_sums(point).unwrap());
        assert!(relative_error(&found[..d], &slopes.gradient) < 1e-12, "{loss}, d = {d}");
        assert!(
            relative_error(&found[2 * d..], &[slopes.value, slopes.curvature]) < 1e-12,
            "{loss}, d = {d}"
        );
        let scatter = expected.hessian(point, RowWeights::SquaredSlope).unwrap().diagonal();
        assert!(relative_error(&found[d..2 * d], scatter.as_slice()) < 1e-12, "{loss}, d = {d}");

        for weights in WEIGHTS {
            let weighted = WeightedRows { rows: job.rows, loss: &loss, point, weights };
            let (_, hessian) = row_sums::loss_sums_and_hessian(&weighted);
            let error =
                relative_error(hessian.as_slice(), expected.hessian(point, weights).unwrap().as_slice());
            assert!(error < 1e-12, "{loss}, d = {d}, {weights:?}");
            let error = relative_error(&local_bounds(&weighted), &reference::local_bounds(&weighted));
            assert!(error < 1e-12, "{loss}, d = {d}, {weights:?}");
        }
    }
}

#[test]
fn margins_of_shuffled_and_scaled_rows_with_an_intercept_match_a_plain_loop() {
    for loss in [Loss::Logistic, Loss::Poisson] {
        let fixture = Case { loss: loss.clone(), ..Case::new(Method::Newton, 9, 99) }.build().unwrap();
        let rows = fixture.job().rows;
        let holdings =
            Holdings { order: Some((0..rows.len() as u32).rev().collect()), ..rows.holdings.clone() };
        let basis = Basis {
            centre: vec![0.3; 9],
            scale: vec![1.7; 9],
            intercept: true,
            constant: 1.0,
            whitening: None,
        };
        let rows = Rows { holdings: &holdings, basis: &basis, ..rows };
        let step: Vec<f64> = (0..10).map(|j| f64::from(j).sin()).collect();

        let (mut block, mut expected) = (Block::default(), [0.0f64; 3]);
        rows.read(0..rows.len(), &mut block);
        for (row, &y) in block.features.chunks(10).zip(&block.targets) {
            let terms = || row.iter().zip(&step).map(|(a, s)| a * s);
            let change: f64 = terms().sum();
            let falls = if let Loss::Logistic = loss {
                (change > 0.0) == (y == 1.0)
            } else {
                change < 0.0 && y == 0.0
            };
            let rising = if falls { 0.0 } else { change.abs() };
            let found = [change.abs(), rising, rising / terms().map(f64::abs).sum::<f64>()];
            expected = std::array::from_fn(|k| f64::max(expected[k], found[k]));
        }
        assert!(relative_error(&row_sums::margin_changes(rows, &loss, &step), &expected) < 1e-13, "{loss}");
    }
}
