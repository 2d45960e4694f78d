//! regensim beside its peers, interleaved on one thread, as Markdown tables of median ratios.
//!
//! Arguments pick sections by name; without any, all run.

mod codec;
mod fields;
mod isal;
mod peak;
mod product;
mod rank;
mod repair;
mod timing;

use regensim::gf::Kernel;

const SECTIONS: [(&str, fn()); 15] = [
    ("product", product::large_shapes),
    ("small", product::small_shapes),
    ("set-up", product::with_set_up),
    ("rusty", product::against_rusty_erasure),
    ("odd", product::odd_shapes),
    ("avx2", product::avx2_only),
    ("portable", product::portable),
    ("zeros", product::zeros),
    ("threads", product::two_threads),
    ("inverse", product::inverses),
    ("rank", rank::against_m4rie),
    ("codec", codec::against_rlnc),
    ("fields", fields::against_bytes),
    ("repair", repair::certified),
    ("run", repair::whole_runs),
];

/// The default kernel, and plain AVX2 where the CPU has something better.
fn vector_kernels() -> impl Iterator<Item = Kernel> {
    let best = Kernel::default();
    Kernel::available().filter(move |kernel| [best.name(), "avx2"].contains(&kernel.name()))
}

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
