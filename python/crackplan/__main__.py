"""`python -m crackplan`."""

from crackplan.cli import main

if __name__ == "__main__":
    main()
