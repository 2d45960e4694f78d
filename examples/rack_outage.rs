//! A failure experiment of your own: what does it cost to lose a whole rack, again and again?

use regensim::repair::{HelperPolicy, Mode, Planner};
use regensim::sim::{Cluster, Streams};
use regensim::system::{Links, Node, NodeId, System};

const OUTAGES: usize = 300;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let nodes = ["a", "a", "b", "b", "c", "c"].map(|rack| Node::new(6).in_rack(rack));
    let links = Links::Racks { same_rack: 3, cross_rack: 1 };
    let file = "Nine lives. ".repeat(1000);

    // With d = 5, a rack outage leaves too few helpers, and the first newcomer must decode.
    for d in [4, 5] {
        let system = System::new(3, d, nodes.to_vec(), links.clone(), Vec::new())?;
        let planner = Planner::new(&system, None, Mode::Certified)?;
        let mut cluster = Cluster::new(&planner, HelperPolicy::Fastest, Streams::new(1, 0));
        let layout = cluster.store(file.clone())?;

        let ids: Vec<NodeId> = system.ids().collect();
        let mut symbols_sent = 0;
        for rack in ids.chunks(2).cycle().take(OUTAGES) {
            rack.iter().try_for_each(|&node| cluster.fail(node))?;
            for &node in rack {
                symbols_sent += cluster.repair(node)?.received.row_count();
            }
        }
        println!(
            "d = {d}: {} symbols, {:.2} files downloaded per outage, certified: {}, restored: {}",
            layout.file_symbols(),
            symbols_sent as f64 / (OUTAGES * layout.file_symbols()) as f64,
            cluster.is_certified(),
            cluster.collect(&ids[..3])? == file.as_bytes(),
        );
    }
    Ok(())
}
