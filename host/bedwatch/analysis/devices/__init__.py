"""What other devices export: a chest strap's beat intervals, an oximeter's readings, or a sleep laboratory's."""
