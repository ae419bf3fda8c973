"""Register-level models of the oximeter chips."""
