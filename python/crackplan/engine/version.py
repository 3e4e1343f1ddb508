"""The product's one version number, which lives in Cargo.toml."""

from crackplan.engine import _native

VERSION = _native.__version__
