"""Talking to a running board: its port, the link, and the stream of seconds."""
