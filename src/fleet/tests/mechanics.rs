//! The sharing of speeds, and what becomes of shards, step by step.

use itertools::Itertools;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::settings;
use crate::fleet::Domain;
use crate::fleet::history::{Cause, Death};
use crate::fleet::lineup::Lineup;
use crate::fleet::network::{Load, Network, Resource};
use crate::fleet::placement::GroupId;
use crate::fleet::topology::{Device, Topology};
use crate::fleet::world::{Fate, World};
use crate::sim::Streams;

/// Rates are max-min fair just if each flow has a full resource on which no flow is faster.
#[test]
fn every_flow_has_a_bottleneck_and_no_resource_is_overused() {
    let topology = Topology::new(&settings(
        "fleet.hosts = [{ count = 4, disk_speed = '7 B/s' }, { count = 4, disk_speed = '20 B/s' }]\nfleet.disk = '1 TB'",
    ));
    let (rng, mut network) = (&mut ChaCha8Rng::seed_from_u64(1), Network::new(&topology));
    for _ in 0..300 {
        network.free_all();
        let mut used = [0.0; 8];
        for _priority in 0..2 {
            let load = |rng: &mut ChaCha8Rng| Load {
                resource: Resource::disk(Device::from_index(rng.random_range(0..8))),
                bytes_per_byte: rng.random_range(0.25..3.0),
            };
            let flows = (0..rng.random_range(1..12))
                .map(|_| (0..rng.random_range(1..4)).map(|_| load(rng)).collect_vec())
                .collect_vec();
            let allotments = network.share(&flows.iter().map(Vec::as_slice).collect_vec());
            let mut fastest = [0.0_f64; 8];
            for (loads, allotment) in flows.iter().zip(&allotments) {
                for load in loads {
                    let disk = load.resource.device().index();
                    used[disk] += f64::from(load.bytes_per_byte) * allotment.bytes_per_second;
                    fastest[disk] = fastest[disk].max(allotment.bytes_per_second);
                }
            }
            let speed = |disk| topology.bytes_per_second(Device::from_index(disk));
            assert!((0..8).all(|disk| used[disk] <= speed(disk) + 1e-9), "{used:?}");
            for (loads, allotment) in flows.iter().zip(&allotments) {
                let bottleneck = allotment.bottleneck.unwrap();
                let disk = bottleneck.device().index();
                assert!(loads.iter().any(|load| load.resource == bottleneck));
                assert!(used[disk] >= speed(disk) - 1e-9, "{used:?}");
                assert!(allotment.bytes_per_second >= fastest[disk] - 1e-9);
            }
        }
    }
}

fn fail(world: &mut World<'_>, at: f64, disk_number: usize) -> Vec<Fate> {
    world.advance_to(at);
    let death =
        Death { cause: Cause::DiskFailure, devices: vec![Device::from_index(disk_number - 1)] };
    world.kill(&death).into_iter().map(|hit| hit.fate).collect()
}

