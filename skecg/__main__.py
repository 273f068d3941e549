"""python -m skecg"""

from skecg._tools.cli import main

if __name__ == "__main__":
    main()
