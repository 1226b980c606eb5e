"""Finding the cycles of one channel, and fitting their waveforms."""
