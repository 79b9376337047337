//! What a runner of programs promises beyond a round's arithmetic.

use std::sync::Arc;

use super::{backends, random_case};
use crate::backend::fixture::{Case, Echo, relative_error};
use crate::backend::{Backend, Job, cpu, reference};
use crate::float::Float;
use crate::method::program::ProgramRound;
use crate::method::{Round, State};
use crate::network::schedule::{CERTAIN, Waking, threshold};
use crate::network::{Compression, Part, Schedule};
use crate::{Error, Method, Program};

/// Two vectors in one exchange, and then another exchange.
fn two_exchanges() -> Program {
    Program::new("two exchanges", |net, [x, y]| {
        let x_next = net.mix(x) - 0.05 * net.mix(y) / (net.round() + 1.0);
        [x_next, net.gradient(x_next) - 0.1 * net.laplacian(x_next)]
    })
    .unwrap()
}

/// With every kind of draw.
fn drawing(case: Case) -> Case {
    let schedule = Schedule::new(5, Waking::Uniform(CERTAIN), threshold(0.3));
    Case { schedule, compression: Some(Compression::Bits(3)), batch: Some(6), step_decay: 0.5, ..case }
}

#[test]
fn a_run_goes_on_bit_for_bit_from_its_exported_state() {
    let baselines = Method::baselines(1).into_iter().map(|method| Case::new(method, 13, 45));
    let baselines = baselines.chain([drawing(Case::new(Method::Lead, 13, 45))]);
    for case in baselines.chain([Case::of_program(two_exchanges(), 3, 45)]).chain((1..6).map(random_case)) {
        let fixture = case.build().unwrap();
        for (name, mut backend) in
            backends(Float::F32).into_iter().chain([("reference", reference::backend())])
        {
            let runner = backend.load(&fixture.job()).unwrap();
            runner.advance(0..9, None).unwrap();
            let unbroken = runner.export().unwrap();
            let mut runner = backend.load(&fixture.job()).unwrap();
            for rounds in [0..1, 1..1, 1..4, 4..9] {
                runner.advance(rounds, None).unwrap();
                let state = runner.export().unwrap();
                runner = backend.load(&fixture.job()).unwrap();
                runner.import(&state).unwrap();
            }
            assert!(runner.export().unwrap() == unbroken, "{} on {name}", case.options().name());
            assert!(matches!(runner.import(&State::Records(vec![0.0])), Err(Error::Invalid(_))));
        }
    }
}

#[test]
fn the_thread_count_changes_no_bit() {
    let baselines = Method::baselines(2).into_iter().map(|method| Case::new(method, 7, 5001));
    for mut case in baselines.chain([Case::of_local(7, 5001), drawing(Case::new(Method::Choco, 7, 5001))]) {
        case.rows[40] = 9000;
        let fixture = case.build().unwrap();
        let [one, three] = [1, 3].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let mut backend = cpu::backend(Float::F32);
                let runner = fixture.run(&mut backend, 6).unwrap();
                (runner.export().unwrap(), runner.sums().unwrap(), runner.spread(&[0.5; 7]).unwrap())
            })
        });
        assert!(one == three, "{}", case.method);
    }
}

#[test]
fn a_coefficient_that_goes_wrong_in_some_round_is_an_error() {
    let program = Program::new("pole", |net, [x]| [x - net.gradient(x) / (net.round() - 3.0)]).unwrap();
    let fixture = Case::of_program(program, 3, 9).build().unwrap();
    for (name, mut backend) in backends(Float::F64) {
        let error = fixture.run(&mut backend, 3).unwrap().advance(3..5, None).unwrap_err().to_string();
        assert_eq!(error, "in pole, a coefficient is inf when net.round() is 3; it must be finite", "{name}");
    }
}

#[test]
fn ghosts_act_alike_on_all_backends() {
    for case in [
        Case::new(Method::Nids, 13, 40),
        Case::new(Method::Esom(1), 13, 40),
        drawing(Case::new(Method::Lead, 13, 40)),
        Case::of_program(two_exchanges(), 3, 40),
    ] {
        let fixture = case.build().unwrap();
        let Round::Program(whole) = fixture.job().round else { panic!("the case runs DRUID") };
        // The first two agents each trade a neighbour for a ghost.
        let mut part = Part { boundary: 2, ..Part::clone(fixture.job().part) };
        part.ids.extend([100, 101, 102]);
        let lists = Arc::make_mut(&mut part.lists);
        (lists.neighbours[0], lists.neighbours[lists.offsets[1] as usize]) = (42, 40);
        let mut round = ProgramRound::clone(whole);
        round.degrees = whole.degrees.iter().copied().chain([9, 1, 2]).collect();
        let job = Job { part: &Arc::new(part), round: Round::Program(&round), ..fixture.job() };
        let run = |mut backend: Backend| {
            let runner = backend.load(&job).unwrap();
            [0..3, 3..7]
                .into_iter()
                .for_each(|rounds| runner.advance(rounds, Some(&mut Echo::new(&job))).unwrap());
            runner.iterates().unwrap()
        };
        let expected = run(reference::backend());
        for (name, backend) in backends(Float::F64) {
            assert!(relative_error(&run(backend), &expected) < 1e-10, "{} on {name}", case.options().name());
        }
    }
}
