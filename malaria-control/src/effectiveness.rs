//! Incremental cost-effectiveness ratios, with strong and extended dominance.

/// Costs or effects that differ by less than this share of the largest are equal.
const SAME: f64 = 1e-6;

#[derive(Clone, Copy)]
pub struct Outcome {
    pub cost: f64,
    pub averted: f64,
}

/// Why a strategy is never the one to choose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dominance {
    /// Another averts at least as many cases at no more cost.
    Strong,
    /// A mixture of two others does.
    Extended,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Merit {
    /// The cheapest, with which the ratios begin.
    Cheapest,
    /// The extra cost of each extra case averted, beside the efficient strategy before it.
    Ratio(f64),
    Dominated(Dominance),
}

/// Of two equal strategies, the later is dominated.
pub fn rank(outcomes: &[Outcome]) -> Vec<Merit> {
    let margin =
        |of: fn(&Outcome) -> f64| SAME * outcomes.iter().map(|outcome| of(outcome).abs()).fold(0.0, f64::max);
    let cost_margin = margin(|outcome| outcome.cost);
    let effect_margin = margin(|outcome| outcome.averted);
    let is_as_good = |first: usize, second: usize| {
        outcomes[first].cost <= outcomes[second].cost + cost_margin
            && outcomes[first].averted >= outcomes[second].averted - effect_margin
    };
    let all = 0..outcomes.len();
    let is_beaten = |strategy: usize| {
        all.clone()
            .any(|other| is_as_good(other, strategy) && (other < strategy || !is_as_good(strategy, other)))
    };
    let mut candidates: Vec<usize> = all.clone().filter(|&strategy| !is_beaten(strategy)).collect();
    candidates.sort_by(|&a, &b| outcomes[a].averted.total_cmp(&outcomes[b].averted));

    let ratio = |from: usize, to: usize| {
        (outcomes[to].cost - outcomes[from].cost) / (outcomes[to].averted - outcomes[from].averted)
    };
    let mut merits = vec![Merit::Dominated(Dominance::Strong); outcomes.len()];
    // The efficient strategies are the lower convex hull of cost against cases averted.
    let mut frontier: Vec<usize> = Vec::new();
    for strategy in candidates {
        while let [.., earlier, last] = frontier[..]
            && ratio(earlier, last) > ratio(last, strategy)
        {
            merits[last] = Merit::Dominated(Dominance::Extended);
            frontier.pop();
        }
        merits[strategy] =
            frontier.last().map_or(Merit::Cheapest, |&last| Merit::Ratio(ratio(last, strategy)));
        frontier.push(strategy);
    }
    merits
}
