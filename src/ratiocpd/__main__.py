"""`python -m ratiocpd`."""

from ratiocpd._cli import main

if __name__ == "__main__":
    main()
