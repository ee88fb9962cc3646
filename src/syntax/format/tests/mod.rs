//! Layouts by example, sizes, and the properties that hold of every text.

mod layouts;
mod properties;
