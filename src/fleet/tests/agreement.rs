//! Forced failures against plain counting, where that can see losses, and one group against `lifetime`.

use super::{assert_agree, settings, study};
use crate::fleet::burst::BurstSampler;
use crate::fleet::estimator::{splitting_for, strain_to_force};
use crate::fleet::lineup::Lineup;
use crate::fleet::runner::run_all;
use crate::gf::Kernel;
use crate::progress::{Task, Unit};
use crate::scenario::Source;
use crate::sim::lifetime::{self, Sampling};

const CASES: [(&str, &str); 9] = [
    (
        "slow shared links",
        "fleet.hosts = 6\nfleet.disks = 2\nfleet.afr = '40%'\nfleet.link = '1 MB/s'\nfleet.ec = '3+2'\nfleet.groups = 12",
    ),
    (
        "racks that fail, behind uplinks",
        "fleet.hosts = 8\nfleet.racks = 4\nfleet.afr = '30%'\nfleet.ec = '3+2'\nfleet.domain = 'rack'\nfleet.per_domain = 2\n\
         fleet.groups = 8\nlifetime.racks = { afr = '10%', uplink = '2 MB/s' }",
    ),
    (
        "outages, some past the timeout",
        "fleet.hosts = 5\nfleet.disks = 2\nfleet.afr = '50%'\nfleet.groups = 8\nfleet.disk_speed = '2 MB/s'\nlifetime.timeout = '4 days'\n\
         fleet.host_failures = { outage_every = '90 days', outage_length = '2 days' }",
    ),
    (
        "ageing and infant deaths",
        "fleet.hosts = [{ count = 4, mttf = '1 year', weibull_shape = 3 }, { count = 4, mttf = '4 years', weibull_shape = 0.5 }]\n\
         fleet.ec = '2+2'\nfleet.groups = 8\nfleet.disk_speed = '1 MB/s'\nfleet.rebuild = 'replacement'\nfleet.replace = '3 days'",
    ),
    (
        "bursts",
        "fleet.hosts = 16\nfleet.afr = '30%'\nfleet.ec = '2+2'\nfleet.placement = 'copyset'\nfleet.scatter = 6\nfleet.groups = 8\n\
         fleet.burst = { hosts = 3, every = '1 year' }\nlifetime.timeout = '5 days'",
    ),
    (
        "an LRC on hosts that fail",
        "code.lrc = { data = 4, groups = 2, global = 1 }\nfleet.hosts = 6\nfleet.disks = 2\nfleet.per_domain = 2\nfleet.afr = '25%'\n\
         fleet.groups = 6\nfleet.host_failures.afr = '15%'\nfleet.disk_speed = '1 MB/s'\nlifetime.compare = []",
    ),
    (
        "no spare space, with bad sectors",
        "fleet.hosts = 7\nfleet.afr = '50%'\nfleet.ec = '4+2'\ncode.kind = 'clay'\nfleet.fill = '97%'\nfleet.groups = 7\n\
         fleet.replace = '12 days'\nlifetime.unreadable = 1e-14\nlifetime.compare = []",
    ),
    (
        "one spare host, and slow replacements",
        "fleet.hosts = 5\nfleet.afr = '80%'\nfleet.ec = '2+2'\nfleet.groups = 5\nfleet.fill = '40%'\nfleet.replace = '60 days'\n\
         fleet.disk_speed = '5 MB/s'",
    ),
    (
        "unequal shards, never at rest",
        "k = 2\nnodes = [{ alpha = 2, beta = 1, count = 2 }, { alpha = 3, beta = 2, count = 3 }]\nfleet.hosts = 40\nfleet.afr = '80%'\n\
         fleet.groups = 24\nlifetime.timeout = '15 days'\nlifetime.compare = []",
    ),
];

fn compare_with_counting(trials: u64, most_relative_error: f64) {
    for (name, keys) in CASES {
        let settings = settings(&format!("fleet.disk = '1 TB'\n{keys}"));
        let lineup = Lineup::new(&settings).unwrap();
        let (model, task) = (lineup.models()[0], Task::new(Unit::Trials, None));
        let sampler = BurstSampler::new(model);
        let method = splitting_for(model, &sampler, 1.0, 1e8);
        let (forced, counted) = (
            run_all(&method, 0..trials, &task),
            run_all(&method.natural(), trials..6 * trials, &task),
        );
        let (by_forcing, reason) = forced.loss_probability(Sampling::Splitting);
        assert_eq!(reason, None, "{name}");
        assert_agree(
            name,
            by_forcing,
            counted.loss_probability(Sampling::Plain).0,
            most_relative_error,
        );
        let lost = [forced, counted].map(|sums| sums.lost_share.cautious_chance(sums.trials));
        assert_agree("  the share lost", lost[0], lost[1], 2.0 * most_relative_error);
        if settings.has_sector_errors() {
            let sectors =
                [forced, counted].map(|sums| sums.sector_loss.cautious_chance(sums.trials));
            assert_agree("  sectors", sectors[0], sectors[1], most_relative_error);
        }
    }
}

