"""From the measures to what is shown. docs/development/fitting.md says how the tables are made."""
