"""`fusiond run`"""

from argparse import Namespace

from fusiond import settings
from fusiond.service.daemon import Daemon
from fusiond.service.loop import run_until_signal


def main(options: Namespace) -> int:
    run_until_signal(Daemon(settings.load(options.config)).run)
    return 0
