//! The public geometry API against reference values, a 32-digit oracle and its own laws.

mod common_area;
mod families;
mod oracle;
mod pairs;
mod properties;
