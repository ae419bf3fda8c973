"""From red and infrared light to SpO2, the pulse and its rhythm. chain.py joins the parts."""
