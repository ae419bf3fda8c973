"""Tables in text, such as CSV."""
