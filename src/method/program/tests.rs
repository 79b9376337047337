//! What follows from a program's text, and what is refused.

use super::*;
use crate::method::{Options, ParameterValues};
use crate::network::{Graph, Messages, Part};
use crate::{Compression, Method, Regularizer, Result};

fn tracking() -> Program {
    let program = Program::new("tracking", |net, [x, y, old]| {
        let x = net.mix(x) - net.step() * y;
        let new = net.gradient(x);
        [x, net.mix(y) + new - old, new]
    });
    program.unwrap()
}

fn round_of(program: &Program) -> Result<ProgramRound> {
    let graph = Graph::from_edges(3, &[(0, 1), (1, 2)])?;
    let regularizer = RegularizerShare::new(&Regularizer::None, &[], 0, 3);
    ProgramRound::new(
        program,
        ParameterValues::from_fn(|_| Some(0.1)),
        regularizer,
        (&graph, &Part::whole(&graph)),
    )
}

#[test]
fn mixes_that_do_not_depend_on_each_other_share_an_exchange() {
    let twice = Program::new("twice", |net, [x]| [net.mix(net.mix(x)) - net.gradient(x)]).unwrap();
    let same = Program::new("same", |net, [x]| [net.mix(x) + net.laplacian(x) - net.gradient(x)]).unwrap();
    let unused = Program::new("unused", |net, [x]| {
        let _ = net.mix(x);
        [x - net.gradient(x)]
    });
    let baseline = |method: Method| method.program().unwrap().unwrap();
    for (program, [exchanges, vectors, widest]) in [
        (tracking(), [1, 2, 2]),
        (twice, [2, 2, 1]),
        (same, [1, 1, 1]),
        (unused.unwrap(), [0, 0, 0]),
        (baseline(Method::PgExtra), [1, 1, 1]),
        (baseline(Method::P2d2), [1, 1, 1]),
        (baseline(Method::Nids), [1, 1, 1]),
        (baseline(Method::Esom(3)), [4, 4, 1]),
        (baseline(Method::GradientTracking), [1, 2, 2]),
        (baseline(Method::PushPull), [1, 2, 2]),
        (baseline(Method::Lead), [1, 1, 1]),
        (baseline(Method::Opapc), [4, 4, 1]),
        (baseline(Method::NetworkDane), [4, 8, 2]),
    ] {
        assert_eq!(
            program.messages(),
            Messages { exchanges, vectors, widest, ..Messages::default() },
            "{program:?}"
        );
    }
}

#[test]
fn only_a_compressed_vector_or_the_update_of_a_copy_is_counted_as_compressed() {
    let options = Options { compression: Some(Compression::Top(1)), ..Options::default() };
    let program = Program::new("p", |net, [x, copy, other]| {
        let q = net.compress(x - copy);
        let (copy, no_copy) = (copy + q, other + q);
        [net.mix(q) + net.mix(copy) + net.mix(no_copy) + net.mix(x) - net.gradient(x), copy, x]
    });
    let messages = program.unwrap().with_options(&options).messages();
    assert_eq!((messages.vectors, messages.compressed, messages.updates_of_copies), (4, 2, 1));
}

#[test]
fn esom_factors_once_a_round_or_once_in_all_and_its_memory_does_not_grow_with_its_repeats() {
    let size = |inner, is_quadratic| {
        Method::Esom(inner).program().unwrap().unwrap().segments(Cuts::NONE, is_quadratic).size
    };
    let counts = |size: ProgramSize| (size.gradients, size.factorizations, size.solves);
    assert_eq!([counts(size(5, false)), counts(size(5, true))], [(1, 1, 6), (1, 0, 6)]);
    assert_eq!(size(5, false).stored_vectors, size(500, false).stored_vectors);
}

