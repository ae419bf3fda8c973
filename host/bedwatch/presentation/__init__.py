"""What the terminal, the report and the viewer share: words, figures, waves and the picture for aiming."""
