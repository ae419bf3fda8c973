"""One driver for each radar, behind the interface of sampler.py."""
