"""Run the command line as ``python -m netspot``."""

from netspot.cli.main import main

if __name__ == "__main__":
    main()
