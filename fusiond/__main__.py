import sys

from fusiond.cli.main import main

sys.exit(main())
