//! The keys of `[lifetime]` and of the nodes.

use super::*;

fn scenario(node_keys: &str, lifetime_keys: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let nodes = format!("nodes = [{{ alpha = 1, beta = 1, count = 3, {node_keys} }}]");
    sandbox.write("s.toml", format!("k = 2\n{nodes}\n[lifetime]\ntrials = 1\n{lifetime_keys}"));
    sandbox
}

#[test]
fn units_have_their_usual_spellings() {
    let year = 365.25 * 86_400.0;
    let check = |key: &str, json_key: &str, cases: &[(&str, f64)]| {
        let nodes =
            cases.iter().map(|(text, _)| format!("{{ alpha = 1, beta = 1, {key} = \"{text}\" }},"));
        let sandbox = Sandbox::new();
        let rest = "{ alpha = 1, beta = 1, afr = 0.1 }]\nlifetime = { trials = 1, duration = '1 s', repair_time = '1 s' }";
        sandbox.write("s.toml", format!("k = 1\nnodes = [{}{rest}", nodes.collect::<String>()));
        let result = sandbox.json("lifetime s.toml");
        for (index, (text, expected)) in cases.iter().enumerate() {
            let read = result["hardware"][index][json_key].as_f64().unwrap();
            assert!((read / expected - 1.0).abs() < 1e-12, "{text}: {read}");
        }
    };
    check(
        "mttf",
        "mean_life_seconds",
        &[
            ("15 min", 900.0),
            ("1h30min", 5400.0),
            ("2 Days 3 hrs", 183_600.0),
            ("6,5 d", 561_600.0),
            ("1.2e6 h", 4.32e9),
            ("1,200,000 hours", 4.32e9),
            ("6 months", year / 2.0),
            ("10y", 10.0 * year),
        ],
    );
    check(
        "afr",
        "mean_life_seconds",
        &[("2%", 50.0 * year), ("0,5 %", 200.0 * year), ("0.25", 4.0 * year)],
    );
    check(
        "uplink",
        "uplink_bytes_per_second",
        &[
            ("8 Mbit/s", 1e6),
            ("8 Mbps", 1e6),
            ("8mbps", 1e6),
            ("8 Mb/s", 1e6),
            ("8 MB/s", 8e6),
            ("8 MBps", 8e6),
            ("1 MiB/s", 1_048_576.0),
            ("1 gigabit per second", 1.25e8),
            ("86.4 GB/day", 1e6),
        ],
    );
}

#[test]
fn every_command_refuses_a_malformed_key() {
    for (node_keys, lifetime_keys, cause) in [
        ("afr = -1", "", "`afr` must be failures per node-year"),
        ("afr = 0.1, mttf = '1 y'", "", "exclude each other"),
        ("mttf = 1000", "", "a time with its unit"),
        ("uplink = '10 mb/s'", "", "could be bits or bytes; write \"10 Mbit/s\" or \"10 MB/s\""),
        ("uplink = '0 MB/s'", "", "a speed above 0"),
        ("weibull_shape = 0", "", "from 0.2 to 20"),
        ("outage_every = '3 d'", "", "`outage_length` is missing"),
        ("afr = 1", "timeout = '5m'", "could be minutes or months"),
        ("afr = 1", "duration = '1e9 years'", "at most 10,000 years"),
        ("afr = 1", "durration = '1 y'", "did you mean `duration`?"),
        ("afr = 1", "copies = 4", "from 1 to 3"),
        ("afr = 1", "compare = ['raid']", "\"replication\" or \"reed-solomon\""),
        ("afr = 1", "trace = { time_unit = 'days' }", "`path` is missing"),
        ("afr = 1", "trace = { path = 'x', columns = { nod = 'a' } }", "did you mean `node`?"),
        ("afr = 1", "trace.path = \"C:\\data\"", "'single quotes'"),
        ("afr\u{a0}= 1", "", "no-break"),
    ] {
        for command in ["bounds s.toml", "lifetime s.toml"] {
            assert_says(&scenario(node_keys, lifetime_keys).error(command, 2), cause);
        }
    }
}

#[test]
fn only_lifetime_asks_for_what_only_it_needs() {
    for (node_keys, lifetime_keys, cause) in [
        ("uplink = '1 MB/s'", "", "no node ever fails"),
        ("afr = 1", "", "how long a repair takes"),
        ("outage_every = '3 d', outage_length = '1 h'", "", "`lifetime.timeout` must say"),
        ("mttf = '1 s'", "repair_time = '1 h'", "the limit is 1e7"),
        ("afr = 1", "timeout = 0\ntrace.path = 'absent.csv'", "cannot read `absent.csv`"),
    ] {
        let sandbox = scenario(node_keys, lifetime_keys);
        assert_eq!(sandbox.json("bounds s.toml")["capacity"], 2);
        assert_says(&sandbox.error("lifetime s.toml", 2), cause);
    }
}

#[test]
fn least_reads_can_be_a_rival_and_every_scheme_has_its_mttdl() {
    let result = crate::support::json(
        "lifetime --alpha 2 --beta 1 -n 6 -k 4 --set nodes.*.afr=5% --set lifetime.repair_time=1d \
         --set lifetime.trials=500 --set lifetime.compare=random-least-reads",
    );
    let [all, least] = [0, 1].map(|scheme| &result["schemes"][scheme]);
    assert_eq!(least["name"], "random-least-reads");
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    let saving = number(&all["read_bytes_per_year"]) / number(&least["read_bytes_per_year"]);
    assert!((1.9..2.1).contains(&saving), "{saving}");
    // So rare a loss leaves nearly every trial its whole ten years.
    let years = number(&all["mttdl_years"]) * number(&all["loss_probability"]["estimate"]);
    assert!((years - 10.0).abs() < 0.05, "{years}");
}
