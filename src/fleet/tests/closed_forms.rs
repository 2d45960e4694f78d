//! Cases whose right values are known.

use itertools::Itertools;

use super::{HOUR_SECONDS, covers, settings, study};
use crate::fleet::burst::BurstSampler;
use crate::fleet::lineup::Lineup;
use crate::fleet::{self, Bottleneck, Domain, LoneRebuild, Settings};
use crate::sim::Interval;

const DAY_YEARS: f64 = 1.0 / 365.25;
const FANO: [[usize; 3]; 7] =
    [[1, 2, 3], [1, 4, 5], [1, 6, 7], [2, 4, 6], [2, 5, 7], [3, 4, 7], [3, 5, 6]];
const DECLUSTERED: &str = "fleet.hosts = 50\nfleet.disk = '20 TB'\nfleet.afr = '10%'\nfleet.link = 'unlimited'\n\
    fleet.ec = '8+2'\nfleet.data = '640 TB'\nfleet.groups = 20000\nlifetime.timeout = 0\n";

/// Three copies on seven disks, with these keys for the first four and for the rest.
fn seven_disks(first: &str, rest: &str, groups: &[[usize; 3]]) -> String {
    format!(
        "fleet.hosts = [{{ count = 4, {first} }}, {{ count = 3, {rest} }}]\nfleet.disk = '1 TB'\n\
         fleet.placement = {groups:?}\nfleet.rebuild = 'replacement'\nlifetime.repair_time = '1 day'\n"
    )
}

/// Each case with its chance of loss: (f + 1) · T^f · Σ Π λ, over the sets of f + 1 that share a group.
fn fixed_time_cases() -> Vec<(&'static str, String, f64)> {
    let clusters = "fleet.hosts = 50\nfleet.disk = '1 TB'\nfleet.afr = '10%'\nfleet.ec = '8+2'\nfleet.groups = 5\n\
                    fleet.placement = 'clustered'\nlifetime.repair_time = '2 days'\n";
    let triples = (1..=7).array_combinations().collect_vec();
    let (even, ageing) = ("afr = '2%'", "afr = '2%', weibull_shape = 3");
    // With a cumulative hazard of (t/η)³, the rate at which three overlap is 3T²·(3t²/η³)³.
    let inverse_scale = 0.02 * statrs::function::gamma::gamma(4.0 / 3.0);
    let of_ageing = 7.0 * 3.0 * DAY_YEARS.powi(2) * 27.0 * inverse_scale.powi(9) / 7.0;
    vec![
        ("five clusters of 8+2", clusters.to_owned(), 5.4e-5),
        ("the Fano plane", seven_disks(even, even, &FANO), 1.26e-9),
        ("all 35 triples", seven_disks(even, even, &triples), 6.30e-9),
        ("the Fano plane, unequal", seven_disks("afr = '1%'", "afr = '5%'", &FANO), 2.05e-9),
        ("the Fano plane, ageing", seven_disks(ageing, ageing, &FANO), of_ageing),
    ]
}

#[test]
fn a_fixed_repair_time_gives_the_textbook_chance() {
    for (name, keys, exact) in fixed_time_cases() {
        let result = study(&keys);
        let scheme = &result.schemes[0];
        assert!(covers(scheme.loss_probability, exact), "{name}: {:?}", scheme.loss_probability);
        assert!(scheme.loss_probability.relative_error() <= 0.05, "{name}");
        assert!((scheme.mttdl_years.unwrap() * exact - 1.0).abs() < 0.06, "{name}");
        // Each loss takes a third of one group on average.
        let share = exact / 3.0 / result.groups as f64;
        assert!(
            (scheme.lost_fraction_per_year.estimate / share - 1.0).abs() < 0.25,
            "{name}: {scheme:?}"
        );
    }
}

#[test]
#[ignore = "takes a minute"]
fn intervals_cover_on_200_seeds() {
    let report = |name: &str, exact: f64, intervals: Vec<Interval>| {
        let covering = intervals.iter().filter(|&&it| covers(it, exact)).count();
        let mean = intervals.iter().map(|it| it.estimate).sum::<f64>() / 200.0;
        println!(
            "{name}: {exact:.3e}, covered by {covering} of 200, mean ÷ exact {:.3}",
            mean / exact
        );
        assert!(covering >= 186, "{name}");
    };
    for (name, keys, exact) in fixed_time_cases() {
        let base = settings(&keys);
        let loss = |seed| {
            fleet::run(&Settings { seed, trials: Some(100), ..base.clone() }).unwrap().schemes[0]
                .loss_probability
        };
        // The textbook counts overlaps with the time before the start, when nothing could fail yet.
        let overlap_years = base.repair_seconds.unwrap() / base.duration_seconds;
        report(name, exact * (1.0 - 2.0 / 3.0 * overlap_years), (0..200).map(loss).collect());
    }
    // Twelve of 60 hosts miss all 20 sets of three with a chance that inclusion and exclusion give.
    let choose = |n: u64, r: u64| statrs::function::factorial::binomial(n, r);
    let term = |sets: u64| {
        (-1f64).powi(sets as i32 + 1) * choose(20, sets) * choose(60 - 3 * sets, 12 - 3 * sets)
    };
    let exact = (1..=4).map(term).sum::<f64>() / choose(60, 12);
    let base = settings(
        "fleet.hosts = 60\nfleet.disk = '1 TB'\nfleet.placement = 'clustered'\nfleet.groups = 20",
    );
    let loss = |seed| {
        let settings = Settings { seed, ..base.clone() };
        BurstSampler::new(Lineup::new(&settings).unwrap().models()[0]).loss_probability(12)
    };
    report("a burst of 12 among 20 sets", exact, (0..200).map(loss).collect());
}

