"""A model of each radar module, as its documents describe it, playing a run of blocks."""
