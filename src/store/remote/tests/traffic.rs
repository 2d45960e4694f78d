//! What crosses the wire, and that little as it is, it gives the verdicts of reading everything.

use rand::RngExt;

use super::*;
use crate::code::{Construction, Kind, Reads};
use crate::gf::Field;

#[test]
fn a_repair_moves_beta_and_a_check_almost_nothing() {
    let system = System::uniform(14, 10, 13, 4, 1).unwrap();
    let fleet = Fleet::new(Planner::new(&system, None, Mode::Certified).unwrap(), 21_760);
    let file = random_bytes(16 << 20, 1);
    let share_of_file = |bytes: u64| bytes as f64 / file.len() as f64;
    fleet.encode(&file).unwrap();
    // A damaged share is replaced from mixes too, though its stripes might have hung on it.
    fleet.edit(2, |bytes| bytes[5000] ^= 1);

    let repaired = fleet.catalog().unwrap().mend().unwrap().repairs.remove(0).repaired;
    let sent = share_of_file(repaired.helpers.iter().map(|helper| helper.wire_bytes).sum());
    assert!((0.325..0.325 * 1.02).contains(&sent), "{sent}");
    assert!(repaired.certified, "{sent}");
    assert!(repaired.audit.complete, "{sent}");
    let survey = fleet.catalog().unwrap().verify().unwrap();
    assert!(survey.is_sound());
    assert!(!survey.files[0].hash_checked);
    assert!(share_of_file(survey.wire_bytes) < 0.005);
    let survey = fleet.catalog().unwrap().downloading_all().verify().unwrap();
    assert!(survey.is_sound());
    assert!(survey.files[0].hash_checked);
    assert!(share_of_file(survey.wire_bytes) > 1.4);
    let (restored, decoded) = fleet.decode().unwrap();
    assert!(restored == file);
    assert!(decoded.nodes.len() == 10);
    assert!(share_of_file(decoded.wire_bytes) < 1.01);
}

#[test]
fn helpers_read_single_symbols_behind_a_far_end_of_any_revision() {
    let (system, field) = (System::uniform(6, 4, 5, 2, 1).unwrap(), Field::with_bits(32).unwrap());
    let planner = Planner::new_with(Reads::Least, field, &system, None, Mode::Certified).unwrap();
    for revision in [1, 2] {
        let (mut fleet, file) = (Fleet::new(planner.clone(), 50_000), random_bytes(800_000, 1));
        fleet.lie = Some(Arc::new(move |_, reply| {
            if matches!(reply, Reply::Revision(_)) {
                *reply = Reply::Revision(revision);
            }
        }));
        fleet.encode(&file).unwrap();
        fs::remove_file(fleet.share(5)).unwrap();
        // A helper that read its second symbol would find this, and the stripe would be decoded.
        for node in 0..2 {
            fleet.edit(node, |bytes| bytes[4096 + 60_000] ^= 1);
        }
        let settings =
            RepairSettings { audit: false, ..RepairSettings::new(NodeId::from_index(5)) };
        let set = fleet.catalog().unwrap().to_repair(None).unwrap();
        let repaired = set.repair_to(&settings, &Destination::new(fleet.share(5))).unwrap();
        assert_eq!(repaired.stripes_decoded, 0);
        assert_eq!(repaired.cautions.len(), usize::from(revision == 1));
        assert!(repaired.helpers.iter().all(|helper| helper.wire_bytes > helper.bytes));
        assert!((500_000..560_000).contains(&repaired.wire_bytes), "{}", repaired.wire_bytes);
        assert!(fleet.decode().unwrap().0 == file);
    }
}

#[test]
fn a_far_end_is_not_asked_to_work_on_a_code_that_it_does_not_know() {
    let less = Construction::new(Kind::Less, &System::uniform(6, 4, 5, 2, 1).unwrap()).unwrap();
    let mut fleet = Fleet::new(Planner::exact(less.build(Kernel::default())), 5000);
    fleet.lie = Some(Arc::new(|_, reply| {
        if matches!(reply, Reply::Revision(_)) {
            *reply = Reply::Revision(1);
        }
    }));
    let file = random_bytes(100_000, 1);
    fleet.encode(&file).unwrap();
    fs::remove_file(fleet.share(5)).unwrap();
    let settings = RepairSettings::new(NodeId::from_index(5));
    let set = fleet.catalog().unwrap().to_repair(None).unwrap();
    let repaired = set.repair_to(&settings, &Destination::new(fleet.share(5))).unwrap();
    assert!(repaired.cautions[0].contains("too old"), "{:?}", repaired.cautions);
    assert!(fleet.decode().unwrap().0 == file);
}

#[test]
fn sketches_find_what_reading_finds_in_any_code() {
    let (equal, unequal) = (
        System::uniform(6, 4, 5, 2, 1).unwrap(),
        System::per_helper(3, 4, &[0, 2, 3, 3, 4], &[0, 1, 2, 2, 3]).unwrap(),
    );
    let exact =
        |kind| Planner::exact(Construction::new(kind, &equal).unwrap().build(Kernel::default()));
    let planners = [
        Planner::new(&unequal, None, Mode::Certified).unwrap(),
        Planner::new_in(Field::with_bits(32).unwrap(), &equal, None, Mode::Certified).unwrap(),
        exact(Kind::Clay),
        exact(Kind::ReedSolomon),
        Planner::new_with(Reads::Least, Field::BYTE, &unequal, None, Mode::Certified).unwrap(),
        Planner::exact_with(
            Reads::Least,
            Construction::new(Kind::Clay, &equal).unwrap().build(Kernel::default()),
        ),
    ];
    for (seed, planner) in (0..72).zip(planners.iter().cycle()) {
        let (mut fleet, rng) =
            (Fleet::new(planner.clone(), 8), &mut ChaCha8Rng::seed_from_u64(seed));
        // One node is on this machine.
        fleet.locations[1] = fleet.directory.path().join("1");
        let file = random_bytes(rng.random_range(0..20_000), seed);
        fleet.encode(&file).unwrap();
        for node in 0..planner.system().n() {
            match rng.random_range(0..9) {
                0 => fs::remove_file(fleet.share(node)).unwrap(),
                1 => fleet.edit(node, |bytes| bytes.truncate(rng.random_range(0..bytes.len()))),
                2 | 3 => fleet.edit(node, |bytes| {
                    let at = rng.random_range(0..bytes.len());
                    bytes.iter_mut().skip(at).take(90).for_each(|byte| *byte ^= 1);
                }),
                _ => {}
            }
        }
        let verdict = |catalog: Catalog| {
            let file = catalog.verify().unwrap().files.remove(0);
            let faults = file.findings.into_iter().map(|it| (it.node, it.fault)).collect_vec();
            (file.restorable, file.sound, file.margin, file.shortfall, file.missing, faults)
        };
        let expected = verdict(fleet.directly());
        assert_eq!(verdict(fleet.catalog().unwrap()), expected, "{seed}");
        assert_eq!(
            fleet.decode().ok().map(|it| it.0 == file),
            expected.0.then_some(true),
            "{seed}"
        );
        let upkeep = fleet.catalog().unwrap().mend().unwrap();
        assert_eq!(
            [upkeep.survey.is_sound(), fleet.is_sound()],
            [expected.0; 2],
            "{seed}: {upkeep:?}"
        );
    }
}