#[test]
fn forced_failures_agree_with_counting() {
    compare_with_counting(2000, 0.6);
}

#[test]
#[ignore = "takes minutes"]
fn forced_failures_agree_closely_with_counting() {
    compare_with_counting(100_000, 0.06);
}

/// After one failure no spare host is left, so a second waits until the first disk is back, and two more
/// in that time lose data. That is rare, and yet it outweighs three failures within one rebuild.
#[test]
fn a_rare_lack_of_spare_space_is_within_the_interval() {
    let keys = "fleet.hosts = 7\nfleet.disk = '1 TB'\nfleet.afr = '0.5%'\nfleet.ec = '4+2'\nfleet.groups = 7\nfleet.fill = '40%'\n\
                fleet.disk_speed = '10 GB/s'\nfleet.link = 'unlimited'\nfleet.replace = '7 days'\nlifetime.timeout = 0";
    // Any four of the seven disks within one replacement, of which the last three share a group.
    let (rate, week) = (0.005_f64, 7.0 / 365.25_f64);
    let exact = 7.0 * 6.0 * 5.0 * 4.0 * rate.powi(4) * week.powi(3) / 6.0;
    for seed in 1..=3 {
        let loss = study(&format!("seed = {seed}\n{keys}")).schemes[0].loss_probability;
        assert!((loss.estimate / exact - 1.0).abs() < 0.1, "{loss:?} against {exact}");
    }
}

#[test]
fn as_many_earlier_failures_are_forced_as_there_are_spare_hosts() {
    for (hosts, replace, forced) in [(7, "1d", 1), (7, "0", 1), (8, "1d", 2), (20, "1d", 0)] {
        let settings = settings(&format!(
            "fleet.hosts = {hosts}\nfleet.disk = '1 TB'\nfleet.ec = '3+3'\nfleet.fill = '30%'\nfleet.replace = '{replace}'"
        ));
        let found = strain_to_force(Lineup::new(&settings).unwrap().models()[0]);
        assert_eq!(found, forced, "{hosts} hosts, replaced in {replace}");
    }
}

#[test]
fn one_group_agrees_with_lifetime() {
    let stripes = [
        ("reed-solomon", "", "lifetime.repair_time = '3 days'\nlifetime.unreadable = 1e-15"),
        ("clay", ", uplink = '5 MB/s', downlink = '5 MB/s'", "fleet.link = '5 MB/s'"),
    ];
    for (code, links, pace) in stripes {
        let keys = format!(
            "k = 4\nnodes = [{{ count = 6, afr = '4%'{links} }}]\ncode.kind = '{code}'\n{pace}\n\
             lifetime.duration = '2 years'\nlifetime.timeout = '1 hour'\nlifetime.helper_lost = 'resume'\nlifetime.compare = []\n\
             lifetime.data = '4 TB'\nlifetime.trials = 4000\nfleet.hosts = 6\nfleet.disk = '1 TB'\nfleet.afr = '4%'\n\
             fleet.disk_speed = 'unlimited'\nfleet.data = '4 TB'\nfleet.groups = 1\nfleet.rebuild = 'replacement'"
        );
        let scenario = Source::from_text("test", &keys).parse().unwrap();
        let planner = scenario.planner(Kernel::default()).unwrap();
        let stripe =
            lifetime::run(&planner, &scenario.lifetime_settings().unwrap(), &|_, _| {}).unwrap();
        let (stripe, fleet) = (&stripe.schemes[0], &study(&keys).schemes[0]);
        assert_agree(code, fleet.loss_probability, stripe.loss_probability, 0.15);
        assert!(
            (fleet.mttdl_years.unwrap() / stripe.mttdl_years.unwrap() - 1.0).abs() < 0.2,
            "{code}"
        );
        assert!(
            (fleet.traffic_bytes_per_year / stripe.traffic_bytes_per_year - 1.0).abs() < 0.1,
            "{code}"
        );
        if let Some(sectors) = stripe.sector_loss_probability {
            assert_agree("  sectors", fleet.sector_loss_probability.unwrap(), sectors, 0.15);
        }
    }
}
