import sys

from bedwatch.cli import main

sys.exit(main())
