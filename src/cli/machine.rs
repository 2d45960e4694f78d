//! How the machine is used: kernel, threads and signals.

use regensim::gf::Kernel;

use super::Failure;

#[derive(clap::Args)]
#[command(next_help_heading = "Machine")]
pub struct Machine {
    /// Force a kernel: portable, avx2, avx2-gfni, avx512-gfni or neon [default: the fastest]
    #[arg(long, global = true, value_name = "NAME")]
    pub kernel: Option<Kernel>,
    /// Threads to use; results do not depend on it [default: one per core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl Machine {
    /// Sets up threads and signals, and returns the kernel to use.
    pub fn prepare(&self) -> Result<Kernel, Failure> {
        if let Some(threads) = self.threads {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
            pool.map_err(|error| {
                Failure::Failed(format!("cannot start {threads} threads: {error}; lower --threads"))
            })?;
        }
        #[cfg(unix)]
        clean_up_on_signals()
            .map_err(|error| Failure::Failed(format!("cannot watch for Ctrl-C: {error}")))?;
        Ok(self.kernel.unwrap_or_default())
    }
}

/// Removes unfinished output, then dies of the signal itself so that a calling shell stops too.
/// A hang-up is left alone, or `nohup` would no longer protect a long run.
#[cfg(unix)]
fn clean_up_on_signals() -> std::io::Result<()> {
    use regensim::store::PendingFile;
    use signal_hook::consts::{SIGINT, SIGTERM};

    let mut signals = signal_hook::iterator::Signals::new([SIGINT, SIGTERM])?;
    std::thread::Builder::new().spawn(move || {
        let signal = signals.forever().next()?;
        PendingFile::discard_all(|| signal_hook::low_level::emulate_default_handler(signal)).ok()
    })?;
    Ok(())
}
