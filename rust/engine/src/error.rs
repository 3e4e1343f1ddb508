//! What can go wrong in the engine.

#[derive(Debug, thiserror::Error, PartialEq)]
pub enum Error {
    #[error("{0}")]
    Invalid(&'static str),
    #[error("the inputs overflow the range of floating-point numbers")]
    Overflow,
    #[error("could not start threads: {0}")]
    Threads(String),
    #[error("interrupted")]
    Interrupted,
}

pub(crate) fn require(condition: bool, rule: &'static str) -> Result<(), Error> {
    if condition { Ok(()) } else { Err(Error::Invalid(rule)) }
}
