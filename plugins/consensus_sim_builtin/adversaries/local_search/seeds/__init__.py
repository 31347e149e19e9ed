"""*Seeds*: sets that are strong together, although no single member of them looks it."""
