"""What `log` and `demo` do with streaming boards: a thread and a log each, rows or a screen, and MQTT."""
