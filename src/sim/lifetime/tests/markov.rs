//! Exact chances of loss, with exponential failures and parallel exponential repairs.

/// Equal nodes, and how many of them there are.
#[derive(Clone, Copy)]
pub struct Class {
    pub count: usize,
    pub symbols: usize,
    pub failures_per_year: f64,
}

/// The chance that more than `spare` symbols are ever missing at once, by uniformisation. It adds only
/// positive terms, so a tiny chance keeps its digits.
pub fn loss(classes: &[Class], spare: usize, repair_days: f64, years: f64) -> f64 {
    let repairs_per_year = 365.25 / repair_days;
    let failures: f64 =
        classes.iter().map(|class| class.count as f64 * class.failures_per_year).sum();
    let pace = failures
        + spare.min(classes.iter().map(|class| class.count).sum()) as f64 * repairs_per_year;
    // A state is the number down in each class, as the digits of one number.
    let state_count: usize = classes.iter().map(|class| class.count + 1).product();
    let mut chances = vec![0.0; state_count];
    chances[0] = 1.0;
    let (ticks, mut lost, mut answer, mut log_poisson) = (pace * years, 0.0, 0.0, -pace * years);
    for tick in 1..(ticks + 12.0 * ticks.sqrt() + 50.0) as usize {
        let mut next = chances.clone();
        for (state, &chance) in chances.iter().enumerate().filter(|(_, chance)| **chance > 0.0) {
            let digits: Vec<_> = classes
                .iter()
                .scan(1, |place, class| {
                    let unit = std::mem::replace(place, *place * (class.count + 1));
                    Some((class, unit, state / unit % (class.count + 1)))
                })
                .collect();
            let missing: usize = digits.iter().map(|&(class, _, down)| class.symbols * down).sum();
            for (class, unit, down) in digits {
                let failing = chance * (class.count - down) as f64 * class.failures_per_year / pace;
                let mending = chance * down as f64 * repairs_per_year / pace;
                next[state] -= failing + mending;
                if missing + class.symbols > spare {
                    lost += failing;
                } else if down < class.count {
                    next[state + unit] += failing;
                }
                if down > 0 {
                    next[state - unit] += mending;
                }
            }
        }
        chances = next;
        log_poisson += (ticks / tick as f64).ln();
        answer += log_poisson.exp() * lost;
    }
    answer
}

#[test]
fn the_chain_has_the_known_solutions() {
    let equal = |count, failures_per_year| [Class { count, symbols: 1, failures_per_year }];
    assert!((loss(&equal(3, 0.1), 0, 1.0, 2.0) - (1.0 - (-0.6f64).exp())).abs() < 1e-12);
    assert!((loss(&equal(6, 0.5), 2, 30.0, 5.0) - 0.16362).abs() < 5e-6);
    assert!((loss(&equal(20, 0.00405), 3, 6.5, 1.0) - 2.84e-11).abs() < 5e-14);
}
