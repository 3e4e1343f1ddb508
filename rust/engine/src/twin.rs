//! Every instruction set against plain scalar code.

use crate::{
    Accuracy, Error, Level, Model, Nodes, Part, Pilot, Probe, Question, Reference, Request, Runner,
    Sampling, Step, adapt, count, integrate, means, probe,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::json;

const CRITICAL: f64 = 20.0;
const CYCLES: f64 = 1e6;
const STRESS: f64 = 40.0;
const POD_MEAN: f64 = 2.0;
const END: f64 = 20.0;

#[derive(Clone, Debug)]
struct Case {
    initial: f64,
    m: f64,
    exponent: f64,
    life: f64,
    persistent: bool,
    /// A toughness that is never reached sends the same crack through the integrator.
    integrated: bool,
}

const PLAIN: Case =
    Case { initial: 0.2, m: 3.0, exponent: 0.0, life: 25.0, persistent: false, integrated: false };

impl Case {
    fn power(&self) -> f64 {
        1.0 - self.m * (self.exponent + 0.5)
    }

    fn depth(&self, age: f64) -> f64 {
        let (start, end) = (self.initial.powf(self.power()), CRITICAL.powf(self.power()));
        (start + (end - start) * (age / self.life).min(1.0)).powf(1.0 / self.power())
    }

    /// With `ln_sd`, C is lognormal and the life is its median.
    fn model(&self, ln_sd: Option<f64>) -> Model {
        let integral =
            (CRITICAL.powf(self.power()) - self.initial.powf(self.power())) / self.power();
        let c =
            integral / (self.life * CYCLES * (STRESS * std::f64::consts::PI.sqrt()).powf(self.m));
        let mut fixed = vec![
            ("critical_crack", CRITICAL),
            ("m", self.m),
            ("stress", STRESS),
            ("cycles", CYCLES),
        ];
        fixed.extend([("initial_crack", self.initial), ("c", c)]);
        fixed.extend(self.integrated.then_some(("toughness", 1e9)));
        let random = ln_sd.map(
            |sd| json!({"slot": "c", "marginal": {"lognormal": [c.ln(), sd]}, "redrawn": true}),
        );
        let pod = json!({"exponential": {"mean": POD_MEAN}});
        let spec = json!({
            "fixed": fixed,
            "random": Vec::from_iter(random),
            "geometry": {"power_law": {"exponent": self.exponent, "reference": 1.0}},
            "law": "paris",
            "c_units": [1.0, 1.0],
            "repair": {"effect": "renew", "threshold": 0.0, "kinds": [{"up_to": 1e9, "stress_factor": 1.0}]},
            "methods": [{"pod": pod, "ceiling": 0.9, "persistent": self.persistent, "measure": "depth"}],
        });
        Model::new(&serde_json::from_value(spec).unwrap()).unwrap()
    }

    /// The probability of failure, by walking all branches. `unfound` is the probability of the misses so far.
    fn enumerate(&self, born: f64, unfound: f64, times: &[f64]) -> f64 {
        let Some((&time, later)) =
            times.split_first().filter(|(time, _)| born + self.life > **time)
        else {
            return f64::from(born + self.life <= END);
        };
        let miss = 1.0 - 0.9 * (1.0 - (-self.depth(time - born) / POD_MEAN).exp());
        let given = if self.persistent { miss / unfound } else { miss };
        given * self.enumerate(born, unfound * given, later)
            + (1.0 - given) * self.enumerate(time, 1.0, later)
    }
}

fn cases() -> impl Strategy<Value = Case> {
    (0.05..2.0, 2.9..4.5, -0.1..0.1, 3.0..30.0, any::<bool>(), any::<bool>()).prop_map(
        |(initial, m, exponent, life, persistent, integrated)| Case {
            initial,
            m,
            exponent,
            life,
            persistent,
            integrated,
        },
    )
}

fn request(model: &Model, times: &[f64]) -> Result<Request, Error> {
    let plan = times.iter().map(|&time| Step { time, method: Some(0) }).collect();
    Request::new(
        model,
        Question { plans: vec![plan], time_grid: vec![END], branches: true, ..Question::default() },
    )
}

/// Each replicate's estimate of the failure probability.
fn failure(
    runner: &Runner,
    model: &Model,
    request: &Request,
    replicates: usize,
    points: usize,
) -> Vec<f64> {
    let pilot = Pilot {
        seed: 5,
        effort: 1,
        line_sampling: true,
        broad: false,
        reference: Reference::default(),
    };
    let mut totals = vec![0.0; replicates];
    for (seed, part) in [(1, Part::PresentCrack), (2, Part::AfterRepair)] {
        let proposal = adapt(runner, model, request, &[(part, pilot.clone())]).unwrap().remove(0);
        let sampling =
            Sampling { seed, replicates, first: 0, points, accuracy: Accuracy::Standard };
        let sums =
            integrate(runner, model, &proposal, request, sampling, Nodes::NONE, None).unwrap();
        let failing = means(request, &sums).unwrap().failing.values;
        totals.iter_mut().zip(failing).for_each(|(total, mean)| *total += mean);
    }
    totals
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn lives_and_depths_follow_the_closed_form(case in cases(), count in 1usize..150) {
        let scores: Vec<f64> = (0..count).map(|k| k as f64 / 50.0 - 1.5).collect();
        let asked = Probe { points: &scores, count, dates: &[1.0], repair: None, misses: false, accuracy: Accuracy::Standard };
        let allowed = if case.integrated { 2e-4 } else { 1e-8 };
        for level in Level::available() {
            let found = probe(&Runner::new(level, 1, &|_| true), &case.model(Some(0.3)), &asked).unwrap();
            for (k, z) in scores.iter().enumerate() {
                let speed = (0.3 * z).exp();
                prop_assert!((found.failure_time.values[k] * speed / case.life - 1.0).abs() < allowed);
                prop_assert!((found.depth.values[k] / case.depth(speed) - 1.0).abs() < allowed);
            }
        }
    }

    #[test]
    fn the_tree_sums_what_enumeration_does(case in cases(), mut times in prop::collection::vec(0.5..END, 0..8)) {
        let case = Case { integrated: false, ..case };
        times.sort_by(f64::total_cmp);
        let model = case.model(None);
        let request = request(&model, &times).unwrap();
        let expected = case.enumerate(0.0, 1.0, &times);
        for level in Level::available() {
            let runner = Runner::new(level, 1, &|_| true);
            prop_assert!((failure(&runner, &model, &request, 1, 64)[0] - expected).abs() <= 1e-7 * expected);
            let samples = 20_001.0;
            let counts = count(&runner, &model, &request, samples as usize, 1, 3).unwrap();
            let counts = means(&request, &counts).unwrap();
            prop_assert_eq!(counts.weight.values[0], samples);
            let scatter = (samples * expected * (1.0 - expected).max(0.0)).sqrt();
            prop_assert!((counts.failing.values[0] - samples * expected).abs() <= 4.5 * scatter + 1.0);
        }
    }
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let model = PLAIN.model(Some(0.5));
    let request = request(&model, &[5.0, 9.0, 15.0]).unwrap();
    let run = |threads| {
        let runner = Runner::new(Level::best(), threads, &|_| true);
        (
            failure(&runner, &model, &request, 8, 4096),
            count(&runner, &model, &request, 300_000, 4, 1).unwrap(),
        )
    };
    assert_eq!(run(1), run(3));
}

#[test]
fn a_request_that_makes_no_sense_is_an_error() {
    for times in [&[9.0, 5.0][..], &[-1.0], &[END + 1.0], &[f64::NAN]] {
        assert!(request(&PLAIN.model(None), times).is_err());
    }
}
