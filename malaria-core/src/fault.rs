//! The kinds of error and warning. Each has a code and a section in `malaria/errors.md`.

macro_rules! kinds {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $kind:ident $code:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name { $($(#[$about])* $kind,)* }

        impl $name {
            #[doc(hidden)]
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            /// The code that `malaria explain` takes.
            pub fn code(self) -> &'static str {
                match self { $(Self::$kind => $code,)* }
            }
        }
    };
}

kinds! {
    /// The cause of an error.
    ErrorKind {
        /// The text does not follow the grammar.
        Syntax "E01",
        /// A name is not declared.
        UnknownName "E02",
        /// Something is declared twice.
        Repeated "E03",
        /// Definitions depend on each other.
        Cycle "E04",
        /// A value that must be known before the run is not.
        NotConstant "E05",
        /// A compartment starts below zero.
        NegativeStart "E06",
        /// A value is infinite or not a number.
        NotFinite "E07",
        /// A name is used as something that it is not.
        Misuse "E08",
        /// A subscript is missing or does not fit its index.
        Subscript "E09",
        /// A flow or an equation makes no sense as written.
        Flow "E10",
        /// Data does not fit its use.
        Data "E11",
        /// A stated limit is passed.
        Limit "E12",
        /// A file cannot be read or written.
        File "E13",
        /// A setting, such as a step, a range or a time span, is invalid.
        Setting "E14",
        /// A scheme that promises positivity met a negative rate.
        NegativeRate "E15",
        /// The solution has no power series where the scheme needs one.
        NoSeries "E16",
        /// The solution cannot be followed any further.
        Stalled "E17",
        /// Events or switches would fire without end.
        Endless "E18",
        /// An analysis does not apply to the model.
        NotApplicable "E19",
        /// A Cargo feature that is needed is off.
        Feature "E20",
        /// An SBML file is malformed or uses what is not covered.
        Sbml "E21",
        /// The caller cancelled the job.
        Cancelled "E22",
        /// A stochastic run cannot hold a compartment as a whole number of individuals.
        NotWhole "E23",
    }
}

kinds! {
    /// The cause of a warning.
    WarningKind {
        /// A name is never used.
        Unused "W01",
        /// A flux does not vanish when its source is empty.
        Overdraw "W02",
        /// A rate has its own source as a factor.
        RepeatedSource "W03",
        /// A loss in one equation nearly matches a gain in another.
        NearMatch "W04",
        /// Dates are used without an `epoch`.
        NoEpoch "W05",
        /// A compartment went below zero.
        NegativeCompartment "W06",
        /// A rate went below zero.
        NegativeRate "W07",
        /// The run goes past the ends of a series.
        PastSeries "W08",
        /// A power series was used where it no longer converges.
        Divergence "W09",
        /// Some runs of a study failed.
        FailedRuns "W10",
        /// The observations do not determine some of what is fitted.
        Undetermined "W11",
        /// A fitted value sits on a bound.
        OnBound "W12",
        /// A fit stopped short of an optimum.
        NotConverged "W13",
        /// Counts scatter more than a Poisson distribution allows.
        Overdispersed "W14",
    }
}
