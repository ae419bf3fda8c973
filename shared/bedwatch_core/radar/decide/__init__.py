"""From the measures to what is shown. docs/fitting.md says how the tables are made."""
