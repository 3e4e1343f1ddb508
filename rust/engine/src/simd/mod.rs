//! Branch-free lane loops, compiled once per instruction set and chosen at run time.

/// Compiles `$body` with the target features of `$isa`. All that it calls must be inlined, or be a
/// kernel itself.
macro_rules! kernel {
    ($isa:expr, $body:expr) => {
        $isa.enter(
            #[inline(always)]
            || $body,
        )
    };
}

/// Builds [`Lanes`] from an expression of the lane index.
macro_rules! lanes {
    (|$i:ident| $value:expr) => {
        $crate::simd::Lanes::from_fn(
            #[inline(always)]
            |$i| $value,
        )
    };
}

/// Overwrites [`Lanes`] in place, which spares the copy that assigning `lanes!` may cost.
macro_rules! set {
    ($target:expr, |$i:ident| $value:expr) => {
        for $i in 0..$crate::simd::WIDTH {
            $target[$i] = $value;
        }
    };
}

/// Runs `$body` with `$isa` bound to the token of a [`Level`].
macro_rules! dispatch {
    ($level:expr, |$isa:ident| $body:expr) => {
        match $level.0 {
            $crate::simd::Token::Baseline($isa) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx2($isa) => $body,
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Token::Avx512($isa) => $body,
        }
    };
}

mod lanes;
mod math;
mod normal;
mod single;

pub use lanes::WIDTH;
pub(crate) use lanes::{Lanes, Mask, clamp, max, min, pick};
pub(crate) use math::Math;
pub(crate) use normal::Normal;
pub(crate) use single::{ROUNDING32, Single, Singles};

/// Proof that the processor has an instruction set.
pub(crate) trait Isa: Copy + Send + Sync + 'static {
    /// Without the instruction, `mul_add` is a library call.
    const FUSED: bool;

    fn enter<R>(self, body: impl FnOnce() -> R) -> R;
}

/// SSE2 on x86-64, and NEON on 64-bit ARM.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Baseline;

impl Isa for Baseline {
    const FUSED: bool = cfg!(target_arch = "aarch64");

    #[inline]
    fn enter<R>(self, body: impl FnOnce() -> R) -> R {
        body()
    }
}

macro_rules! x86_isa {
    ($name:ident, $($feature:tt),+) => {
        #[cfg(target_arch = "x86_64")]
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct $name(());

        #[cfg(target_arch = "x86_64")]
        impl $name {
            fn detect() -> Option<Token> {
                ($(is_x86_feature_detected!($feature))&&+).then_some(Token::$name(Self(())))
            }
        }

        #[cfg(target_arch = "x86_64")]
        impl Isa for $name {
            const FUSED: bool = true;

            #[inline(always)]
            fn enter<R>(self, body: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])+
                fn with_features<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                // SAFETY: only `detect` makes the token, after finding these features.
                unsafe { with_features(body) }
            }
        }
    };
}

x86_isa!(Avx2, "avx2", "fma", "bmi1", "popcnt");
x86_isa!(Avx512, "avx512f", "avx512dq", "avx512vl", "avx512bw", "bmi1", "popcnt");

#[derive(Clone, Copy, Debug)]
pub(crate) enum Token {
    Baseline(Baseline),
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Level(pub(crate) Token);

impl Level {
    /// Widest first.
    pub fn available() -> Vec<Level> {
        let found = [
            #[cfg(target_arch = "x86_64")]
            Avx512::detect(),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect(),
            Some(Token::Baseline(Baseline)),
        ];
        found.into_iter().flatten().map(Level).collect()
    }

    pub fn best() -> Level {
        Self::available()[0]
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Token::Baseline(_) => "baseline",
            #[cfg(target_arch = "x86_64")]
            Token::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Token::Avx512(_) => "avx512",
        }
    }
}
