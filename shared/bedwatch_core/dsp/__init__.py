"""Spectra in fixed point: the FFT, the STFT, and peaks."""
