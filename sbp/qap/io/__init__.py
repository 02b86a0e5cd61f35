"""From files, frames and arrays to validated matrices and their labels."""
