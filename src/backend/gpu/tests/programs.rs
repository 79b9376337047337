//! Programs on the device. `study/check.rs` has the baselines' cases.

use super::{backend, device, sharded};
use crate::backend::fixture::Case;
use crate::backend::tests::random_case;
use crate::float::Float;
use crate::{Layout, Loss, Method};

#[test]
fn random_programs_match_the_reference() {
    let Some(device) = device() else { return };
    for seed in 0..48 {
        let (float, tolerance) =
            if seed % 2 == 0 && device.adapter().f64 { (Float::F64, 1e-10) } else { (Float::F32, 1e-4) };
        let gpu =
            if seed % 3 == 0 { sharded(float, Layout::Auto, 16_384) } else { backend(float, Layout::Auto) };
        let mut gpu = gpu.unwrap();
        let (error, part) = random_case(seed).build().unwrap().compare(&mut gpu, 4).unwrap();
        assert!(error < tolerance, "seed {seed}: {part} is off by {error:e}");
    }
}

#[test]
fn a_first_order_baseline_takes_one_dispatch_a_round() {
    for (dim, loss) in [(3, Loss::Squares), (13, Loss::Logistic)] {
        for method in [Method::Nids, Method::PgExtra, Method::P2d2] {
            let Some(mut gpu) = backend(Float::F32, Layout::Auto) else { return };
            let fixture = Case { loss: loss.clone(), rows: vec![20; 40], ..Case::new(method, dim, 40) }
                .build()
                .unwrap();
            let profile = gpu.load(&fixture.job()).unwrap().profile(0..2).unwrap().unwrap();
            assert_eq!(profile.dispatches, 1, "{method}");
            assert!(profile.bytes >= profile.least_bytes, "{method}: {profile:?}");
        }
    }
}

#[test]
fn a_layout_that_cannot_keep_a_factor_is_refused() {
    let Some(mut gpu) = backend(Float::F32, Layout::Team) else { return };
    let refusal = gpu.load(&Case::new(Method::Esom(1), 3, 9).build().unwrap().job()).map(drop).unwrap_err();
    assert!(refusal.to_string().contains("the team layout cannot run this method's solves"), "{refusal}");
}