#[test]
fn a_burst_loses_copysets_as_often_as_in_their_paper() {
    for (scatter, published) in [(2, 0.00157), (10, 0.0078)] {
        let settings = settings(&format!(
            "fleet.hosts = 5000\nfleet.disk = '1 TB'\nfleet.placement = 'copyset'\nfleet.scatter = {scatter}\nfleet.groups = {}",
            1666 * scatter / 2
        ));
        let loss =
            BurstSampler::new(Lineup::new(&settings).unwrap().models()[0]).loss_probability(50);
        assert!((loss.estimate / published - 1.0).abs() < 0.005, "{loss:?}");
    }
}

fn lone_disks(keys: &str) -> Vec<LoneRebuild> {
    let settings = settings(keys);
    let lineup = Lineup::new(&settings).unwrap();
    lineup.models().into_iter().map(|model| LoneRebuild::of(model, Domain::Disk).unwrap()).collect()
}

#[test]
fn rebuilds_come_near_the_limits_for_very_many_groups() {
    let codes = format!("{DECLUSTERED}lifetime.compare = ['random', 'random-least-reads']\n");
    for (rebuild, limit_hours) in lone_disks(&codes).into_iter().zip_eq([8.16, 9.07, 4.99]) {
        let ratio = rebuild.seconds / HOUR_SECONDS / limit_hours;
        assert!((1.0..1.25).contains(&ratio), "{limit_hours}: {ratio}");
        assert_eq!(rebuild.bottleneck, Bottleneck::Disks);
    }
    for rebuild in
        lone_disks(&format!("{codes}fleet.rebuild = 'replacement'\nfleet.replace = '3 days'"))
    {
        assert!((rebuild.seconds / 160_000.0 - 1.0).abs() < 1e-6, "{}", rebuild.seconds);
        assert_eq!(rebuild.bottleneck, Bottleneck::Replacement);
    }
}

#[test]
fn a_link_or_an_uplink_that_binds_sets_the_time() {
    // The new disk takes 1 TB, for which 4 TB come in, from other hosts and other racks.
    let fleet = "fleet.hosts = 6\nfleet.racks = 6\nfleet.disk = '1 TB'\nfleet.fill = 1\nfleet.ec = '4+2'\nfleet.rebuild = 'replacement'\n";
    let limits = [
        ("fleet.link = '40 MB/s'", Bottleneck::HostLinks),
        ("lifetime.racks.uplink = '40 MB/s'", Bottleneck::RackUplinks),
    ];
    for (limit, bottleneck) in limits {
        let rebuild = &lone_disks(&format!("{fleet}{limit}"))[0];
        assert!((rebuild.seconds / 1e5 - 1.0).abs() < 1e-6, "{limit}: {}", rebuild.seconds);
        assert_eq!(rebuild.bottleneck, bottleneck);
    }
}

#[test]
#[ignore = "takes half a minute"]
fn the_declustered_chance_of_loss_is_near_its_limit() {
    let loss = study(DECLUSTERED).schemes[0].loss_probability;
    assert!(loss.low > 9.6e-6 / 1.5, "{loss:?}");
    assert!(loss.high < 9.6e-6 * 1.5, "{loss:?}");
}

#[test]
fn bad_sectors_cost_a_single_parity_a_stripe_as_the_textbook_says() {
    // Each of five disks fails at 1% a year, and its rebuild reads 4 TB. A scrub every 0.02 years
    // leaves the bad sectors of 0.01 years on each disk.
    let raid = "fleet.hosts = 5\nfleet.disk = '1 TB'\nfleet.fill = 1\nfleet.afr = '1%'\nfleet.ec = '4+1'\nfleet.groups = 3\n\
                fleet.rebuild = 'replacement'\nlifetime.duration = '2 years'\nlifetime.trials = 2000\n";
    let kinds = [
        ("lifetime.unreadable = 1e-14", 0.32),
        ("fleet.bad_sectors = { every = '1 year', scrub = '0.02 years' }", 0.04),
    ];
    for (keys, sectors_met) in kinds {
        let exact = -f64::exp_m1(-0.1 * -f64::exp_m1(-sectors_met));
        let found = study(&format!("{raid}{keys}")).schemes[0].sector_loss_probability.unwrap();
        assert!((found.estimate / exact - 1.0).abs() < 0.02, "{keys}: {found:?} against {exact}");
    }
}

#[test]
fn a_year_of_repair_moves_what_the_code_says() {
    // Twenty disks of 0.8 TB fail at 5% a year. Clay's 5 helpers send half a shard each.
    let result = study(
        "fleet.hosts = 20\nfleet.disk = '1 TB'\nfleet.afr = '5%'\nfleet.ec = '4+2'\nfleet.groups = 20\n\
         lifetime.compare = ['clay', 'random']\nlifetime.trials = 3000\nlifetime.sampling = 'plain'",
    );
    for (scheme, (sent, read)) in result.schemes.iter().zip_eq([(4.0, 4.0), (2.5, 2.5), (2.5, 5.0)])
    {
        assert!((scheme.download_ratio.unwrap() - sent).abs() < 1e-9, "{}", scheme.name);
        assert!((scheme.traffic_bytes_per_year / (sent * 0.8e12) - 1.0).abs() < 0.06, "{scheme:?}");
        assert!((scheme.read_bytes_per_year / (read * 0.8e12) - 1.0).abs() < 0.06, "{scheme:?}");
        assert!((scheme.returned_bytes_per_year / 0.8e12 - 1.0).abs() < 0.06, "{scheme:?}");
    }
}
