//! The engine alone, on one thread and on each instruction set: `cargo bench`.

use crackplan_engine::{
    Accuracy, Level, Model, Nodes, Part, Pilot, Question, Reference, Request, Runner, Sampling,
    Step, adapt, count, integrate,
};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use serde_json::{Value, json};

fn model(mut spec: Value) -> Model {
    spec["c_units"] = json!([1.0, 1.0]);
    let kinds = json!([{"up_to": 1e9, "stress_factor": 1.0}]);
    spec["repair"] = json!({"effect": "renew", "threshold": 0.0, "kinds": kinds});
    Model::new(&serde_json::from_value(spec).expect("a valid spec")).expect("a valid model")
}

fn random(slot: &str, marginal: Value, redrawn: bool) -> Value {
    json!({"slot": slot, "marginal": marginal, "redrawn": redrawn})
}

fn method(pod: Value) -> Value {
    json!([{"pod": pod, "ceiling": 1.0, "persistent": false, "measure": "depth"}])
}

fn rare_failure() -> Model {
    model(json!({
        "fixed": [["critical_crack", 25.0], ["m", 3.0], ["stress", 21.03], ["cycles", 5e6]],
        "random": [
            random("initial_crack", json!({"weibull": [0.043, 1.0]}), true),
            random("c", json!({"lognormal": [-29.335, 0.2533]}), false),
            random("stress_factor", json!({"normal": [1.0, 0.15]}), false),
        ],
        "law": "paris",
        "geometry": {"power_law": {"exponent": 0.0, "reference": 1.0}},
        "methods": method(json!({"exponential": {"mean": 0.89}})),
    }))
}

fn offshore_weld() -> Model {
    model(json!({
        "fixed": [["critical_crack", 24.0], ["aspect_ratio", 0.62], ["m", 5.1], ["m2", 2.88],
                  ["threshold", 63.0], ["stress", 10.0], ["cycles", 5e6]],
        "random": [
            random("initial_crack", json!({"lognormal": [-2.078, 0.601]}), true),
            random("c", json!({"lognormal": [-40.557, 1.166]}), true),
            random("c2", json!({"lognormal": [-28.319, 0.555]}), true),
            random("stress_factor", json!({"lognormal": [-0.0196, 0.198]}), false),
        ],
        "geometry": {"surface_crack": {"thickness": 30.0, "bending_ratio": 0.25, "attachment_length": 45.0}},
        "law": "two_stage",
        "spectrum": {"weibull": {"shape": 0.9}},
        "methods": method(json!({"log_logistic": {"a50": 0.45, "slope": 0.9}})),
    }))
}

fn periodic(years: u32, inspections: u32) -> Question {
    let interval = f64::from(years) / f64::from(inspections + 1);
    let plan = (1..=inspections).map(|k| Step { time: interval * f64::from(k), method: Some(0) });
    Question {
        plans: vec![plan.collect()],
        time_grid: (1..=years).map(f64::from).collect(),
        branches: true,
        ..Question::default()
    }
}

fn engine(criterion: &mut Criterion) {
    let cases = [
        ("rare-failure, no plan", rare_failure(), periodic(20, 0), 1 << 20),
        ("rare-failure", rare_failure(), periodic(20, 4), 1 << 20),
        ("offshore-weld", offshore_weld(), periodic(25, 4), 1 << 12),
    ];
    let pilot = Pilot {
        seed: 1,
        effort: 1,
        line_sampling: true,
        broad: false,
        reference: Reference::default(),
    };
    let sampling =
        Sampling { seed: 1, replicates: 4, first: 0, points: 1024, accuracy: Accuracy::Standard };
    for (name, model, question, samples) in &cases {
        let request = &Request::new(model, question.clone()).expect("a valid question");
        let mut group = criterion.benchmark_group(*name);
        group.sample_size(10);
        for level in Level::available() {
            let runner = Runner::new(level, 1, &|_| true);
            let pilot = || {
                adapt(&runner, model, request, &[(Part::PresentCrack, pilot.clone())])
                    .expect("a proposal")
                    .remove(0)
            };
            let proposal = pilot();
            group.throughput(Throughput::Elements(*samples as u64));
            group.bench_function(format!("crude/{}", level.name()), |bencher| {
                bencher.iter(|| count(&runner, model, request, *samples, 1, 1))
            });
            group.throughput(Throughput::Elements(4096));
            group.bench_function(format!("present crack/{}", level.name()), |bencher| {
                bencher.iter(|| {
                    integrate(&runner, model, &proposal, request, sampling, Nodes::NONE, None)
                })
            });
            group.throughput(Throughput::Elements(1));
            group.bench_function(format!("pilot/{}", level.name()), |bencher| bencher.iter(pilot));
        }
    }
}

criterion_group!(benches, engine);
criterion_main!(benches);
