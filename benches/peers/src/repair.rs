//! The time to certify a repair at B = C, on coefficients alone. No peer does this.

use std::time::Instant;

use regensim::repair::{HelperPolicy, Mode, Planner};
use regensim::sim::{Cluster, Streams};
use regensim::system::System;

use crate::timing::table;

pub fn certified() {
    table(
        "Certified repair at B = C, mean of a chain of repairs",
        &["(n,k,d)", "α", "Repairs", "Certified", "ms each"],
    );
    for (n, k, alpha, repairs) in
        [(10, 5, 5, 5000), (10, 5, 9, 5000), (14, 10, 4, 400), (20, 17, 3, 200)]
    {
        let system = System::uniform(n, k, n - 1, alpha, 1).unwrap();
        let planner = Planner::new(&system, None, Mode::Certified).unwrap();
        assert_eq!(planner.floors().capacity(), Some(planner.file_symbols() as u64));
        let mut cluster = Cluster::new(&planner, HelperPolicy::Random, Streams::new(1, 0));
        let started = Instant::now();
        system.ids().cycle().take(repairs).for_each(|node| drop(cluster.repair(node).unwrap()));
        let milliseconds = started.elapsed().as_secs_f64() * 1e3 / repairs as f64;
        println!(
            "| ({n},{k},{}) | {alpha} | {repairs} | {} | {milliseconds:.3} |",
            n - 1,
            cluster.is_certified()
        );
    }
}
