"""bedwatch: an open bedside vital-signs sensor. Not a medical device."""

from bedwatch_core import __version__ as __version__