#[test]
fn the_group_at_most_risk_goes_first_and_what_is_rebuilt_is_safe() {
    // Disk 1 has two shards of 100 MB, and takes them back at 1 MB/s in all.
    let settings = settings(
        "fleet.hosts = [{ disk_speed = '1 MB/s' }, { count = 4, disk_speed = 'unlimited' }]\nfleet.link = 'unlimited'\nfleet.disk = '1 GB'\n\
         fleet.data = '200 MB'\nfleet.placement = [[1, 2, 3], [1, 4, 5]]\nfleet.rebuild = 'replacement'\nlifetime.timeout = '1000 s'",
    );
    let lineup = Lineup::new(&settings).unwrap();
    let mut world = World::without_failures(lineup.models()[0]);
    let [first, second] = [0, 1].map(GroupId::from_index);
    fail(&mut world, 1.0, 1);
    fail(&mut world, 41.0, 2);
    // From 1001 s both go at half speed. At 1041 s the first group's second loss is detected, and
    // that shard is rebuilt at once, so nothing changes for disk 1.
    world.advance_to(1200.0);
    assert_eq!([first, second].map(|group| world.missing(group).len()), [1, 1]);
    let mut doomed = world.clone();
    fail(&mut doomed, 1200.5, 4);
    let fates = fail(&mut doomed, 1200.6, 5);
    assert!(
        matches!(fates[..], [Fate::Lost { share, .. }] if (share - 0.002).abs() < 1e-9),
        "{fates:?}"
    );
    world.advance_to(1201.1);
    assert_eq!(world.missing_bytes(), 0.0);

    // With disk 2 slow as well, the first group lacks two, and gets all of disk 1's speed.
    let mut settings = settings.clone();
    settings.hosts[1].disks[0].bytes_per_second = Some(1.0);
    let lineup = Lineup::new(&settings).unwrap();
    let mut world = World::without_failures(lineup.models()[0]);
    fail(&mut world, 1.0, 1);
    fail(&mut world, 41.0, 2);
    world.advance_to(1120.0);
    assert_eq!(world.missing(first).len(), 2);
    world.advance_to(1122.0);
    assert_eq!([first, second].map(|group| world.missing(group).len()), [1, 1]);
}

#[test]
fn through_any_history_the_rule_holds_no_disk_overflows_and_all_shards_come_home() {
    let settings = settings(
        "fleet.hosts = 10\nfleet.disks = 2\nfleet.racks = 5\nfleet.disk = '1 TB'\nfleet.fill = '85%'\nfleet.afr = '150%'\nfleet.ec = '3+3'\n\
         fleet.groups = 40\nfleet.domain = 'rack'\nfleet.per_domain = 2\nfleet.replace = '10 days'\nfleet.disk_speed = '2 MB/s'\n\
         fleet.host_failures = { afr = '30%', outage_every = '20 days', outage_length = '1 day' }\nlifetime.timeout = '3 days'",
    );
    let lineup = Lineup::new(&settings).unwrap();
    let model = lineup.models()[0];
    let (mut disks, mut displaced_seen) = (Vec::new(), 0);
    for trial in 0..6 {
        let mut world = World::new(model, Streams::new(1, trial));
        while world.step(f64::INFINITY) {
            let mut stored = vec![0.0; model.topology.disk_count];
            for group in model.layout.groups() {
                let whole = world.locate(group, &mut disks);
                let held = whole.positions().map(|position| disks[position]).collect_vec();
                assert!(model.rule().is_kept_by(&held), "{held:?}");
                held.iter().for_each(|disk| stored[disk.index()] += model.shard_bytes(0));
                displaced_seen += usize::from(disks != model.layout.homes(group));
            }
            assert!(
                model
                    .topology
                    .all(Domain::Disk)
                    .all(|disk| stored[disk.index()] <= model.topology.bytes(disk))
            );
        }
        // An outage that would end after the duration never does, and may hold a repair up for good.
        if world.has_running_repair() {
            continue;
        }
        for group in model.layout.groups() {
            assert_eq!(world.locate(group, &mut disks), model.stripe.all);
            assert_eq!(disks, model.layout.homes(group));
        }
    }
    assert!(displaced_seen > 1000, "{displaced_seen}");
}

#[test]
fn a_short_outage_of_the_only_spare_disk_delays_a_repair_no_longer_than_it_lasts() {
    // The fourth disk is away a third of the time, and the replacement takes a hundred days.
    let loss = |spare: &str| {
        super::study(&format!(
            "fleet.hosts = [{{ count = 3 }}, {{ afr = 0{spare} }}]\nfleet.disk = '1 TB'\nfleet.data = '1 GB'\nfleet.placement = [[1, 2, 3]]\n\
             fleet.afr = '1%'\nfleet.replace = '100 days'\nlifetime.timeout = '2 days'\nlifetime.duration = '10 days'\nlifetime.trials = 300"
        ))
        .schemes[0]
        .loss_probability
        .estimate
    };
    let ratio = loss(", outage_every = '1 hour', outage_length = '30 min'") / loss("");
    assert!((0.8..1.25).contains(&ratio), "{ratio}");
}
