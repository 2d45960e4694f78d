//! Durability, availability and repair traffic over years.
