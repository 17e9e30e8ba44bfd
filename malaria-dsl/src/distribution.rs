//! The distributions that may follow a `~`.

/// A family of distributions, with R's parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Distribution {
    Normal,
    Lognormal,
    Exponential,
    Gamma,
    Beta,
    Uniform,
    Poisson,
    Negbin,
    Binomial,
    Betabinomial,
}

/// An argument of a distribution.
#[derive(Clone, Copy, Debug)]
pub struct Argument {
    pub name: &'static str,
    pub domain: Domain,
}

/// The values that an argument may have. All are finite.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Any,
    Positive,
    NotNegative,
    Probability,
    /// From 0 up to 1, without 1.
    Correlation,
}

impl Domain {
    #[inline]
    pub fn contains(self, value: f64) -> bool {
        match self {
            Self::Any => value.is_finite(),
            Self::Positive => value > 0.0 && value.is_finite(),
            Self::NotNegative => value >= 0.0 && value.is_finite(),
            Self::Probability => (0.0..=1.0).contains(&value),
            Self::Correlation => (0.0..1.0).contains(&value),
        }
    }

    /// What follows "must be".
    pub fn description(self) -> &'static str {
        match self {
            Self::Any => "finite",
            Self::Positive => "more than 0",
            Self::NotNegative => "0 or more",
            Self::Probability => "from 0 to 1",
            Self::Correlation => "0 or more and less than 1",
        }
    }
}

impl Distribution {
    pub const ALL: [Self; 10] = [
        Self::Normal,
        Self::Lognormal,
        Self::Exponential,
        Self::Gamma,
        Self::Beta,
        Self::Uniform,
        Self::Poisson,
        Self::Negbin,
        Self::Binomial,
        Self::Betabinomial,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Normal => "normal",
            Self::Lognormal => "lognormal",
            Self::Exponential => "exponential",
            Self::Gamma => "gamma",
            Self::Beta => "beta",
            Self::Uniform => "uniform",
            Self::Poisson => "poisson",
            Self::Negbin => "negbin",
            Self::Binomial => "binomial",
            Self::Betabinomial => "betabinomial",
        }
    }

    #[inline]
    pub fn arguments(self) -> &'static [Argument] {
        macro_rules! arguments {
            ($($name:ident: $domain:ident),*) => {
                &[$(Argument { name: stringify!($name), domain: Domain::$domain }),*]
            };
        }
        match self {
            Self::Normal => arguments!(mean: Any, sd: Positive),
            Self::Lognormal => arguments!(meanlog: Any, sdlog: Positive),
            Self::Exponential => arguments!(rate: Positive),
            Self::Gamma => arguments!(shape: Positive, rate: Positive),
            Self::Beta => arguments!(a: Positive, b: Positive),
            Self::Uniform => arguments!(lo: Any, hi: Any),
            Self::Poisson => arguments!(mean: NotNegative),
            Self::Negbin => arguments!(mean: NotNegative, size: Positive),
            Self::Binomial => arguments!(n: NotNegative, p: Probability),
            Self::Betabinomial => arguments!(n: NotNegative, p: Probability, rho: Correlation),
        }
    }

    /// Whether its values are counts.
    #[inline]
    pub fn is_discrete(self) -> bool {
        matches!(self, Self::Poisson | Self::Negbin | Self::Binomial | Self::Betabinomial)
    }

    /// `negbin(mean, size)`.
    pub fn signature(self) -> String {
        let names: Vec<&str> = self.arguments().iter().map(|argument| argument.name).collect();
        format!("{}({})", self.name(), names.join(", "))
    }
}
