import sys

from dvlpy.shell.cli import main

sys.exit(main())
