use itertools::Itertools;

use super::*;

#[test]
fn serialising_keeps_every_form() {
    for system in arbitrary::systems(60, 6) {
        let json = serde_json::to_string(&system).unwrap();
        assert_eq!(serde_json::from_str::<System>(&json).unwrap(), system);
    }
    let invalid = r#"{"k":3,"d":1,"nodes":[{"alpha":1,"beta":1},{"alpha":1,"beta":1}]}"#;
    assert!(serde_json::from_str::<System>(invalid).is_err());
}

#[test]
fn the_helper_search_equals_enumeration() {
    for system in arbitrary::systems(300, 7) {
        for newcomer in system.ids() {
            let total = |set: &[NodeId]| {
                system.betas(newcomer, set).into_iter().map(u128::from).sum::<u128>()
            };
            let least = system
                .others(newcomer)
                .into_iter()
                .combinations(system.d())
                .map(|set| total(&set))
                .min();
            let (found, helpers) = system.cheapest_helpers(newcomer, |_| false);
            assert_eq!((Some(found), total(&helpers)), (least, found), "{system:?}");
        }
    }
}

#[test]
fn swapping_nodes_of_one_class_changes_no_amount() {
    for system in arbitrary::systems(300, 6) {
        for (a, b) in
            system.classes().into_iter().flat_map(|class| class.into_iter().tuple_windows())
        {
            let mut order = system.ids().collect_vec();
            order.swap(NodeId::index(a), b.index());
            let swapped = system.permuted(&order).unwrap();
            for newcomer in system.ids() {
                assert_eq!(swapped.alpha(newcomer), system.alpha(newcomer));
                for set in system.others(newcomer).into_iter().combinations(system.d()) {
                    assert_eq!(swapped.betas(newcomer, &set), system.betas(newcomer, &set));
                }
            }
        }
    }
}

#[test]
fn binomials_saturate() {
    assert_eq!([binomial(19, 9), binomial(5, 0), binomial(3, 4)], [92_378, 1, 0]);
    assert_eq!(binomial(10_000, 5_000), u128::MAX);
}
