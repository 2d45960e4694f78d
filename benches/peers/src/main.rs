//! regensim beside ISA-L and rlnc, interleaved on one thread, as Markdown tables of median ratios.
//!
//! Arguments pick sections by name; without any, all run.

mod codec;
mod isal;
mod peak;
mod product;
mod repair;
mod timing;

use regensim::gf::Kernel;

const SECTIONS: [(&str, fn()); 7] = [
    ("product", product::square_shapes),
    ("odd", product::odd_shapes),
    ("avx2", product::avx2_only),
    ("threads", product::two_threads),
    ("inverse", product::inverses),
    ("codec", codec::against_rlnc),
    ("repair", repair::certified),
];

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    if let Some(unknown) = wanted.iter().find(|&word| SECTIONS.iter().all(|(name, _)| name != word))
    {
        eprintln!(
            "there is no section `{unknown}`; choose from {:?}",
            SECTIONS.map(|(name, _)| name)
        );
        std::process::exit(2);
    }
    println!("Kernel: {}. Ratios above 1 are in regensim's favour.", Kernel::default());
    for (name, section) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            timing::pool(1).install(section);
        }
    }
}
