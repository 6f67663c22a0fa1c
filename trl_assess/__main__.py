"""`python -m trl_assess` is the same as `trl-assess`."""

from trl_assess.cli import main

if __name__ == "__main__":
    main()
