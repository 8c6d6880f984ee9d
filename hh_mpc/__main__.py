import sys

from hh_mpc.cli import main

if __name__ == "__main__":
    sys.exit(main())
