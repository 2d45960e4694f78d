//! Placements keep the rule, and fill the disks.

use std::collections::HashSet;

use itertools::Itertools;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::settings;
use crate::fleet::lineup::Lineup;
use crate::fleet::{self, Disk, Domain, Host, Placement, Reliability, Settings};

fn usable_bytes(settings: &Settings) -> f64 {
    Lineup::new(settings).unwrap().models()[0].usable_bytes()
}

#[test]
fn the_most_data_is_the_published_amount_and_nearly_all_of_it_fits() {
    let cases = [
        ("fleet.hosts = [{ disk = '2 TB' }, { count = 2, disk = '1 TB' }]", 1e12, "host 1"),
        (
            "fleet.ec = '6+3'\nfleet.hosts = [{ count = 4, disk = '20 TB' }, { count = 4, disk = '8 TB' }, { count = 4, disk = '4 TB' }]",
            57.6e12,
            "host 1, host 2, host 3, host 4",
        ),
    ];
    for (keys, most_bytes, oversized) in cases {
        let result = super::study(&format!("{keys}\nlifetime.trials = 1"));
        let capacity = &result.schemes[0].capacity;
        assert_eq!(capacity.most_usable_bytes, Some(most_bytes as u64));
        assert!((0.97..=1.0).contains(&(result.usable_bytes as f64 / most_bytes)), "{capacity:?}");
        assert_eq!(capacity.oversized_domains.join(", "), oversized);
    }
}

#[test]
fn every_placement_keeps_the_rule_on_random_fleets() {
    let (rng, base) = (
        &mut ChaCha8Rng::seed_from_u64(1),
        settings("fleet.hosts = 6\nfleet.disk = '1 TB'\nfleet.ec = '4+2'"),
    );
    let mut placed = 0;
    for seed in 0..60 {
        let mut host = |_| {
            let disk = |bytes| Disk::new(bytes, 1e8, Reliability::from_afr(0.02));
            let disks = (0..rng.random_range(1..=4))
                .map(|_| disk(rng.random_range(8..=20) * 1_000_000_000_000))
                .collect();
            Host { rack: Some(rng.random_range(0..5).to_string()), ..Host::new(disks) }
        };
        let hosts = (0..4 + seed % 12).map(&mut host).collect_vec();
        let &(domain, per_domain) =
            [(Domain::Disk, 1), (Domain::Host, 1), (Domain::Host, 2), (Domain::Rack, 2)]
                .choose(rng)
                .unwrap();
        let disks = hosts
            .iter()
            .enumerate()
            .flat_map(|(index, host)| host.disks.iter().map(move |_| (index, host)));
        let domain_of = disks.enumerate().map(|(disk, (index, host))| match domain {
            Domain::Disk => disk.to_string(),
            Domain::Host => index.to_string(),
            Domain::Rack => host.rack.clone().unwrap(),
        });
        let domain_of = domain_of.collect_vec();
        let room: usize =
            domain_of.iter().counts().values().map(|&disks| disks.min(per_domain)).sum();
        for placement in
            [Placement::Random, Placement::Clustered, Placement::Copyset { scatter: 12 }]
        {
            let settings = Settings {
                seed,
                hosts: hosts.clone(),
                domain,
                per_domain,
                placement,
                ..base.clone()
            };
            let groups = fleet::groups(&settings);
            assert_eq!(groups.is_ok(), room >= 6, "{seed}: {groups:?}");
            let Ok(groups) = groups else { continue };
            placed += 1;
            for group in &groups {
                assert_eq!(group.iter().unique().count(), 6, "{seed}");
                let counts = group.iter().map(|number| &domain_of[number - 1]).counts();
                assert!(counts.values().all(|&count| count <= per_domain), "{seed}: {group:?}");
            }
            let sets = groups
                .iter()
                .map(|group| group.iter().sorted().collect_vec())
                .unique()
                .collect_vec();
            match settings.placement {
                Placement::Clustered => assert!(sets.iter().flatten().all_unique(), "{seed}"),
                Placement::Copyset { .. } => {
                    assert!(sets.iter().flatten().counts().values().all(|&it| it <= 3), "{seed}")
                }
                _ => {
                    let lineup = Lineup::new(&settings).unwrap();
                    let most_bytes = 4.0 * lineup.models()[0].rule().most_bytes_per_position(6);
                    let share = usable_bytes(&settings) / most_bytes;
                    assert!((0.97..1.0 + 1e-9).contains(&share), "{seed}: {share}");
                }
            }
        }
    }
    assert!(placed > 100, "{placed}");
}

#[test]
fn random_placement_is_as_mixed_as_independent_draws() {
    // 2,000 groups of three hosts among 30, with two disks in each.
    let groups =
        fleet::groups(&settings("fleet.hosts = 30\nfleet.disks = 2\nfleet.disk = '1 TB'")).unwrap();
    let distinct: HashSet<_> = groups
        .iter()
        .map(|group| group.iter().map(|disk| (disk - 1) / 2).sorted().collect_vec())
        .collect();
    let expected = 4060.0 * (1.0 - (-2000.0_f64 / 4060.0).exp());
    assert!((distinct.len() as f64 / expected - 1.0).abs() < 0.03, "{}", distinct.len());
}

#[test]
fn larger_shards_go_to_larger_disks_and_still_fill_them() {
    let settings = settings(
        "k = 3\nnodes = [{ alpha = 1, beta = 1, count = 3 }, { alpha = 2, beta = 1, count = 2 }]\n\
         fleet.hosts = [{ count = 8, disk = '20 TB' }, { count = 12, disk = '10 TB' }]",
    );
    for group in fleet::groups(&settings).unwrap() {
        let is_large = group.iter().map(|&disk| disk <= 8).collect_vec();
        assert!(is_large[..3].iter().max() <= is_large[3..].iter().min(), "{group:?}");
    }
    // A file of three symbols is stored as seven, on 280 TB.
    let share = usable_bytes(&settings) / (280e12 * 3.0 / 7.0);
    assert!(share > 0.95, "{share}");
}

#[test]
fn no_host_keeps_to_one_position_where_every_group_uses_every_host() {
    let groups = fleet::groups(&settings(
        "fleet.hosts = 6\nfleet.disks = 4\nfleet.disk = '1 TB'\nfleet.ec = '4+2'",
    ))
    .unwrap();
    let counts = groups.iter().map(|group| (group[0] - 1) / 4).counts();
    assert!(counts.values().all(|count| (40..100).contains(count)), "{counts:?}");
}
