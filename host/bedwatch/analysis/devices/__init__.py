"""What other devices export: a chest strap's beat intervals, an oximeter's rows, or plain columns."""
