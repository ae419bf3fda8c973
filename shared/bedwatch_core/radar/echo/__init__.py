"""From frames of I and Q to one sleeper's motion. front_end.py joins the parts, and echo.md explains them."""