#[test]
fn a_malformed_program_is_refused_with_its_mistake() {
    let many = |count: u32| (1..=count).map(f64::from);
    let refusals = [
        (Program::new("", |net, [x]| [net.gradient(x)]), "needs a name"),
        (Program::new("a,b", |net, [x]| [net.gradient(x)]), "without commas"),
        (Program::new("p", |_, []| []), "the program p has 0 state vectors"),
        (Program::new::<33>("p", |_, state| state), "has 33 state vectors"),
        (Program::new("p", |net, [x, _]| [net.mix(x), net.gradient(x)]), "never lets a gradient reach"),
        (Program::new("p", |net, [x]| [f64::NAN * net.gradient(x)]), "has the coefficient NaN"),
        (Program::new("p", |net, [x]| [net.gradient(x) / 0.0]), "has the coefficient inf"),
        (
            Program::new("p", |net, [x]| [net.round() * net.degree() * net.gradient(x)]),
            "both the round and the agent",
        ),
        (
            Program::new("p", |net, [x]| net.repeat(u32::MAX, [x], |[x]| [net.gradient(x)])),
            "more than 1048576 operations",
        ),
        (
            Program::new("p", |net, [x]| [many(33).fold(net.gradient(x), |sum, c| sum + net.mix(c * x))]),
            "mixes 33 vectors",
        ),
        (
            Program::new("p", |net, [x]| {
                [many(17).fold(net.gradient(x), |sum, c| sum + (c + net.round()) * x)]
            }),
            "has 17 coefficients",
        ),
    ];
    for (program, mistake) in refusals {
        let message = program.unwrap_err().to_string();
        assert!(message.contains(mistake), "{message}");
    }
}

#[test]
fn a_coefficient_that_does_not_suit_its_place_is_refused() {
    let refusals = [
        (
            Program::new("p", |net, [x]| [net.prox(-net.step(), net.gradient(x))]),
            "in p, the step of a prox is -0.1; it must be finite and positive",
        ),
        (
            Program::new("p", |net, [x]| [net.solve(x, net.degree() - 2.0, net.gradient(x))]),
            "the shift of a solve is -1 at agent 0",
        ),
        (
            Program::new("p", |net, [x]| [net.gradient(x) / (net.degree() - 2.0)]),
            "a coefficient is inf at agent 1",
        ),
    ];
    for (program, mistake) in refusals {
        let message = round_of(&program.unwrap()).map(drop).unwrap_err().to_string();
        assert!(message.contains(mistake), "{message}");
    }
}

#[test]
fn the_sums_that_a_round_keeps_are_found() {
    let correction = |program: &Program| round_of(program).unwrap().invariant_correction();
    // Σ(y − old) stays zero, so a correction must bring those two means together and leave x alone.
    let means = nalgebra::DVector::from_column_slice(&[5.0, 1.0, 3.0]);
    let corrected = &means - correction(&tracking()) * &means;
    assert!((corrected[0] - 5.0).abs() < 1e-9 && (corrected[1] - corrected[2]).abs() < 1e-9, "{corrected}");
    let descent = Program::new("descent", |net, [x]| [net.mix(x) - net.step() * net.gradient(x)]).unwrap();
    assert_eq!(correction(&descent).amax(), 0.0);
    let late_momentum = Program::new("late momentum", |net, [x, v]| {
        let v = v + (net.round().min(101.0) - net.round().min(100.0)) * (net.gradient(x) - 0.1 * v);
        [net.mix(x) - net.step() * (net.gradient(x) + v), v]
    });
    assert_eq!(correction(&late_momentum.unwrap()).amax(), 0.0);
    // The second state vector of each is a dual variable.
    use Method::*;
    for method in
        [PgExtra, P2d2, Nids, Esom(1), GradientTracking, ExactDiffusion, PushPull, Lead, NetworkDane]
    {
        let correction = correction(&method.program().unwrap().unwrap());
        assert!(
            (correction[(1, 1)] - 1.0).abs() < 1e-9 && correction.row(0).amax() < 1e-9,
            "{method}: {correction}"
        );
    }
}
