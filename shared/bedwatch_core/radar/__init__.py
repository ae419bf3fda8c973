"""From the radar's samples to heart rate, breathing and the state. chain.py joins the parts."""
