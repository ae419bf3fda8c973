"""The heart rate by radar. tracker.py joins the parts."""
