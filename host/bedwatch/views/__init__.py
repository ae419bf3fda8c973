"""What people look at: the live view, the report and plots."""
